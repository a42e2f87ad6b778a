"""Writes and reads a unit's long tables as Parquet, a batch at a time."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from logsum_engine.core.long_table import LongTable
from logsum_workers.errors import NotFoundError
from logsum_workers.store import Store


def write_long_table(store: Store, key: str, table: LongTable) -> None:
    """By way of the local disk, since a store takes an object whole."""
    with tempfile.TemporaryDirectory(prefix="logsum-table-") as folder:
        with pq.ParquetWriter(path := Path(folder, "table"), table.schema) as writer:
            for batch in table.batches():
                writer.write_table(batch)
        store.write(key, path)


class StoredTable(LongTable):
    def __init__(self, store: Store, key: str) -> None:
        self._store, self._key = store, key
        with self._open() as file:
            super().__init__(file.schema_arrow, file.metadata.num_rows)

    def batches(self) -> Iterator[pa.Table]:
        with self._open() as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, use_threads=False)

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        try:
            handle = self._store.open(self._key)
        except FileNotFoundError:
            raise NotFoundError("The job has been deleted.") from None
        with handle:
            yield pq.ParquetFile(handle, pre_buffer=False)  # Arrow's threads must not hold a Python file
