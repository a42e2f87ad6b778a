"""Writes a data set as one Parquet file."""

import os

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from logsum_engine.tables.options import ReadOptions
from logsum_engine.tables.plain_types import plain_series
from logsum_engine.tables.reading import read_table


def write_parquet(
    source: str | os.PathLike[str] | pd.DataFrame,
    destination: str | os.PathLike[str],
    options: ReadOptions | None = None,
    max_unpacked_bytes: int | None = None,
) -> tuple[int, list[str]]:
    frame = read_table(source, options)
    pq.write_table(pa.table({name: plain_series(frame[name]) for name in frame}), destination, row_group_size=131_072)
    return len(frame), list(frame.columns)
