"""The commands that answer policy questions, and write reports."""

from typing import Any

import click

import logsum
from logsum.cli.options import (
    districts_option,
    example,
    interval_options,
    matrices_option,
    per_case_option,
    policy_options,
    seed_option,
    values_arguments,
)
from logsum.cli.running import run_policy

section = click.Group("Policies")


@section.command("simulate", epilog=example("simulate model.yaml trips.csv --values fit.json --scenarios toll.yaml"))
@values_arguments
@click.option("--scenarios", metavar="FILE", help="Scenarios and sweeps. Without it, the base alone.")
@click.option(
    "--segment", "segments", multiple=True, metavar="EXPRESSION", help="Also split the cases by this. May be repeated."
)
@click.option("--money", metavar="EXPRESSION", help="The marginal utility of money, as in --money=-b_cost.")
@click.option(
    "--monte-carlo", type=click.IntRange(0), default=0, metavar="R", help="Also simulate R choices for each case."
)
@districts_option
@click.option("--origin", metavar="EXPRESSION", help="The zone that each case starts from. Default: the skims' key.")
@click.option("--length", metavar="EXPRESSION", help="The length of a trip, as in skims.distance.")
@matrices_option
@interval_options
@per_case_option
@seed_option
@policy_options
def simulate(matrices: str | None, **options: Any) -> None:
    """Find the shares under each scenario.

    It gives logsums too. DATA needs no choices.
    """
    result = run_policy("simulate", matrices=matrices is not None, **options)
    if matrices is not None:
        result.export(matrices)


@section.command(
    "elasticities", epilog=example("elasticities model.yaml trips.csv --values fit.json --column 'cost_{alt}'")
)
@values_arguments
@click.option(
    "--column",
    "columns",
    multiple=True,
    required=True,
    metavar="NAME",
    help="As in cost, 'time_{alt}' or skims.cost. May be repeated.",
)
@districts_option
@interval_options
@per_case_option
@seed_option
@policy_options
def elasticities(**options: Any) -> None:
    """Find elasticities and marginal effects.

    Both direct and cross effects are given. DATA needs no choices.
    """
    run_policy("elasticities", **options)


@section.command("correlations", epilog=example("correlations model.yaml trips.csv --values fit.json"))
@values_arguments
@policy_options
def correlations(**options: Any) -> None:
    """Find the error correlations that a model implies.

    It also gives the distribution of the model's scales over DATA.
    """
    run_policy("correlations", **options)


@section.command("calibrate", epilog=example("calibrate model.yaml trips.csv --values fit.json --targets shares.yaml"))
@values_arguments
@click.option("--targets", required=True, metavar="FILE", help="YAML or JSON: a share for some alternatives or levels.")
@click.option(
    "--constant", "constants", multiple=True, metavar="NAME", help="Move only this parameter. May be repeated."
)
@click.option("--segment", metavar="EXPRESSION", help="The targets are for each group of this column or expression.")
@policy_options
def calibrate(**options: Any) -> None:
    """Adjust constants to target shares.

    What --json prints serves as --values.
    """
    run_policy("calibrate", **options)


@section.command("report", epilog=example("report fit.json toll.json -o toll.html"))
@click.argument("results", nargs=-1, required=True, help="Files that --json printed.")
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="Ends in .html, .xlsx, .tex, .csv, or / (a folder)."
)
@click.option("--title", help="The heading of an HTML report.")
@click.option("--table", "tables", multiple=True, metavar="NAME", help="Export only this table. May be repeated.")
def report(results: tuple[str, ...], output: str, title: str | None, tables: tuple[str, ...]) -> None:
    """Write results as an HTML report, or their tables as CSV, Excel or LaTeX."""
    logsum.report(results, output, title=title, tables=tables)
