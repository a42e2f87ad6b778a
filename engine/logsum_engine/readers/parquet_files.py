"""Reads a Parquet file, or a folder of them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from logsum_engine.core.errors import DataError
from logsum_engine.readers.column_names import column_name, unique_names
from logsum_engine.readers.delta_log import PartitionValues
from logsum_engine.readers.folders import OTHER_DATA, current_parts, is_parquet, names_in
from logsum_engine.readers.normalising import has_long_integers
from logsum_engine.readers.notes import Note, noted
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.plain_types import TEXT, as_doubles, plain_array, plain_type, repeated_text, texts_of
from logsum_engine.readers.source import Batch, RawTable, SizeLimit, batch_rows

_BATCH_BYTES = 64 << 20  # bounds the memory that a batch of long texts takes once it is unpacked

_Key = tuple[str, int]  # a field's name, and how many fields before it have the same


def column_names(schema: pa.Schema) -> list[str]:
    """The names that `read_table` gives to a file's columns."""
    names, stand_ins = unique_names(schema.names)
    return [*names, *stand_ins]


def stored_columns(schema: pa.Schema, names: Iterable[str]) -> list[str]:
    """The fields from which `frame_of` makes the columns with these names."""
    wanted = set(names)
    headings = [column_name(field) for field in schema.names]
    wanted |= {heading for heading, name in zip(headings, column_names(schema), strict=False) if name in wanted}
    return [field for field, heading in zip(schema.names, headings, strict=True) if heading in wanted]


def frame_of(table: pa.Table) -> pd.DataFrame:
    """Some rows and columns of a Parquet file, with the cells that `read_table` would give."""
    names, stand_ins = unique_names(table.column_names)
    columns = [cells if cells.type == plain_type(cells.type) else plain_array(cells) for cells in table.columns]
    columns = [cells.cast(TEXT) if cells.null_count and has_long_integers(cells) else cells for cells in columns]
    columns += [repeated_text(cell, len(table)) for cell in stand_ins.values()]
    return pa.Table.from_arrays(columns, [*names, *stand_ins]).to_pandas(split_blocks=True)


