"""`logsum schedules`."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import click

from logsum.cli.jobs import print_model
from logsum.cli.options import example, input_option, model_argument, read_option, strata_option
from logsum.cli.service_options import client_of, json_option, print_json, print_table, rows_of, server_option
from logsum.cli.teams import add_sharing, shared_option
from logsum_engine.results.text import printable

_name_argument = click.argument("name", help="The schedule's name, or OWNER/NAME for one that is shared with you.")


@click.group("schedules", epilog=example("schedules create nightly model.yaml trips --cron '30 2 * * *'"))
def command() -> None:
    """Run a model on a timetable, and see how its estimates move."""


def _run_options(function: Callable[..., None]) -> Callable[..., None]:
    """What `create` and `edit` share."""
    options = (
        click.option("--starts", type=int, help="Starts of each fit, in place of the search."),
        click.option("--hold-unidentified/--no-hold-unidentified", default=None, help="Hold what the data leave open."),
        click.option("--bootstrap", type=int, help="Bootstrap replicates of each run."),
        click.option("--parametric/--no-parametric", default=None, help="Draw the replicates' choices from the fit."),
        strata_option,
        input_option,
        read_option,
        click.option("--seed", type=int, help="The same for every run, so that only the data move the estimates."),
        click.option("--partitions", type=int, help="Split the data into so many parts. By default, chosen by size."),
        click.option("--notify", multiple=True, metavar="WHERE", help="A mail address or a webhook. May be repeated."),
        click.option(
            "--notify-on",
            multiple=True,
            type=click.Choice(["failed", "not_converged", "drift"]),
            help="What to tell of. May be repeated. By default, all.",
        ),
    )
    for option in reversed(options):
        function = option(function)
    return function


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value not in (None, ())}


def _print_next_run(name: str, server: str) -> None:
    next_run = client_of(server).schedules.get(name).next_run
    click.echo(f"{name} runs next at {next_run}" if next_run else f"{name} is paused")


@command.command(epilog=example("schedules create nightly model.yaml trips --cron '30 2 * * *'"))
@click.argument("name", help="The schedule's name.")
@model_argument
@click.argument("dataset", help="The name of a published data set.")
@click.option("--cron", required=True, help="Minute, hour, day, month and weekday, such as '30 2 * * *'.")
@click.option("--time-zone", default="UTC", show_default=True, help="Such as Europe/London.")
@_run_options
@server_option
def create(name: str, model: str, dataset: str, server: str, **options: Any) -> None:
    """Estimate MODEL on the newest version of the published DATASET, at every slot."""
    client_of(server).schedules.create(name, model, dataset, **_given(options))
    _print_next_run(name, server)


@command.command(epilog=example("schedules edit nightly --model better.yaml --notify ana@example.org"))
@_name_argument
@click.option("--model", metavar="FILE", help="Another model file.")
@click.option("--dataset", metavar="NAME", help="Another published data set.")
@click.option("--cron", help="Other slots, such as '30 2 * * *'.")
@click.option("--time-zone", help="Another time zone.")
@_run_options
@click.option("--notify-nobody", is_flag=True, help="Remove every destination.")
@click.option("--new-secret", is_flag=True, help="Replace the key with which webhooks are signed.")
@server_option
def edit(name: str, notify_nobody: bool, server: str, **options: Any) -> None:
    """Change what is given, for the runs to come. The history stays. --notify and --input replace all so far."""
    if notify_nobody and options["notify"]:
        raise click.UsageError("Give either --notify or --notify-nobody.")
    changes = _given(options)
    if notify_nobody:
        changes["notify"] = ()
    client_of(server).schedules.edit(name, **changes)
    _print_next_run(name, server)


@command.command(epilog=example("schedules show nightly"))
@_name_argument
@json_option
@server_option
def show(name: str, as_json: bool, server: str) -> None:
    """Show a schedule's settings, and the secret of its webhooks."""
    facts = asdict(client_of(server).schedules.get(name))
    if as_json:
        print_json(facts)
        return
    del facts["model"]
    if not any("://" in each for each in facts["notify"]):
        del facts["webhook_secret"]
    facts["inputs"] = tuple(f"{key}={data or '(not shared)'}" for key, data in facts["inputs"].items())
    options = facts.pop("options")
    for key, value in (facts | options).items():
        if value:
            text = ", ".join(value) if isinstance(value, tuple) else "yes" if value is True else value
            click.echo(printable(f"{key.replace('_', ' '):19}{text}"))


@command.command(epilog=example("schedules model nightly > model.yaml"))
@_name_argument
@server_option
def model(name: str, server: str) -> None:
    """Print a schedule's model file."""
    print_model(client_of(server).schedules.get(name).model)


@command.command("list", epilog=example("schedules list"))
@shared_option
@json_option
@server_option
def list_(shared: bool, as_json: bool, server: str) -> None:
    """List your schedules, with how each one's last run ended."""
    table = client_of(server).schedules.list(shared=shared)
    if as_json:
        print_json(rows_of(table))
    else:
        print_table(rows_of(table), list(table.columns.drop("last_run")), "You have no schedules.")


add_sharing(command, "schedule", "NAME", "nightly")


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
    columns = ["time", "job", "dataset_version", "state", "flags", "loglik", "error"]
    columns += [column for column in ("input_versions", "notified") if any(run[column] for run in runs)]
    if any(run["revision"] > 1 for run in runs):
        columns.append("revision")
    print_table(runs, columns, f"{name} has not run yet.")
    if estimates:
        click.echo()
        by_name = sorted(estimates, key=lambda row: row["name"])
        print_table(by_name, ("name", "time", "value", "lower", "upper", "change", "drift"), "")
