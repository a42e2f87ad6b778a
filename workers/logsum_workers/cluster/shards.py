"""Regrouped rows in the store. A shard holds some rows sorted by part, so that a part is one range of its bytes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from logsum_engine.core.errors import LogsumError
from logsum_engine.readers.arrow_memory import arrow_copy
from logsum_engine.readers.inputs import Inputs
from logsum_workers.cluster.grouping import part_of
from logsum_workers.data import Dataset
from logsum_workers.errors import UnavailableError
from logsum_workers.jobs import REGROUPED, JobFolder
from logsum_workers.store import Store, open_store
from logsum_workers.stored_inputs import open_inputs
from logsum_workers.stored_rows import as_frame, as_table, joined


def job_ended() -> UnavailableError:
    """A Dask worker may learn of the end first. The unit then waits for its own lease to say so, and is no crash."""
    return UnavailableError("The job has ended.")


@dataclass(frozen=True)
class JobStorage:
    """A job's data and inputs, and the folder in which it may keep a regrouped copy until it ends."""

    store_url: str
    owner: str
    job_id: str
    dataset: Dataset
    inputs: Mapping[str, Dataset] = field(default_factory=dict)

    def open_inputs(self) -> Inputs:
        return open_inputs(self.store_url, self.inputs)

    @property
    def store(self) -> Store:
        return open_store(self.store_url)

    @property
    def folder(self) -> JobFolder:
        return JobFolder(self.store, self.owner, self.job_id)

    def key(self, name: str) -> str:
        return f"{self.folder.prefix}{REGROUPED}{name}"

    def write(self, name: str, content: bytes) -> None:
        try:
            self.store.write(self.key(name), content)
        finally:  # a write fails if another worker clears the folder under it
            if not self.folder.is_open():  # the job has cleared up already, and nobody else will
                self.store.delete_all(self.key(""))
                raise job_ended()


@dataclass(frozen=True)
class Shard:
    name: str
    offsets: tuple[int, ...]  # where each part begins, and the last one ends


class KeyedRows(NamedTuple):
    table: pd.DataFrame  # indexed by position in the data set
    keys: np.ndarray  # of each row's group

    def to_arrow(self) -> pa.Table:
        cells = as_table(self.table)
        return pa.table([self.table.index.to_numpy(), self.keys, *cells.columns], ["", "", *cells.column_names])

    @classmethod
    def of_tables(cls, tables: list[pa.Table]) -> "KeyedRows":
        """Joins what `to_arrow` gave, in the data set's order. Empties `tables`, so that their memory is let go."""
        table = joined(tables)
        tables.clear()
        table = table.combine_chunks()
        if (np.diff(table[0].to_numpy()) < 0).any():
            table = table.take(np.argsort(table[0].to_numpy()))
        cells = as_frame(table.select(range(2, table.num_columns)))
        return cls(cells.set_axis(table[0].to_numpy()), table[1].to_numpy())


def write_shard(storage: JobStorage, name: str, rows: KeyedRows, parts: int) -> Shard:
    table, part = rows.to_arrow(), part_of(rows.keys, parts)
    order = np.argsort(part.astype(np.int16), kind="stable")
    members = np.split(order, np.cumsum(np.bincount(part, minlength=parts))[:-1])
    return write_pieces(storage, name, map(table.take, members))


def write_pieces(storage: JobStorage, name: str, pieces: Iterable[pa.Table]) -> Shard:
    """Each piece is an Arrow stream of its own, so that reading one costs nothing for the others."""
    sink, offsets = pa.BufferOutputStream(), [0]
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    for piece in pieces:
        with pa.ipc.new_stream(sink, piece.schema, options=options) as stream:
            stream.write_table(piece)
        offsets.append(sink.tell())
    storage.write(name, sink.getvalue().to_pybytes())
    return Shard(name, tuple(offsets))


def read_part(storage: JobStorage, shards: Sequence[Shard], part: int) -> KeyedRows:
    return KeyedRows.of_tables([read_piece(storage, shard, part) for shard in shards])


def read_piece(storage: JobStorage, shard: Shard, piece: int) -> pa.Table:
    start, end = shard.offsets[piece : piece + 2]
    try:
        with storage.store.open(storage.key(shard.name)) as file:
            file.seek(start)
            content = arrow_copy(file.read(end - start))
    except FileNotFoundError:
        if not storage.folder.is_open():
            raise job_ended() from None
        raise LogsumError(f"{storage.key(shard.name)} has been removed from the store. Submit again.") from None
    return pa.ipc.open_stream(content, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()
