"""Turns a header into trimmed, unique column names."""

import re
from collections import Counter
from collections.abc import Iterable

from logsum_engine.core.errors import LimitError
from logsum_engine.readers.labels import cell_text, trimmed
from logsum_engine.readers.notes import Note, noted, split_note

MAX_COLUMNS = 50_000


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
