"""The `logsum` command. A subcommand's module is imported only when it runs."""

import importlib
import os
import sys
import warnings
from typing import Any

import click

from logsum_engine import __version__
from logsum_engine.core.errors import InputError, LogsumError, suggestion
from logsum_engine.core.notices import LogsumWarning
from logsum_engine.results.text import printable

# Each is a module of this package, with underscores for hyphens, that holds a click `command`.
_COMMANDS = {
    "Models": {
        "check": "Check a model and its data without fitting.",
        "estimate": "Estimate a model.",
        "bootstrap": "Bootstrap a finished fit, or extend its bootstrap.",
        "profile": "Add profile-likelihood intervals to a finished fit.",
        "compare": "Set results side by side, and test one against another.",
        "cross-validate": "Measure a model's fit on data that it has not seen.",
        "score": "Set predictions against observed choices, as on a hold-out sample or by segment.",
        "hausman-mcfadden": "Test a logit for independence from irrelevant alternatives.",
        "predict": "Write each case's probabilities as CSV.",
        "sample": "Draw choices from a model, and write the data as CSV.",
        "posterior": "Write each person's posterior means and class probabilities as CSV.",
    },
    "Policies": {
        "simulate": "Find the shares under each scenario.",
        "elasticities": "Find elasticities and marginal effects.",
        "correlations": "Find the error correlations that a model implies.",
        "calibrate": "Adjust constants to target shares.",
        "report": "Write results as an HTML report, or their tables as CSV, Excel or LaTeX.",
    },
    "Service": {
        "serve": "Run the whole service on this machine.",
        "jobs": "List, watch, cancel and delete a service's jobs, and fetch results.",
        "datasets": "Publish, list and delete a service's data sets.",
        "schedules": "Run a model on a timetable, and see how its estimates move.",
        "tokens": "Create, list and revoke access tokens.",
        "frontend": "Run the gRPC front end alone, for a deployment.",
        "worker": "Run a Celery worker alone, for a deployment.",
        "dask-scheduler": "Run a Dask scheduler alone, for a deployment.",
        "dask-worker": "Run a Dask worker alone, for a deployment.",
    },
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in _COMMANDS.values() for name in section]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            if (hint := suggestion(cmd_name, self.list_commands(ctx))) and not ctx.resilient_parsing:
                ctx.fail(f"No such command {cmd_name!r}.{hint}")
            return None
        return importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in _COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl(list(section.items()))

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


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="logsum")
def command() -> None:
    """Estimate discrete choice models, and simulate policies with them.

    Exit status: 0 done, 2 bad input, 3 not converged, 1 anything else.
    """


def main() -> None:
    # The kernels have threads of their own, and idle BLAS threads would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    command(prog_name="logsum")
