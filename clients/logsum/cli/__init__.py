"""The `logsum` command. Its subcommands are in four sections, each a module."""

import atexit
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import click

from logsum.cli.options import example
from logsum_engine import __version__
from logsum_engine.core.errors import InputError, LogsumError, suggestion
from logsum_engine.core.notices import LogsumWarning
from logsum_engine.results.text import printable


def _sections() -> Iterator[click.Group]:
    """One at a time, so that a fit does not load the service's commands."""
    for name in ("models", "policies", "activitysim", "service"):
        yield importlib.import_module(f"{__name__}.{name}").section


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in _sections() for name in section.commands]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for section in _sections():
            if cmd_name in section.commands:
                return section.commands[cmd_name]
        if (hint := suggestion(cmd_name, self.list_commands(ctx))) and not ctx.resilient_parsing:
            ctx.fail(f"No such command {cmd_name!r}.{hint}")
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for section in _sections():
            with formatter.section(str(section.name)):
                formatter.write_dl([(name, each.get_short_help_str(100)) for name, each in section.commands.items()])

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", LogsumWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except LogsumError as error:
                click.echo(printable(f"error: [{error.code}] {error}"), err=True)
                ctx.exit(2 if isinstance(error, InputError) else 1)
            except MemoryError:
                click.echo("error: [out_of_memory] The job needs more memory. Try --partitions or --server.", err=True)
                ctx.exit(1)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(printable(f"warning: {message}"), err=True)


@click.group(
    cls=_Commands,
    epilog=example("estimate model.yaml trips.csv"),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="logsum")
def command() -> None:
    """Estimate discrete choice models, and simulate policies with them.

    Exit status: 0 done, 2 bad input, 3 not converged, 1 anything else.
    """


def set_up_streams() -> None:
    """What goes to a file or a program is UTF-8. Windows would use a code page that lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def main() -> None:
    # The kernels have threads of their own, and idle BLAS threads would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Otherwise the exit searches Numba's and pandas' objects for garbage, which takes a quarter of a short command.
    atexit.register(gc.freeze)
    set_up_streams()
    command(prog_name="logsum")
