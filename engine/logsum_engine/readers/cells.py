"""Interprets a column that a model uses. A cell's meaning never depends on the other cells, or on the column's dtype.

A column's index holds each row's position in the data set, from 0. The arrays returned may be read-only views.
"""

import decimal
import math
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.core.errors import DataError
from logsum_engine.readers.clock import DATE, LATEST_HOUR, parse_clock
from logsum_engine.readers.labels import (
    BLANKS,
    LARGEST_EXACT,
    AliasedLabel,
    canonical_label,
    is_rounded_id,
    parse_number,
)
from logsum_engine.readers.notes import MARK, Note, split_note, why_unusable
from logsum_engine.readers.options import hint
from logsum_engine.readers.plain_types import TEXT, as_doubles, plain_series, widened

_PLAIN_NUMBER = r"^-?\d+(\.\d+)?([eE][+-]?\d{1,2})?$"
_SORTS_AS_NUMBER = re.compile(r"-?[0-9]++(?:\.[0-9]++)?(?:e-[0-9]{1,3})?")
_ROWS_SHOWN = 5  # in a message: enough to show a pattern


def as_numbers(column: pd.Series) -> np.ndarray:
    """Floats, with NaN for blanks and 1 or 0 for truth values."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return widened(column.to_numpy())
    cells = plain_series(column)
    if cells.type != TEXT:
        return _floats(cells)
    numbers, unreadable = _parse_distinct(cells, parse_number)
    if unreadable.any():
        raise _refusal(column, cells, unreadable, "a number", _number_remedy)
    return numbers


def as_hours(column: pd.Series) -> np.ndarray:
    """Hours after midnight, from 0 to 48, with NaN for blanks. Plain numbers are decimal hours."""
    cells = plain_series(column)
    if cells.type == TEXT:
        # Without their dates, even millions of timestamps are few distinct texts.
        times = pc.replace_substring_regex(cells, DATE + r"(\d{1,2}:\d\d:\d\d)$", r"\1")
        hours, unreadable = _parse_distinct(times, _parse_hours)
        unreadable |= _mask(pc.match_substring_regex(cells, r"^\s*0\d\d\d?\s*$"))  # 0030 is half past midnight
    else:
        hours = _floats(cells)
        if cells.type == pa.float32():  # 07:10 has no exact decimal, and must not fall before a period that starts then
            seconds = np.rint(hours * 3600) / 3600
            hours = np.where(seconds.astype(np.float32) == hours.astype(np.float32), seconds, hours)
        unreadable = ~np.isnan(hours) & pa.types.is_boolean(cells.type)
    unreadable |= (hours < 0) | (hours > LATEST_HOUR)
    if unreadable.any():
        raise _refusal(column, cells, unreadable, "a time of day", lambda text, _: _hours_remedy(text, column))
    if not (hours > 1).any() and (fractions := _day_fractions(hours)).any():
        remedy = "These look like a spreadsheet's fractions of a day. Format the cells as times, or multiply by 24."
        raise _refusal(column, cells, fractions, "a time of day", lambda *_: remedy)
    return hours


def _day_fractions(values: np.ndarray) -> np.ndarray:
    """Values that are whole minutes as fractions of a day, and not even whole seconds as hours.

    The margins admit a fraction saved to nine decimals, and hours that were rounded to five.
    """
    minutes, seconds = values * 1440, values * 3600
    return (abs(minutes - minutes.round()) < 1e-5) & (abs(seconds - seconds.round()) > 0.1)


def as_labels(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's position in the labels (-1 for a blank), and the labels present: numbers by value, then text."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu" and column.dtype.isnative:
        return integer_labels(column.to_numpy())
    cells = plain_series(column)
    distinct, positions = _distinct(cells)
    # Single precision runs out of whole numbers long before ids do.
    largest = 2**24 if cells.type == pa.float32() else LARGEST_EXACT
    distinct = as_doubles(distinct) if cells.type == pa.float32() else distinct
    found = [_label_of(value, largest) for value in distinct.to_pylist()]
    unusable = np.array([label is None for label in found] + [False])[positions]
    if unusable.any():
        raise _refusal(column, cells, unusable, "a label or an id", _label_remedy)
    aliased = {label: label for label in found if isinstance(label, AliasedLabel)}
    labels = sorted((aliased.get(label, label) for label in set(found) if label), key=_label_order)  # type: ignore[call-overload]
    code_of: dict[str | None, int] = {label: code for code, label in enumerate(labels)}
    return np.array([code_of.get(label, -1) for label in found] + [-1], dtype=np.intp)[positions], labels


def integer_labels(values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    codes, distinct = ranked(values)
    return codes, list(map(str, distinct.tolist()))


def ranked(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each whole number's position among the distinct ones, and those, in rising order."""
    if values.dtype.kind == "i" and len(values) and values.min() >= 0 and values.max() < len(values):
        present = np.bincount(values) > 0  # quicker than hashing
        return (present.cumsum() - 1)[values], present.nonzero()[0]
    return pd.factorize(values, sort=True)


