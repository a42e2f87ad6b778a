"""Evaluates `table.COLUMN[key]` and `skims.MATRIX[from, to]` over some rows. A key that is not found gives a blank."""

from typing import TYPE_CHECKING

import numpy as np

from logsum_engine.data.long_ids import computed_labels, is_exact_step
from logsum_engine.expressions.graph import Node
from logsum_engine.model.inputs import Field, InputKind
from logsum_engine.model.text import is_text

if TYPE_CHECKING:
    from logsum_engine.data.rows import Labels, Rows

FROM_INPUTS = ("lookup", "zone")


def is_table_cell(node: Node) -> bool:
    return node.op in FROM_INPUTS and node.value.kind is InputKind.TABLE


def looked_up(rows: "Rows", node: Node, in_hours: bool = False) -> np.ndarray:
    if is_table_cell(node):
        return rows.related.numbers(node.value, in_hours)[table_rows(rows, node)]
    origins, destinations = (input_rows(rows, node.value, key) for key in node.args)
    cells = rows.related.matrix(node.value)[origins, destinations].astype(float, copy=False)
    is_whole = origins.min(initial=0) >= 0 and destinations.min(initial=0) >= 0
    return cells if is_whole else np.where((origins < 0) | (destinations < 0), np.nan, cells)


def looked_up_labels(rows: "Rows", node: Node) -> "Labels":
    codes, labels = rows.related.labels(node.value)
    return codes[table_rows(rows, node)], labels


def table_rows(rows: "Rows", node: Node) -> np.ndarray:
    if node.op == "zone":
        return np.asarray(rows.unbroadcast(node.args[0])).astype(np.intp)
    return input_rows(rows, node.value, *node.args)


def input_rows(rows: "Rows", field: Field, *keys: Node) -> np.ndarray:
    """The rows of a table that have these keys, or of a matrix that have this one. -1 where there is none."""
    if (found := rows.found.get(name := (field.input, field.keys, keys))) is None:
        positions = [key_positions(rows, field, axis, key) for axis, key in enumerate(keys)]
        found = np.asarray(rows.related.index(field).rows(positions))
        if not any(key.has_zone for key in keys):
            rows.found[name] = found
    return found


def key_positions(rows: "Rows", field: Field, axis: int, key: Node) -> np.ndarray:
    """Among the ids of one of the field's keys."""
    if is_table_cell(key):
        return rows.related.translation(key.value, field, axis)[table_rows(rows, key)]
    index = rows.related.index(field).keys[axis]
    if key.op == "column" and (plain := rows.plain(key.value)) is not None and plain.dtype.kind == "i":
        return index.of_integers(plain)
    is_computed = is_exact_step(key) and not (key.has_zone or key.op == "where" or is_text(key))
    codes, labels = computed_labels(rows, key) if is_computed else rows.labels(key)
    return index.of_labels(labels)[codes]
