"""`logsum score`."""

from typing import Any

import click

from logsum.cli.policy_options import policy_arguments, policy_options, run_policy


@click.command("score")
@policy_arguments
@click.option(
    "--segment", "segments", multiple=True, metavar="EXPRESSION", help="Also score each of its groups. May be repeated."
)
@policy_options
def command(**options: Any) -> None:
    """Set the predictions against the choices in DATA, such as a hold-out sample."""
    run_policy("score", **options)
