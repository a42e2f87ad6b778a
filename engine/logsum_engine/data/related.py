"""The cells of a model's inputs. Each column and index is made once in a process, for all jobs and partitions."""

import contextlib
import threading
import weakref
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from logsum_engine.core.errors import DataError, InputError
from logsum_engine.core.notices import listing
from logsum_engine.data.keys import KeyIndex, RowIndex
from logsum_engine.expressions.graph import Node, leaf, make, substitute, walk
from logsum_engine.model.inputs import Field, InputKind
from logsum_engine.readers.cells import as_hours, as_labels, as_numbers
from logsum_engine.readers.inputs import Input, Inputs, MatrixInput, TableInput
from logsum_engine.readers.options import about_input

T = TypeVar("T")
_made: "weakref.WeakKeyDictionary[Input, dict[Hashable, Any]]" = weakref.WeakKeyDictionary()
_lock = threading.RLock()


class Related:
    """`changes` are a scenario's: for an input's name and a field's, an expression of the `key` leaves of a cell.

    An array over a table's rows has one more entry, a blank, which the row -1 of a key that is not found picks.
    """

    def __init__(self, inputs: Inputs, changes: Mapping[tuple[str, str], Node] | None = None) -> None:
        self.inputs, self.changes = inputs, changes or {}
        self._rewritten: dict[Node, Node] = {}

    def changed(self, root: Node) -> Node:
        """The expression as the scenario has it."""
        if not self.changes:
            return root
        rewritten = self._rewritten
        for node in walk([root], lambda node: node not in rewritten):
            if node not in rewritten:
                arguments = [rewritten[each] for each in node.args]
                change = node.op == "lookup" and not node.value.unchanged and self.changes.get(_name_of(node.value))
                if change:
                    rewritten[node] = substitute(change, {leaf("key", at): key for at, key in enumerate(arguments)})
                else:
                    rewritten[node] = make(node.op, *arguments, value=node.value) if arguments else node
        return rewritten[root]

    def _made_once(self, name: str, what: Hashable, make_it: Callable[[], T]) -> T:
        """Something worked out from an input, and kept for as long as that is."""
        with _lock:
            kept = _made.setdefault(self.inputs[name], {})
            if what not in kept:
                kept[what] = make_it()
            return kept[what]

    def _column(self, field: Field, name: str) -> pd.Series:
        table = cast(TableInput, self.inputs[field.input])
        with about_input(field.input):
            return self._made_once(
                field.input, ("column", name), lambda: table.load([name])[name].reset_index(drop=True)
            )

    def numbers(self, field: Field, in_hours: bool = False) -> np.ndarray:
        def read() -> np.ndarray:
            cells = self._column(field, field.name)
            with about_input(field.input):
                return np.append((as_hours if in_hours else as_numbers)(cells), np.nan)

        return self._made_once(field.input, ("numbers", field.name, in_hours), read)

    def labels(self, field: Field) -> tuple[np.ndarray, list[str]]:
        def read() -> tuple[np.ndarray, list[str]]:
            cells = self._column(field, field.name)
            with about_input(field.input):
                codes, labels = as_labels(cells)
            return np.append(codes, -1), labels

        return self._made_once(field.input, ("labels", field.name), read)

    def is_numeric(self, field: Field) -> bool:
        return field.kind is InputKind.MATRICES or self._column(field, field.name).dtype.kind in "iufb"

    def matrix(self, field: Field) -> np.ndarray:
        with about_input(field.input):
            return cast(MatrixInput, self.inputs[field.input]).matrix(field.name)

    def index(self, field: Field) -> RowIndex:
        """Of a table's rows, or of the zones along either axis of some matrices."""
        return self._made_once(field.input, ("index", field.keys), lambda: self._unique(field))

    def unread_ids(self, field: Field) -> tuple[str, np.ndarray] | None:
        """Where the zones of some matrices are taken as 1, 2 and so on: a lookup that numbers them otherwise."""

        def find() -> tuple[str, np.ndarray] | None:
            source, numberings = cast(MatrixInput, self.inputs[field.input]), {}
            for name in source.lookups:
                with contextlib.suppress(InputError):  # a lookup that the model does not name need not be sound
                    ids = pd.to_numeric(source.lookup(name), errors="coerce").astype(float)
                    if (ids == np.rint(ids)).all() and len(np.unique(ids)) == len(ids):
                        numberings[name] = ids
            in_order = any((ids == np.arange(1, len(ids) + 1)).all() for ids in numberings.values())
            return None if in_order else next(iter(numberings.items()), None)

        is_unnamed = field.kind is InputKind.MATRICES and not field.keys
        return self._made_once(field.input, "unread ids", find) if is_unnamed else None

    def _unique(self, field: Field) -> RowIndex:
        source = self.inputs[field.input]
        columns = [] if isinstance(source, MatrixInput) else [self._column(field, name) for name in field.keys]
        with about_input(field.input):
            if isinstance(source, MatrixInput):
                ids = source.lookup(*field.keys) if field.keys else np.arange(1, source.shape[0] + 1)
                columns = [pd.Series(ids, name=listing(field.keys))]
            index = RowIndex(list(map(KeyIndex, columns)))
            if count := len(index.repeats):
                examples = listing(dict.fromkeys(map(index.ids_of, index.repeats[:5].tolist()))) + ", ..." * (count > 5)
                raise DataError(
                    f"The key {listing(field.keys)} is repeated in {count:,} row{'s' * (count > 1)} ({examples}), "
                    f"first in row {index.repeats[0] + 1:,}. Keep one row for each key, or name other key columns.",
                    "repeated_key",
                )
        return index

    def translation(self, field: Field, target: Field, axis: int) -> np.ndarray:
        """For each row of a table: the position of its cell in `field` among the ids of one of the target's keys."""
        key = self.index(target).keys[axis]

        def translate() -> np.ndarray:
            cells = self._column(field, field.name)
            if isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "i":
                return np.append(key.of_integers(cells.to_numpy()), -1)
            codes, labels = self.labels(field)
            return key.of_labels(labels)[codes]

        what = "translation", field.name, weakref.ref(self.inputs[target.input]), target.keys, axis
        return self._made_once(field.input, what, translate)


def _name_of(field: Field) -> tuple[str, str]:
    return field.input, field.name
