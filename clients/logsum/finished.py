"""The calls on finished results. They need no data, so they always run in this process."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from logsum.inputs import PathLike, ValuesLike, record_of
from logsum.results import AnyResult, Comparison, Reportable, open_output
from logsum.values import fit_of
from logsum_engine.core.errors import InputError
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.report.entries import Entry
from logsum_engine.report.protection import remembering_inputs
from logsum_engine.results.opening import output_of_json

Reported: TypeAlias = "ValuesLike | pd.DataFrame | pd.Series"


def load(path: PathLike) -> Reportable:
    """Opens a saved result, as whichever type it had.

    Args:
        path: A file that a result's `save` or a command's --json wrote.

    Example:
        saved = logsum.load("fit.json")
        if isinstance(saved, logsum.Result):
            print(saved.loglik)
    """
    return open_output(output_of_json(*record_of(path)))


@remembering_inputs
def compare(
    *results: ValuesLike | Sequence[ValuesLike], wald: str | Sequence[str] = (), covariance: str = "robust"
) -> Comparison:
    """Sets fits of one sample side by side, and tests every pair.

    Args:
        results: Fits or their JSON files, a list of them, or a mapping from labels to them.
        wald: Hypotheses such as "rho_p = rho_b". Each is tested in every model that has its names.
        covariance: That of the Wald tests: "robust", "classical" or "bootstrap".

    Example:
        comparison = logsum.compare("logit.json", "nested.json")
        print(comparison.likelihood_ratio)
    """
    from logsum_engine.inference.comparison import comparison_record

    given: Any = results[0] if len(results) == 1 else results
    if isinstance(given, Mapping) and "format" not in given:
        records = {str(label): dict(fit_of(each)) for label, each in given.items()}
    else:
        records = _labelled(given if isinstance(given, list | tuple) else [given])
    if not records:
        raise InputError("There is nothing to compare. Give at least one result.")
    hypotheses: Sequence[Any] = wald if isinstance(wald, list | tuple) else [wald]
    return open_output(UnitOutput(comparison_record(records, hypotheses, covariance)))


def _labelled(sources: Sequence[Any]) -> dict[str, dict[str, Any]]:
    """By the models' names. Where those repeat, by the files' names or else by position."""
    records = [fit_of(each) for each in sources]
    names = Counter(record["name"] for record in records)
    labels = [
        Path(source).stem if names[record["name"]] > 1 and isinstance(source, str | os.PathLike) else record["name"]
        for source, record in zip(sources, records, strict=True)
    ]
    while len(set(labels)) < len(labels):
        labels = [f"{each} ({at})" if labels.count(each) > 1 else each for at, each in enumerate(labels, 1)]
    return dict(zip(labels, map(dict, records), strict=True))


def report(
    results: Reported | Iterable[Reported],
    path: PathLike,
    *,
    title: str | None = None,
    tables: str | Sequence[str] | None = None,
) -> Path:
    """Writes results as one self-contained HTML file, or their tables for a spreadsheet or a paper.

    Args:
        results: A result, the path of a saved one or a DataFrame; a list of those; or a mapping from headings to those.
        path: Ends in .html, .xlsx, .tex, .csv (one table) or / (a folder with a CSV file for each table).
        title: The heading of an HTML report.
        tables: The tables that the other forms hold, by their names in a result's `tables()`. The default is all.

    Example:
        logsum.report(["fit.json", "toll.json"], "toll.html", title="A cordon toll")
    """
    from logsum_engine.report.writing import write

    sources: list[tuple[str | None, Any]]
    if isinstance(results, Mapping) and not {"format", "kind"} <= results.keys():
        sources = [(str(label), each) for label, each in results.items()]
    elif isinstance(results, Iterable) and not isinstance(results, str | Mapping | pd.DataFrame | pd.Series):
        sources = [(None, each) for each in results]
    else:
        sources = [(None, results)]
    if not sources:
        raise InputError("There is nothing to report. Give at least one result.")
    entries = [Entry(_opened(source), label) for label, source in sources]
    return write(entries, path, title, tables)


@remembering_inputs
def _opened(source: Any) -> AnyResult:
    if isinstance(source, Reportable | pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, str | os.PathLike | Mapping):
        return _saved(*record_of(source))
    hint = " For a job, give `job.result()`." if hasattr(source, "result") else ""
    raise InputError(f"A report takes results, saved results and DataFrames, not a {type(source).__name__}.{hint}")


def _saved(record: dict[str, Any], label: str) -> AnyResult:
    """Laying the page out reads all that a report needs, so an edited file is refused here, by name."""
    from logsum_engine.report.pages import page_of

    output = output_of_json(record, label)
    try:
        result = open_output(output)
        page_of(Entry(result))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"Part of {label} is missing or damaged ({error!r:.80}). Save the result again.") from error
    return result
