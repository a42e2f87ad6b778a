"""`logsum predict`."""

from typing import Any

import click

from logsum.cli.job_options import filter_option, job_options, run_job, values_option
from logsum.cli.output import show


@click.command("predict")
@click.argument("model")
@click.argument("data")
@values_option
@filter_option
@job_options
def command(model: str, data: str, **options: Any) -> None:
    """Write CSV: each case's id or row number, and each alternative's probability. DATA needs no choices."""
    show(run_job("predict", model, data, **options))
