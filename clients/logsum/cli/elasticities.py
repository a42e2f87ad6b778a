"""`logsum elasticities`."""

from typing import Any

import click

from logsum.cli.job_options import seed_option
from logsum.cli.policy_options import interval_options, policy_arguments, policy_options, run_policy


@click.command("elasticities")
@policy_arguments
@click.option(
    "--column",
    "columns",
    multiple=True,
    required=True,
    metavar="NAME",
    help="As in cost or 'time_{alt}'. May be repeated.",
)
@interval_options
@click.option("--per-case", is_flag=True, help="Write CSV of each case's figures instead, or add them to the JSON.")
@seed_option
@policy_options
def command(**options: Any) -> None:
    """Find direct and cross elasticities and marginal effects. DATA needs no choices."""
    run_policy("elasticities", **options)
