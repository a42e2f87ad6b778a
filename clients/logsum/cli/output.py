"""Prints a result. Its warnings have gone to standard error already."""

from typing import Any

import click

NOT_CONVERGED = 3


def show(result: Any, as_json: bool = False) -> None:
    """Ends the command with its own status if the result is a fit that did not converge."""
    if hasattr(result, "columns"):
        from logsum_engine.results.case_table import to_csv

        click.echo(result.to_json(orient="records", double_precision=15) if as_json else to_csv(result), nl=as_json)
        return
    click.echo(result.to_json() if as_json else result.to_text())
    if not getattr(result, "converged", True):
        raise click.exceptions.Exit(NOT_CONVERGED)
