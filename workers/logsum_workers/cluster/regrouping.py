"""Rewrites some columns of a data set so that each partition can read its own rows, a chunk at a time."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from logsum_engine.model.model import Model
from logsum_workers import records
from logsum_workers.cluster.grouping import chunk_count, keys_at, levels_of, row_keys
from logsum_workers.cluster.shards import JobStorage, KeyedRows, Shard, read_part, write_shard
from logsum_workers.stored_rows import scan


class NotRegroupedError(Exception):
    """Asks the unit to have `args`, the columns, regrouped and to try again."""


@dataclass(frozen=True)
class _Manifest:
    pieces: tuple[Shard, ...]  # stored under this name, which a job under way at an upgrade still needs


@dataclass(frozen=True)
class Regrouping:
    """Every step is stored under a name that tells its content, so other units and later attempts skip it."""

    storage: JobStorage
    model: Model
    count: int  # of partitions
    token: str  # stands for the three above
    columns: tuple[str, ...]

    @property
    def name(self) -> str:
        return hashlib.sha256(repr((self.token, self.columns)).encode()).hexdigest()[:24]

    def run(self, map_indices: Callable[..., list[tuple[Shard, ...]]]) -> None:
        """`map_indices(count, task, *arguments)` runs `task(index, *arguments)` on the workers, for each index."""
        count, last = chunk_count(self.storage.dataset, self.columns), max(len(levels_of(self.model)) - 1, 0)
        shards: tuple[Shard, ...] = ()
        for level in range(last + 1):
            results = map_indices(count, self._step, level, shards, count, self.count if level == last else count)
            shards = tuple(shard for each in results for shard in each)
        self.storage.write(f"{self.name}.json", records.encode(_Manifest(shards)))

    def read(self, partition: int) -> pd.DataFrame:
        manifest = self._manifest(self.name)
        if manifest is None:
            raise NotRegroupedError(*self.columns)
        return read_part(self.storage, manifest.pieces, partition).table

    def _manifest(self, name: str) -> _Manifest | None:
        return self.storage.store.load(_Manifest, self.storage.key(f"{name}.json"))

    def _step(self, index: int, level: int, below: Sequence[Shard], count: int, parts: int) -> tuple[Shard, ...]:
        name = f"{self.name}-{level}-{index}"
        manifest = self._manifest(name)
        if manifest is None:
            shards: list[Shard] = []
            inputs = self.storage.open_inputs()
            for table, keys in [read_part(self.storage, below, index)] if level else self._chunks(index, count):
                if levels_of(self.model):
                    keys = keys_at(self.model, level, table, keys, inputs)
                rows = KeyedRows(table, keys)
                shards.append(write_shard(self.storage, f"{name}-{len(shards)}.arrows", rows, parts))
            manifest = _Manifest(tuple(shards))
            self.storage.write(f"{name}.json", records.encode(manifest))
        return manifest.pieces

    def _chunks(self, index: int, count: int) -> Iterator[KeyedRows]:
        """One, unless a row group is far larger than a chunk."""
        dataset = self.storage.dataset
        if not dataset.rows:
            yield KeyedRows(pd.DataFrame(columns=list(self.columns), dtype=float), np.zeros(0, np.uint64))
        mine = range(dataset.rows * index // count, dataset.rows * (index + 1) // count)
        pending = []
        for table in scan(self.storage.store_url, dataset, self.columns, mine):
            pending.append(KeyedRows(table, row_keys(table.index.to_numpy())).to_arrow())
            if sum(map(len, pending)) >= len(mine) * 3 // 4:  # batches overshoot, so stop somewhat short of a chunk
                yield KeyedRows.of_tables(pending)
        if pending:
            yield KeyedRows.of_tables(pending)
