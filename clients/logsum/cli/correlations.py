"""`logsum correlations`."""

from typing import Any

import click

from logsum.cli.policy_options import policy_arguments, policy_options, run_policy


@click.command("correlations")
@policy_arguments
@policy_options
def command(**options: Any) -> None:
    """Find the error correlations that MODEL implies, and the distribution of its scales over DATA."""
    run_policy("correlations", **options)
