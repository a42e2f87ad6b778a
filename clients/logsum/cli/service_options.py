"""What the commands that run or manage a service share: their options, and how they print a list."""

import dataclasses
import json
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from logsum_engine.results.text import table
from logsum_workers.settings import Settings, flag_of, variable_of

if TYPE_CHECKING:
    import pandas as pd

    from logsum.remote import Client

server_option = click.option(
    "--server",
    metavar="HOST:PORT",
    default="127.0.0.1:50051",
    envvar="LOGSUM_SERVER",
    show_default=True,
    show_envvar=True,
    help="The service. LOGSUM_TOKEN and LOGSUM_CA_FILE give the token and a private authority.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def settings_options(kind: type[Settings], without: Sequence[str] = ()) -> Callable[[Any], Any]:
    """An option for each setting, which also reads the setting's environment variable."""

    def decorate(function: Any) -> Any:
        types = typing.get_type_hints(kind)
        for field in reversed(dataclasses.fields(kind)):
            if field.name not in without:
                function = click.option(
                    flag_of(field.name),
                    type=types[field.name],
                    is_flag=types[field.name] is bool,
                    default=field.default,
                    show_default=bool(field.default),
                    envvar=variable_of(field.name),
                    show_envvar=True,
                    help=field.metadata["help"],
                )(function)
        return function

    return decorate


def client_of(server: str) -> "Client":
    """Closed when the command ends."""
    from logsum.remote import connect

    return click.get_current_context().with_resource(connect(server))


def rows_of(frame: "pd.DataFrame") -> list[Any]:
    """With None for what is missing."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], if_empty: str) -> None:
    """Lines are never wrapped or cut, so that ids can be copied and piped."""
    if not rows:
        click.echo(if_empty, err=True)
        return
    lines = [[name.replace("_", " ") for name in columns], *([_text(row[name]) for name in columns] for row in rows)]
    numeric = {name for name in columns if any(type(row[name]) in (int, float) for row in rows)}
    click.echo(table(lines, left=[position for position, name in enumerate(columns) if name not in numeric]))


def _text(cell: Any) -> str:
    if cell is None or isinstance(cell, bool):
        return "yes" if cell else ""
    return f"{cell:.8g}" if isinstance(cell, float) else str(cell)
