"""The values that a program over zones reads: numbers for each pattern of cases, and rows of tables over the zones.

Cases that agree in all that the utilities read have one pattern, whose sum over the zones is worked out once.
"""

import threading
import weakref
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from logsum_engine.core.errors import DataError
from logsum_engine.data.faults import LARGEST, unusable
from logsum_engine.data.lookups import key_positions
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.graph import Node, leaf, substitute
from logsum_engine.kernels.tables import LANES, ZoneTables, aligned
from logsum_engine.likelihood.zone_program import ZoneProgram, case_parts, pair_lookup
from logsum_engine.model.text import CELLS, is_text
from logsum_engine.readers.labels import LARGEST_EXACT

_MOST_SHARED_IDS = 4  # times the zones: a key with more ids names people or trips, not places
_CELLS_AT_A_TIME = 2**20
_KEY = leaf("column", "key")


class CaseTables(NamedTuple):
    tables: ZoneTables
    pattern_of: np.ndarray  # by case
    has_blanks: bool
    shared: "_SharedTables"  # held, so that other partitions find it


class _SharedTables:
    """Expressions of skims, with a row for every id of the case's key. All partitions of a process share them."""

    def __init__(self, rows: Rows, columns: tuple[Node, ...], lanes: np.ndarray) -> None:
        ids = [_ids_of(rows, each) for each in columns]
        self.firsts = dict(zip(columns, np.cumsum([0, *map(len, ids)]).tolist(), strict=False))
        self.cells = aligned(sum(map(len, ids)), len(lanes) // LANES, LANES)
        self.has_blanks = False
        for node, own in zip(columns, ids, strict=True):
            by_id = Rows(pd.DataFrame({_KEY.value: own}), related=rows.related)
            table = self.cells[self.firsts[node] : self.firsts[node] + len(own)]
            self.has_blanks |= _tabulate(by_id, substitute(node, dict.fromkeys(case_parts(node), _KEY)), lanes, table)


_shared: "weakref.WeakValueDictionary[object, _SharedTables]" = weakref.WeakValueDictionary()
_lock = threading.Lock()


def case_tables(rows: Rows, compiled: ZoneProgram) -> CaseTables:
    lanes = compiled.lanes
    by_key = {node: at for node in compiled.columns if (at := _key_rows(rows, node, len(lanes))) is not None}
    name = (
        tuple(by_key),
        lanes.tobytes(),
        tuple((name, weakref.ref(each)) for name, each in rows.related.inputs.items()),
    )
    with _lock:
        if (shared := _shared.get(name)) is None:
            shared = _shared[name] = _SharedTables(rows, tuple(by_key), lanes)
    others = {node: _patterns(rows, case_parts(node)) for node in compiled.columns if node not in by_key}
    own = aligned(1 + sum(len(examples) for examples, _ in others.values()), len(lanes) // LANES, LANES)
    own[0] = (lanes >= 0).reshape(-1, LANES)
    row_of, first, has_blanks = {node: shared.firsts[node] + at for node, at in by_key.items()}, 1, shared.has_blanks
    for node, (examples, pattern_of) in others.items():
        has_blanks |= _tabulate(rows.take(examples), node, lanes, own[first : first + len(examples)])
        row_of[node], first = -1 - (first + pattern_of), first + len(examples)
    table_rows = np.array([np.full(len(rows), -1), *(row_of[each] for each in compiled.columns)], np.int64)
    scalars = np.array([rows.numbers(each) for each in compiled.scalars]).reshape(len(compiled.scalars), len(rows))
    has_blanks |= bool(unusable(scalars).any()) or compiled.may_lack_values
    examples, pattern_of = _distinct([*table_rows, *_finite(scalars)], len(rows))
    scalars, table_rows = (np.ascontiguousarray(each[:, examples].T) for each in (_finite(scalars), table_rows))
    tables = ZoneTables(shared.cells, own, scalars, table_rows, compiled.forms)
    return CaseTables(tables, pattern_of, has_blanks, shared)


def is_numeric(rows: Rows, node: Node, zones: int) -> bool:
    """Whether doubles tell all its values apart, as they do not for text and for long ids."""
    try:
        return not is_text(node) and not (np.abs(rows.in_zones(node, np.arange(zones))) >= LARGEST_EXACT).any()
    except DataError:
        return False


def _ids_of(rows: Rows, node: Node) -> list[str]:
    lookup, axis = pair_lookup(node) or (node, 0)
    keys = rows.related.index(lookup.value).keys
    return keys[min(axis, len(keys) - 1)].labels


def _key_rows(rows: Rows, node: Node, zones: int) -> np.ndarray | None:
    """Each case's row in a shared table, if the column can have one."""
    if (found := pair_lookup(node)) is None:
        return None
    (lookup, axis), keys = found, rows.related.index(found[0].value).keys
    positions = key_positions(rows, lookup.value, own := min(axis, len(keys) - 1), lookup.args[axis])
    return positions if len(keys[own]) <= _MOST_SHARED_IDS * zones and (positions >= 0).all() else None


def _patterns(rows: Rows, parts: Iterable[Node]) -> tuple[np.ndarray, np.ndarray]:
    columns = [rows.labels(each)[0] if each.op in CELLS or is_text(each) else rows.numbers(each) for each in parts]
    return _distinct(columns, len(rows))


def _distinct(columns: list[np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """One case of each combination of values, in the order of the values, and each case's position among those."""
    codes = np.zeros(count, np.int64)
    for column in columns:
        distinct, own = np.unique(column, return_inverse=True)
        codes = codes if len(distinct) < 2 else np.unique(codes * len(distinct) + own, return_inverse=True)[1]
    return np.unique(codes, return_index=True)[1], codes


def _tabulate(rows: Rows, node: Node, lanes: np.ndarray, table: np.ndarray) -> bool:
    """Fills `table[row]` with the expression in each lane's zone, and tells whether it lacks a value anywhere."""
    flat, step, has_blanks = table.reshape(len(table), len(lanes)), max(_CELLS_AT_A_TIME // len(lanes), 1), False
    for first in range(0, len(rows), step):
        some = np.arange(first, min(first + step, len(rows)))
        values = rows.take(some).in_zones(node, np.where(lanes < 0, lanes[0], lanes))
        lacks_values = not -LARGEST < values.min() <= values.max() < LARGEST
        flat[first : first + step], has_blanks = (
            (_finite(values) if lacks_values else values).T,
            has_blanks or lacks_values,
        )
    flat[:, lanes < 0] = 0  # so that any column can tell which lanes are available
    return has_blanks


def _finite(values: np.ndarray) -> np.ndarray:
    """A value that is not needed must not spoil a product with 0, and an infinite one must still compare as large."""
    return np.clip(np.nan_to_num(values, nan=0.0), -LARGEST, LARGEST)
