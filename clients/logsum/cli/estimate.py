"""`logsum estimate`."""

from typing import Any

import click

from logsum.cli.job_options import job_options, json_option, run_job, seed_option
from logsum.cli.output import show
from logsum.cli.report import report_option, write_fit_report

strata_option = click.option(
    "--strata", metavar="EXPRESSION", help="Resample within each value of this column or expression."
)


def show_fit(result: Any, data: str, as_json: bool, report: str | None, options: dict[str, Any]) -> None:
    """The report is written even where a fit that did not converge ends the command."""
    try:
        show(result, as_json)
    finally:
        if report is not None:
            write_fit_report(result, data, report, **{key: options[key] for key in ("server", "read", "partitions")})


@click.command("estimate")
@click.argument("model")
@click.argument("data")
@json_option
@click.option(
    "--starts", type=click.IntRange(1), metavar="N", help="Keep the best of N starts, in place of the search."
)
@click.option("--bootstrap", type=click.IntRange(0), default=0, metavar="B", help="Add a bootstrap of B replicates.")
@click.option("--parametric", is_flag=True, help="Bootstrap by drawing choices from the fitted model.")
@strata_option
@seed_option
@report_option
@job_options
def command(model: str, data: str, as_json: bool, report: str | None, **options: Any) -> None:
    """Estimate MODEL on DATA, and print the estimation table."""
    show_fit(run_job("estimate", model, data, **options), data, as_json, report, options)
