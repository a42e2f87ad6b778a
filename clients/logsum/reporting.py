"""`logsum.report`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from logsum.inputs import record_of
from logsum.results import open_output
from logsum_engine.core.errors import InputError
from logsum_engine.report.entries import Entry
from logsum_engine.report.pages import page_of
from logsum_engine.report.protection import remembering_inputs
from logsum_engine.report.writing import write
from logsum_engine.results.base import BaseResult
from logsum_engine.results.opening import output_of_json


def report(
    results: Any, path: str | os.PathLike[str], *, title: str | None = None, tables: str | Sequence[str] | None = None
) -> Path:
    """Writes results as one self-contained HTML file, or their tables for a spreadsheet or a paper.

    `results` is a result, the path of a saved one or a DataFrame; or a list of those; or a mapping from headings to
    those. `path` ends in .html, .xlsx, .tex, .csv (one table) or / (a folder with a CSV file for each table).
    `title` heads an HTML report. `tables` picks, by the names that a result's `tables()` uses, what the others hold.
    """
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
def _opened(source: Any) -> BaseResult | pd.DataFrame:
    if isinstance(source, BaseResult | pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, str | os.PathLike | Mapping):
        return _saved(*record_of(source))
    hint = " For a job, give `job.result()`." if hasattr(source, "result") else ""
    raise InputError(f"A report takes results, saved results and DataFrames, not a {type(source).__name__}.{hint}")


def _saved(record: dict[str, Any], label: str) -> BaseResult | pd.DataFrame:
    """Laying the page out reads all that a report needs, so an edited file is refused here, by name."""
    output = output_of_json(record, label)
    try:
        result = open_output(output)
        page_of(Entry(result))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"Part of {label} is missing or damaged ({error!r:.80}). Save the result again.") from error
    return result
