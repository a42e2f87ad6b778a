"""Which rows belong together, and into how many partitions a sample is cut.

Rows are gathered into cases, cases into people and people into clusters, one level at a time. A group moves as a whole
even where its rows disagree, so the partition that gets it sees the fault, and refuses or drops what one process would.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from logsum_engine.core.errors import DataError
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import without_invalid
from logsum_engine.data.identifiers import BUCKET_BITS, mix
from logsum_engine.data.related import Related
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.graph import ONE, Node
from logsum_engine.model.model import Model
from logsum_engine.readers.inputs import NO_INPUTS, Inputs
from logsum_workers.data import Dataset

_BUCKETS = 2 ** int(BUCKET_BITS)  # a bucket is the leading bits of a group's key; resampling needs each one whole
_CHUNK_BYTES = 64 * 2**20  # regrouping or preparing a chunk takes several times this, which a small worker still has
_MIN_PARTITIONS = 16  # enough to keep a cluster busy. Fixed, so that no result depends on the workers at hand


def numeric_bytes(dataset: Dataset, columns: Sequence[str]) -> int:
    return 8 * dataset.rows * max(len(columns), 1)


def chunk_count(dataset: Dataset, columns: Sequence[str]) -> int:
    """A power of two shares out the buckets evenly, and suits most clusters."""
    return min(1 << (numeric_bytes(dataset, columns) // _CHUNK_BYTES).bit_length(), _BUCKETS)


def partition_count(dataset: Dataset, columns: Sequence[str], wanted: int | None) -> int:
    return max(chunk_count(dataset, columns), _MIN_PARTITIONS) if wanted is None else min(wanted, _BUCKETS)


def levels_of(model: Model) -> list[Node]:
    """The ids of ever larger groups."""
    named = [node for node in (model.layout.case, model.layout.panel, model.layout.cluster) if node is not None]
    return [node for node, below in zip(named, [None, *named], strict=False) if node is not below]


def row_keys(positions: np.ndarray) -> np.ndarray:
    return mix(positions.astype(np.uint64) + np.uint64(1))


def part_of(keys: np.ndarray, parts: int) -> np.ndarray:
    buckets = (keys >> (np.uint64(64) - BUCKET_BITS)).astype(np.intp)
    return buckets * parts // _BUCKETS


def keys_at(model: Model, level: int, table: pd.DataFrame, below: np.ndarray, inputs: Inputs = NO_INPUTS) -> np.ndarray:
    """Each row's key at a level, given its key at the level below, whose groups are whole in `table`.

    A group without an id keeps its key. It is filtered out or invalid, so any partition will do.
    """
    node, rows = levels_of(model)[level], Rows(table, related=Related(inputs))
    if not level and model.is_long:  # the engine reads every case id too, so a refusal here is its own
        return _group_keys(*_id_keys(rows, node), np.arange(len(rows)), below)
    groups = pd.factorize(below)[0]
    with suppress(DataError):
        at, keys = _id_keys(rows, node)
        grouped = _group_keys(at, keys, groups, below)
        if (grouped[at] == keys).all():
            return grouped
    # An id is unreadable, or a group names several. Only the rows that the engine keeps have a say.
    kept = _is_kept(model, rows, people_are_whole=level > 0 and levels_of(model)[level - 1] is model.layout.panel)
    at, keys = _id_keys(rows.subset(kept), node)
    return _group_keys(np.flatnonzero(kept)[at], keys, groups, below)


def _id_keys(rows: Rows, node: Node) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose id is not blank, and its key."""
    ids = rows.identifiers(node)
    at = np.flatnonzero(ids.codes >= 0)
    return at, ids.label_keys[ids.codes[at]]


def _group_keys(at: np.ndarray, keys: np.ndarray, groups: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """Gives all the rows of a group one of the keys that its rows have."""
    of_group = np.empty(len(groups), np.uint64)
    of_group[groups] = fallback
    of_group[groups[at]] = keys
    return of_group[groups]


def _is_kept(model: Model, rows: Rows, people_are_whole: bool) -> np.ndarray:
    if not people_are_whole:
        # Nobody can be judged on some of their cases, so stop short of the checks from the ids onwards.
        layout = replace(model.layout, panel=None, cluster=None, weight=None)
        model = replace(model, layout=layout).with_top(available=(ONE,) * len(model.available))
    cases, _ = without_invalid(rows, model.spec.data.drop_invalid, lambda valid: Cases(model, valid))
    return np.isin(rows.positions, cases.rows.positions)
