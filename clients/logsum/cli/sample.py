"""`logsum sample`."""

from typing import Any

import click

from logsum.cli.job_options import filter_option, job_options, run_job, seed_option, values_option
from logsum.cli.output import show


@click.command("sample")
@click.argument("model")
@click.argument("data")
@values_option
@seed_option
@filter_option
@job_options
def command(model: str, data: str, **options: Any) -> None:
    """Write the rows of DATA that pass the filter as CSV, with choices drawn from MODEL."""
    show(run_job("sample", model, data, **options))
