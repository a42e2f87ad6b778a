"""Plain-text tables for a terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from logsum_engine.core.fit_record import EQUAL_SHARES


def figure(value: float | None, digits: int = 5) -> str:
    """To so many significant digits. A dash where there is none."""
    if value is None or math.isnan(value):
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}g}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def decimals(value: float | None, places: int) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{places}f}"


def printable(text: str) -> str:
    """Without the control characters by which a name could steer a terminal."""
    return "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in text)


def table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,), header: bool = True) -> str:
    """Columns are right-aligned, except those in `left`."""
    rows = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if index in left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    if header:
        lines.insert(1, "-" * max(map(len, lines)))
    return "\n".join(lines)


def measure_label(label: str, record: Mapping[str, Any]) -> str:
    """Names the record's own null model."""
    return label.replace(EQUAL_SHARES, record.get("null_model", EQUAL_SHARES))