def open_parquet(path: Path, options: ReadOptions, limit: SizeLimit) -> RawTable:
    parts = _parts_in(path, limit.label) if path.is_dir() else [_Part(path, {})]
    limit.check(sum(part.declared_bytes for part in parts))
    found: dict[_Key, set[pa.DataType]] = {}
    for part in parts:
        for key, kind in part.types.items():
            found.setdefault(key, set()).update([] if kind == pa.null() else [plain_type(kind)])
    types = {key: _common_type(kinds) for key, kinds in found.items()}
    mark = options.decimal_mark or "."

    def batches() -> Iterator[Batch]:
        unpacked = 0
        for part in parts:
            for rows, columns in part.batches():
                # Text is measured while it is still a dictionary: one long value in every row is a bomb.
                size = 8 * rows * len(types) + sum(map(_text_bytes, columns.values()))
                unpacked += size
                limit.check(unpacked)
                step = max(1, rows // (1 + size // _BATCH_BYTES))
                for start in range(0, rows, step):
                    yield [
                        _as_type(plain_array(columns[key][start : start + step], mark), kind, mark)
                        if key in columns
                        else pa.nulls(min(step, rows - start), kind)
                        for key, kind in types.items()
                    ]

    return RawTable([name for name, _ in types], batches)


def _parts_in(folder: Path, label: str) -> "list[_Part]":
    parts = []
    for name, values in current_parts(
        names_in(folder, label), lambda name: (folder / name).read_bytes(), label
    ).items():
        file = folder / name
        try:
            if is_parquet(file):
                parts.append(_Part(file, values))
            elif file.suffix.lower() in OTHER_DATA:
                raise DataError(
                    f"{label} is a folder that holds {file.name!r}, and a folder is read only as the parts of one "
                    "Parquet data set. Give the path of one file, or move the other data out."
                )
        except (OSError, pa.ArrowInvalid) as error:
            cause = getattr(error, "strerror", None) or str(error)[:200]
            raise DataError(
                f"{label} holds {name!r}, which cannot be read as Parquet ({cause}). "
                "Check its permissions, or copy it again if it is damaged."
            ) from None
    if not parts:
        raise DataError(f"{label} is a folder with no Parquet files. Give the path of a data file.")
    return parts


def _keys(names: list[str]) -> list[_Key]:
    seen, keys = Counter[str](), []
    for name in names:
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


class _Part:
    """One file, with the columns that its folders' names and its pandas index add."""

    def __init__(self, path: Path, values: PartitionValues) -> None:
        self.path = path
        with path.open("rb") as stream:
            file = pq.ParquetFile(stream)
            self.schema, self.metadata = file.schema_arrow, file.metadata
        groups = map(self.metadata.row_group, range(self.metadata.num_row_groups))
        chunks = [group.column(position) for group in groups for position in range(group.num_columns)]
        self.declared_bytes = max(
            sum(chunk.total_uncompressed_size for chunk in chunks), 8 * self.metadata.num_rows * len(self.schema)
        )
        text = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
        delta_coded = {chunk.path_in_schema for chunk in text if "DELTA" in "".join(chunk.encodings)}
        self.text_fields = sorted({chunk.path_in_schema for chunk in text} & set(self.schema.names) - delta_coded)

        self.types = dict(zip(_keys(self.schema.names), self.schema.types, strict=True))
        # A list or a record in each cell is of no use to a model, so it is not even read.
        self.constants: dict[_Key, str | None] = {
            key: noted(str(kind)[:20], Note.OBJECT) for key, kind in self.types.items() if pa.types.is_nested(kind)
        }
        for name, value in values.items():
            if (key := (name, 0)) not in self.types:
                self.constants[key] = value
                self.types[key] = TEXT
        self.counters = {key: counter for key, counter in _named_ranges(self.schema) if key not in self.types}
        self.types |= dict.fromkeys(self.counters, pa.int64())

    def batches(self) -> Iterator[tuple[int, dict[_Key, pa.Array]]]:
        flat = list(dict.fromkeys(field.name for field in self.schema if not pa.types.is_nested(field.type)))
        done = 0
        with self.path.open("rb") as stream:
            file = pq.ParquetFile(
                stream, metadata=self.metadata, read_dictionary=self.text_fields, buffer_size=1 << 16, pre_buffer=False
            )
            for group in range(file.num_row_groups):
                for batch in file.iter_batches(batch_rows(len(self.types)), [group], flat, use_threads=False):
                    batch.validate(full=True)
                    rows = batch.num_rows
                    columns = dict(zip(_keys(batch.schema.names), batch.columns, strict=True))
                    for key, cell in self.constants.items():
                        columns[key] = repeated_text(cell, rows)
                    for key, (start, step) in self.counters.items():
                        columns[key] = pa.array(start + step * np.arange(done, done + rows))
                    done += rows
                    yield rows, columns
        if done != self.metadata.num_rows:
            raise ValueError(f"it declares {self.metadata.num_rows} rows and holds {done}")


def _named_ranges(schema: pa.Schema) -> list[tuple[_Key, tuple[int, int]]]:
    """pandas saves an index of evenly spaced ids as a start and a step, not as a column."""
    try:
        indexes = [index for index in schema.pandas_metadata["index_columns"] if isinstance(index, dict)]
        return [((str(it["name"]), 0), (int(it["start"]), int(it["step"]))) for it in indexes if it["name"] is not None]
    except (KeyError, TypeError, ValueError):
        return []


def _text_bytes(cells: pa.Array) -> int:
    if pa.types.is_dictionary(cells.type) and cells.type.value_type in (pa.string(), pa.binary(), TEXT):
        return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
    return cells.nbytes if plain_type(cells.type) == TEXT else 0


def _common_type(kinds: set[pa.DataType]) -> pa.DataType:
    """Where the parts disagree, text keeps every value exactly."""
    if len(kinds) == 1:
        return next(iter(kinds))
    if kinds and all(map(pa.types.is_signed_integer, kinds)):
        return pa.int64()
    return pa.float64() if kinds and all(map(pa.types.is_floating, kinds)) else TEXT


def _as_type(cells: pa.Array, kind: pa.DataType, decimal_mark: str) -> pa.Array:
    if cells.type == pa.float32() != kind:
        cells = as_doubles(cells)
    if kind == TEXT and pa.types.is_floating(cells.type):
        return texts_of(cells.to_pylist(), decimal_mark)
    return cells.cast(kind)
