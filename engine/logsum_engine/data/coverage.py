"""Which categories and alternatives some cases hold, so that a forecast's can be set against its fit's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.data.cases import ABSENT, Cases
from logsum_engine.data.matching import match_alternatives
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, substitute, walk
from logsum_engine.model.equations import sharing
from logsum_engine.model.inputs import ZONE_ROW, InputKind, readings
from logsum_engine.model.model import Model
from logsum_engine.readers.labels import canonical_label, spellings

# A column with more values holds ids or measurements, of which any new sample has new ones.
MOST_CATEGORIES = 200
_PRESENCE = {ZERO, leaf("text", "")}

Spelt = dict[str, tuple[str, ...]]  # each label, with the texts by which a model may name it


@dataclass(frozen=True)
class Coverage:
    categories: dict[str, Spelt]  # by column; at most one more than MOST_CATEGORIES
    available: np.ndarray  # by alternative: whether any case has it
    listed: np.ndarray  # by alternative: whether the data have a row for it, even one that the filter drops


def categories_seen(coverage: Coverage) -> dict[str, list[str]]:
    """Every spelling of each column's values. A column of measurements has no categories."""
    return {
        column: sorted({form for forms in labels.values() for form in forms})
        for column, labels in coverage.categories.items()
        if len(labels) <= MOST_CATEGORIES
    }


def coverage_of(cases: Cases) -> Coverage:
    categories = {column: _labels_in_use(cases, column) for column in category_columns(cases.model)}
    return Coverage(categories, np.asarray(cases.available.any(axis=1)), _listed(cases))


def merge_coverage(parts: Sequence[Coverage]) -> Coverage:
    categories = {
        column: _first(each for part in parts for each in part.categories[column].items())
        for column in parts[0].categories
    }
    available, listed = np.any([(part.available, part.listed) for part in parts], axis=0).reshape(2, -1)
    return Coverage(categories, available, listed)


def category_columns(model: Model) -> dict[str, set[str]]:
    """The columns and fields that the model only tests for equality, each with the spellings of the values it names.

    All other values of such a column fall into one base group. A column that is tested against 0 alone is left out,
    because `cars == 0` says what holds for any number of cars.
    """
    named: dict[str, set[Node]] = {}
    roots = model.expressions
    otherwise_used = set(roots)
    for node in walk(roots):
        constants = [each for each in node.args if each.op in ("text", "number")]
        if node.op in ("equal", "unequal") and constants:
            for column in (str(each.value) for each in node.args if _has_labels(each)):
                named.setdefault(column, set()).update(constants)
        elif node.op != "blank":
            otherwise_used.update(node.args)
    alternatives = leaves(model.layout.alternative, "column")
    measured = {str(each.value) for each in otherwise_used if each.op in ("column", "lookup")}
    return {
        column: {form for each in values for form in spellings(canonical_label(each.value))}
        for column, values in named.items()
        if column not in measured and column not in alternatives and values - _PRESENCE
    }


def _has_labels(node: Node) -> bool:
    """A column, or a table's cell that belongs to the case or to the zone."""
    if node.op != "lookup":
        return node.op == "column"
    is_mixed = leaves([node], "bound") or (node.has_zone and leaves([node], "column"))
    return node.value.kind is InputKind.TABLE and not is_mixed


def _labels_in_use(cases: Cases, column: str) -> Spelt:
    nodes = filter(_has_labels, readings(cases.model.expressions, column))
    return _first((str(label), spellings(label)) for node in nodes for label in _labels_of(cases, node))


def _labels_of(cases: Cases, node: Node) -> list[str]:
    """Those of the rows, or of the zones, in which it can move a probability."""
    model, rows, counted = cases.model, cases.rows, cases.weights > 0
    users = [indices for utility, indices in sharing(model.utilities).items() if node in walk([utility])]
    if node.has_zone and model.zones:
        offered = [indices[(cases.available[indices] & counted).any(axis=1)] for indices in users]
        zones, row = np.unique(model.zones.row_of(np.concatenate([[], *offered]).astype(int))), leaf("given", "zone")
        rows, node = rows.take(np.zeros_like(zones)).overriding({row: zones}), substitute(node, {ZONE_ROW: row})
        used = np.ones(len(zones), bool)
    elif node in walk([*model.structure, *model.further]):
        used = cases.rows_of(counted, None)
    elif model.zones:
        used = counted & np.any([cases.available[indices].any(axis=0) for indices in users], axis=0)
    else:
        used = np.zeros(len(rows), bool)
        for index in (index for indices in users for index in indices.tolist()):
            used |= cases.rows_of(counted & cases.in_play(index), index)
    if node.op == "column" and (plain := rows.plain(node.value)) is not None and plain.dtype.kind == "f":
        distinct = np.unique(plain[used & ~np.isnan(plain)])  # spares a label for each of many measurements
        return [canonical_label(value) for value in distinct[: MOST_CATEGORIES + 1]]
    codes, known = rows.labels(node)
    held = np.flatnonzero(np.bincount(codes[used] + 1)[1:])
    return sorted(known[code] for code in held)[: MOST_CATEGORIES + 1]


def _first(labels: Iterable[tuple[str, tuple[str, ...]]]) -> Spelt:
    return dict(sorted(dict(labels).items())[: MOST_CATEGORIES + 1])


def _listed(cases: Cases) -> np.ndarray:
    model = cases.model
    if cases.row_of is None:
        return np.ones(len(model.alternatives), bool)
    listed = np.asarray((cases.row_of != ABSENT).any(axis=1))
    if listed.all() or cases.rows.selected is None:
        return listed
    try:
        matched = match_alternatives(
            Rows(cases.rows.table, related=cases.rows.related), model.layout.alternative, model.spec.choice_set
        )[0]
    except DataError:  # rows that the filter drops need not be readable
        return listed
    return np.isin(np.arange(len(listed)), matched)
