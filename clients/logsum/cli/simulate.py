"""`logsum simulate`."""

from typing import Any

import click

from logsum.cli.job_options import seed_option
from logsum.cli.policy_options import interval_options, policy_arguments, policy_options, run_policy


@click.command("simulate")
@policy_arguments
@click.option("--scenarios", metavar="FILE", help="Scenarios and sweeps. Without it, the base alone.")
@click.option(
    "--segment", "segments", multiple=True, metavar="EXPRESSION", help="Also split the cases by this. May be repeated."
)
@click.option("--money", metavar="EXPRESSION", help="The marginal utility of money, as in --money=-b_cost.")
@click.option(
    "--monte-carlo", type=click.IntRange(0), default=0, metavar="R", help="Also simulate R choices for each case."
)
@interval_options
@click.option("--per-case", is_flag=True, help="Write CSV of each case's figures instead, or add them to the JSON.")
@seed_option
@policy_options
def command(**options: Any) -> None:
    """Find the shares and logsums in the base and under each scenario. DATA needs no choices."""
    run_policy("simulate", **options)
