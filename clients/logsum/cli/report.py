"""`logsum report`, and the `--report` option of the commands that fit."""

import warnings
from typing import Any

import click

from logsum.cli.job_options import run_job
from logsum_engine.core.errors import LogsumError
from logsum_engine.core.notices import LogsumWarning
from logsum_engine.report.destination import Form, form_of
from logsum_engine.report.protection import watching


@click.command("report")
@click.argument("results", nargs=-1, required=True)
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="Ends in .html, .xlsx, .tex, .csv, or / (a folder)."
)
@click.option("--title", help="The heading of an HTML report.")
@click.option("--table", "tables", multiple=True, metavar="NAME", help="Export only this table. May be repeated.")
def command(results: tuple[str, ...], output: str, title: str | None, tables: tuple[str, ...]) -> None:
    """Write RESULTS, the files that --json printed, as one HTML report, or their tables as Excel, LaTeX or CSV."""
    from logsum.finished import report

    report(results, output, title=title, tables=tables)


def _checked(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        form_of(path)
        context.with_resource(watching(path))
    return path


report_option = click.option("--report", metavar="FILE.html", callback=_checked, help="Also write a report.")


def write_fit_report(result: Any, data: str, path: str, **route: Any) -> None:
    """Adds the shares and error correlations at the estimates. `route` holds the options of `job_options`."""
    from logsum.finished import report
    from logsum_engine.loading.loader import load_spec

    results = [result]
    if form_of(path) is not Form.CSV:
        # A model's text is told from a path by its line break.
        model = result._record["model"] + "\n"
        spec = load_spec(model)
        has_correlations = len(spec.top.nests) > 1 or spec.random or spec.top.scale
        for call in ("simulate", "correlations") if has_correlations else ("simulate",):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", LogsumWarning)  # the report shows them
                    results.append(run_job(call, model, data, result, **route))
            except LogsumError as error:
                warnings.warn(f"[{error.code}] The report lacks `logsum {call}`: {error}", LogsumWarning, stacklevel=1)
    report(results, path)
