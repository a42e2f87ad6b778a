"""Finds the row of column names among titles, export details and group headings."""

import re
from collections.abc import Sequence

from logsum_engine.tables.labels import BLANKS, PADDING

SAMPLE_ROWS = 100

_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,' ]*+(?:[eE][+-]?\d++)?")
_BLANKS = frozenset(BLANKS)


def is_number_like(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell.strip(PADDING)) is not None


def filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell.strip(PADDING))


def numeric_columns(rows: Sequence[Sequence[str]]) -> list[int]:
    """The columns that hold mostly numbers in the last rows of a sample, where no title reaches."""
    body = rows[max(len(rows) // 2, len(rows) - 9) :]
    votes = [0] * max(map(len, body), default=0)
    for row in body:
        for position, cell in enumerate(row):
            if cell.strip(PADDING) not in _BLANKS:
                votes[position] += 1 if is_number_like(cell) else -1
    return [position for position, vote in enumerate(votes) if vote > 0]


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The position of the first row that gives (nearly) the most distinct names to the numeric columns."""
    if not rows:
        return None
    numeric = numeric_columns(rows)
    columns = numeric or range(max(map(len, rows)))
    usual = min(map(filled, rows[max(len(rows) // 2, len(rows) - 9) :]))
    scores = []
    for row in rows:
        cells = [row[position].strip(PADDING) for position in columns if position < len(row)]
        names = {cell for cell in cells if cell not in _BLANKS and not is_number_like(cell)}
        is_wide = filled(row) > usual / 2
        if is_wide and not names and sum(map(is_number_like, cells)) >= 2:
            break  # data: a header below would drop it
        scores.append(len(names) if is_wide else 0)
        if scores[-1] == len(columns):
            break
    best = max(scores, default=0)
    return next(position for position, score in enumerate(scores) if score >= 0.75 * best) if best else None
