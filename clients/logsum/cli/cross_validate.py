"""`logsum cross-validate`."""

from typing import Any

import click

from logsum.cli.job_options import job_options, json_option, run_job, seed_option
from logsum.cli.output import show


@click.command("cross-validate")
@click.argument("model")
@click.argument("data")
@json_option
@click.option("--folds", type=click.IntRange(2), default=5, show_default=True, metavar="K", help="How many folds.")
@seed_option
@job_options
def command(model: str, data: str, as_json: bool, **options: Any) -> None:
    """Fit MODEL without each fold of DATA in turn, and score it on that fold. Clusters and people stay whole."""
    show(run_job("cross_validate", model, data, **options), as_json)
