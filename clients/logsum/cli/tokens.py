"""`logsum tokens`."""

from datetime import UTC, datetime
from pathlib import Path

import click

from logsum.cli.options import example
from logsum.cli.service_options import print_table
from logsum_service.tokens import create_token, read_grants, revoke_tokens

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
    """Create, list and revoke access tokens. A running service follows the file."""


@command.command(epilog=example("tokens create planning --tokens tokens.json"))
@click.argument("owner", help="Whose jobs and data sets the token reaches.")
@_file_option
def create(owner: str, path: Path) -> None:
    """Print a new token for OWNER. Only its hash is kept, so it cannot be shown again."""
    click.echo(create_token(path, owner))


@command.command("list", epilog=example("tokens list --tokens tokens.json"))
@_file_option
def list_(path: Path) -> None:
    """List the tokens' ids and owners."""
    rows = [
        {
            "id": each.id,
            "owner": each.owner,
            "created": f"{datetime.fromtimestamp(each.created, UTC):%Y-%m-%d %H:%M} UTC",
        }
        for each in read_grants(path).tokens
    ]
    print_table(rows, ("id", "owner", "created"), "There are no tokens.")


@command.command(epilog=example("tokens revoke planning --tokens tokens.json"))
@click.argument("owner_or_id", help="An owner, or a token's id from `tokens list`.")
@_file_option
def revoke(owner_or_id: str, path: Path) -> None:
    """Revoke one token by its id, or all of an owner's. The owner's jobs and data stay."""
    click.echo(f"Tokens revoked: {revoke_tokens(path, owner_or_id)}")
