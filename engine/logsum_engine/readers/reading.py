"""Reads a data set into memory."""

import os

import pandas as pd
import pyarrow as pa

from logsum_engine.readers.column_names import tidy_frame
from logsum_engine.readers.formats import label_of, open_source, refuse_layout_options
from logsum_engine.readers.normalising import normalise
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.source import SizeLimit, memory_allowance

_NO_OPTIONS = ReadOptions()


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame, options: ReadOptions | None = None, label: str | None = None
) -> pd.DataFrame:
    """A table with rows numbered from 0 and trimmed, unique column names. Read its columns through `cells.py`.

    A clean DataFrame is returned as it is, so the result must not be modified.
    """
    options = options or _NO_OPTIONS
    if isinstance(source, pd.DataFrame) and not options.changes_cells:
        refuse_layout_options(options, "a DataFrame")
        return tidy_frame(source)
    limit = SizeLimit(label or label_of(source), memory_allowance())
    sink = _MemorySink(limit)
    with open_source(source, options, limit) as opened:
        normalise(opened, options, sink, limit.label)
    table = pa.concat_tables(sink.batches)
    sink.clear()
    return table.to_pandas(split_blocks=True, self_destruct=True, use_threads=False)


class _MemorySink:
    def __init__(self, limit: SizeLimit) -> None:
        self.limit = limit
        self.clear()

    def write(self, batch: pa.Table) -> None:
        self.size += batch.get_total_buffer_size()
        self.limit.check(self.size)
        self.batches.append(batch)

    def clear(self) -> None:
        self.batches: list[pa.Table] = []
        self.size: int = 0
