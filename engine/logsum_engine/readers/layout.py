"""Works out a text file's delimiter and header from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from logsum_engine.core.errors import DataError
from logsum_engine.readers.column_names import MAX_COLUMNS, check_width
from logsum_engine.readers.decoding import decode_unmarked
from logsum_engine.readers.header import SAMPLE_ROWS, filled, find_header, is_number_like, question_rows
from logsum_engine.readers.options import ReadOptions, hint

_DELIMITERS = "\t;,| "  # in order of preference
_SAMPLE_BYTES = 1 << 20  # ends the sample early where rows are very long
_EXCEL_DELIMITER_LINE = re.compile(rb'"?sep=([\t;,|: ])"?[\t;,]*', re.IGNORECASE)


class Record(NamedTuple):
    first_line: int
    last_line: int
    fields: list[str]  # bytes as Latin-1, so that splitting needs no knowledge of the encoding


@dataclass(frozen=True)
class Layout:
    delimiter: str
    quote: str | None
    header: list[str]
    header_width: int
    row_width: int  # differs from header_width where only one of them ends in a delimiter
    first_data_line: int


def split_records(text: bytes, first_line: int, delimiter: str, quote: str | None) -> Iterator[Record]:
    """The rows that are not blank. Slow, but it knows line numbers and allows spaces before a quote."""
    lines = text.split(b"\n")
    if delimiter == " ":
        lines = [line.replace(b"\t", b" ").strip() for line in lines]
    reader = csv.reader(
        (line.decode("latin-1") + "\n" for line in lines),
        delimiter=delimiter,
        quotechar=quote,
        quoting=csv.QUOTE_MINIMAL if quote else csv.QUOTE_NONE,
        skipinitialspace=True,
    )
    start = first_line
    for fields in reader:
        if "".join(fields).strip(" \t\n\x1a\0"):
            yield Record(start, first_line + reader.line_num - 1, fields)
        start = first_line + reader.line_num


def detect_layout(start: bytes, first_line: int, options: ReadOptions, label: str) -> Layout:
    """`start` is the first block of lines from `first_line` on, which is the header's line where that was given."""
    sample = _sample(start, first_line, options)
    if not sample.strip():
        where = f"has nothing from line {first_line} on" if options.header_line else "is empty"
        raise DataError(f"{label} {where}. It needs a line of column names, and then the data.")
    # Control characters are about 8% of random bytes, and next to none of text.
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", sample[:4096])) > len(sample[:4096]) / 50:
        raise DataError(f"{label} is not a data file of a known kind. Use CSV, Parquet, Excel, Stata or SPSS.")
    if re.match(rb'\s*(<[!?]|<html|<table|\[\s*\{|\{\s*")', sample[:200], re.IGNORECASE):
        raise DataError(f"{label} holds HTML, XML or JSON, not a table. Save the data as CSV or Parquet.")
    delimiters = options.delimiter or _DELIMITERS
    opening, _, rest = sample.partition(b"\n")
    if declared := _EXCEL_DELIMITER_LINE.fullmatch(opening):
        delimiters, sample = options.delimiter or declared[1].decode(), b"\n" + rest
    quote = None if options.quote == "none" else options.quote or '"'
    candidates = [
        _Candidate(sample, first_line, delimiter, quote, options)
        for delimiter in delimiters
        if delimiter.encode() in sample or delimiter in (",", delimiters)
    ]
    best = max(candidates, key=_Candidate.score)
    if best.header is None:
        check_width(max(each.widest for each in candidates))
    return best.layout(label)


def _sample(start: bytes, first_line: int, options: ReadOptions) -> bytes:
    """The first lines that are not blank, in their places."""
    end = count = 0
    for line in re.finditer(rb"[^\s,;].*\n", start):
        end, count = line.end(), count + 1
        if count >= SAMPLE_ROWS or (end > _SAMPLE_BYTES and count > 3):
            break
    lines = start[:end].split(b"\n")
    if options.last_data_line:
        lines = lines[: options.last_data_line - first_line + 1]
    return b"\n".join(lines)


class _Candidate:
    """The sample, split at one candidate delimiter."""

    def __init__(self, sample: bytes, first_line: int, delimiter: str, quote: str | None, options: ReadOptions) -> None:
        self.sample, self.first_line = sample, first_line
        self.delimiter, self.quote, self.options = delimiter, quote, options
        self.records: list[Record] = []
        self.widest = 0
        try:
            for record in split_records(sample, first_line, delimiter, quote):
                self.widest = max(self.widest, len(record.fields))
                if self.widest > MAX_COLUMNS:
                    break
                self.records.append(record)
        except csv.Error:
            pass  # an enormous field: the rows before it must do
        widths = Counter(len(record.fields) for record in self.records[len(self.records) // 2 :])
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        self.body = [record for record in self.records if len(record.fields) == self.width]
        self.header = self._find_header()

    def _find_header(self) -> Record | None:
        if self.options.header_line:
            return next((record for record in self.records[:1] if record.first_line == self.first_line), None)
        fitting = [record for record in self.records if self._fits(record)]
        # A header of the wrong width is still worth finding, for the message about the first row.
        for records in (fitting, self.records):
            position = find_header([record.fields for record in records])
            if position is not None and records[position].first_line < (self.options.first_data_line or 1 << 62):
                return records[position]
        return None

    def _fits(self, header: Record) -> bool:
        width = len(header.fields)
        if width >= self.width:
            return not filled(header.fields[self.width :])
        return self._omits_row_names(header) or not any(filled(record.fields[width:]) for record in self.body)

    def _omits_row_names(self, header: Record) -> bool:
        """R's write.table gives no heading to its first column, the quoted row names."""
        if len(header.fields) != self.width - 1 or not self.body:
            return False
        lines = self.sample.split(b"\n")
        quoted = all(lines[record.first_line - self.first_line].startswith(b'"') for record in (header, *self.body))
        row_names = {record.fields[0] for record in self.body}
        return quoted and len(row_names) == len(self.body) and any(filled(record.fields[-1:]) for record in self.body)

    def score(self) -> tuple[object, ...]:
        fits = self.header is not None and self._fits(self.header)
        rows = len(self.body) + (fits and self.header not in self.body)
        numbers = sum(is_number_like(field) for record in self.body[-3:] for field in record.fields)
        # Spaces also stand in text, so they must do strictly better than the others.
        return (self.width > 1, numbers > 0, fits, rows, self.delimiter != " ", numbers)

    def layout(self, label: str) -> Layout:
        header = self.header
        if header is None:
            raise DataError(
                f"{label} has no line of column names above its data. Add one, or say where it is with "
                f"{hint('header_line', 'N')}. If the delimiter is unusual, name it, as in {hint('delimiter', ':')}."
            )
        decoded = [decode_unmarked(field.encode("latin-1")) for field in header.fields]
        if sum(not plausible for _, plausible in decoded) > len(decoded) / 2:
            raise DataError(
                f"{label}, line {header.first_line}: the column names are neither UTF-8 nor Western European text. "
                f"Name the code page, as in {hint('encoding', 'cp1251')}, or save the file as UTF-8."
            )
        names = [""] * self._omits_row_names(header) + [name for name, _ in decoded]
        row_width = self.width if self._fits(header) else len(names)
        below = self.records[self.records.index(header) :]
        last_heading = below[question_rows([record.fields for record in below[1:]])]
        first_data_line = self.options.first_data_line or last_heading.last_line + 1
        return Layout(self.delimiter, self.quote, names[:row_width], len(names), row_width, first_data_line)
