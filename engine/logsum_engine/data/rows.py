"""Evaluates data expressions over some rows of a table."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.core.errors import DataError
from logsum_engine.data.identifiers import Identifiers, numbered_as_seen
from logsum_engine.data.long_ids import computed_labels, is_exact_step, with_long_ids
from logsum_engine.data.lookups import FROM_INPUTS, is_table_cell, looked_up, looked_up_labels
from logsum_engine.data.reductions import reduced
from logsum_engine.data.related import Related
from logsum_engine.expressions.arithmetic import OPERATIONS
from logsum_engine.expressions.graph import COMPARISONS, REDUCTIONS, Node, leaf, walk
from logsum_engine.model.text import CELLS, are_cells, is_text
from logsum_engine.readers.cells import as_hours, as_labels, as_numbers, integer_labels
from logsum_engine.readers.labels import LARGEST_EXACT, canonical_label, spellings
from logsum_engine.readers.plain_types import in_single_precision, is_narrow

Labels = tuple[np.ndarray, list[str]]
_READ_ARGUMENTS_THEMSELVES = ("equal", "unequal", "blank", "hours", *FROM_INPUTS, *REDUCTIONS)
_KEPT_ROWS = 100_000
_GRID_CELLS = 2**15  # of rows by zones at a time, so that every step of an expression stays in the cache
_NO_INPUTS = Related({})


class Rows:
    """`selected` picks rows of the table by position. `given` overrides leaves, with a value for each selected row."""

    def __init__(
        self,
        table: pd.DataFrame,
        selected: np.ndarray | None = None,
        given: Mapping[Node, np.ndarray] | None = None,
        related: Related = _NO_INPUTS,
    ) -> None:
        self.table = table
        self.selected = selected
        self.given = dict(given or {})
        self.related = related
        self.found: dict[Any, np.ndarray] = {}  # the rows of inputs that keys have picked
        self._zone_rows: Any = None  # what ZONE_ROW stands for
        self.positions = self._of_selected(table.index.to_numpy())  # in the whole data set, from 0
        self.texts_found: dict[tuple[str, str], bool] = {}  # whether a column holds a text that it is compared with
        self._columns: dict[str, np.ndarray] = {}  # of the whole table
        self._picked: dict[str, np.ndarray] = {}  # of the selected rows, where these are few
        self._numbers: dict[str, np.ndarray] = {}  # likewise, of the columns that are not plain
        self._labels: dict[Node, Labels] = {}
        self._clocks: dict[str, np.ndarray] = {}  # in hours; every alternative's schedule delay reads the same ones

    def __len__(self) -> int:
        return len(self.positions)

    def _of_selected(self, values: np.ndarray) -> np.ndarray:
        return values if self.selected is None else values[self.selected]

    def subset(self, keep: np.ndarray) -> "Rows":
        if keep.all():
            return self
        return self.take(np.flatnonzero(keep))

    def take(self, picked: np.ndarray) -> "Rows":
        given = {node: values[picked] for node, values in self.given.items()}
        rows = Rows(self.table, picked if self.selected is None else self.selected[picked], given, self.related)
        rows.texts_found, rows._columns = self.texts_found, self._columns
        return rows

    def overriding(self, given: Mapping[Node, np.ndarray], related: Related | None = None) -> "Rows":
        return Rows(self.table, self.selected, self.given | dict(given), related or self.related)

    def forgetful(self) -> "Rows":
        """The same rows, but what is worked out on them is not kept here."""
        rows = copy.copy(self)
        rows.found, rows._labels = dict(self.found), dict(self._labels)
        return rows

    def in_zones(self, root: Node, zone_rows: np.ndarray, parameters: Mapping[str, float] | None = None) -> np.ndarray:
        """[zone, row], but with one column if all rows have the same, and one row if all zones do."""
        root, known, parts = self.related.changed(root), dict[Node, Any](), []
        step = len(zone_rows) if not root.has_zone else max(_GRID_CELLS // max(len(self), 1), 1)
        first, rows = 0, copy.copy(self)
        while first < len(zone_rows):
            rows._zone_rows = zone_rows[first : first + step, None]
            parts.append(np.atleast_2d(rows._evaluate(root, parameters or {}, known)))
            known = {node: value for node, value in known.items() if not node.has_zone}
            first += step
            step = len(zone_rows) if parts[0].shape[1] == 1 else step
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def series(self, name: str) -> pd.Series:
        if (node := leaf("column", name)) in self.given:
            return pd.Series(self.given[node], index=self.positions, name=name)
        column = self.table[name]
        return column if self.selected is None else column.iloc[self.selected]

    def plain(self, name: str) -> np.ndarray | None:
        """The column as it is, where NumPy holds it as numbers that need no interpreting."""
        values = self.stored(name)
        return None if values is None or is_narrow(values.dtype) else values

    def stored(self, name: str) -> np.ndarray | None:
        """The column as it is, where NumPy holds it as numbers of any precision."""
        if (node := leaf("column", name)) in self.given:
            return self.given[node] if self.given[node].dtype.kind in "iufb" else None
        if name in self._picked:
            return self._picked[name]
        if name not in self._columns:
            column = self.table[name]
            if not (isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb" and column.dtype.isnative):
                return None
            self._columns[name] = column.to_numpy().view()
        values = self._of_selected(self._columns[name])
        if len(values) <= _KEPT_ROWS:
            values.flags.writeable = False
            self._picked[name] = values
        return values

    def numbers(self, root: Node, parameters: Mapping[str, float] | None = None) -> np.ndarray:
        """NaN where blank. The array may be a read-only view."""
        value = self.unbroadcast(root, parameters)
        return value if np.ndim(value) else np.full(len(self), value, float)

    def unbroadcast(
        self, root: Node, parameters: Mapping[str, float] | None = None, known: dict[Node, Any] | None = None
    ) -> Any:
        """A single number where all rows have the same. `known` has the values of some nodes, and gets the rest."""
        return self._evaluate(self.related.changed(root), parameters or {}, known)

    def _evaluate(self, root: Node, parameters: Mapping[str, float], known: dict[Node, Any] | None = None) -> Any:
        known = {} if known is None else known
        with np.errstate(all="ignore"):
            for node in walk([root], lambda node: node not in known and node.op not in _READ_ARGUMENTS_THEMSELVES):
                if node in known:
                    continue
                if node.op == "hours":
                    known[node] = self._hours(node.args[0], parameters, known)
                elif node.op in FROM_INPUTS:
                    known[node] = looked_up(self, node)
                elif node.op in REDUCTIONS:
                    known[node] = reduced(self, node, known)
                elif node.op in _READ_ARGUMENTS_THEMSELVES:
                    known[node] = self._test(node, parameters, known)
                elif node.op == "among":
                    known[node] = np.isin(known[node.args[0]], node.value) * 1.0
                elif node.args:
                    known[node] = _operated(node, list(map(known.__getitem__, node.args)))
                    # Dividing by an infinite cell gives 0, which would pass for a value.
                    if node.op == "divide" and node.args[1].is_data and (lost := np.isinf(known[node.args[1]])).any():
                        known[node] = np.where(lost, np.nan, known[node])
                elif node.op == "column":
                    plain = self.plain(node.value)
                    known[node] = self._interpreted(node.value) if plain is None else np.asarray(plain, float)
                elif node.op == "zone_row":
                    known[node] = self._zone_rows
                elif node.op == "absent":
                    known[node] = np.float64(np.nan)
                elif node.op in ("number", "parameter"):
                    known[node] = np.float64(node.value if node.op == "number" else parameters[node.value])
                else:
                    known[node] = np.asarray(self.given[node], float)
        return known[root]

    def _interpreted(self, name: str) -> np.ndarray:
        if name in self._numbers:
            return self._numbers[name]
        numbers = as_numbers(self.series(name))
        if len(numbers) <= _KEPT_ROWS:
            numbers.flags.writeable = False
            self._numbers[name] = numbers
        return numbers

    def _hours(self, time: Node, parameters: Mapping[str, float], known: dict[Node, Any]) -> Any:
        if is_table_cell(time):
            return looked_up(self, time, in_hours=True)
        if time.op != "column":
            return self._evaluate(time, parameters, known)
        if time.value not in self._clocks:
            self._clocks[time.value] = as_hours(self.series(time.value))
        return self._clocks[time.value]

    def _test(self, node: Node, parameters: Mapping[str, float], known: dict[Node, Any]) -> Any:
        """Equality and blankness hold for text as well as for numbers."""
        textual = any(map(is_text, node.args)) or all(map(self._may_be_text, node.args))
        if not any(map(is_text, node.args)):
            try:
                values = [self._evaluate(each, parameters, known) for each in node.args]
                result = _operated(node, values)
                if node.op == "blank":
                    return result
                if not node.has_zone:
                    return with_long_ids(self, node, values, result)
                if not (are_cells(list(node.args)) and (np.abs(min(values, key=np.size)) >= LARGEST_EXACT).any()):
                    return result  # or else the zones have long ids, which only their labels tell apart
            except DataError:
                if not textual:
                    raise
        if node.op == "blank":
            return (self.labels(node.args[0])[0] < 0) * 1.0
        left, right = sorted(node.args, key=lambda each: each.op == "text")
        (codes, labels), (other_codes, others) = self.labels(left), self.labels(right)
        combined = (codes + 1) * (len(others) + 1) + other_codes + 1
        pairs, inverse = np.unique(combined, return_inverse=True)
        same = np.array(
            [
                float(not set(spellings(labels[a - 1])).isdisjoint(spellings(others[b - 1]))) if a and b else np.nan
                for a, b in zip(*np.divmod(pairs, len(others) + 1), strict=True)
            ]
        )
        if right.op == "text" and right.value.strip() == "":
            same = (pairs // (len(others) + 1) == 0) * 1.0
        elif right.op == "text" and left.op in ("column", "lookup", "period"):
            # Of the texts that one placeholder stands for, some may well be absent, as a new mode is from habits.
            key = "the periods" if left.op == "period" else str(left.value), node.value or right.value
            declared = left.op != "column" and any(right.value.casefold() in spellings(each) for each in labels)
            self.texts_found[key] = self.texts_found.get(key, False) or declared or bool((same == 1).any())
        return (same if node.op == "equal" else 1 - same)[inverse.reshape(np.shape(combined))]

    def _may_be_text(self, node: Node) -> bool:
        if node.op in FROM_INPUTS:
            return not self.related.is_numeric(node.value)
        return node.op == "column" and self.plain(node.value) is None

    def labels(self, node: Node) -> Labels:
        """Each row's position in the labels, or -1 for a blank."""
        if (node := self.related.changed(node)).has_zone:
            return self._labels_of(node)
        if node not in self._labels:
            codes, labels = self._labels_of(node)
            self._labels[node] = codes if np.ndim(codes) else np.full(len(self), codes), labels
        return self._labels[node]

    def _labels_of(self, node: Node) -> Labels:
        if node.op == "column":
            plain = self.plain(node.value)
            if plain is not None and plain.dtype.kind in "iu":  # as `as_labels` would, without building a Series
                return integer_labels(plain)
            return as_labels(self.series(node.value))
        if node.op == "text":
            return np.zeros(len(self), np.intp), [canonical_label(node.value)]
        if is_table_cell(node):
            return looked_up_labels(self, node)
        if node.op == "period":
            return self._periods(node)
        if _picks_cells(node):
            test = self.numbers(node.args[0])
            (then, first), (otherwise, second) = self.labels(node.args[1]), self.labels(node.args[2])
            merged = {label: code for code, label in enumerate(dict.fromkeys(first + second))}
            otherwise = np.array([*map(merged.__getitem__, second), -1])[otherwise]
            return np.where(np.isnan(test), -1, np.where(test != 0, then, otherwise)), list(merged)
        values = np.asarray(self.unbroadcast(node))
        codes, distinct = pd.factorize(values.ravel(), sort=True)
        return codes.reshape(values.shape), list(map(canonical_label, distinct.tolist()))

    def _periods(self, node: Node) -> Labels:
        """A period runs up to the next one's start, and the last runs on through midnight."""
        hours = self.numbers(node.args[0])
        starts, names = zip(*node.value, strict=True)
        finite = np.isfinite(hours)
        # 7:10 as a decimal is not exact, so allow for rounding at a period's start.
        codes = (np.searchsorted(starts, (np.where(finite, hours, 0) + 1e-7) % 24, side="right") - 1) % len(starts)
        return np.where(finite, codes, -1), list(map(canonical_label, names))

    def identifiers(self, node: Node) -> Identifiers:
        if node.op == "ids":
            return Identifiers.of_parts(list(map(self.identifiers, node.args)))
        if is_exact_step(node) and not _picks_cells(node):
            return Identifiers.of_labels(*computed_labels(self, node))
        plain = self.plain(node.value) if node.op == "column" else None
        if plain is not None and plain.dtype == np.float64:
            exact = (np.abs(plain) < LARGEST_EXACT).all() and (plain == np.rint(plain)).all()
            plain = plain.astype(np.int64) if exact else None
        if node.op == "lookup":  # a table has labels that these rows do not
            codes, labels = self.labels(node)
            used, codes = np.unique(codes, return_inverse=True)
            return Identifiers.of_labels(codes - (used[:1] < 0).sum(), [labels[each] for each in used if each >= 0])
        if plain is None or plain.dtype.kind != "i":
            return Identifiers.of_labels(*self.labels(node))
        codes, distinct = numbered_as_seen(plain)
        return Identifiers(codes, distinct.astype(np.int64))


def _picks_cells(node: Node) -> bool:
    return node.op == "where" and (is_text(node) or all(each.op in CELLS for each in node.args[1:]))


def _operated(node: Node, values: list[Any]) -> Any:
    """In a test, a cell that was once in single precision is the decimal that it was rounded from."""
    if node.op in COMPARISONS:
        for typed, other in ((0, 1), (1, 0)):
            if node.args[typed].op == "number" and (single := in_single_precision(values[typed])) != values[typed]:
                values[other] = np.where(values[other] == single, values[typed], values[other])
    return OPERATIONS[node.op](*values)
