"""Reads Stata and SPSS files."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from logsum_engine.tables.labels import canonical_label, cell_text, parse_number
from logsum_engine.tables.notes import Note, noted
from logsum_engine.tables.options import ReadOptions
from logsum_engine.tables.plain_types import TEXT, plain_series
from logsum_engine.tables.source import SizeLimit, Source


def open_statistical(path: Path, program: str, options: ReadOptions, limit: SizeLimit) -> Source:
    import pyreadstat

    read = pyreadstat.read_dta if program == "Stata" else pyreadstat.read_sav
    frame, about = read(str(path), encoding=options.encoding)
    columns = []
    for name in frame.columns:
        cells = plain_series(frame[name], options.decimal_mark or ".")
        if about.readstat_variable_types[name] == "float" and cells.type == pa.float64():
            cells = cells.cast(pa.float32())
        if labels := about.variable_value_labels.get(name):
            cells = _with_value_labels(cells, labels, options)
        columns.append(cells)
    return Source(list(frame.columns), lambda: iter([columns]))


def _with_value_labels(cells: pa.Array, labels: Mapping[float | int, str], options: ReadOptions) -> pa.Array:
    if options.value_labels == "codes":
        return cells
    label_of = {canonical_label(code): label for code, label in labels.items()}

    def labelled(code: object) -> str | None:
        label = label_of.get(canonical_label(code))
        if not label:
            return cell_text(code, options.decimal_mark or ".")
        if options.value_labels == "labels":
            return label
        return noted(cell_text(code) or "", Note.NUMERIC_LABEL if _contradicts(label, code) else Note.LABEL, label)

    encoded = cells.dictionary_encode()
    return pa.array(map(labelled, encoded.dictionary.to_pylist()), TEXT).take(encoded.indices)


def _contradicts(label: str, code: object) -> bool:
    """pandas and R save the categories 1, 2, 4 as codes 0, 1, 2 with the numbers as labels."""
    try:
        return any(map(str.isdigit, label)) and parse_number(label) != parse_number(cell_text(code) or "")
    except ValueError:
        return False
