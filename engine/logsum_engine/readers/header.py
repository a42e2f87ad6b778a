"""Finds the row of column names among titles, export details and group headings."""

import re
from collections.abc import Sequence

from logsum_engine.readers.labels import BLANKS, PADDING

SAMPLE_ROWS = 100  # enough to reach the data below any title, and quick to split at each candidate delimiter

_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,' ]*+(?:[eE][+-]?\d++)?")
_BLANKS = frozenset(BLANKS)
_MOST_QUESTION_ROWS = 3  # a question, its items and their ids
_QUALTRICS_IDS = ('{"ImportId"', "{'ImportId'")
_SURVEYMONKEY_HEADINGS = {"Response", "Open-Ended Response"}
_PHRASE = re.compile(r"\S\s+\S|[?\uff1f]")


def is_number_like(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell.strip(PADDING)) is not None


def filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell.strip(PADDING))


def _last_rows(rows: Sequence[Sequence[str]]) -> Sequence[Sequence[str]]:
    """Those of a sample where no title reaches. Nine outvote a few odd cells."""
    return rows[max(len(rows) // 2, len(rows) - 9) :]


def numeric_columns(rows: Sequence[Sequence[str]]) -> list[int]:
    """The columns that hold mostly numbers."""
    body = _last_rows(rows)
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
    usual = min(map(filled, _last_rows(rows)))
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
    # A header may leave a quarter of its columns unnamed, and still precede a row of units that names all.
    return next(position for position, score in enumerate(scores) if score >= 0.75 * best) if best else None


def question_rows(rows: Sequence[Sequence[str]]) -> int:
    """How many of the rows that follow a header are a survey tool's question texts, and no answers."""
    for position, row in enumerate(rows[:_MOST_QUESTION_ROWS]):
        if any(cell.startswith(_QUALTRICS_IDS) for cell in row):
            return position + 1
    numeric, count = numeric_columns(rows), 0
    while count < min(_MOST_QUESTION_ROWS, len(rows) - 1) and _is_question_row(rows[count], rows[count + 1 :], numeric):
        count += 1
    return count


def _is_question_row(row: Sequence[str], below: Sequence[Sequence[str]], numeric: list[int]) -> bool:
    """No respondent is to be lost: one who refused to answer repeats a text, and shares texts with others."""
    texts = {at: text for at, cell in enumerate(row) if (text := cell.strip(PADDING))}
    if not texts or any(map(is_number_like, texts.values())):
        return False
    if any(at < len(other) and other[at].strip(PADDING) == text for other in below for at, text in texts.items()):
        return False
    if _SURVEYMONKEY_HEADINGS & set(texts.values()):
        return True
    over_numbers = {texts[at] for at in numeric if at in texts and texts[at] not in _BLANKS}
    phrases = sum(bool(_PHRASE.search(text)) for text in texts.values())
    return 2 * len(over_numbers) > len(numeric) > 0 and len(over_numbers) > 1 and 2 * phrases >= len(texts)
