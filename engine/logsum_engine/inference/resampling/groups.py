"""What is resampled whole: clusters, else people, else cases. They are sorted into cells that no partition splits.

A cell is one stratum's share of one of the 1,024 buckets of keys. Cells' sizes are all that partitions exchange.
"""

from dataclasses import dataclass

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.core.notices import listing
from logsum_engine.data.identifiers import BUCKET_BITS, mix, text_keys
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import Node, leaf, leaves
from logsum_engine.expressions.syntax import parse
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.model import Model
from logsum_engine.model.scope import Scope


@dataclass(frozen=True)
class Groups:
    """Of one partition. A group without weight is no member, just as if the filter had dropped it."""

    keys: np.ndarray  # of every group
    of_unit: np.ndarray  # each unit's group
    members: np.ndarray  # groups, by cell and then by key
    cells: np.ndarray  # the stratum in the high bits and the bucket in the low ones, ascending
    sizes: np.ndarray  # members, by cell
    copies: np.ndarray | None  # each member's frequency weight, where copies are what is drawn

    @property
    def masses(self) -> np.ndarray:
        """By cell."""
        if self.copies is None:
            return self.sizes.astype(float)
        return np.bincount(np.repeat(np.arange(len(self.sizes)), self.sizes), self.copies, len(self.sizes))


def grouping_of(model: Model) -> str:
    """Copies of a row lie in that row's cluster, as they do in the robust covariance."""
    layout = model.layout
    if layout.cluster is not None:
        return "clusters"
    if model.spec.data.frequency_weights and (layout.panel is None or model.is_mixture):
        return "copies"
    return "cases" if layout.panel is None else "people"


def strata_node(model: Model, strata: str, columns: tuple[str, ...]) -> Node:
    if strata in columns:
        return leaf("column", strata)
    return Scope(model.spec, columns).data(parse(strata, Place("strata", 1)), text=True)


def groups_of(partition: Partition, strata: Node | None = None) -> Groups:
    if (groups := partition.cache.get(("groups", strata))) is None:
        groups = partition.cache["groups", strata] = _groups(partition, strata)
    return groups


def cell_masses(partition: Partition, strata: Node | None) -> tuple[np.ndarray, np.ndarray]:
    groups = groups_of(partition, strata)
    return groups.cells, groups.masses


def merged_cells(parts: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    cells, masses = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(cells)
    if (np.diff(cells[order]) == 0).any():
        raise RuntimeError("A bucket of ids is split between partitions.")
    return cells[order], masses[order]


def _groups(partition: Partition, strata: Node | None) -> Groups:
    sample = partition.sample
    ids = sample.clusters or sample.ids
    keys, weights = ids.label_keys, np.bincount(ids.codes, sample.weights, len(ids.labels))
    cell = keys >> (np.uint64(64) - BUCKET_BITS)
    if strata is not None:
        cell |= _stratum_keys(partition, strata) << BUCKET_BITS
    members = np.flatnonzero(weights > 0)
    members = members[np.lexsort((keys[members], cell[members]))]
    cells, sizes = np.unique(cell[members], return_counts=True)
    copies = weights[members] if grouping_of(partition.model) == "copies" else None
    return Groups(keys, ids.codes, members, cells, sizes, copies)


def _stratum_keys(partition: Partition, strata: Node) -> np.ndarray:
    """For each group."""
    cases = partition.prepare(columns=leaves([strata], "column")).cases
    ids = cases.clusters or cases.people or cases.ids
    by_row, labels = cases.rows.labels(strata)
    if (by_row < 0).any():
        raise DataError(f"The stratum is blank in {cases.name(cases.of_rows(by_row < 0))}. Fill it in.", "bad_strata")
    by_group, group_of_row = cases.arrange(by_row)[ids.first_items()], ids.codes[cases.case_of_row]
    if (differs := by_row != by_group[group_of_row]).any():
        noun = "cluster" if cases.clusters else "person" if cases.people else "case"
        raise DataError(
            f"The stratum varies within the {noun} {listing(ids.labels[np.unique(group_of_row[differs])], 5)}, "
            f"and a {noun} is resampled whole. Use strata that hold each {noun} whole.",
            "bad_strata",
        )
    return mix(text_keys(np.array(labels, object)))[by_group]
