"""`logsum jobs`."""

from typing import TYPE_CHECKING

import click

from logsum.cli.options import example
from logsum.cli.running import show
from logsum.cli.service_options import client_of, json_option, print_json, print_table, server_option
from logsum_engine.results.text import printable

if TYPE_CHECKING:
    from logsum.remote import Job

_id_argument = click.argument("job_id", metavar="ID", help="A job's id, as `jobs list` shows it.")
_ids_argument = click.argument(
    "job_ids", metavar="ID...", nargs=-1, required=True, help="Jobs' ids, as `jobs list` shows them."
)


@click.group("jobs", epilog=example("jobs list --unfinished"))
def command() -> None:
    """List, watch, cancel and delete a service's jobs, and fetch results."""


@command.command("list", epilog=example("jobs list --unfinished"))
@click.option("--unfinished", is_flag=True, help="Only the jobs that are queued or running.")
@click.option("--limit", type=click.IntRange(0), default=50, show_default=True, help="The most to list. 0 lists all.")
@json_option
@server_option
def list_(unfinished: bool, limit: int, as_json: bool, server: str) -> None:
    """List your jobs, newest first."""
    jobs = client_of(server).jobs(unfinished=unfinished, limit=limit or None)
    if as_json:
        print_json([job.to_dict() for job in jobs])
    else:
        rows = [job.to_dict() | {"progress": job.progress} for job in jobs]
        print_table(rows, ("id", "task", "model", "state", "progress"), "You have no such jobs.")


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


def _describe(job: "Job[object]", as_json: bool) -> None:
    if as_json:
        print_json(job.to_dict())
    else:
        click.echo(printable(str(job)))
