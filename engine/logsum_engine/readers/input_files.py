"""Opens an input. Whether it is a table, matrices or a fit is told from its content."""

import contextlib
import hashlib
import json
import os
import re
import weakref
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from logsum_engine.core.errors import DataError, InputError
from logsum_engine.core.stored_fit import require_fit
from logsum_engine.readers.decoding import decode_text, utf16_or_utf32
from logsum_engine.readers.formats import as_data_errors, label_of, seekable
from logsum_engine.readers.inputs import FitInput, Input, MatrixInput, TableInput
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.reading import read_table
from logsum_engine.readers.source import SizeLimit, memory_allowance
from logsum_engine.readers.table_digest import table_digest
from logsum_engine.readers.text_blocks import unpacked_blocks

Kind: TypeAlias = Literal["table", "matrices", "fit"]
Supplied: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]  # a mapping is a fit's record
MAX_FIT_BYTES = 256 << 20  # 10,000 replicates of 1,000 parameters


@dataclass(frozen=True)
class Identified:
    """What was supplied, in a form that can be read twice: a file, a DataFrame or a record."""

    kind: Kind
    content: Path | pd.DataFrame | Mapping[str, Any]
    label: str


@contextlib.contextmanager
def identified(source: Supplied, options: ReadOptions, max_unpacked_bytes: int | None = None) -> Iterator[Identified]:
    """A pipe or a packed file is copied for the length of the block."""
    with contextlib.ExitStack() as stack:
        if isinstance(source, Mapping):
            found = Identified("fit", source, "The result")
        elif isinstance(source, pd.DataFrame):
            found = Identified("table", source, label_of(source))
        else:
            limit = SizeLimit(label_of(source), max_unpacked_bytes or memory_allowance())
            with as_data_errors(limit.label, "data"):
                path, form = seekable(Path(os.path.expanduser(os.fsdecode(source))), limit, stack)
                kind: Kind = "matrices" if form == "OMX" else "fit" if form == "text" and _is_json(path) else "table"
            found = Identified(kind, path, limit.label)
        if found.kind != "table" and options.to_mapping():
            raise InputError(f"Read options are for tables, and {found.label} holds {described(found.kind)}.")
        yield found


def described(kind: str) -> str:
    return {"table": "a table", "matrices": "OMX matrices", "fit": "a fit"}[kind]


def open_input(source: Supplied, options: ReadOptions | None = None) -> Input:
    """A table is read at once, and each matrix when it is used."""
    options = options or ReadOptions()
    with contextlib.ExitStack() as stack:
        found = stack.enter_context(identified(source, options))
        if found.kind == "fit":
            return FitInput(found.label, fit_json(found))
        if found.kind == "matrices":
            assert isinstance(found.content, Path)
            matrices = _matrix_input(found.content, found.label)
            weakref.finalize(matrices, stack.pop_all().close)
            return matrices
        assert not isinstance(found.content, Mapping)
        table = read_table(found.content, options, found.label)
    return TableInput(found.label, table.columns.tolist(), lambda names: table[names], partial(table_digest, [table]))


def fit_json(found: Identified) -> str:
    """One spelling of a fit, from a file or a result. Its replicates are left out."""
    remedy = "Give a table, an OMX file, or the result of `estimate` or `calibrate`."
    record: Any = found.content
    try:
        if isinstance(record, Path):
            with as_data_errors(found.label, "JSON"):
                content = b"".join(unpacked_blocks(record, SizeLimit(found.label, MAX_FIT_BYTES)))
            record = json.loads(decode_text(content, found.label))
        text = json.dumps(
            {key: record[key] for key in record if key != "tables"}, allow_nan=False, separators=(",", ":")
        )
    except InputError:
        raise
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{found.label} is not valid JSON ({error!s:.100}). {remedy}", "bad_result") from None
    if record.get("kind") == "estimation":
        require_fit(json.loads(text), found.label)
    elif record.get("kind") != "calibration":
        raise InputError(f"{found.label} is not the result of an estimation. {remedy}", "bad_result")
    elif not _has_model_and_values(record):
        raise InputError(f"{found.label} lacks its model or its values. Calibrate again.", "bad_result")
    return text


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _has_model_and_values(record: Mapping[str, Any]) -> bool:
    entries = record.get("parameters")
    return (
        isinstance(record.get("model"), str)
        and isinstance(entries, Mapping)
        and all(isinstance(each, Mapping) and isinstance(each.get("value"), int | float) for each in entries.values())
    )


def _is_json(path: Path) -> bool:
    with contextlib.closing(unpacked_blocks(path, SizeLimit("", None), block_bytes=4096)) as blocks:
        start = next(blocks, b"")
    return bool(re.match(r'\ufeff?\s*\{\s*["}]', start.decode(utf16_or_utf32(start) or "utf-8", errors="replace")))


def _matrix_input(path: Path, label: str) -> MatrixInput:
    from logsum_engine.readers.omx import OmxFile  # loads h5py

    def state() -> tuple[int, ...]:
        with as_data_errors(label, "OMX"):
            status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns

    path = path.absolute()
    first = state()

    @contextlib.contextmanager
    def unchanged() -> Iterator[Path]:
        """Matrices of two versions of the file would be mixed unnoticed."""
        yield path
        if state() != first:
            raise DataError(f"{label} changed while it was being read. Wait until it is written, and try again.")

    def digest() -> str:
        with unchanged(), as_data_errors(label, "OMX"):
            return file_digest(path)

    return MatrixInput(OmxFile(unchanged, label), digest)
