"""`logsum estimate`."""

from typing import Any

import click

from logsum.cli.job_options import job_options, json_option, run_job, seed_option
from logsum.cli.output import show


@click.command("estimate")
@click.argument("model")
@click.argument("data")
@json_option
@seed_option
@job_options
def command(model: str, data: str, as_json: bool, **options: Any) -> None:
    """Estimate MODEL on DATA, and print the estimation table."""
    show(run_job("estimate", model, data, **options), as_json)
