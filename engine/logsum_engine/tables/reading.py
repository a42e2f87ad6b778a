"""Reads a data set into memory."""

import os

import pandas as pd
import pyarrow.csv

from logsum_engine.tables.frames import tidy_frame
from logsum_engine.tables.options import ReadOptions


def read_table(source: str | os.PathLike[str] | pd.DataFrame, options: ReadOptions | None = None) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return tidy_frame(source)
    if str(source).endswith(".parquet"):
        return tidy_frame(pd.read_parquet(source))
    return tidy_frame(pyarrow.csv.read_csv(source).to_pandas())
