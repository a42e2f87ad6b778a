"""Turns a source into the one normalised table, a batch at a time."""

import fnmatch
import math
from collections.abc import Iterator
from typing import Protocol

import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.core.errors import DataError, suggestion
from logsum_engine.readers.column_names import unique_names
from logsum_engine.readers.labels import LARGEST_EXACT, cell_text, parse_number
from logsum_engine.readers.missing_codes import blank_by_text, blank_by_value
from logsum_engine.readers.notes import MARK
from logsum_engine.readers.number_text import ColumnEvidence, Conversion, choose_conversions, convert
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.plain_types import TEXT, as_doubles, repeated_text
from logsum_engine.readers.source import Batch, RawTable


class Sink(Protocol):
    def write(self, batch: pa.Table) -> None: ...

    def clear(self) -> None: ...


def normalise(source: RawTable, options: ReadOptions, sink: Sink, label: str) -> tuple[int, list[str]]:
    """Returns the count of rows and the column names.

    A column's type depends on all its rows. The first batch usually tells; where it does not, the source is read twice.
    """
    names, stand_ins = unique_names(source.header)
    if not names:
        raise DataError(f"{label} has no columns. Check the step that wrote it.")
    columns = _Columns(source, names, options)
    for _ in range(2):
        rows, first, types_agree = 0, None, True
        for batch in columns.batches():
            observed = columns.observe(batch)
            conversions = columns.conversions()
            first = first or conversions
            types_agree = types_agree and conversions == first
            rows += len(batch[0])
            if types_agree:
                arrays = columns.convert(observed, conversions)
                arrays += [repeated_text(cell, len(batch[0])) for cell in stand_ins.values()]
                sink.write(pa.Table.from_arrays(arrays, [*names, *stand_ins]))
        if rows == 0:
            raise DataError(f"{label} has column names but no rows of data. Check the step that wrote it.")
        if types_agree:
            return rows, [*names, *stand_ins]
        sink.clear()
    raise DataError(f"{label} changed while it was being read. Wait until it is written, and try again.")


class _Columns:
    def __init__(self, source: RawTable, names: list[str], options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.evidence = [ColumnEvidence() for _ in names]
        # For each column of clock times that are written as numbers, whether a dot stands before the minutes.
        self.clocks = {
            at: option == "dotted_times"
            for option in ("hhmm", "dotted_times")
            for name in options.columns_under(option)
            for at in _positions(option, name, names)
        }
        self.missing = [options.missing_texts] * len(names)
        for name, codes in options.missing_by_column.items():
            for at in _positions("missing", name, names):
                self.missing[at] = self.missing[at] + codes
        self.parses_text = not source.typed or options.changes_cells
        self.native_types: dict[int, pa.DataType] = {}
        self.long_integers: set[int] = set()
        self.with_blanks: set[int] = set()

    def batches(self) -> Iterator[Batch]:
        for batch in self.source.batches():
            if len(batch[0]):
                batch = list(map(blank_by_text, batch, self.missing))
                yield [
                    _as_clock(cells, self.clocks[at]) if at in self.clocks else cells for at, cells in enumerate(batch)
                ]

    def observe(self, batch: Batch) -> list[tuple[pa.Array, pa.Array | None]]:
        locale_formats = not self.source.typed or self.options.decimal_mark is not None
        observed = []
        for position, cells in enumerate(batch):
            numbers = None
            if cells.type == TEXT and self.parses_text:
                cells, numbers = self.evidence[position].observe(cells, locale_formats)
            else:
                self.native_types[position] = cells.type
            if cells.null_count:
                self.with_blanks.add(position)
            if has_long_integers(cells if numbers is None else numbers):
                self.long_integers.add(position)
            observed.append((cells, numbers))
        return observed

    def conversions(self) -> list[Conversion]:
        conversions = choose_conversions(self.evidence, self.source.delimiter, self.options.decimal_mark)
        for position, kind in self.native_types.items():
            conversions[position] = Conversion(kind)
        for position in self.long_integers:
            # As floats, which is how pandas holds integers with blanks, long ids would merge.
            if position in self.with_blanks or conversions[position].type == pa.float64():
                conversions[position] = Conversion(TEXT, conversions[position].decimal, conversions[position].ambiguous)
        return conversions

    def convert(self, observed: list[tuple[pa.Array, pa.Array | None]], conversions: list[Conversion]) -> Batch:
        return [
            cells.cast(conversion.type)
            if position in self.native_types
            else blank_by_value(convert(cells, numbers, conversion), self.missing[position])
            for position, ((cells, numbers), conversion) in enumerate(zip(observed, conversions, strict=True))
        ]


def has_long_integers(cells: pa.Array | pa.ChunkedArray) -> bool:
    if cells.type not in (pa.int64(), pa.uint64()):
        return False
    return any(abs(extreme or 0) >= LARGEST_EXACT for extreme in pc.min_max(cells).as_py().values())


def _positions(option: str, name: str, names: list[str]) -> list[int]:
    """Of the column with this name, in any letter case, or else of those that it matches as a glob."""
    folded = [known.casefold() for known in names]
    for candidates, wanted in ((names, name), (folded, name.casefold())):
        if wanted in candidates:
            return [candidates.index(wanted)]
    if found := [at for at, known in enumerate(folded) if fnmatch.fnmatchcase(known, name.casefold())]:
        return found
    raise DataError(f"The read option {option} names {name!r}, which is not a column.{suggestion(name, names)}")


def _as_clock(cells: pa.Array, dotted: bool) -> pa.Array:
    def clock(value: object) -> str | None:
        text = cell_text(value) or ""
        try:
            number = parse_number((text.replace(",", ".") if dotted else text).partition(MARK)[0])
        except ValueError:
            return text
        if math.isnan(number):
            return None
        digits = round(100 * number, 6) if dotted else number
        if digits.is_integer() and 0 <= digits < 10_000:
            return "{:02}:{:02}".format(*divmod(int(digits), 100))
        return f"{text} (not {'HH.MM' if dotted else 'HHMM'})"  # as a plain number it would pass for decimal hours

    encoded = (as_doubles(cells) if cells.type == pa.float32() else cells).dictionary_encode()
    return pa.array(map(clock, encoded.dictionary.to_pylist()), TEXT).take(encoded.indices)
