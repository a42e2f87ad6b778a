"""Writes results in the form that a path's suffix names."""

import contextlib
import os
import uuid
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import listing
from logsum_engine.readers.omx_writing import write_omx
from logsum_engine.report.destination import Form, form_of
from logsum_engine.report.entries import Entry, Export, exports_of
from logsum_engine.report.protection import inputs_of, refuse_overwriting
from logsum_engine.results.largest import shortened
from logsum_engine.results.simulation import Simulation

_LOOKUP = "zone"
# A matrix or a row for each case is too large for a paper, unless it is asked for by name.
_BULKY = (
    *("covariance", "robust_covariance", "bootstrap_covariance", "starts", "start_values", "start_estimates"),
    *("replicates", "replicate_fits", "estimates", "cases", "scale_densities"),
)


def write(
    entries: Sequence[Entry],
    path: str | os.PathLike[str],
    title: str | None = None,
    tables: str | Sequence[str] | None = None,
) -> Path:
    form, target = form_of(path), Path(os.path.expanduser(path))
    if form is Form.OMX:
        return _write_matrices(entries, target, bool(tables))
    files = _files(entries, form, target, title, [tables] if isinstance(tables, str) else list(tables or ()))
    for file in files:
        for entry in entries:
            refuse_overwriting(file, inputs_of(entry.result))
    for file, content in files.items():
        store(file, content)
    return target


def _write_matrices(entries: Sequence[Entry], target: Path, has_names: bool) -> Path:
    simulations = [each.result for each in entries if isinstance(each.result, Simulation)]
    if len(simulations) != 1 or has_names:
        raise InputError("An OMX file holds all the matrices of one simulation. Give that alone, and name no tables.")
    for entry in entries:
        refuse_overwriting(target, inputs_of(entry.result))
    matrices = simulations[0]._matrices()
    write_omx(target, matrices, {_LOOKUP: matrices.zones.to_numpy()})
    return target


def file_content(entries: Sequence[Entry], form: Form, title: str | None = None, tables: Sequence[str] = ()) -> bytes:
    """What `write` would put in the file, for any form but a folder or OMX."""
    [content] = _files(entries, form, Path(), title, list(tables)).values()
    return content


def _files(
    entries: Sequence[Entry], form: Form, target: Path, title: str | None, names: list[str]
) -> dict[Path, bytes]:
    if form is Form.HTML:
        if names:
            raise InputError("An HTML report holds every table. Name tables only for .csv, .xlsx, .tex or a folder.")
        from logsum_engine.report.html import report_html

        return {target: report_html(entries, title).encode()}
    from logsum_engine.report import latex, spreadsheets

    exports = exports_of(entries, names)
    if form is Form.CSV:
        return {target: spreadsheets.csv_text(_only(entries, exports, bool(names))).encode()}
    exports += _warnings(entries) if not names else []
    if form is Form.EXCEL:
        return {target: spreadsheets.workbook(exports)}
    if form is Form.LATEX:
        return {target: latex.latex_text(exports if names else _for_a_paper(exports)).encode()}
    named = zip(spreadsheets.safe_names(exports, 60), exports, strict=True)
    return {target / f"{name}.csv": spreadsheets.csv_text(each.frame).encode() for name, each in named}


def _for_a_paper(exports: list[Export]) -> list[Export]:
    """Of many alternatives or levels, a table keeps the largest."""
    kept = []
    for each in (each for each in exports if each.name not in _BULKY):
        frame, remark = (each.frame, "") if each.name == "table" else shortened(each.frame)
        kept.append(replace(each, frame=frame, remark=remark))
    return kept


def _only(entries: Sequence[Entry], exports: list[Export], named: bool) -> pd.DataFrame:
    if len(entries) == 1 and not named:
        return next((each for each in exports if each.name != "statistics"), exports[0]).frame
    if len(exports) > 1:
        raise InputError(
            f"A CSV file holds one table, and there are {listing(each.key for each in exports)}. "
            "Name one table of one result, or give a folder (a path that ends in /) or an .xlsx file."
        )
    return exports[0].frame


def _warnings(entries: Sequence[Entry]) -> list[Export]:
    """They travel with the numbers."""
    rows = [
        (entry.label or f"{entry.model_name} {entry.kind}".strip(), each.code, each.message)
        for entry in entries
        for each in entry.warnings
    ]
    frame = pd.DataFrame(rows, columns=["result", "code", "message"])
    return [Export(Entry(frame, "Warnings"), "warnings", frame, "")] if rows else []


def store(path: Path, content: bytes) -> None:
    """A failure leaves an earlier file whole."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(exist_ok=True)
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise InputError(f"Cannot write '{path}': {error.strerror}. Choose another path.") from None
