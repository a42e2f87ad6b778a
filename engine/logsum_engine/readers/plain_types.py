"""Reduces a column of any type to whole numbers, floats, truth values or text, which Parquet keeps unchanged."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.readers.labels import cell_text
from logsum_engine.readers.notes import Note, noted
from logsum_engine.readers.precision import is_narrow, widened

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