def _label_of(value: object, largest: int) -> str | None:
    """Empty for a blank, and None for a cell that cannot be used."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < largest:
            return str(int(value))
        return "" if math.isnan(value) else None if value.is_integer() else repr(value)
    label = canonical_label(value)
    if isinstance(value, str) and MARK in value:
        _, kind, detail = split_note(value)
        if kind in (Note.LABEL, Note.LIST):
            label = AliasedLabel(label)
            label.alias = detail
        elif kind != Note.SEPARATOR and why_unusable(value):
            return None
    return None if is_rounded_id(label) else "" if label in BLANKS else label


def _label_order(label: str) -> tuple[bool, decimal.Decimal | int, str]:
    return (False, decimal.Decimal(label), label) if _SORTS_AS_NUMBER.fullmatch(label) else (True, 0, label)


def _floats(cells: pa.Array) -> np.ndarray:
    return as_doubles(cells).to_numpy(zero_copy_only=False)


def _mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def _distinct(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The distinct values, and each cell's position among them: one past the end for a null."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary, encoded.indices.fill_null(len(encoded.dictionary)).to_numpy()


def _parse_distinct(cells: pa.Array, parse: Callable[[str], float]) -> tuple[np.ndarray, np.ndarray]:
    """The cells' values, and which cells have none."""
    distinct, positions = _distinct(cells)
    values = np.full(len(distinct) + 1, np.nan)
    unreadable = np.zeros(len(values), dtype=bool)
    plain = _mask(pc.match_substring_regex(distinct, _PLAIN_NUMBER))
    values[:-1][plain] = _floats(distinct.filter(plain))
    for position, cell in zip(np.flatnonzero(~plain), distinct.filter(~plain).to_pylist(), strict=True):
        try:
            unreadable[position] = MARK in cell and why_unusable(cell) is not None
            values[position] = parse(cell.partition(MARK)[0])
        except ValueError:
            unreadable[position] = True
    return values[positions], unreadable[positions]


def _parse_hours(text: str) -> float:
    try:
        return parse_clock(text)
    except ValueError:
        hours = parse_number(text)
        if not math.isnan(hours) and not any(map(str.isdigit, text)):
            raise  # yes and TRUE are numbers, but no times
        return hours


def _refusal(
    column: pd.Series, cells: pa.Array, refused: np.ndarray, wanted: str, remedy: Callable[[str, int], str]
) -> DataError:
    positions = np.flatnonzero(refused)
    index = column.index.to_numpy()[positions] if column.index.dtype.kind in "iu" else positions
    order = np.argsort(index, kind="stable")[:_ROWS_SHOWN]
    rows = [int(row) + 1 for row in index[order]]
    cell = str(cells[int(positions[order[0]])].as_py())
    text, kind, _ = split_note(cell)
    name = repr(str(column.name)[:100])
    if kind == Note.REPEATED:
        return DataError(f"More than one column is named {name}. {why_unusable(cell)}")
    count = "1 value" if len(positions) == 1 else f"{len(positions):,} values"
    listed = ", ".join(map(str, rows)) + (", ..." if len(positions) > len(rows) else "")
    shown = f"an object of type {text}" if kind == Note.OBJECT else repr(text[:60])
    return DataError(
        f"Column {name} has {count} that cannot be read as {wanted}, in data row{'s' * (len(rows) > 1)} {listed}. "
        f"Row {rows[0]} holds {shown}. {why_unusable(cell) or remedy(text, rows[0])}"
    )


def _number_remedy(text: str, row: int) -> str:
    if re.fullmatch(r"\s*+\d{1,2}(?:(?:,\d{1,2}){2,}|(?:(?:, |[;|] ?)\d{1,2})++)\s*+", text):
        return "This looks like a list of ticked boxes. Give each box a 0/1 column of its own."
    if "," in text and re.fullmatch(r"\s*+[+-]?[\d.,'\s]++", text):
        return f"If ',' marks decimals, pass {hint('decimal', ',')}; if thousands, pass {hint('thousands', ',')}."
    if re.fullmatch(r"\s*+[+-]?\d{1,3}(?:\.\d{3})++\s*+", text):
        return f"If '.' marks thousands, pass {hint('thousands', '.')}."
    if re.search(r"\d:\d\d", text):
        return "Read clock times and durations as hours(x) in the model file, or cut them into `periods` there."
    if re.fullmatch(r"[^\d]{0,4}\d[\d.,]*+[^\d]{0,10}", text):
        return "Leave only the number in the cell, with no unit, currency or percent sign."
    remedy = (
        'Correct the cells, or compare a text column with quoted text (purpose == "shop"). '
        f"If the text stands for a missing value, name it, as in {hint('missing', 'unknown')}."
    )
    if row == 1:
        remedy += f" If the row holds units or notes, skip it with {hint('first_data_line', 'N')}."
    return remedy


def _hours_remedy(text: str, column: pd.Series) -> str:
    remedy = f"Write times as 07:55 or 7:55 AM, as timestamps, or as decimal hours from 0 to {LATEST_HOUR}."
    if re.fullmatch(r"\s*\d{2,4}(\.0)?\s*", text[:20]):
        remedy += f" If 755 means 07:55, pass {hint('hhmm', str(column.name)[:100])}; divide minutes by 60."
    elif re.fullmatch(r"\d{5}\.\d+", text[:30]):
        remedy += " If this is a spreadsheet's date, format the cells as dates and times before saving."
    return remedy


def _label_remedy(_text: str, _row: int) -> str:
    return (
        "It was saved as a floating-point number, without all its digits, so different ids may have merged. "
        "Export the column again as text or as 64-bit integers."
    )
