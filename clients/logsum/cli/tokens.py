"""`logsum tokens`."""

from datetime import UTC, datetime
from pathlib import Path

import click

from logsum.cli.options import example
from logsum.cli.service_options import print_table
from logsum_service.tokens import create_token, join_team, leave_team, read_grants, revoke_tokens

_file_option = click.option(
    "--tokens",
    "path",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    envvar="LOGSUM_TOKENS",
    show_envvar=True,
    help="The token file that the front end reads.",
)


@click.group("tokens", epilog=example("tokens create planning --tokens tokens.json"))
def command() -> None:
    """Keep the access tokens and the teams. A running service follows the file."""


@command.command(epilog=example("tokens create planning --tokens tokens.json"))
@click.argument("owner", help="Whose jobs and data sets the token reaches.")
@click.option("--team", "teams", multiple=True, help="A team that the owner joins. May be repeated.")
@click.option("--admin", is_flag=True, help="Let this token see the queues, the workers and each owner's use.")
@_file_option
def create(owner: str, teams: tuple[str, ...], admin: bool, path: Path) -> None:
    """Print a new token for OWNER. Only its hash is kept, so it cannot be shown again."""
    click.echo(create_token(path, owner, teams, admin))


@command.command("list", epilog=example("tokens list --tokens tokens.json"))
@_file_option
def list_(path: Path) -> None:
    """List the tokens' ids, owners and teams."""
    content = read_grants(path)
    rows = [
        {
            "id": each.id,
            "owner": each.owner,
            "created": f"{datetime.fromtimestamp(each.created, UTC):%Y-%m-%d %H:%M} UTC",
            "teams": ", ".join(content.teams_of(each.owner)),
            "admin": each.admin,
        }
        for each in content.tokens
    ]
    print_table(rows, ("id", "owner", "created", "teams", "admin"), "There are no tokens.")


@command.command(epilog=example("tokens revoke planning --tokens tokens.json"))
@click.argument("owner_or_id", help="An owner, or a token's id from `tokens list`.")
@_file_option
def revoke(owner_or_id: str, path: Path) -> None:
    """Revoke one token by its id, or all of an owner's, who then leaves every team. The owner's jobs and data stay."""
    click.echo(f"Tokens revoked: {revoke_tokens(path, owner_or_id)}")


@command.command(epilog=example("tokens join ana planning --tokens tokens.json"))
@click.argument("owner", help="An owner who has a token.")
@click.argument("team", help="A team's name. A team exists while it has a member.")
@_file_option
def join(owner: str, team: str, path: Path) -> None:
    """Add OWNER to TEAM."""
    join_team(path, owner, team)


@command.command(epilog=example("tokens leave ana planning --tokens tokens.json"))
@click.argument("owner", help="A member of the team.")
@click.argument("team", help="The team's name.")
@_file_option
def leave(owner: str, team: str, path: Path) -> None:
    """Take OWNER out of TEAM. What they share with it stays shared until they take it back."""
    leave_team(path, owner, team)
