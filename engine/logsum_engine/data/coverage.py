"""Which categories and alternatives some cases hold, so that a forecast's can be set against its fit's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.data.cases import ABSENT, Cases
from logsum_engine.data.matching import match_alternatives
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, walk
from logsum_engine.model.equations import sharing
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
    """The columns that the model only tests for equality, each with the spellings of the values that it names.

    All other values of such a column fall into one base group. A column that is tested against 0 alone is left out,
    because `cars == 0` says what holds for any number of cars.
    """
    named: dict[str, set[Node]] = {}
    roots = model.expressions
    otherwise_used = set(roots)
    for node in walk(roots):
        constants = [each for each in node.args if each.op in ("text", "number")]
        if node.op in ("equal", "unequal") and constants:
            for column in (each.value for each in node.args if each.op == "column"):
                named.setdefault(column, set()).update(constants)
        elif node.op != "blank":
            otherwise_used.update(node.args)
    alternatives = leaves(model.layout.alternative, "column")
    return {
        column: {form for each in values for form in spellings(canonical_label(each.value))}
        for column, values in named.items()
        if leaf("column", column) not in otherwise_used and column not in alternatives and values - _PRESENCE
    }


def _labels_in_use(cases: Cases, column: str) -> Spelt:
    """Those of the rows in which the column can move a probability."""
    model, rows, counted = cases.model, cases.rows, cases.weights > 0
    if column in leaves([*model.structure, *model.further], "column"):
        used = cases.rows_of(counted, None)
    else:
        used = np.zeros(len(rows), bool)
        for utility, indices in sharing(model.utilities).items():
            for index in indices.tolist() if column in leaves([utility], "column") else ():
                used |= cases.rows_of(counted & cases.in_play(index), index)
    if (plain := rows.plain(column)) is not None and plain.dtype.kind == "f":
        distinct = np.unique(plain[used & ~np.isnan(plain)])  # spares a label for each of many measurements
        labels = [canonical_label(value) for value in distinct[: MOST_CATEGORIES + 1]]
    else:
        codes, known = rows.labels(leaf("column", column))
        held = np.flatnonzero(np.bincount(codes[used] + 1)[1:])
        labels = sorted(known[code] for code in held)[: MOST_CATEGORIES + 1]
    return _first((str(label), spellings(label)) for label in labels)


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
