"""A user's DataFrame as a table. Its columns are neither copied nor looked at."""

import numpy as np
import pandas as pd

from logsum_engine.core.errors import DataError
from logsum_engine.readers.column_names import unique_names


def tidy_frame(frame: pd.DataFrame) -> pd.DataFrame:
    if len(frame) == 0:
        raise DataError("The DataFrame has no rows. Check the steps that built it.")
    index = frame.index
    if any(name is not None for name in index.names):
        frame = _with_index_as_columns(frame)
    header = frame.columns.tolist()
    if not header:
        raise DataError("The DataFrame has no columns. Check the steps that built it.")
    is_plain = all(type(name) is str and name.isascii() and name.isidentifier() for name in header)
    names, stand_ins = (header, {}) if is_plain and len(set(header)) == len(header) else unique_names(header)
    counts_rows = isinstance(index, pd.RangeIndex) and (index.start, index.step, index.name) == (0, 1, None)
    if counts_rows and names == header:
        return frame
    frame = frame.copy(deep=False)
    frame.index = pd.RangeIndex(len(frame))
    frame.columns = pd.Index(names)
    for name, cell in stand_ins.items():
        frame[name] = pd.Categorical.from_codes(np.zeros(len(frame), dtype=np.int8), [cell])
    return frame


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    index, frame = frame.index, frame.copy(deep=False)
    frame.index = pd.RangeIndex(len(frame))
    frame.columns = frame.columns.to_flat_index()
    levels = []
    for position, name in enumerate(index.names):
        level = pd.Series(index.get_level_values(position), name=name)
        # set_index(drop=False) leaves the same values in both places.
        if name is not None and not (name in frame.columns and level.equals(frame[name])):
            levels.append(level)
    return pd.concat([*levels, frame], axis=1)
