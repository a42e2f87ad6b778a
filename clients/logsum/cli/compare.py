"""`logsum compare`."""

import click

from logsum.cli.job_options import json_option
from logsum.cli.output import show


@click.command("compare")
@click.argument("results", nargs=-1, required=True)
@json_option
@click.option("--wald", multiple=True, metavar="HYPOTHESIS", help="Test this too, as in 'b_early = b_late'.")
@click.option(
    "--covariance",
    type=click.Choice(["robust", "classical", "bootstrap"]),
    default="robust",
    show_default=True,
    help="For the Wald tests.",
)
def command(results: tuple[str, ...], as_json: bool, wald: tuple[str, ...], covariance: str) -> None:
    """Set RESULTS, files from `estimate --json` on one sample, side by side, and test every pair."""
    from logsum.finished import compare

    show(compare(results, wald=wald, covariance=covariance), as_json)
