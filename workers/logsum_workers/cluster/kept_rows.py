"""Leaves a task's table of cases in the store, so that the unit which asked for it need not hold every partition's."""

import copy
import io
import pickle
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from logsum_engine.core.long_table import CaseRows, Piece
from logsum_engine.readers.plain_types import TEXT, texts_of
from logsum_engine.results import joining
from logsum_workers.cluster.shards import JobStorage, Shard, read_piece, write_pieces


@dataclass(frozen=True)
class StoredRows:
    storage: JobStorage
    shard: Shard
    schema: pa.Schema
    pieces: tuple[Piece, ...]

    def read(self, piece: int) -> pa.Table:
        return read_piece(self.storage, self.shard, piece)


def pickled_result(result: Any, storage: JobStorage, partitions: int) -> bytes:
    """Any `CaseRows` within it are stored, and unpickle as `StoredRows`.

    Several are the blocks of one table, and are stored as one, in the place of the first.
    """
    found: list[CaseRows] = []
    content = _pickled(result, found.append)
    if not found:
        return content
    tables = [each.table for each in found if len(each.table)] or [found[0].table]
    stored = _stored(pd.concat(tables), storage, partitions)
    return _pickled(result, lambda rows: stored if rows is found[0] else replace(stored, pieces=()))


def _pickled(result: Any, stand_in: Callable[[CaseRows], StoredRows | None]) -> bytes:
    class Replacer(pickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            return (copy.copy, (stand_in(value),)) if isinstance(value, CaseRows) else NotImplemented

    Replacer(content := io.BytesIO()).dump(result)
    return content.getvalue()


def _stored(rows: pd.DataFrame, storage: JobStorage, partitions: int) -> StoredRows:
    """A piece of every partition is held at once when they are joined, so all of those make one batch."""
    rows = rows.sort_index(kind="stable")
    positions = rows.index.to_numpy("int64")
    table = pa.table([positions, *(_cells(column) for _, column in rows.items())], ["", *rows.columns])
    row_bytes = max(table.nbytes // max(len(table), 1), 1)
    step = max(joining.BATCH_BYTES // partitions // row_bytes, 1)
    slices = {start: table[start : start + step] for start in range(0, len(table), step)}
    shard = write_pieces(storage, f"cases-{secrets.token_hex(8)}.arrows", slices.values())
    pieces = (Piece(int(positions[start]), len(each), len(each) * row_bytes) for start, each in slices.items())
    return StoredRows(storage, shard, table.schema, tuple(pieces))


def _cells(column: pd.Series) -> pa.Array | pa.ChunkedArray:
    try:
        cells = pa.array(column, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # numbers among text
        return texts_of(column)
    return cells.cast(TEXT) if cells.type == pa.string() else cells
