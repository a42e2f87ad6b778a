"""Turns a source into the one normalised table, a batch at a time."""

import contextlib
import math
import re
from collections.abc import Iterator
from typing import Protocol

import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.errors import DataError, suggestion
from logsum_engine.tables.column_names import unique_names
from logsum_engine.tables.labels import LARGEST_EXACT, cell_text, parse_number
from logsum_engine.tables.notes import MARK
from logsum_engine.tables.number_text import Conversion, Evidence, convert, settle
from logsum_engine.tables.options import ReadOptions
from logsum_engine.tables.plain_types import TEXT, repeated_text
from logsum_engine.tables.source import Batch, Source


class Sink(Protocol):
    def write(self, batch: pa.Table) -> None: ...

    def clear(self) -> None: ...


def normalise(source: Source, options: ReadOptions, sink: Sink, label: str) -> tuple[int, list[str]]:
    """Returns the count of rows and the column names.

    A column's type depends on all its rows. The first batch usually tells; where it does not, the source is read twice.
    """
    names, stand_ins = unique_names(source.header)
    if not names:
        raise DataError(f"{label} has no columns. Check the step that wrote it.")
    columns = _Columns(source, names, options)
    for _ in range(2):
        rows, first, holds = 0, None, True
        for batch in columns.batches():
            observed = columns.observe(batch)
            conversions = columns.conversions()
            first = first or conversions
            holds = holds and conversions == first
            rows += len(batch[0])
            if holds:
                arrays = columns.convert(observed, conversions)
                arrays += [repeated_text(cell, len(batch[0])) for cell in stand_ins.values()]
                sink.write(pa.Table.from_arrays(arrays, [*names, *stand_ins]))
        if rows == 0:
            raise DataError(f"{label} has column names but no rows of data. Check the step that wrote it.")
        if holds:
            return rows, [*names, *stand_ins]
        sink.clear()
    raise DataError(f"{label} changed while it was being read. Wait until it is written, and try again.")


class _Columns:
    def __init__(self, source: Source, names: list[str], options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.evidence = [Evidence() for _ in names]
        self.hhmm = {_position(name, names) for name in options.hhmm_columns}
        self.parses_text = not source.typed or options.changes_cells
        self.kept_types: dict[int, pa.DataType] = {}
        self.long_integers: set[int] = set()
        self.with_blanks: set[int] = set()

    def batches(self) -> Iterator[Batch]:
        for batch in self.source.batches():
            if len(batch[0]):
                if self.options.missing:
                    batch = [_without_missing(cells, self.options.missing_texts) for cells in batch]
                yield [_hhmm_as_clock(cells) if at in self.hhmm else cells for at, cells in enumerate(batch)]

    def observe(self, batch: Batch) -> list[tuple[pa.Array, pa.Array | None]]:
        local_forms = not self.source.typed or self.options.decimal_mark is not None
        observed = []
        for position, cells in enumerate(batch):
            numbers = None
            if cells.type == TEXT and self.parses_text:
                cells, numbers = self.evidence[position].observe(cells, local_forms)
            else:
                self.kept_types[position] = cells.type
            if cells.null_count:
                self.with_blanks.add(position)
            if has_long_integers(cells if numbers is None else numbers):
                self.long_integers.add(position)
            observed.append((cells, numbers))
        return observed

    def conversions(self) -> list[Conversion]:
        conversions = settle(self.evidence, self.source.delimiter, self.options.decimal_mark)
        for position, kind in self.kept_types.items():
            conversions[position] = Conversion(kind)
        for position in self.long_integers:
            # As floats, which is how pandas holds integers with blanks, long ids would merge.
            if position in self.with_blanks or conversions[position].type == pa.float64():
                conversions[position] = Conversion(TEXT, conversions[position].decimal, conversions[position].doubtful)
        return conversions

    def convert(self, observed: list[tuple[pa.Array, pa.Array | None]], conversions: list[Conversion]) -> Batch:
        return [
            cells.cast(conversion.type) if position in self.kept_types else convert(cells, numbers, conversion)
            for position, ((cells, numbers), conversion) in enumerate(zip(observed, conversions, strict=True))
        ]


def has_long_integers(cells: pa.Array | pa.ChunkedArray) -> bool:
    if cells.type not in (pa.int64(), pa.uint64()):
        return False
    return any(abs(extreme or 0) >= LARGEST_EXACT for extreme in pc.min_max(cells).as_py().values())


def _position(name: str, names: list[str]) -> int:
    for candidates, wanted in ((names, name), ([known.casefold() for known in names], name.casefold())):
        if wanted in candidates:
            return candidates.index(wanted)
    raise DataError(f"The read option hhmm names {name!r}, which is not a column.{suggestion(name, names)}")


def _without_missing(cells: pa.Array, missing: list[str]) -> pa.Array:
    if not missing or pa.types.is_boolean(cells.type):
        return cells
    if cells.type == TEXT:
        texts = "|".join(re.escape(text) + r"(?:[.,]0+)?" * text.lstrip("-").isdigit() for text in missing)
        is_missing = pc.match_substring_regex(cells, rf"^\s*(?:{texts})\s*(?:{MARK}.*)?$")
    else:
        numbers = []
        for text in missing:
            with contextlib.suppress(ValueError):
                numbers.append(float(text))
        is_missing = pc.is_in(cells.cast(pa.float64(), safe=False), pa.array(numbers, pa.float64()))
    return pc.if_else(is_missing, pa.scalar(None, cells.type), cells)


def _hhmm_as_clock(cells: pa.Array) -> pa.Array:
    def clock(value: object) -> str | None:
        text = cell_text(value) or ""
        try:
            number = parse_number(text.partition(MARK)[0])
        except ValueError:
            return text
        if math.isnan(number):
            return None
        if number.is_integer() and 0 <= number < 10_000:
            return "{:02}:{:02}".format(*divmod(int(number), 100))
        return f"{text} (not HHMM)"  # as a plain number it would pass for decimal hours

    encoded = cells.dictionary_encode()
    return pa.array(map(clock, encoded.dictionary.to_pylist()), TEXT).take(encoded.indices)
