"""`logsum profile`."""

from typing import Any

import click

from logsum.cli.estimate import show_fit
from logsum.cli.job_options import job_options, json_option, run_job
from logsum.cli.report import report_option


@click.command("profile")
@click.argument("result")
@click.argument("data")
@json_option
@click.option(
    "--name",
    "names",
    multiple=True,
    metavar="NAME",
    help="A parameter or derived value. May be repeated. Default: all.",
)
@click.option("--level", type=float, default=0.95, show_default=True, metavar="P", help="The confidence level.")
@report_option
@job_options
def command(result: str, data: str, as_json: bool, report: str | None, **options: Any) -> None:
    """Add profile-likelihood intervals to RESULT, a file from `estimate --json`, from the DATA of its fit."""
    show_fit(run_job("profile", result, data, **options), data, as_json, report, options)
