"""`logsum posterior`."""

from typing import Any

import click

from logsum.cli.job_options import job_options, run_job, values_option
from logsum.cli.output import show


@click.command("posterior")
@click.argument("model")
@click.argument("data")
@values_option
@job_options
def command(model: str, data: str, **options: Any) -> None:
    """Write CSV: each person's mean of every random term and probability of every class, given the choices."""
    show(run_job("posterior", model, data, **options))
