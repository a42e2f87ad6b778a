"""`logsum hausman-mcfadden`."""

from typing import Any

import click

from logsum.cli.job_options import job_options, json_option
from logsum.cli.policy_options import run_policy
from logsum.cli.report import report_option


@click.command("hausman-mcfadden")
@click.argument("result")
@click.argument("data")
@json_option
@click.option(
    "--without",
    multiple=True,
    metavar="SELECTOR",
    help="What one test leaves out, as in 'bus, train'. May be repeated. Default: each alternative in turn.",
)
@report_option
@job_options
def command(**options: Any) -> None:
    """Test RESULT, a logit fitted to DATA, for independence from irrelevant alternatives."""
    run_policy("hausman_mcfadden", **options)
