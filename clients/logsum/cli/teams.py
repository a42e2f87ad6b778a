"""`logsum teams`, `logsum overview`, and the commands `share` and `unshare` of jobs, data sets and schedules."""

from dataclasses import asdict

import click

from logsum.cli.options import example
from logsum.cli.service_options import client_of, json_option, print_json, print_table, rows_of, server_option
from logsum_engine.results.text import printable
from logsum_service.settings import MEBIBYTE

shared_option = click.option("--shared", is_flag=True, help="Also list what others share with your teams.")


def add_sharing(group: click.Group, kind: str, metavar: str, sample: str) -> None:
    """`kind` is as in the API's `Share`, and `sample` is a name for the examples."""
    name_argument = click.argument("name", metavar=metavar, help="What you own, as `list` shows it.")
    team_argument = click.argument("team", help="A team, as `logsum teams whoami` shows it.")

    @group.command(epilog=example(f"{group.name} share {sample} planning"))
    @name_argument
    @team_argument
    @click.option("--manage", is_flag=True, help="Let the team change and delete it too.")
    @server_option
    def share(name: str, team: str, manage: bool, server: str) -> None:
        """Let one of your teams read it, or manage it."""
        from logsum.remote import teams

        teams.share(client_of(server)._connection, kind, name, team, "manage" if manage else "read")

    @group.command(epilog=example(f"{group.name} unshare {sample} planning"))
    @name_argument
    @team_argument
    @server_option
    def unshare(name: str, team: str, server: str) -> None:
        """Take back what you shared with a team."""
        from logsum.remote import teams

        teams.unshare(client_of(server)._connection, kind, name, team)


@click.group("teams", epilog=example("teams whoami"))
def command() -> None:
    """Show your teams, your quotas, and what is shared."""


@command.command(epilog=example("teams whoami"))
@json_option
@server_option
def whoami(as_json: bool, server: str) -> None:
    """Show whose your token is, your teams, and your use of the quotas."""
    me = client_of(server).whoami()
    if as_json:
        print_json(asdict(me))
        return
    limit = f" of {me.max_stored_bytes / MEBIBYTE:,.0f}" if me.max_stored_bytes else ""
    click.echo(f"owner            {me.owner}{' (administrator)' if me.admin else ''}")
    click.echo(f"teams            {', '.join(me.teams) or 'none'}")
    click.echo(f"stored           {me.stored_bytes / MEBIBYTE:,.1f}{limit} MiB")
    click.echo(f"unfinished jobs  {me.unfinished_jobs:,} of {me.max_unfinished_jobs:,}")


@command.command(epilog=example("teams shares"))
@json_option
@server_option
def shares(as_json: bool, server: str) -> None:
    """List what you share, and what others share with your teams."""
    table = client_of(server).shares()
    if as_json:
        print_json(rows_of(table))
    else:
        print_table(rows_of(table), list(table.columns), "Nothing is shared by you or with you.")


@click.command(epilog=example("overview"))
@json_option
@server_option
def overview(as_json: bool, server: str) -> None:
    """Show an administrator the queues, the workers and each owner's use."""
    found = client_of(server).overview()
    tables = {"queues": found.queues, "workers": found.workers, "owners": found.owners}
    if as_json:
        print_json(vars(found) | {name: rows_of(table) for name, table in tables.items()})
        return
    for check, cause in found.troubles.items():
        click.echo(printable(f"trouble with {check}: {cause}"))
    for name, table in tables.items():
        click.echo(f"{name}:" if name == "queues" else f"\n{name}:")
        unknown = found.broker_error if name != "owners" else None
        print_table(rows_of(table), list(table.columns), unknown or f"There are no {name}.")
