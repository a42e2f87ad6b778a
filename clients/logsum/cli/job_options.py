"""What the job commands share: their options, and running a call here or through a service."""

from collections.abc import Callable
from typing import Any

import click

import logsum
from logsum_engine.readers.options import LIST_OPTIONS
from logsum_engine.report.protection import watching

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _read_options(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str] | None:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("write NAME=VALUE, as in --read decimal=,")
    options: dict[str, str] = {}
    for name, value in (pair.split("=", 1) for pair in pairs):
        is_list = name in options and name.partition(".")[0] in LIST_OPTIONS
        options[name] = f"{options[name]},{value}" if is_list else value
    return options or None


read_option = click.option(
    "--read",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_read_options,
    help="How to read DATA where it is ambiguous, as in decimal=, or sheet=Trips.",
)


def job_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `read`, `partitions` and `server`, which `run_job` takes."""
    options: list[Decorator] = [
        read_option,
        click.option("--partitions", type=click.IntRange(1), metavar="P", help="Split the sample over Dask workers."),
        click.option("--server", metavar="HOST:PORT", help="Run through this service instead of in this process."),
    ]
    for option in reversed(options):
        function = option(function)
    return function


json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
seed_option = click.option("--seed", type=click.IntRange(0), default=0, metavar="S", help="One seed gives one result.")
values_option = click.option(
    "--values", required=True, metavar="FILE", help="A result's JSON, or a JSON object of names and values."
)
filter_option = click.option("--filter", metavar="EXPRESSION", help="Replaces the model's filter. '' keeps every row.")


def run_job(call: str, *arguments: Any, server: str | None, **options: Any) -> Any:
    """The result of one of the job calls, such as "estimate"."""
    with watching("/dev/stdout"):  # as in `logsum predict ... >> trips.csv`
        if server is None:
            return getattr(logsum, call)(*arguments, **options)
        from logsum.remote import connect

        with connect(server) as client:
            return getattr(client, call)(*arguments, **options).result()
