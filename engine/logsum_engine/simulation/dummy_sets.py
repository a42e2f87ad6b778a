"""Finds the dummies that cannot stay as they are when another goes from 0 to 1."""

from dataclasses import replace
from functools import reduce

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.expressions.graph import Node, leaf, leaves
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.inputs import names_read, readings
from logsum_engine.model.model import Model
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.perturbations import Perturbation

# A combination that independent dummies would give this often is absent by chance in under 1% of samples.
_CONCLUSIVE = 5
# Dummies that are 1 in fewer cases cannot move a mean effect by much, whatever is done with them.
_MATERIAL_SHARE = 0.05


def with_exclusive_set(
    perturbation: Perturbation, model: Model, partitions: Partitions
) -> tuple[Perturbation, list[Notice]]:
    """Adds the other dummies of the column's set: those that the data show never to be 1 together with it."""
    utilities = model.utilities if perturbation.alternative is None else [model.utilities[perturbation.alternative]]
    others = [name for name in names_read([*utilities, *model.structure]) if name != perturbation.column]
    tables = np.sum(partitions.map(_cross_tables, perturbation, [(name,) for name in others]), axis=0)
    # Two dummies of different alternatives' rows never meet, and that says nothing.
    met = {name: each for name, each in zip(others, tables, strict=True) if _expected(each)[1, 1] > 0}
    exclusive = tuple(name for name, each in met.items() if not each[:, 1, 1].any())
    nested = [name for name, each in met.items() if name not in exclusive and _is_nested(each)]
    notices = [_held(perturbation, nested, "is 1 only where the other is")] if nested else []
    if not exclusive:
        return perturbation, notices
    table = np.sum(partitions.map(_cross_tables, perturbation, [exclusive]), axis=0)[0]
    if _expected(table)[1, 1] < _CONCLUSIVE:
        if table[:, :, 1].sum() > _MATERIAL_SHARE * table.sum():
            notices.append(
                _held(perturbation, list(exclusive), "is 1 only where the other is 0, though perhaps by chance")
            )
        return perturbation, notices
    if table[:, 0, 0].any():
        return replace(perturbation, exclusive=exclusive), notices
    base = max(exclusive, key=lambda name: met[name][:, :, 1].sum())
    if len(exclusive) > 1:
        message = (
            f"Every case has one of the dummies {listing([perturbation.column, *exclusive])}, so they have no base "
            f"group. The effect of '{perturbation.column}' is taken against '{base}', the largest of the others. For "
            "another contrast, use a scenario."
        )
        notices.append(Notice("linked_dummies", message))
    return replace(perturbation, exclusive=exclusive, base=base), notices


def _held(perturbation: Perturbation, others: list[str], relation: str) -> Notice:
    message = (
        f"Of '{perturbation.column}' and {listing(map(repr, others))}, one {relation}. The effect from 0 to 1 changes "
        f"'{perturbation.column}' alone, and so includes combinations that no case has. If they belong together, "
        "change them together in a scenario."
    )
    return Notice("linked_dummies", message)


def _expected(table: np.ndarray) -> np.ndarray:
    """The counts under independence. Long data repeat a case's dummy in each row, so only one alternative counts."""
    margins = table.sum(axis=2, keepdims=True) * table.sum(axis=1, keepdims=True)
    return (margins / np.maximum(table.sum(axis=(1, 2), keepdims=True), 1)).max(axis=0)


def _is_nested(table: np.ndarray) -> bool:
    absent = (table.sum(axis=0) == 0) & (_expected(table) >= _CONCLUSIVE)
    return bool(absent[0, 1] or absent[1, 0])


def _cross_tables(partition: Partition, perturbation: Perturbation, sets: list[tuple[str, ...]]) -> np.ndarray:
    """Counts by [set, alternative of long data, the column, any of the set]. NaN if not all are dummies."""
    cases = base_of(partition).cases
    every = range(len(cases.available)) if cases.model.is_long else [None]
    alternatives = perturbation.alternatives or every
    tables = np.full((len(sets), len(alternatives), 2, 2), np.nan)
    counted = [
        cases.rows_of((cases.weights > 0) & (True if each is None else cases.available[each]), each)
        for each in alternatives
    ]
    anywhere = np.logical_or.reduce(counted)
    own = _reading(cases.model, perturbation.column, None)
    if (ours := _flags(cases, [own], anywhere)) is None:
        return tables
    for index, columns in enumerate(sets):
        if (theirs := _flags(cases, [_reading(cases.model, name, own) for name in columns], anywhere)) is not None:
            cells = 2 * ours + theirs
            counts = [np.bincount(cells[rows & ~np.isnan(cells)].astype(int), minlength=4) for rows in counted]
            tables[index] = np.reshape(counts, (-1, 2, 2))
    return tables


def _reading(model: Model, name: str, beside: Node | None) -> Node | None:
    """A field is read by the same keys as the one that it is set `beside`, where the model does so."""
    if name in model.columns:
        return leaf("column", name)
    found = [each for each in readings(model.roots, name) if not leaves([each], "bound")]
    return next((each for each in found if beside and each.args == beside.args), found[0] if found else None)


def _flags(cases: Cases, nodes: list[Node | None], rows: np.ndarray) -> np.ndarray | None:
    """[zone or 1, row]: whether any of the nodes is 1, unless one holds more than 0, 1 and blanks in these rows."""
    found, count = [], cases.model.zones.count if cases.model.zones else 0
    for node in nodes:
        if node is None:
            return None
        try:
            cells = cases.rows.in_zones(node, np.arange(count)) if node.has_zone else cases.rows.numbers(node)[None]
        except DataError:
            return None
        held = (cells := np.broadcast_to(cells, (len(cells), len(rows))))[:, rows]
        if not ((held == 0) | (held == 1) | np.isnan(held)).all():
            return None
        found.append(cells)
    return reduce(np.fmax, found)
