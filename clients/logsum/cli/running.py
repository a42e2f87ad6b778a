"""Runs a command's job here or through a service, prints its result and writes its report."""

import warnings
from typing import Any

import click

import logsum
from logsum.cli.options import JOB_LABEL
from logsum.values import model_of
from logsum_engine.core.errors import LogsumError
from logsum_engine.core.notices import LogsumWarning
from logsum_engine.report.destination import Form, form_of
from logsum_engine.report.protection import watching

NOT_CONVERGED = 3  # the exit status


def run_job(call: str, *arguments: Any, server: str | None, **options: Any) -> Any:
    """The result of one of the job calls, such as "estimate"."""
    context = click.get_current_context(silent=True)
    label = context.meta.get(JOB_LABEL, {}) if context else {}
    if label and server is None:
        raise click.UsageError("--job-name and --tag label a service's job. Give --server too.")
    with watching("/dev/stdout"):  # as in `logsum predict ... >> trips.csv`
        if server is None:
            return getattr(logsum, call)(*arguments, **options)
        with logsum.connect(server) as client:
            return getattr(client.labelled(**label), call)(*arguments, **options).result()


def run_policy(call: str, as_json: bool, report: str | None, **options: Any) -> Any:
    result = run_job(call, **options)
    show(result.cases if options.get("per_case") and not as_json else result, as_json)
    if report is not None:
        logsum.report(result, report)
    return result


def show(result: Any, as_json: bool = False) -> None:
    """Ends the command with its own status if the result is a fit that did not converge."""
    if hasattr(result, "columns"):
        from logsum_engine.results.case_table import to_csv

        click.echo(result.to_json(orient="records", double_precision=15) if as_json else to_csv(result), nl=as_json)
        return
    click.echo(result.to_json() if as_json else result.to_text())
    if not getattr(result, "converged", True):
        raise click.exceptions.Exit(NOT_CONVERGED)


def show_fit(result: Any, data: str, as_json: bool, report: str | None, options: dict[str, Any]) -> None:
    """The report is written even where a fit that did not converge ends the command."""
    try:
        show(result, as_json)
    finally:
        if report is not None:
            write_fit_report(
                result, data, report, **{key: options[key] for key in ("server", "inputs", "read", "partitions")}
            )


def write_fit_report(result: Any, data: str, path: str, **route: Any) -> None:
    """Adds the shares and error correlations at the estimates. `route` holds the options of `job_options`."""
    from logsum_engine.loading.loader import load_spec

    results = [result]
    if form_of(path) is not Form.CSV:
        model = model_of(result._record)
        spec = load_spec(model)
        has_correlations = (len(spec.top.nests) > 1 or spec.random or spec.top.scale) and not spec.choice_set.zones
        for call in ("simulate", "correlations") if has_correlations else ("simulate",):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", LogsumWarning)  # the report shows them
                    results.append(run_job(call, model, data, result, **route))
            except LogsumError as error:
                warnings.warn(f"[{error.code}] The report lacks `logsum {call}`: {error}", LogsumWarning, stacklevel=1)
    logsum.report(results, path)
