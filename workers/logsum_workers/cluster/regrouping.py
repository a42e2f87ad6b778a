"""Rewrites some columns of a data set so that each partition can read its own rows, a portion at a time."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from logsum_engine.model.model import Model
from logsum_workers import records
from logsum_workers.cluster.grouping import keys_at, levels_of, row_keys
from logsum_workers.cluster.pieces import KeyedRows, Piece, Site, read_part, write_piece
from logsum_workers.cluster.sizes import portions
from logsum_workers.stored_rows import scan


class NotRegroupedError(Exception):
    """Asks the unit to have `args`, the columns, regrouped and to try again."""


@dataclass(frozen=True)
class _Written:
    pieces: tuple[Piece, ...]


@dataclass(frozen=True)
class Regrouping:
    """Every step is stored under a name that tells its content, so other units and later attempts skip it."""

    site: Site
    model: Model
    count: int  # of partitions
    token: str  # stands for the three above
    columns: tuple[str, ...]

    @property
    def name(self) -> str:
        return hashlib.sha256(repr((self.token, self.columns)).encode()).hexdigest()[:24]

    def run(self, spread: Callable[..., list[tuple[Piece, ...]]]) -> None:
        """`spread(count, task, *arguments)` runs `task(index, *arguments)` on the workers, for every index."""
        count, last = portions(self.site.dataset, self.columns), max(len(levels_of(self.model)) - 1, 0)
        pieces: tuple[Piece, ...] = ()
        for level in range(last + 1):
            written = spread(count, self._step, level, pieces, count, self.count if level == last else count)
            pieces = tuple(piece for each in written for piece in each)
        self.site.write(f"{self.name}.json", records.encode(_Written(pieces)))

    def read(self, partition: int) -> pd.DataFrame:
        written = self._written(self.name)
        if written is None:
            raise NotRegroupedError(*self.columns)
        return read_part(self.site, written.pieces, partition).table

    def _written(self, name: str) -> _Written | None:
        return self.site.store.load(_Written, self.site.key(f"{name}.json"))

    def _step(self, index: int, level: int, below: Sequence[Piece], count: int, parts: int) -> tuple[Piece, ...]:
        name = f"{self.name}-{level}-{index}"
        written = self._written(name)
        if written is None:
            pieces: list[Piece] = []
            for table, keys in [read_part(self.site, below, index)] if level else self._portions(index, count):
                rows = KeyedRows(table, keys_at(self.model, level, table, keys) if levels_of(self.model) else keys)
                pieces.append(write_piece(self.site, f"{name}-{len(pieces)}.arrows", rows, parts))
            written = _Written(tuple(pieces))
            self.site.write(f"{name}.json", records.encode(written))
        return written.pieces

    def _portions(self, index: int, count: int) -> Iterator[KeyedRows]:
        """One, unless a row group is far larger than a portion."""
        dataset = self.site.dataset
        if not dataset.rows:
            yield KeyedRows(pd.DataFrame(columns=list(self.columns), dtype=float), np.zeros(0, np.uint64))
        mine = range(dataset.rows * index // count, dataset.rows * (index + 1) // count)
        pending = []
        for table in scan(self.site.store_url, dataset, self.columns, mine):
            pending.append(KeyedRows(table, row_keys(table.index.to_numpy())).to_arrow())
            if sum(map(len, pending)) >= len(mine) * 3 // 4:
                yield KeyedRows.of_tables(pending)
        if pending:
            yield KeyedRows.of_tables(pending)
