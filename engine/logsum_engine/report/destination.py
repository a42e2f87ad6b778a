"""Checks where a report is to go. It imports little, so that a command can call it before a long fit."""

import enum
import os
from pathlib import Path

from logsum_engine.core.errors import InputError


class Form(enum.Enum):
    HTML = enum.auto()
    EXCEL = enum.auto()
    LATEX = enum.auto()
    CSV = enum.auto()
    FOLDER = enum.auto()
    OMX = enum.auto()


SUFFIXES = {
    ".html": Form.HTML,
    ".htm": Form.HTML,
    ".xlsx": Form.EXCEL,
    ".tex": Form.LATEX,
    ".csv": Form.CSV,
    ".omx": Form.OMX,
}


def form_of(path: str | os.PathLike[str]) -> Form:
    """Refuses a path of no known form, or one that cannot be written."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The report's path must be text or a Path, not a {type(path).__name__}.")
    text, target = os.fspath(path), Path(os.path.expanduser(path))
    form = SUFFIXES.get(target.suffix.lower())
    if text.endswith(("/", os.sep)) or (form is None and text and os.path.isdir(target)):
        form = Form.FOLDER
    if form is None or "\0" in text:
        raise InputError(
            f"Cannot tell what to write to '{text}'. End the path in .html, .xlsx, .tex or .csv, "
            "or in / for a folder of CSV files."
        )
    exists = os.path.exists(target)
    if exists and os.path.isdir(target) != (form is Form.FOLDER):
        raise InputError(f"'{text}' is a {'file' if form is Form.FOLDER else 'folder'}. Choose another path.")
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write '{text}': there is no folder '{target.parent}'. Create it first.")
    if not os.access(target if exists else target.parent, os.W_OK):
        raise InputError(f"Cannot write '{text}': permission denied. Choose another path.")
    return form
