"""The hash of a table's cells, whatever its file format, its columns' order and types, and the batches it comes in."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.readers.plain_types import TEXT, as_doubles, plain_series

# Whole numbers of up to 15 digits are exact as floats. Longer ones count as text.
_SHORT_WHOLE = r"^(0|-?[1-9][0-9]{0,14})$"
_LONG_WHOLE = 10**15


def table_digest(batches: Iterable[pd.DataFrame]) -> str:
    streams: dict[tuple[str, int], hashlib._Hash] = defaultdict(hashlib.sha256)
    for batch in batches:
        for name, column in batch.items():
            for part, content in enumerate(_parts(plain_series(column))):
                streams[str(name), part].update(content)
    return hashlib.sha256(json.dumps([(key, streams[key].hexdigest()) for key in sorted(streams)]).encode()).hexdigest()


def _parts(cells: pa.Array) -> tuple[bytes, bytes]:
    """Each cell's number, and the texts. A text's place among the numbers is a NaN that carries its length."""
    if pa.types.is_boolean(cells.type):  # as it is spelt in a column with blanks
        cells = pc.utf8_upper(cells.cast(TEXT))
    elif pa.types.is_integer(cells.type) and (pc.max(pc.abs(as_doubles(cells))).as_py() or 0) >= _LONG_WHOLE:
        cells = cells.cast(TEXT)
    if cells.type != TEXT:
        return _bits(cells).tobytes(), b""
    blank = pa.scalar(None, TEXT)
    is_number = pc.match_substring_regex(cells, _SHORT_WHOLE)
    texts = pc.if_else(is_number, blank, cells)
    lengths = pc.binary_length(texts).fill_null(0).to_numpy().astype("<u8")
    joined = "".join(texts.drop_null().to_pylist()).encode()
    return (_bits(pc.if_else(is_number, cells, blank)) + lengths).tobytes(), joined


def _bits(cells: pa.Array) -> np.ndarray:
    """With one zero, and one NaN."""
    numbers = as_doubles(cells).to_numpy(zero_copy_only=False)
    return np.where(np.isnan(numbers), np.nan, numbers + 0.0).astype("<f8").view("<u8")
