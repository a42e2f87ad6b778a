"""What the policy commands share: their arguments, and printing a result with its report."""

from collections.abc import Callable
from typing import Any

import click

from logsum.cli.job_options import filter_option, job_options, json_option, run_job, values_option
from logsum.cli.output import show
from logsum.cli.report import report_option


def policy_arguments(function: Callable[..., Any]) -> Callable[..., Any]:
    return click.argument("model")(click.argument("data")(values_option(function)))


def policy_options(function: Callable[..., Any]) -> Callable[..., Any]:
    return filter_option(json_option(report_option(job_options(function))))


def interval_options(function: Callable[..., Any]) -> Callable[..., Any]:
    source = click.option("--intervals", type=click.Choice(["covariance", "bootstrap"]), help="Add 95% intervals.")
    count = click.option(
        "--interval-draws", type=click.IntRange(0), metavar="N", help="Default: 200 draws, or all replicates."
    )
    return source(count(function))


def run_policy(call: str, as_json: bool, report: str | None, **options: Any) -> None:
    result = run_job(call, **options)
    show(result.cases if options.get("per_case") and not as_json else result, as_json)
    if report is not None:
        from logsum import finished

        finished.report(result, report)
