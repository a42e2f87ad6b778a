"""Cuts the partitions of a choice among zones into blocks, so that no task holds every case by every zone.

To a task, a block is a partition like any other. A process keeps what it has prepared from blocks up to a budget, and
prepares the others again for each task.
"""

import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from logsum_engine.core.errors import DataError
from logsum_engine.data.identifiers import BUCKET_BITS, mix
from logsum_engine.data.rows import Rows
from logsum_engine.data.summary import cell_bits
from logsum_engine.data.zone_sampling import ROW_KEY
from logsum_engine.likelihood.partition import Partition, Partitions, Source
from logsum_engine.model.model import Model

T = TypeVar("T")
U = TypeVar("U")
BLOCK_CELLS = 2**21  # cases by alternatives: an array of them takes 16 MiB, and a task makes about ten
KEPT_BYTES = 2**28
_DENSE_BYTES = 96  # a cell, of a forecast's base and one scenario
_ID_COLUMNS = (1, 4, 16, None)  # how many of the first columns are tried in turn, to tell the rows apart

_kept: "weakref.WeakKeyDictionary[Partition, int]" = weakref.WeakKeyDictionary()
_lock = threading.Lock()


def partitions_of(source: Source, model: Model) -> Partitions:
    partitions = source.split(model)
    return _InBlocks(partitions, model, tuple(source.columns)) if model.zones else partitions


def map_gathering(
    partitions: Partitions, gather: Callable[[Iterable[T]], U], task: Callable[..., T], *arguments: Any
) -> list[U]:
    """For results too large to keep for every block: `gather` takes those of each partition's blocks one at a time."""
    if isinstance(partitions, _InBlocks):
        return partitions.gathered(gather, task, arguments)
    return [gather([each]) for each in partitions.map(task, *arguments)]


class _InBlocks:
    def __init__(self, partitions: Partitions, model: Model, header: tuple[str, ...]) -> None:
        self._partitions, self._model, self._header = partitions, model, header

    def map(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        return [each for part in self.gathered(list, task, arguments) for each in part]

    def gathered(self, gather: Callable[[Iterable[T]], U], task: Callable[..., T], arguments: Any) -> list[U]:
        return self._partitions.map(_gathered, self._id_columns, gather, task, arguments)

    @cached_property
    def _id_columns(self) -> tuple[str, ...]:
        """A case's sample of zones follows these. Where no columns tell the rows apart, it follows the row's number."""
        for columns in dict.fromkeys(self._header[:count] for count in _ID_COLUMNS if self._model.layout.sampled):
            parts = self._partitions.map(_row_keys, columns)
            if all(each is not None for each in parts) and pd.Index(np.concatenate(parts)).is_unique:
                return columns
        return ()


def _row_keys(partition: Partition, columns: tuple[str, ...]) -> Any:
    rows = Rows(partition.load(list(dict.fromkeys([*partition.model.columns, *columns]))))
    keys = np.zeros(len(rows), np.uint64)
    try:
        for name in columns:
            keys = mix(keys ^ cell_bits(rows, name))
    except DataError:  # a column that the model does not use need not be readable
        return None
    return keys


def _gathered(partition: Partition, id_columns: tuple[str, ...], gather: Callable[..., U], *task: Any) -> U:
    return gather(_in_blocks(partition, id_columns, *task))


def _in_blocks(
    partition: Partition, id_columns: tuple[str, ...], task: Callable[..., T], arguments: Any
) -> Iterator[T]:
    if (blocks := partition.cache.get(("blocks", id_columns))) is None:
        blocks = partition.cache["blocks", id_columns] = _blocks(partition, id_columns)
    for block, cells in blocks:
        try:
            yield task(block, *arguments)
        except DataError as error:
            if len(blocks) == 1:
                raise
            note = f"The data are read in {len(blocks):,} blocks, and any count here is that of one."
            raise DataError(f"{error} {note}", error.code) from None
        finally:
            _keep_within_budget(block, cells)


def _keep_within_budget(block: Partition, cells: int) -> None:
    size = block.bytes_by_alternative + bool(block.dense) * cells * _DENSE_BYTES
    with _lock:
        _kept.pop(block, None)
        if sum(_kept.values()) + size <= KEPT_BYTES:
            _kept[block] = size
        elif size:
            block.forget()


def _blocks(partition: Partition, id_columns: tuple[str, ...]) -> list[tuple[Partition, int]]:
    """Each with its number of cells. A block holds whole buckets of ids, as resampling needs."""
    model, table = partition.model, _Table(partition, id_columns)
    buckets = _group_keys(model, partition.rows_of(table.load(model.columns))) >> (np.uint64(64) - BUCKET_BITS)
    _, bucket_of, sizes = np.unique(buckets, return_inverse=True, return_counts=True)
    block_of = ((np.cumsum(sizes) - sizes) * len(model.alternatives) // BLOCK_CELLS)[bucket_of]
    order = np.argsort(block_of, kind="stable")
    return [
        (Partition(model, table.loader(rows), partition.inputs), len(rows) * len(model.alternatives))
        for rows in np.split(order, np.flatnonzero(np.diff(block_of[order])) + 1)
    ]


def _group_keys(model: Model, rows: Rows) -> np.ndarray:
    """Of each row's cluster, or else its person or itself. A person stays whole, even with two clusters."""
    keys, groups = mix(rows.positions.astype(np.uint64) + np.uint64(1)), np.arange(len(rows))
    for node in filter(None, (model.layout.panel, model.layout.cluster)):
        try:
            ids = rows.identifiers(node)
        except DataError:  # whether that matters shows in the rows that are kept
            return np.zeros(len(rows), np.uint64)
        known, of_group = np.flatnonzero(ids.codes >= 0), np.empty(len(rows), np.uint64)
        of_group[groups] = keys
        of_group[groups[known]] = ids.label_keys[ids.codes[known]]
        groups = pd.factorize(keys := of_group[groups])[0]
    return keys


class _Table:
    """A partition's rows, which its blocks read in turn."""

    def __init__(self, partition: Partition, id_columns: tuple[str, ...]) -> None:
        self._load = partition.load
        self._keys = {ROW_KEY: _row_keys(partition, id_columns)} if id_columns else {}
        self._loaded: dict[tuple[str, ...], pd.DataFrame] = {}

    def load(self, columns: Sequence[str]) -> pd.DataFrame:
        if (table := self._loaded.get(wanted := tuple(columns))) is None:
            table = self._loaded[wanted] = self._load(columns)[list(wanted)].assign(**self._keys)
        return table

    def loader(self, rows: np.ndarray) -> Callable[[Sequence[str]], pd.DataFrame]:
        return lambda columns: self.load(columns).iloc[rows]
