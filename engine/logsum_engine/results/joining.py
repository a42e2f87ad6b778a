"""Joins the partitions' tables of cases in the data set's order, and several such tables one after another."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
import pandas as pd
import pyarrow as pa

from logsum_engine.core.long_table import CaseRows, KeptRows, LongTable
from logsum_engine.readers.plain_types import TEXT

BATCH_BYTES = 32 << 20  # sorting and writing a batch takes several times this


def joined_cases(parts: Sequence[pd.DataFrame | CaseRows | KeptRows]) -> pd.DataFrame | LongTable:
    """Rows that were kept in a store stay there."""
    if not isinstance(parts[0], pd.DataFrame | CaseRows):
        return _Merged(cast(Sequence[KeptRows], parts))
    tables = [cast(pd.DataFrame, part.table if isinstance(part, CaseRows) else part) for part in parts]
    tables = [each for each in tables if len(each)] or tables[:1]
    table = pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
    if len(tables) == 1:
        return table
    # Ids may be whole numbers in one partition and text in another.
    mixed = [name for name in table if len({each[name].dtype.kind for each in tables}) > 1]
    return table.astype({name: str for name in mixed if table[name].dtype == object})


def stacked(tables: Sequence[pd.DataFrame | LongTable]) -> pd.DataFrame | LongTable:
    """They have the same columns."""
    if all(isinstance(each, LongTable) for each in tables):
        return _Stacked(cast(Sequence[LongTable], tables))
    return pd.concat([each.whole() if isinstance(each, LongTable) else each for each in tables], ignore_index=True)


class _Merged(LongTable):
    def __init__(self, parts: Sequence[KeptRows]) -> None:
        self._parts = [part for part in parts if part.pieces] or parts[:1]
        self._with_position = _common_schema([part.schema for part in self._parts])
        super().__init__(self._with_position.remove(0), sum(piece.rows for part in parts for piece in part.pieces))

    def batches(self) -> Iterator[pa.Table]:
        """Pieces are read by their first positions, so every row before the next one's is at hand."""
        order = [(piece, part, at) for part in self._parts for at, piece in enumerate(part.pieces)]
        order.sort(key=lambda each: each[0].first)
        held, size = [], 0
        for number, (piece, part, at) in enumerate(order, 1):
            held.append(_as_schema(part.read(at), self._with_position))
            if (size := size + piece.size) < BATCH_BYTES and number < len(order):
                continue
            table = pa.concat_tables(held)
            table = table.take(np.argsort(table[0].to_numpy(), kind="stable"))
            ready = len(table) if number == len(order) else np.searchsorted(table[0].to_numpy(), order[number][0].first)
            held, size = [table[ready:]], 0
            if ready:
                yield table[:ready].remove_column(0)


class _Stacked(LongTable):
    def __init__(self, tables: Sequence[LongTable]) -> None:
        super().__init__(_common_schema([each.schema for each in tables]), sum(map(len, tables)))
        self._tables = tables

    def batches(self) -> Iterator[pa.Table]:
        return (_as_schema(batch, self.schema) for table in self._tables for batch in table.batches())


def _common_schema(schemas: Sequence[pa.Schema]) -> pa.Schema:
    """A column whose parts hold numbers and text is text."""

    def common(at: int, name: str) -> pa.Field:
        kinds = [pa.schema([(name, kind)]) for kind in dict.fromkeys(each.field(at).type for each in schemas)]
        try:
            return pa.unify_schemas(kinds, promote_options="permissive").field(0)
        except pa.ArrowException:
            return pa.field(name, TEXT)

    return pa.schema([common(at, name) for at, name in enumerate(schemas[0].names)])


def _as_schema(table: pa.Table, schema: pa.Schema) -> pa.Table:
    return table if table.schema == schema else table.cast(schema, safe=False)
