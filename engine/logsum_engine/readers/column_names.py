"""Gives the header of a file or a DataFrame trimmed, unique column names."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from logsum_engine.core.errors import DataError, LimitError
from logsum_engine.readers.labels import cell_text, trimmed
from logsum_engine.readers.notes import Note, noted, split_note

MAX_COLUMNS = 50_000  # three times Excel's limit; a wider header is more likely a file without line ends


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise LimitError(
            f"The data have {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Keep only the columns that the model uses, or give each alternative a row of its own."
        )


def column_name(heading: object) -> str:
    if isinstance(heading, tuple):
        return "_".join(filter(None, map(column_name, heading)))
    name = trimmed(split_note(cell_text(heading) or "")[0])
    # A heading that wraps in a spreadsheet holds a line break.
    return name if name.isprintable() else " ".join(filter(None, map(trimmed, re.split(r"[\r\n\0]", name))))


def unique_names(header: Iterable[object]) -> tuple[list[str], dict[str, str]]:
    """A name for each column, and for each repeated heading the cell that fills its stand-in column.

    Two columns headed `cost` become `cost#1` and `cost#2`. The stand-in `cost` explains that to a model that uses it.
    """
    headings = [column_name(heading) for heading in header]
    check_width(len(headings))
    counts = Counter(headings)
    taken, seen, names = set(headings), Counter[str](), []
    for position, heading in enumerate(headings, 1):
        seen[heading] += 1
        name = heading
        if not heading or counts[heading] > 1:
            name = f"{heading}#{seen[heading] if heading else position}"
            while name in taken:
                name += "#"
            taken.add(name)
        names.append(name)
    return names, {heading: noted(heading, Note.REPEATED) for heading in counts if heading and counts[heading] > 1}


def tidy_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """With such names, and rows numbered from 0. Its columns are neither copied nor looked at."""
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
