"""`logsum jobs`."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from logsum.cli.options import example, input_option, read_option
from logsum.cli.running import show
from logsum.cli.service_options import client_of, json_option, print_json, print_table, server_option
from logsum.cli.teams import add_sharing, shared_option
from logsum_engine.results.text import printable

if TYPE_CHECKING:
    from logsum.remote import Job

_id_argument = click.argument("job_id", metavar="ID", help="A job's id, as `jobs list` shows it.")
_ids_argument = click.argument(
    "job_ids", metavar="ID...", nargs=-1, required=True, help="Jobs' ids, as `jobs list` shows them."
)


@click.group("jobs", epilog=example("jobs list --unfinished"))
def command() -> None:
    """Find, watch, share, repeat and delete a service's jobs, and fetch results."""


@command.command("list", epilog=example("jobs list base year --tag ring-road --state succeeded"))
@click.argument("words", nargs=-1, help="Words that all occur in a job's id, name, tags, task, model file or data set.")
@click.option("--tag", "tags", multiple=True, help="Only the jobs with this tag. May be repeated, to ask for all.")
@click.option("--state", multiple=True, help="Only the jobs in this state. May be repeated, to ask for any.")
@click.option("--task", help="Only the jobs of this kind, such as estimate.")
@click.option("--schedule", metavar="NAME", help="Only the runs of this schedule.")
@click.option("--since", metavar="TIME", help="Only the jobs submitted from then on, as in 2026-01-05.")
@click.option("--until", metavar="TIME", help="Only the jobs submitted before then.")
@shared_option
@click.option("--owner", help="Only this owner's jobs, as far as they are shared with you.")
@click.option("--unfinished", is_flag=True, help="Only the jobs that are queued or running.")
@click.option("--limit", type=click.IntRange(0), default=50, show_default=True, help="The most to list. 0 lists all.")
@json_option
@server_option
def list_(words: tuple[str, ...], limit: int, as_json: bool, server: str, **conditions: Any) -> None:
    """List or search your jobs, newest first."""
    jobs = client_of(server).jobs(" ".join(words), limit=limit or None, **conditions)
    if as_json:
        print_json([job.to_dict() for job in jobs])
        return
    rows = [_row(job) for job in jobs]
    columns = ["id", "task", "model", "state", "progress"]
    columns += [name for name in ("name", "tags") if any(row[name] for row in rows)]
    print_table(rows, [*columns, "owner"] if conditions["shared"] else columns, "You have no such jobs.")


@command.command("show", epilog=example("jobs show 20260105-093000-3961c81786e1"))
@_id_argument
@json_option
@server_option
def show_(job_id: str, as_json: bool, server: str) -> None:
    """Show a job's state, its progress or error, and where its result is stored."""
    _describe(client_of(server).job(job_id), as_json)


@command.command(epilog=example("jobs watch 20260105-093000-3961c81786e1"))
@_id_argument
@json_option
@server_option
def watch(job_id: str, as_json: bool, server: str) -> None:
    """Show a job's progress until it ends."""
    _describe(client_of(server).job(job_id).wait(), as_json)


@command.command(epilog=example("jobs result 20260105-093000-3961c81786e1 --json > fit.json"))
@_id_argument
@json_option
@server_option
def result(job_id: str, as_json: bool, server: str) -> None:
    """Wait for a job, and print what its command would have printed."""
    show(client_of(server).job(job_id).result(), as_json)


@command.command(epilog=example("jobs cancel 20260105-093000-3961c81786e1"))
@_ids_argument
@server_option
def cancel(job_ids: tuple[str, ...], server: str) -> None:
    """Stop jobs. One that has ended stays as it is."""
    for job in list(map(client_of(server).job, job_ids)):
        job.cancel()
        click.echo(f"{job.id}  {job.state}")


@command.command(epilog=example("jobs delete 20260105-093000-3961c81786e1"))
@_ids_argument
@server_option
def delete(job_ids: tuple[str, ...], server: str) -> None:
    """Stop jobs, and remove them with their results."""
    for job in list(map(client_of(server).job, job_ids)):
        job.delete()
        click.echo(f"{job.id}  deleted")


@command.command(epilog=example("jobs label 20260105-093000-3961c81786e1 --name 'Base year' --tag ring-road"))
@_ids_argument
@click.option("--name", help="The new name. '' removes it.")
@click.option("--tag", "tags", multiple=True, help="A tag to add. May be repeated.")
@click.option("--untag", "remove_tags", multiple=True, metavar="TAG", help="A tag to remove. May be repeated.")
@server_option
def label(job_ids: tuple[str, ...], server: str, **changes: Any) -> None:
    """Name jobs, and add or remove tags."""
    jobs = [job.label(**changes) for job in list(map(client_of(server).job, job_ids))]
    print_table([_row(job) for job in jobs], ("id", "name", "tags"), "")


@command.command(epilog=example("jobs model 20260105-093000-3961c81786e1 > model.yaml"))
@_id_argument
@server_option
def model(job_id: str, server: str) -> None:
    """Print the model file that a job was given."""
    print_model(client_of(server).job(job_id).submitted().model)


@command.command(epilog=example("jobs options 20260105-093000-3961c81786e1"))
@_id_argument
@server_option
def options(job_id: str, server: str) -> None:
    """Print a job's task, model and options as JSON."""
    print_json(asdict(client_of(server).job(job_id).submitted()))


@command.command(epilog=example("jobs rerun 20260105-093000-3961c81786e1 dataset:trips"))
@_id_argument
@click.argument("data", required=False, help="Other data: a file, dataset:NAME[@VERSION] or a URL.")
@input_option
@read_option
@click.option("--name", help="The new job's name, if not that of the old one.")
@click.option("--tag", "tags", multiple=True, help="A tag beside those of the old job. May be repeated.")
@server_option
def rerun(job_id: str, server: str, **changes: Any) -> None:
    """Submit a job's model and options again, on the same data or on DATA, and print the new job's id."""
    click.echo(client_of(server).job(job_id).rerun(**changes).id)


add_sharing(command, "job", "ID", "20260105-093000-3961c81786e1")


def print_model(text: str) -> None:
    """Unchanged for a file, but a teammate's text must not steer a terminal."""
    click.echo(printable(text) if sys.stdout.isatty() else text.encode(), nl=False)


def _row(job: "Job[object]") -> dict[str, Any]:
    return job.to_dict() | {"progress": job.progress, "tags": ", ".join(job.tags)}


def _describe(job: "Job[object]", as_json: bool) -> None:
    if as_json:
        print_json(job.to_dict())
    else:
        click.echo(printable(str(job)))
