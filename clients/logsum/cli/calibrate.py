"""`logsum calibrate`."""

from typing import Any

import click

from logsum.cli.policy_options import policy_arguments, policy_options, run_policy


@click.command("calibrate")
@policy_arguments
@click.option("--targets", required=True, metavar="FILE", help="YAML or JSON: a share for some alternatives or levels.")
@click.option(
    "--constant", "constants", multiple=True, metavar="NAME", help="Move only this parameter. May be repeated."
)
@click.option("--segment", metavar="EXPRESSION", help="The targets are for each group of this column or expression.")
@policy_options
def command(**options: Any) -> None:
    """Move the constants until the shares meet the targets. What --json prints serves as --values."""
    run_policy("calibrate", **options)
