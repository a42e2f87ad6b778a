"""`logsum schedules`."""

from typing import Any

import click

from logsum.cli.options import example, model_argument, strata_option
from logsum.cli.service_options import client_of, json_option, print_json, print_table, rows_of, server_option

_name_argument = click.argument("name", help="The schedule's name.")


@click.group("schedules", epilog=example("schedules create nightly model.yaml trips --cron '30 2 * * *'"))
def command() -> None:
    """Run a model on a timetable, and see how its estimates move."""


@command.command(epilog=example("schedules create nightly model.yaml trips --cron '30 2 * * *'"))
@_name_argument
@model_argument
@click.argument("dataset", help="The name of a published data set.")
@click.option("--cron", required=True, help="Minute, hour, day, month and weekday, such as '30 2 * * *'.")
@click.option("--time-zone", default="UTC", show_default=True, help="Such as Europe/London.")
@click.option("--starts", type=int, help="Starts of each fit, in place of the search.")
@click.option("--bootstrap", type=int, help="Bootstrap replicates of each run.")
@click.option("--parametric", is_flag=True, default=None, help="Draw the replicates' choices from the fitted model.")
@strata_option
@click.option("--seed", type=int, help="The same for every run, so that only the data move the estimates.")
@click.option("--partitions", type=int, help="Split the data into so many parts. By default, chosen by size.")
@server_option
def create(name: str, model: str, dataset: str, server: str, **options: Any) -> None:
    """Estimate MODEL on the newest version of the published DATASET, at every slot."""
    schedules = client_of(server).schedules
    schedules.create(name, model, dataset, **{key: value for key, value in options.items() if value is not None})
    next_run = next((row["next_run"] for row in rows_of(schedules.list()) if row["name"] == name), None)
    click.echo(f"{name} runs next at {next_run}" if next_run else f"{name} is paused")


@command.command("list", epilog=example("schedules list"))
@json_option
@server_option
def list_(as_json: bool, server: str) -> None:
    """List your schedules."""
    table = client_of(server).schedules.list()
    if as_json:
        print_json(rows_of(table))
    else:
        print_table(rows_of(table), list(table.columns), "You have no schedules.")


@command.command(epilog=example("schedules pause nightly"))
@_name_argument
@server_option
def pause(name: str, server: str) -> None:
    """Start no more runs until the schedule is resumed."""
    client_of(server).schedules.pause(name)


@command.command(epilog=example("schedules resume nightly"))
@_name_argument
@server_option
def resume(name: str, server: str) -> None:
    """Go on from the next slot."""
    client_of(server).schedules.resume(name)


@command.command(epilog=example("schedules run nightly"))
@_name_argument
@server_option
def run(name: str, server: str) -> None:
    """Start a run now, and print its job's id."""
    click.echo(client_of(server).schedules.run(name).id)


@command.command(epilog=example("schedules delete nightly"))
@_name_argument
@server_option
def delete(name: str, server: str) -> None:
    """Delete a schedule and its history. Its jobs stay."""
    client_of(server).schedules.delete(name)


@command.command(epilog=example("schedules history nightly --limit 30"))
@_name_argument
@click.option("--limit", type=click.IntRange(0), default=10, show_default=True, help="The last runs. 0 shows all.")
@json_option
@server_option
def history(name: str, limit: int, as_json: bool, server: str) -> None:
    """Show the runs, and how each estimate and its 95% interval moved."""
    found = client_of(server).schedules.history(name, limit=limit or None)
    runs, estimates = rows_of(found.runs), rows_of(found.estimates)
    if as_json:
        print_json({"runs": runs, "estimates": estimates})
        return
    print_table(
        runs, ("time", "job", "dataset_version", "state", "flags", "loglik", "error"), f"{name} has not run yet."
    )
    if estimates:
        click.echo()
        by_name = sorted(estimates, key=lambda row: row["name"])
        print_table(by_name, ("name", "time", "value", "lower", "upper", "change", "drift"), "")
