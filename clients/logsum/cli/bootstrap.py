"""`logsum bootstrap`."""

from typing import Any

import click

from logsum.cli.estimate import show_fit, strata_option
from logsum.cli.job_options import job_options, json_option, run_job
from logsum.cli.report import report_option


@click.command("bootstrap")
@click.argument("result")
@click.argument("data")
@json_option
@click.option(
    "--replicates", type=click.IntRange(2), default=1000, show_default=True, metavar="B", help="How many in all."
)
@click.option("--parametric/--resample", default=None, help="Draw choices from the fitted model, or resample.")
@strata_option
@click.option("--seed", type=click.IntRange(0), metavar="S", help="Default: the result's own.")
@report_option
@job_options
def command(result: str, data: str, as_json: bool, report: str | None, **options: Any) -> None:
    """Bootstrap RESULT, a file from `estimate --json`, on the DATA that it was fitted to.

    If RESULT has a bootstrap already, its options are the defaults and its replicates are kept.
    """
    show_fit(run_job("bootstrap", result, data, **options), data, as_json, report, options)
