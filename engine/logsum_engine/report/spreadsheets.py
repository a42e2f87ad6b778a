"""Tables as CSV and Excel, unrounded. No text in them can run as a formula."""

import io
import math
import numbers
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.core.errors import LimitError
from logsum_engine.report.entries import Export
from logsum_engine.report.grid import flat
from logsum_engine.report.wording import one_line
from logsum_engine.results.case_table import to_csv

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS, _SHEET_NAME = 1_048_576, 16_384, 32_767, 31
_PLAIN = re.compile(r"[A-Za-z0-9_][ -~]{0,200}")


def csv_text(frame: pd.DataFrame, header: bool = True) -> str:
    frame = flat(frame)
    return to_csv(frame.set_axis(distinct(map(str, frame.columns), fold=False), axis=1), header)


def distinct(names: Iterable[str], length: int | None = None, fold: bool = True) -> list[str]:
    """Numbers the repeats. Sheets and many file systems ignore case, hence `fold`."""
    taken: dict[str, str] = {}
    for name in names:
        candidate, count = name[:length], 1
        while (key := candidate.casefold() if fold else candidate) in taken:
            suffix = f"_{(count := count + 1)}"
            candidate = name[: length and length - len(suffix)] + suffix
        taken[key] = candidate
    return list(taken.values())


def safe_names(exports: Sequence[Export], length: int) -> list[str]:
    """Names that serve for a sheet or a file on any system."""
    return distinct((re.sub(r"\W+", "_", each.key).strip("_") or "table" for each in exports), length)


def workbook(exports: Sequence[Export]) -> bytes:
    """A sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    frames = [flat(each.frame) for each in exports]
    for export, frame in zip(exports, frames, strict=True):
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
            raise LimitError(
                f"The table '{export.name}' has {len(frame):,} rows and {frame.shape[1]:,} columns, more than a sheet "
                "holds. Write it as CSV, or name the other tables."
            )
    book, bold = Workbook(write_only=True), Font(bold=True)
    for name, frame in zip(safe_names(exports, _SHEET_NAME), frames, strict=True):
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for position, (column, cells) in enumerate(frame.items(), 1):
            texts = [column, *(cell for cell in cells.iloc[:200] if isinstance(cell, str))]
            width = max(len(str(text)) for text in texts) + 2
            sheet.column_dimensions[get_column_letter(position)].width = min(max(width, 12), 100)
        header = [_text_cell(sheet, column) for column in frame.columns]
        for cell in header:
            cell.font = bold
        sheet.append(header)
        for row in frame.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    if type(value) is str and _PLAIN.fullmatch(value):  # a cell of its own takes several times as long
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):  # a sheet would round a long id to 15 digits
        return int(value) if abs(int(value)) < 10**15 else _text_cell(sheet, value)
    if isinstance(value, numbers.Real):
        return None if math.isnan(value) else float(value) if math.isfinite(value) else _text_cell(sheet, value)
    return None if value is None or value is pd.NA or value is pd.NaT else _text_cell(sheet, value)


def _text_cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, text := one_line(value)[:_CELL_CHARACTERS])
    cell.data_type = "s"  # openpyxl takes `=1+1` for a formula and `#N/A` for an error
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # it stays text when someone edits the cell
    return cell
