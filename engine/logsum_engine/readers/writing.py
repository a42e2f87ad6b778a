"""Writes a data set as one Parquet file, without holding it in memory."""

import os
import tempfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from logsum_engine.readers.formats import label_of, open_source
from logsum_engine.readers.normalising import normalise
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.source import SizeLimit, batch_rows

_ROW_GROUP_BYTES = 64 << 20  # ends a row group of long texts early, since a reader holds a whole one in memory


def write_parquet(
    source: str | os.PathLike[str] | pd.DataFrame,
    destination: str | os.PathLike[str],
    options: ReadOptions | None = None,
    max_unpacked_bytes: int | None = None,
    label: str | None = None,
) -> tuple[int, list[str]]:
    """Writes the table that `read_table` gives, and returns its count of rows and its column names.

    The same input gives the same bytes. After an error, the destination is as it was.
    """
    options = options or ReadOptions()
    limit = SizeLimit(label or label_of(source), max_unpacked_bytes)
    with tempfile.TemporaryDirectory(dir=Path(destination).parent, prefix=".logsum-") as folder:
        sink = _ParquetSink(Path(folder, "table"))
        try:
            with open_source(source, options, limit) as opened:
                shape = normalise(opened, options, sink, limit.label)
            sink.flush()
        finally:
            sink.clear()
        sink.path.replace(destination)
    return shape


class _ParquetSink:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.writer: pq.ParquetWriter | None = None
        self.pending: pa.Table | None = None

    def write(self, batch: pa.Table) -> None:
        pending = batch if self.pending is None else pa.concat_tables([self.pending, batch])
        rows = batch_rows(batch.num_columns)
        while len(pending) >= rows:
            self._write_group(pending[:rows])
            pending = pending[rows:]
        self.pending = pending
        if pending.nbytes > _ROW_GROUP_BYTES:
            self.flush()

    def flush(self) -> None:
        if self.pending:
            self._write_group(self.pending)
        self.pending = None

    def clear(self) -> None:
        """Closes the file. A later batch starts it afresh."""
        if self.writer is not None:
            self.writer.close()
        self.writer = self.pending = None

    def _write_group(self, rows: pa.Table) -> None:
        if self.writer is None:
            # Statistics would repeat long texts in the footer, and nothing selects rows by them.
            self.writer = pq.ParquetWriter(self.path, rows.schema, compression="zstd", write_statistics=False)
        self.writer.write_table(rows.combine_chunks(), row_group_size=len(rows))
