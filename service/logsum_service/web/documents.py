"""The process that makes reports, plots and exports. The front end has already checked who may read them."""

import json
import logging
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any, BinaryIO

import pandas as pd

from logsum_engine.core.errors import InputError, LogsumError, suggestion
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.inference.comparison import comparison_record
from logsum_engine.report.destination import SUFFIXES
from logsum_engine.report.entries import Entry
from logsum_engine.report.html import section_html
from logsum_engine.report.plots.canvas import drawn, inline_svg
from logsum_engine.report.plots.history import Point, over_time
from logsum_engine.report.spreadsheets import csv_text
from logsum_engine.report.wording import table_title
from logsum_engine.report.writing import file_content
from logsum_engine.results.kinds import result_of
from logsum_workers.errors import Failure, NotFoundError
from logsum_workers.jobs import RESULT, JobFolder, frame_of
from logsum_workers.logs import start_logging
from logsum_workers.store import Store, open_store
from logsum_workers.stored_tables import StoredTable

log = logging.getLogger("logsum_service.web.documents")

_CASES = "cases"  # the table with a row for each case, which may not fit in memory
_MATRICES = ("matrices", "matrix_origins")  # as large, and no page shows them
_CELLS_AT_ONCE = 500_000  # of that table: some tens of megabytes as text
_ROWS_SHOWN = 100  # enough to see what it holds

# A job as its label, owner and id. Several stand for their comparison.
Jobs = list[tuple[str, str, str]]


def report(store: Store, jobs: Jobs) -> Iterator[bytes]:
    output, cases = _output(store, jobs)
    if cases is not None and output.record["kind"] == "case_table":
        # A plain table carries no warnings of its own.
        entry, warnings = Entry(next(_slices(cases, _ROWS_SHOWN))), output.record["warnings"]
    else:
        entry, warnings = Entry(result_of(output)), []
    html, outline = section_html(entry)
    rows = {} if entry.kind == "table" else {name: len(frame) for name, frame in entry.tables().items()}
    rows |= {_CASES: len(cases)} if cases is not None else {}
    [html], css = _without_inline_styles([html])
    tables = [{"name": name, "title": table_title(name), "rows": count} for name, count in rows.items()]
    facts = {"kind": entry.kind, "outline": outline, "tables": tables, "warnings": warnings}
    yield json.dumps({"html": html, "css": css, "most_rows": _ROWS_SHOWN} | facts).encode()


def export(store: Store, jobs: Jobs, suffix: str, title: str) -> Iterator[bytes]:
    """The whole result, but for a table with a row for each case."""
    output, _ = _output(store, jobs)
    if output.record["kind"] == "case_table":
        raise NotFoundError("This result is one table. Download it as CSV.")
    yield file_content([Entry(result_of(output))], SUFFIXES[suffix], title or None)


def table(store: Store, jobs: Jobs, name: str) -> Iterator[bytes]:
    output, cases = _output(store, jobs)
    if cases is not None and name == _CASES:
        for number, rows in enumerate(_slices(cases, max(_CELLS_AT_ONCE // len(cases.schema), 1))):
            yield csv_text(rows, header=number == 0).encode()
        return
    tables = {} if output.record["kind"] == "case_table" else Entry(result_of(output)).tables()
    if name not in tables:
        raise NotFoundError(f"The result has no table {name[:80]!r}.{suggestion(name, tables)}")
    yield csv_text(tables[name]).encode()


def history_plots(_: Store, series: list[list[dict[str, Any]]]) -> Iterator[bytes]:
    def plot(runs: list[dict[str, Any]]) -> str:
        points = [Point(time=datetime.fromisoformat(run.pop("time")), **run) for run in runs]
        return inline_svg(drawn(lambda: over_time(points)))

    plots, css = _without_inline_styles([plot(runs) for runs in series])
    yield json.dumps({"plots": plots, "css": css}).encode()


def history_table(_: Store, rows: list[list[Any]], columns: list[str]) -> Iterator[bytes]:
    yield csv_text(pd.DataFrame(rows, columns=columns)).encode()


def _output(store: Store, jobs: Jobs) -> tuple[UnitOutput, StoredTable | None]:
    """The result without its table of cases, and that table unread."""
    folders = {label: JobFolder(store, owner, job_id) for label, owner, job_id in jobs}
    records = {label: json.loads(folder.file(RESULT)) for label, folder in folders.items()}
    if len(jobs) > 1:
        for label, record in records.items():
            if record["kind"] != "estimation":
                raise InputError(f"{label} is not a fit, so it cannot be compared. Choose estimations only.")
        return UnitOutput(comparison_record(records, (), "robust")), None
    [folder], [record] = folders.values(), records.values()
    end = folder.end()
    files = {name: file for name, file in (end.tables or {} if end else {}).items() if name not in _MATRICES}
    cases = StoredTable(store, folder.prefix + files.pop(_CASES)) if _CASES in files else None
    return UnitOutput(record, {name: frame_of(folder.file(file)) for name, file in files.items()}), cases


def _slices(cases: StoredTable, rows: int) -> Iterator[pd.DataFrame]:
    """A table without rows still gives its columns."""
    if not len(cases):
        yield cases.schema.empty_table().to_pandas()
    for batch in cases.batches():
        for start in range(0, len(batch), rows):
            yield batch.slice(start, rows).to_pandas()


def _without_inline_styles(fragments: list[str]) -> tuple[list[str], str]:
    """matplotlib styles each element in place, which the page's policy forbids. Gives classes, and their rules."""
    classes: dict[str, str] = {}

    def as_class(tag: re.Match[str]) -> str:
        return f'{tag[1]} class="{classes.setdefault(tag[2], f"drawn-{len(classes)}")}"'

    # Users' text has its angle brackets escaped, so only real tags match.
    changed = [re.sub(r'(<[^<>]*?) style="([^"<>{}]*)"', as_class, fragment) for fragment in fragments]
    return changed, "".join(f".{name}{{{rules}}}" for rules, name in classes.items())


_DOCUMENTS: dict[str, Callable[..., Iterator[bytes]]] = {
    each.__name__: each for each in (report, export, table, history_plots, history_table)
}


def _answer(store: Store, order: dict[str, Any], answers: BinaryIO) -> None:
    def send(content: bytes, failure: Failure | None = None) -> None:
        head = {"size": len(content), "failure": asdict(failure) if failure else None}
        answers.writelines([json.dumps(head).encode(), b"\n", content])
        answers.flush()

    try:
        for content in filter(None, _DOCUMENTS[order["document"]](store, **order["arguments"])):
            send(content)
    except LogsumError as error:
        send(b"", Failure.of(error))
    except Exception:
        log.exception("document crashed", extra={"document": order["document"]})
        message = "The stored result cannot be shown, and may be damaged. The service's log has the details."
        send(b"", Failure.of(LogsumError(message, "crashed")))
    else:
        send(b"")


def main(store_url: str) -> None:
    """Ends with its standard input, and so with the front end."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not be taken for an answer
    start_logging("warning")
    store = open_store(store_url)
    for line in sys.stdin:
        _answer(store, json.loads(line), answers)


if __name__ == "__main__":
    main(sys.argv[1])
