"""Decides whether a column of text holds numbers and how they are written, and converts it.

The type is only a saving: `cells.py` reads the same value from "12.0" as from 12.0. The decimal mark is not, so it is
settled here from the whole file, and the cells are rewritten in the one plain form that `cells.py` knows.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.readers.labels import BLANKS, EXCEL_ROUNDED, LARGEST_EXACT, PADDING
from logsum_engine.readers.notes import MARK, Note
from logsum_engine.readers.plain_types import TEXT

# Questions seldom have more boxes, while the decimals of a price often are higher.
_MOST_BOXES = 30
# Fewer lists in no order could be decimals by chance.
_FEWEST_UNORDERED = 6
_BOXES = re.compile(r"[1-9]\d?(?:,[1-9]\d?)++")
_SPACES = " '\xa0\u2009\u2019\u202f"
_FIRST_CELLS = 32  # looked at before the whole column, since they usually decide
_MOST_ANSWERS = 5000  # distinct cells that are remembered to look for ticked boxes; more are taken for numbers
_BLANKS = pa.array(BLANKS, TEXT)
_NULL = pa.scalar(None, TEXT)


def _number_pattern(decimal: str, thousands: str) -> str:
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?:[{_SPACES}]\d{{3}})+){lakhs}"
    return rf"^[+\-{chr(0x2212)}]?(?:(?:{whole})(?:[{decimal}]\d+)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?$"


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_EITHER_WAY = rf"^[+\-{chr(0x2212)}]?[1-9]\d{{0,2}}[%s]\d{{3}}$"
_LOSES_DIGITS = r"^\D?(?:0\d|\d{16}|\d{1,3}(?:\D\d{3}){5}(?:\D|$))|E\+1[1-9]$"


@dataclass(frozen=True)
class Conversion:
    type: pa.DataType
    decimal: str | None = None  # rewrite numbers that have this decimal mark
    ambiguous: bool = False  # note 1.234 and 1,234 as ambiguous
    lists: bool = False  # note that 1,3 may be ticked boxes


class ColumnEvidence:
    """What the cells of one column have shown so far."""

    def __init__(self) -> None:
        self.words = False
        self.fractions = False
        self.spelling_matters = False  # 007, 1.10 beside 1.1, or more digits than a float holds
        self.rewriting = False  # numbers that are not in the plain form
        self.hundreds = False  # a bare 100 to 999, beside which 1.234 may well be 1234
        self.proven: set[str] = set()  # decimal marks, from cells that read only one way
        self.ambiguous: set[str] = set()  # the marks in cells like 1.234
        self.answers: set[str] | None = set()  # its cells, until one shows that it does not list ticked boxes

    def observe(self, cells: pa.Array, locale_formats: bool) -> tuple[pa.Array, pa.Array | None]:
        """The trimmed cells, and their values if all are plain numbers. `locale_formats` admits 1,5 and 1,234."""
        numbers = _plain_numbers(cells)
        if numbers is None:
            cells = _trimmed(cells)
            numbers = _plain_numbers(cells)
        if numbers is None:
            if locale_formats:
                self._observe_formats(cells.unique().drop_null())
            else:
                self.words = True
            return cells, None
        values = np.abs(numbers.drop_null().to_numpy().astype(np.float64, copy=False))
        if numbers.type == pa.int64():
            self.hundreds = self.hundreds or bool(((values >= 100) & (values < 1000)).any())
        else:
            self._observe_floats(cells.drop_null(), values, locale_formats)
        self.spelling_matters = self.spelling_matters or _has_leading_zero(cells)
        return cells, numbers

    def _observe_floats(self, cells: pa.Array, values: np.ndarray, locale_formats: bool) -> None:
        self.fractions, self.answers = True, None
        if locale_formats and "." not in self.proven:
            self._observe_marks(cells[:_FIRST_CELLS])
            if "." not in self.proven:
                self._observe_marks(cells.unique())
        self.spelling_matters |= bool(((values >= LARGEST_EXACT) & np.isfinite(values)).any())
        self.spelling_matters |= _any_match(cells.filter(values >= 1e11), EXCEL_ROUNDED)
        fractional = values != np.floor(values)
        if not self.spelling_matters and (fractional & pc.ends_with(cells, "0").to_numpy(zero_copy_only=False)).any():
            # Household 1's persons 1.1 and 1.10 must stay two people.
            spelled = pc.utf8_ltrim(cells.filter(fractional), "+-").unique()
            self.spelling_matters = len(spelled) > len(np.unique(values[fractional]))

    def _observe_formats(self, distinct: pa.Array) -> None:
        numbers = distinct.filter(self._observe_marks(distinct))
        self.words |= len(numbers) < len(distinct)
        self.fractions |= _any_match(numbers, "[.,eE]")
        self.rewriting |= _any_match(numbers, r"[^\d.eE-]|\..*\.")
        self.spelling_matters |= _any_match(numbers, _LOSES_DIGITS)
        if self.answers is not None:
            cells = distinct.filter(_matches(distinct, r"^[\d,.]{1,90}$"))[:_MOST_ANSWERS].to_pylist()
            fits = all(map(_may_be_ticked_boxes, cells)) and len(self.answers) <= _MOST_ANSWERS
            self.answers = self.answers.union(cells) if fits else None

    def _observe_marks(self, cells: pa.Array) -> np.ndarray:
        """Returns which cells are numbers."""
        point, comma = (_matches(cells, _NUMBER[mark]) for mark in ".,")
        either = cells.filter(point & comma)
        self.proven |= {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}
        self.ambiguous |= {mark for mark in ".," if _any_match(either, f"[{mark}]")}
        self.hundreds |= _any_match(either, r"^\D?[1-9]\d\d$")
        return point | comma


def choose_conversions(
    columns: Sequence[ColumnEvidence], delimiter: str | None, given_mark: str | None
) -> list[Conversion]:
    has_points = any("." in column.proven and not column.words for column in columns)
    has_commas = any("," in column.proven and not column.words and column.answers is None for column in columns)
    among_points = has_points and not has_commas and delimiter is not None
    listing = [not given_mark and _are_ticked_boxes(column.answers or (), among_points) for column in columns]
    numeric = (column for column, lists in zip(columns, listing, strict=True) if not (column.words or lists))
    in_file = set().union(*(column.proven for column in numeric))
    conversions = []
    for column, lists in zip(columns, listing, strict=True):
        mark = _decimal_mark(column, in_file, delimiter, given_mark)
        is_text = lists or column.words or column.spelling_matters or mark is None or bool(column.proven - {mark})
        kind = TEXT if is_text else pa.float64() if column.fractions else pa.int64()
        rewrite = column.rewriting or (mark == "," and bool(column.ambiguous))
        conversions.append(Conversion(kind, mark if rewrite else None, ambiguous=mark is None, lists=lists))
    return conversions


def _decimal_mark(column: ColumnEvidence, in_file: set[str], delimiter: str | None, given: str | None) -> str | None:
    """None where it matters and cannot be told."""
    if given:
        return "." if column.proven == {"."} and "," not in column.ambiguous else given
    if column.proven:
        return next(iter(column.proven)) if len(column.proven) == 1 else None
    if not column.ambiguous:
        return "."
    # Only cells like 1.234 are left. Other columns are weaker evidence: "1,2" may be a list of answers.
    if delimiter is None:  # text in a workbook, about which its true numbers say nothing
        return "," if in_file == {","} else None
    if column.ambiguous == {"."}:
        if delimiter == ";":
            return next(iter(in_file)) if len(in_file) == 1 else None
        if delimiter == ",":
            return None if in_file == {","} else "."
        return "." if in_file == {"."} or not (in_file or column.hundreds) else None
    if column.ambiguous == {","}:
        if in_file == {","}:
            return None if delimiter == "," and column.hundreds else ","
        if delimiter != ";" and (in_file == {"."} or (delimiter == "," and not in_file and column.hundreds)):
            return "."
    return None


def convert(cells: pa.Array, numbers: pa.Array | None, conversion: Conversion) -> pa.Array:
    """Takes what `ColumnEvidence.observe` returned."""
    if conversion.ambiguous:
        return pc.replace_substring_regex(cells, _EITHER_WAY % ".,", rf"\0{MARK}{Note.SEPARATOR}")
    if conversion.decimal is None and conversion.type == TEXT:
        return cells
    if conversion.decimal is None and numbers is not None and numbers.type == conversion.type:
        return numbers
    if conversion.decimal is None:
        return cells.cast(conversion.type)
    encoded = cells.dictionary_encode()
    written = encoded.dictionary
    plain = pc.replace_substring_regex(written, f"[{_SPACES}{'.' if conversion.decimal == ',' else ','}]|^\\+", "")
    plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "\u2212", "-")
    if conversion.type != TEXT:
        return plain.cast(conversion.type).take(encoded.indices)
    # Among words, "1,2" may be no number at all, so a model can still name it as it was written.
    note = MARK + (Note.LIST if conversion.lists else Note.LABEL)
    aliased = pc.binary_join_element_wise(plain, written, pa.scalar(note, TEXT))
    changed = pc.and_(pc.match_substring_regex(written, _NUMBER[conversion.decimal]), pc.not_equal(plain, written))
    return pc.if_else(changed, aliased, written).take(encoded.indices)


def _plain_numbers(cells: pa.Array) -> pa.Array | None:
    for kind in (pa.int64(), pa.float64()):
        try:
            cells[:_FIRST_CELLS].cast(kind)  # a cast that fails is slow, so let it fail early
            return cells.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _trimmed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim(cells, PADDING)
    return pc.if_else(pc.is_in(cells, _BLANKS), _NULL, cells)


def _has_leading_zero(cells: pa.Array) -> bool:
    """Also true of 0x1F, which Arrow reads as a whole number. Looks at the bytes, since a pattern is far slower."""
    _, offsets, data = cells.buffers()
    bounds = np.frombuffer(offsets, np.int64)[cells.offset : cells.offset + len(cells) + 1]
    starts = bounds[:-1][np.diff(bounds) > 1]
    if not len(starts):
        return False
    text = np.frombuffer(data, np.uint8)
    return bool((text[starts[text[starts] == ord("0")] + 1] != ord(".")).any())


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _any_match(cells: pa.Array, pattern: str) -> bool:
    return len(cells) > 0 and bool(_matches(cells, pattern).any())


def _may_be_ticked_boxes(cell: str) -> bool:
    """One box, a code such as -99, or a list that names no box twice."""
    if "," not in cell:
        return "." not in cell
    return bool(_BOXES.fullmatch(cell)) and len(set(boxes := _boxes(cell))) == len(boxes) and max(boxes) <= _MOST_BOXES


def _are_ticked_boxes(cells: Collection[str], among_points: bool) -> bool:
    """Tells `1,3`, for the ticked boxes 1 and 3, from a number with a decimal comma.

    `cells` are distinct, and all may be answers. `among_points` says that other columns have a decimal point.
    """
    lists = [_boxes(cell) for cell in cells if "," in cell]
    if not lists or among_points or max(map(len, lists)) > 2:
        return bool(lists)
    # Boxes that follow a comma are also ticked first or alone. The digits of decimals owe nothing to the whole parts.
    alone, following = {int(cell) for cell in cells if cell.isdecimal()}, {second for _, second in lists}
    if all(first < second for first, second in lists):
        halves = following == {5}
        return not halves and 2 * len(following & (alone | {first for first, _ in lists})) > len(following)
    return len(lists) >= _FEWEST_UNORDERED and following <= alone


def _boxes(cell: str) -> list[int]:
    return list(map(int, cell.split(",")))
