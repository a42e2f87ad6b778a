"""Reduces a column of any type to whole numbers, floats, truth values or text, which Parquet keeps unchanged."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.readers.labels import cell_text
from logsum_engine.readers.notes import Note, noted

_POWERS_OF_TEN = 10.0 ** np.arange(23)  # the last that a double holds exactly is 1e22
_BLOCK = 2**14  # values at a time, so that the temporary arrays stay in the cache
TEXT = pa.large_string()


def plain_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return plain_type(kind.value_type)
    if pa.types.is_float16(kind):
        return pa.float32()
    return kind if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind) else TEXT


def as_doubles(cells: pa.Array) -> pa.Array:
    """Of numbers, truth values, or text that is plain numbers."""
    if cells.type not in (pa.float16(), pa.float32()):
        return cells.cast(pa.float64(), safe=False)
    return pa.array(widened(cells.to_numpy(zero_copy_only=False)), from_pandas=True)


def repeated_text(text: str | None, rows: int) -> pa.Array:
    return pa.repeat(pa.scalar(text, TEXT), rows)


def texts_of(values: Iterable[object], decimal_mark: str = ".") -> pa.Array:
    return pa.array([cell_text(_unwrapped(value), decimal_mark) for value in values], TEXT)


def _unwrapped(value: object) -> object:
    if isinstance(value, np.floating) and is_narrow(value.dtype):
        return widened(np.array([value]))[0]
    if isinstance(value, np.datetime64 | np.timedelta64):
        try:
            return pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value)
        except (ValueError, OverflowError):
            return object()
    return value


def plain_array(array: pa.Array | pa.ChunkedArray, decimal_mark: str = ".") -> pa.Array:
    kind = array.type
    if isinstance(array, pa.ChunkedArray):
        chunks = [plain_array(chunk, decimal_mark) for chunk in array.chunks]
        return chunks[0] if len(chunks) == 1 else pa.chunked_array(chunks, plain_type(kind)).combine_chunks()
    if pa.types.is_dictionary(kind):
        return plain_array(array.dictionary, decimal_mark).take(array.indices)
    if pa.types.is_float16(kind):
        array = as_doubles(array)
    if plain_type(kind) != TEXT or kind in (pa.string(), TEXT, pa.string_view(), pa.null()):
        return array.cast(plain_type(kind))
    try:
        if pa.types.is_timestamp(kind):
            return _without_zero_fraction(pc.local_timestamp(array).cast(TEXT))
        if pa.types.is_time(kind) or pa.types.is_date(kind):
            return _without_zero_fraction(array.cast(TEXT))
        if pa.types.is_duration(kind):
            encoded = array.dictionary_encode()
            return texts_of(encoded.dictionary.to_pylist()).take(encoded.indices)
        if not pa.types.is_nested(kind):
            return texts_of(array.to_pylist(), decimal_mark)
    except (pa.ArrowException, ValueError, OverflowError):
        pass
    return repeated_text(noted(str(kind)[:20], Note.OBJECT), len(array))


def _without_zero_fraction(times: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(times, r"\.0+$", "")


def plain_series(column: pd.Series, decimal_mark: str = ".") -> pa.Array:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return plain_series(pd.Series(dtype.categories.to_flat_index()), decimal_mark).take(
            pa.array(codes, mask=codes < 0)
        )
    if isinstance(dtype, pd.SparseDtype):
        return plain_series(column.sparse.to_dense(), decimal_mark)
    if isinstance(dtype, np.dtype) and dtype.kind in "iufb":
        values = column.to_numpy(np.float64 if dtype.itemsize > 8 else dtype.newbyteorder("="))
        return plain_array(pa.array(values, from_pandas=True))
    if not isinstance(dtype, pd.PeriodDtype | pd.IntervalDtype):
        try:
            if isinstance(dtype, pd.DatetimeTZDtype):
                column = column.dt.tz_localize(None)
            if not pd.api.types.is_object_dtype(dtype):
                return plain_array(pa.array(column), decimal_mark)
            if pd.api.types.infer_dtype(column, skipna=True) == "string":
                return pa.array(column, TEXT)
        except (pa.ArrowException, ValueError, TypeError):
            pass
    return texts_of(column, decimal_mark)


def is_narrow(dtype: np.dtype) -> bool:
    return dtype.kind == "f" and dtype.itemsize < 8


def widened(values: np.ndarray) -> np.ndarray:
    """As doubles. A narrow float becomes the shortest decimal that rounds to it, so that 1.1 is not above 1.1."""
    doubles = np.asarray(values, np.float64)
    if is_narrow(values.dtype):
        for start in range(0, len(values), _BLOCK):
            _shorten(doubles[start : start + _BLOCK], values[start : start + _BLOCK])
    return doubles


def _shorten(doubles: np.ndarray, values: np.ndarray) -> None:
    pending = np.flatnonzero(np.floor(values) < values)  # leaves out whole numbers, blanks and infinities
    exponents = np.floor(np.log10(np.abs(doubles[pending]))).astype(np.intp)
    # Every decimal of this many digits survives the narrow type, and three more digits tell any two values apart.
    safe = np.finfo(values.dtype).precision
    for digits in range(safe, safe + 4):
        scale = _POWERS_OF_TEN[np.clip(digits - 1 - exponents, 0, len(_POWERS_OF_TEN) - 1)]
        decimals = np.rint(doubles[pending] * scale) / scale
        fits = decimals.astype(values.dtype) == values[pending]
        doubles[pending[fits]] = decimals[fits]
        pending, exponents = pending[~fits], exponents[~fits]


def in_single_precision(number: float) -> float:
    """A typed decimal in data that were once saved in single precision. Whole numbers stay: they may be ids."""
    # Near 1e-38 single precision loses digits, and then underflows to 0.
    return number if float(number).is_integer() or not abs(number) > 1e-30 else float(np.float32(number))
