"""`logsum check`."""

from typing import Any

import click

from logsum.cli.job_options import job_options, json_option, run_job
from logsum.cli.output import show


@click.command("check")
@click.argument("model")
@click.argument("data")
@json_option
@job_options
def command(model: str, data: str, as_json: bool, **options: Any) -> None:
    """Check MODEL and DATA without fitting, and print how often each alternative is available and chosen."""
    show(run_job("check", model, data, **options), as_json)
