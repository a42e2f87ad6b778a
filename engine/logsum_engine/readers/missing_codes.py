"""Turns the cells that the read option `missing` names into blanks."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.readers.notes import MARK, Note
from logsum_engine.readers.plain_types import TEXT, in_single_precision

_PLAIN_NUMBER = (
    rf"^(?P<number>[+-]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{{1,3}})?)(?:{MARK}{Note.LABEL}.*)?$"
)


def blank_by_text(cells: pa.Array, codes: Sequence[str]) -> pa.Array:
    """Before a column's type is settled, in which its missing codes must have no say. A value label serves too."""
    if not codes or cells.type != TEXT:
        return blank_by_value(cells, codes)
    written = "|".join(map(_spellings, codes))
    labels = "|".join(map(re.escape, codes))
    pattern = rf"^\s*(?:{written})\s*(?:{MARK}.*)?$|{MARK}{Note.LABEL}\s*(?i:{labels})\s*$"
    return _blanked(cells, pc.match_substring_regex(cells, pattern))


def _spellings(code: str) -> str:
    # Three zeros are left for `blank_by_value`, since 99,000 need not be 99.
    return re.escape(code) + r"(?:[.,](?:00?|0{4,}))?" * code.lstrip("-").isdigit()


def blank_by_value(cells: pa.Array, codes: Sequence[str]) -> pa.Array:
    """By value, once the decimal mark is settled: the code -9.9 is also -9.90 and -9,9."""
    numbers: list[float] = []
    for code in codes:
        with contextlib.suppress(ValueError):
            numbers += [float(code), in_single_precision(float(code))]
    if not numbers or pa.types.is_boolean(cells.type):
        return cells
    if cells.type == pa.float32():
        with np.errstate(over="ignore"):
            return _blanked(cells, pc.is_in(cells, pa.array(np.array(numbers).astype(np.float32))))
    values = pc.struct_field(pc.extract_regex(cells, _PLAIN_NUMBER), [0]) if cells.type == TEXT else cells
    return _blanked(cells, pc.is_in(values.cast(pa.float64(), safe=False), pa.array(numbers, pa.float64())))


def _blanked(cells: pa.Array, is_missing: pa.Array) -> pa.Array:
    return pc.if_else(is_missing, pa.scalar(None, cells.type), cells)
