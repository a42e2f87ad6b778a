"""Notes that a reader attaches to text cells.

A doubt about one column must stop only the models that use it, on any subset of rows and after a trip through Parquet.
So it travels inside the cells, as `text MARK kind detail`, and `cells.py` acts on it.
"""

from enum import StrEnum

from logsum_engine.readers.options import hint

MARK = "\ufdd0"  # a noncharacter, which Unicode sets aside for a program's own use


class Note(StrEnum):
    LABEL = "L"  # the detail is another name for the value
    LIST = "K"  # read with a decimal comma, though it may list ticked boxes; the detail is the cell as written
    SEPARATOR = "S"
    ENCODING = "E"
    REPEATED = "R"
    OBJECT = "O"
    NUMERIC_LABEL = "N"


def noted(text: str, kind: Note, detail: str = "") -> str:
    return f"{text}{MARK}{kind}{detail}"


def split_note(cell: str) -> tuple[str, str, str]:
    """The text, the kind of note (empty without one) and its detail."""
    text, _, note = cell.partition(MARK)
    return text, note[:1], note[1:]


def why_unusable(cell: str) -> str | None:
    """Why a noted cell cannot be used, and the remedy."""
    text, kind, detail = split_note(cell)
    match kind:
        case Note.SEPARATOR:
            mark = "," if "," in text else "."
            return (
                f"The file does not show whether its '{mark}' marks decimals or thousands. "
                f"Say which with {hint('decimal', mark)} or {hint('thousands', mark)}."
            )
        case Note.ENCODING:
            return (
                "The file is not UTF-8, and this does not read as Western European text. "
                f"Name the code page, as in {hint('encoding', 'cp1250')}, or save the file as UTF-8."
            )
        case Note.REPEATED:
            return f"Rename one, or use `{text}#1` for the first and `{text}#2` for the second, with the backticks."
        case Note.OBJECT:
            return "A cell must hold one number, text, truth value or time. Convert the column, or use another."
        case Note.NUMERIC_LABEL:
            return (
                f"This code has the value label {detail[:40]!r}, which is another number. "
                f"Say which is meant with {hint('value_labels', 'codes')} or {hint('value_labels', 'labels')}."
            )
    return None
