"""Reads one sheet of an Excel workbook."""

import contextlib
import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from logsum_engine.core.errors import DataError, suggestion
from logsum_engine.readers.column_names import check_width
from logsum_engine.readers.delimited import without_blank_rows
from logsum_engine.readers.header import SAMPLE_ROWS, filled, find_header, numeric_columns, question_rows
from logsum_engine.readers.labels import cell_text
from logsum_engine.readers.options import ReadOptions, hint
from logsum_engine.readers.plain_types import TEXT
from logsum_engine.readers.source import Batch, RawTable, SizeLimit

_LAST_ROW = 1_048_576  # Excel's own limit; a damaged file can claim any row number
_BATCH_CELLS = 200_000  # held as Python strings at a time, which is about 10 MB

_Rows = Callable[[], Iterable[Sequence[object]]]
_NumberedRows = Iterator[tuple[int, list[str]]]


@contextlib.contextmanager
def open_xlsx(path: Path, options: ReadOptions, limit: SizeLimit) -> Iterator[RawTable]:
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which hold no data
        archive = zipfile.ZipFile(stream)
        # zipfile never unpacks more than a member declares.
        limit.check(sum(member.file_size for member in archive.infolist()))
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise DataError(
                f"{limit.label} is a ZIP archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV."
            )
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be dropped
        sheets: dict[str, _Rows] = {sheet.title: _xlsx_rows(sheet) for sheet in book.worksheets}
        hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
        yield _open_sheet(sheets, hidden, options, limit)


def _xlsx_rows(sheet: Any) -> _Rows:
    return lambda: sheet.iter_rows(values_only=True)


def open_xls(path: Path, options: ReadOptions, limit: SizeLimit) -> RawTable:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2:
            return datetime.timedelta(milliseconds=round(cell.value * 86_400_000))
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> _Rows:
        return lambda: ([value(cell) for cell in row] for row in sheet.get_rows())

    limit.check(path.stat().st_size)
    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO(), ragged_rows=True)
    hidden = {sheet.name for sheet in book.sheets() if sheet.visibility}
    return _open_sheet({sheet.name: rows(sheet) for sheet in book.sheets()}, hidden, options, limit)


def _open_sheet(sheets: dict[str, _Rows], hidden: set[str], options: ReadOptions, limit: SizeLimit) -> RawTable:
    def numbered(name: str) -> _NumberedRows:
        return _filled_rows(sheets[name](), options, limit)

    if options.sheet is not None:
        name = _named_sheet(list(sheets), options.sheet, limit.label)
    else:
        shown = [name for name in sheets if name not in hidden] or list(sheets)
        name = shown[0] if len(shown) == 1 else _only_table({name: numbered(name) for name in shown}, limit.label)
    rows = numbered(name)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    if not sample:
        raise DataError(f"{limit.label}, sheet {name!r} is empty. It needs a row of column names, and then the data.")
    if options.header_line:
        position = 0 if sample[0][0] == options.header_line else None
    else:
        position = find_header([cells for _, cells in sample])
    if position is None:
        raise DataError(
            f"{limit.label}, sheet {name!r} has no row of column names above its data. "
            f"Add one, or say where it is with {hint('header_line', 'N')}."
        )
    header = sample[position][1]
    last_heading = position + question_rows([cells for _, cells in sample[position + 1 :]])
    first = options.first_data_line or sample[last_heading][0] + 1
    # Cells to the right of the last heading have no name by which a model could use them.
    batches = list(_batches((cells for line, cells in itertools.chain(sample, rows) if line >= first), len(header)))
    return RawTable(header, lambda: iter(batches), typed=False)


def _filled_rows(rows: Iterable[Sequence[object]], options: ReadOptions, limit: SizeLimit) -> _NumberedRows:
    mark, size, width = options.decimal_mark or ".", 0, 0
    for line, row in enumerate(itertools.islice(rows, min(options.last_data_line or _LAST_ROW, _LAST_ROW)), 1):
        size += len(row)
        limit.check(size)
        if line < (options.header_line or 1) or row.count(None) == len(row):
            continue
        check_width(len(row))
        cells = ["" if value is None else _text(value, mark) for value in row]
        # One long text, stored once, can stand in every cell.
        width = max(width, len(row))
        size += 8 * width + sum(map(len, cells))
        limit.check(size)
        if filled(cells):
            yield line, cells


def _text(value: object, decimal_mark: str) -> str:
    text = cell_text(value, decimal_mark) or ""
    # The exponent tells the number 1.234 from the text "1.234", which may mean 1234.
    return text + "e+00" if isinstance(value, float) and text[-4:-3] == "." and text[-3:].isdigit() else text


def _batches(rows: Iterator[list[str]], width: int) -> Iterator[Batch]:
    while chunk := list(itertools.islice(rows, max(1, _BATCH_CELLS // width))):
        columns = itertools.chain(itertools.zip_longest(*chunk), itertools.repeat([None] * len(chunk)))
        arrays = [pa.array([cell or None for cell in cells], TEXT) for cells in itertools.islice(columns, width)]
        yield without_blank_rows(arrays)


def _named_sheet(names: list[str], wanted: str, label: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    raise DataError(f"{label} has no sheet {wanted!r}.{suggestion(wanted, names)} Its sheets are {_listed(names)}.")


def _only_table(sheets: dict[str, _NumberedRows], label: str) -> str:
    """Cover pages and notes are passed over. Between two tables, only the user can choose."""
    samples = {name: [cells for _, cells in itertools.islice(rows, SAMPLE_ROWS)] for name, rows in sheets.items()}
    used = [name for name, rows in samples.items() if rows]
    tables = [name for name in used if max(map(filled, samples[name])) > 1 and numeric_columns(samples[name])] or used
    if not tables:
        raise DataError(f"{label} is empty. It needs a row of column names, and then the data.")
    if len(tables) > 1:
        raise DataError(
            f"{label} has tables on several sheets: {_listed(tables)}. Choose one, as in {hint('sheet', tables[0])}."
        )
    return tables[0]


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:20])) + ", ..." * (len(names) > 20)
