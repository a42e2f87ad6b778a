"""Signs that a model reads a column's cells as something that they are not."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import pyarrow as pa
import pyarrow.compute as pc

from logsum_engine.core.notices import Notice
from logsum_engine.data.cases import Cases
from logsum_engine.data.dotted_times import DottedTimes
from logsum_engine.data.labelled_codes import LabelledCodes
from logsum_engine.expressions.graph import Node, leaves, walk
from logsum_engine.model.model import Model
from logsum_engine.model.text import is_text
from logsum_engine.readers.notes import MARK, Note, split_note
from logsum_engine.readers.options import hint
from logsum_engine.readers.plain_types import TEXT, plain_series


class Signs(Protocol):
    """Of one kind, in one column. No partition can judge alone, so they are joined first."""

    def __or__(self, other: Any) -> "Signs": ...

    def notices(self, column: str) -> list[Notice]: ...


Misreadings = dict[tuple[str, str], Signs]  # by column and kind


def misreadings_of(cases: Cases) -> Misreadings:
    """The filter may itself misread a column, so the rows that it drops are looked at too."""
    found: Misreadings = {}
    clocks, numbers = _readings(cases.model)
    for column in clocks:
        found[column, "times"] = DottedTimes.of(cases.rows.table[column])
    for column in numbers:
        if cases.rows.stored(column) is None and (cells := plain_series(cases.rows.table[column])).type == TEXT:
            found[column, "lists"] = _TickedBoxes.of(cells)
            has_labels = bool(pc.any(pc.match_substring(cells, MARK + Note.LABEL)).as_py())
            found[column, "codes"] = LabelledCodes.of(cases, column, has_labels)
    for field in leaves(cases.model.roots, "lookup") if cases.model.spec.inputs else ():
        if (unread := cases.rows.related.unread_ids(field)) is not None:
            found[field.input, "zones"] = _UnreadIds(unread[0], tuple(unread[1][:3].tolist()))
    return found


def merge_misreadings(parts: Iterable[Misreadings]) -> Misreadings:
    merged: Misreadings = {}
    for key, signs in (each for part in parts for each in part.items()):
        merged[key] = merged[key] | signs if key in merged else signs
    return merged


def misreading_notices(found: Misreadings) -> list[Notice]:
    return [notice for key in sorted(found) for notice in found[key].notices(key[0])]


def _readings(model: Model) -> tuple[set[str], set[str]]:
    """The columns that are read as times of day, and those that are read as numbers."""
    layout = model.layout
    named = [*layout.alternative, layout.case, layout.panel, layout.cluster, *(() if model.is_long else layout.choice)]
    named += [node for each in model.outcomes for node in each.observed_names]
    clocks: list[Node] = []
    numbers = [node for node in model.roots if node not in named]
    for node in walk(model.roots):
        if node.op == "hours":
            clocks += node.args
        elif node.op not in ("blank", "ids", "lookup") and not any(map(is_text, node.args)):
            numbers += node.args
    return {each.value for each in clocks if each.op == "column"}, {
        each.value for each in numbers if each.op == "column"
    }


@dataclass(frozen=True)
class _UnreadIds:
    lookup: str
    first: tuple[float, ...]

    def __or__(self, other: "_UnreadIds") -> "_UnreadIds":
        return self

    def notices(self, column: str) -> list[Notice]:
        message = (
            f"The model takes the zones of '{column}' to be 1, 2 and so on, but the file's lookup '{self.lookup}' "
            f"numbers them otherwise, starting {', '.join(f'{each:.0f}' for each in self.first)}. If the data use "
            f"those ids, write `{column}: {{zones: {self.lookup}}}` under `inputs`."
        )
        return [Notice("unread_lookup", message)]


@dataclass(frozen=True)
class _TickedBoxes:
    written: frozenset[str]  # the cells that the reader noted

    @classmethod
    def of(cls, cells: pa.Array) -> "_TickedBoxes":
        noted = cells.filter(pc.match_substring(cells, MARK + Note.LIST)).unique()
        return cls(frozenset(split_note(cell)[2] for cell in noted.to_pylist()))

    def __or__(self, other: "_TickedBoxes") -> "_TickedBoxes":
        return _TickedBoxes(self.written | other.written)

    def notices(self, column: str) -> list[Notice]:
        if not self.written:
            return []
        cell = min(self.written)
        message = (
            f"Column '{column}' looks like lists of ticked boxes, but the model reads it as a number, so '{cell}' is "
            f"taken for {cell.replace(',', '.')}. Give each box a 0/1 column of its own. If the comma does mark "
            f"decimals, pass {hint('decimal', ',')}."
        )
        return [Notice("ticked_boxes", message)]
