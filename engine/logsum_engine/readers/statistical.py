"""Reads Stata and SPSS files, in a process of its own: a damaged file can crash the C library that parses them."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from logsum_engine.readers.labels import canonical_label, cell_text, parse_number
from logsum_engine.readers.notes import Note, noted
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.plain_types import TEXT, as_doubles, plain_series, widened
from logsum_engine.readers.source import SizeLimit, memory_allowance

_TOO_LARGE = 3  # an exit status


def convert_in_subprocess(path: Path, program: str, destination: Path, options: ReadOptions, limit: SizeLimit) -> None:
    """Writes the file as Parquet. Raises ValueError with the cause where it is damaged."""
    max_bytes = min(memory_allowance(), limit.max_bytes if limit.max_bytes is not None else sys.maxsize)
    # While it is parsed, a table takes several times its final size.
    max_memory = min(memory_allowance(), (1 << 30) + 8 * max_bytes)
    # A damaged file can make the parser loop. Two minutes, and a second for each 100 kB, is ample for a sound one.
    deadline = time.monotonic() + 120 + path.stat().st_size / 100_000
    request = json.dumps([str(path), program, str(destination), options.to_mapping(), max_bytes])
    child_log = destination.with_suffix(".log")
    with child_log.open("wb") as log:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, request], stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    try:
        while child.poll() is None:
            with contextlib.suppress(psutil.Error):
                if psutil.Process(child.pid).memory_info().rss > max_memory:
                    raise MemoryError
            if time.monotonic() > deadline:
                raise ValueError("reading it does not end")
            time.sleep(0.02)
    finally:
        child.kill()
        child.wait()
    if child.returncode == _TOO_LARGE:
        SizeLimit(limit.label, max_bytes).check(max_bytes + 1)
    if child.returncode:
        lines = child_log.read_text(errors="replace").splitlines() if child.returncode == 1 else []
        raise ValueError(lines[-1].split(": ", 1)[-1] if lines else "its contents are inconsistent")


def read_statistical(path: str, program: str, options: ReadOptions, max_bytes: int) -> pa.Table | None:
    """None where the file declares more cells than `max_bytes` allows."""
    import pyreadstat

    read = pyreadstat.read_dta if program == "Stata" else pyreadstat.read_sav
    _, about = read(path, encoding=options.encoding, metadataonly=True)
    if 8 * (about.number_rows or 0) * len(about.column_names) > max_bytes:
        return None
    try:
        frame, about = read(path, encoding=options.encoding)
    except (OverflowError, ValueError):  # an impossible date, perhaps in a column that nothing uses
        frame, about = read(path, encoding=options.encoding, disable_datetime_conversion=True)
    columns = []
    for name in frame.columns:
        cells = plain_series(frame[name], options.decimal_mark or ".")
        if about.readstat_variable_types[name] == "float" and cells.type == pa.float64():
            cells = cells.cast(pa.float32())  # so that ids too long for it are refused
        if labels := about.variable_value_labels.get(name):
            cells = _with_value_labels(cells, labels, options)
        columns.append(cells)
    return pa.Table.from_arrays(columns, list(frame.columns))


def _with_value_labels(cells: pa.Array, labels: Mapping[float | int, str], options: ReadOptions) -> pa.Array:
    if options.value_labels == "codes":
        return cells
    if cells.type == pa.float32():
        cells = as_doubles(cells)
        labels = {
            float(widened(np.array([code], np.float32))[0]): text
            for code, text in labels.items()
            if not isinstance(code, str)
        }
    label_of = {canonical_label(code): label for code, label in labels.items()}

    def labelled(code: object) -> str | None:
        label = label_of.get(canonical_label(code))
        if not label:
            return cell_text(code, options.decimal_mark or ".")
        if options.value_labels == "labels":
            return label
        kind = Note.NUMERIC_LABEL if _contradicts(label, code) else Note.LABEL
        return noted(canonical_label(code), kind, label)

    encoded = cells.dictionary_encode()
    return pa.array(map(labelled, encoded.dictionary.to_pylist()), TEXT).take(encoded.indices)


def _contradicts(label: str, code: object) -> bool:
    """pandas and R save the categories 1, 2, 4 as codes 0, 1, 2 with the numbers as labels."""
    try:
        return any(map(str.isdigit, label)) and parse_number(label) != parse_number(str(code))
    except ValueError:
        return False


def _main(path: str, program: str, destination: str, options: dict[str, str], max_bytes: int) -> int:
    table = read_statistical(path, program, ReadOptions.from_mapping(options), max_bytes)
    if table is None:
        return _TOO_LARGE
    pq.write_table(table, destination)
    return 0


if __name__ == "__main__":
    sys.exit(_main(*json.loads(sys.argv[1])))
