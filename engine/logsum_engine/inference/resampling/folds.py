"""Deals clusters, people or cases into folds, and scores a fit on the fold that it has not seen."""

from dataclasses import dataclass, field

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.data.identifiers import mix, salt
from logsum_engine.data.summary import Summary
from logsum_engine.inference.resampling.groups import cell_masses, grouping_of, groups_of, merged_cells
from logsum_engine.inference.resampling.multinomial import multinomial_counts, whole_copies
from logsum_engine.inference.validation import hits_and_chances, paired, summary_under
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample

_STREAM = 104  # sets these random numbers apart from others of the same seed


@dataclass(frozen=True)
class Fold:
    """As a view: the fold itself if `held_out`, and otherwise all the rest."""

    key: int
    count: int
    number: int  # from 1
    held_out: bool
    cells: np.ndarray = field(compare=False)
    offsets: np.ndarray = field(compare=False)  # how many groups are dealt before each cell's

    def shares(self, partition: Partition) -> np.ndarray:
        """How much of each group is in this view. Only the copies of a frequency weight are ever parted."""
        groups = groups_of(partition)
        shuffled = mix(groups.keys[groups.members] ^ np.uint64(self.key))
        held = np.zeros(len(groups.keys))
        if groups.copies is None:
            cell = np.repeat(np.arange(len(groups.cells)), groups.sizes)
            shifts = self.offsets[np.searchsorted(self.cells, groups.cells)] - (np.cumsum(groups.sizes) - groups.sizes)
            turns = shifts[cell] + np.arange(len(cell))
            held[groups.members[np.lexsort((shuffled, cell))]] = turns % self.count == self.number - 1
        else:
            copies = whole_copies(groups.copies)
            counts = multinomial_counts(shuffled, copies, np.full(len(copies), self.count))
            held[groups.members] = counts[self.number - 1 :: self.count] / copies
        return held if self.held_out else 1 - held

    def sample_of(self, partition: Partition) -> Sample:
        return partition.sample.reweighted(self.shares(partition)[groups_of(partition).of_unit])


def fold_views(objective: Objective, seed: int, count: int, number: int) -> tuple[Fold, Fold]:
    """The rest, and the fold. The groups are dealt in turn, so that the folds' sizes differ by one at most."""
    cells, masses = merged_cells(objective.partitions.map(cell_masses, None))
    if masses.sum() < count:
        raise DataError(
            f"{masses.sum():g} {grouping_of(objective.model)} cannot fill {count} folds. Ask for fewer folds.",
            "too_many_folds",
        )
    key = salt(seed, _STREAM)
    order, offsets = np.argsort(mix(cells ^ key)), np.zeros(len(cells), np.int64)
    offsets[order] = np.cumsum(masses[order]) - masses[order]
    return Fold(int(key), count, number, False, cells, offsets), Fold(int(key), count, number, True, cells, offsets)


def held_out_sums(partition: Partition, fold: Fold, point: np.ndarray) -> tuple[dict[str, np.ndarray], Summary]:
    """Weighted sums over the fold's cases, and their summary."""
    cases = partition.prepare().cases
    shares = fold.shares(partition)[(cases.clusters or cases.people or cases.ids).codes]
    weights, pairs = cases.weights * shares, paired(cases, point)
    hits, chances = hits_and_chances(pairs, cases.model)
    sums = {
        "cases": np.sum(shares > 0),
        "weight": weights.sum(),
        "hits": weights @ hits,
        "chosen_probability": weights @ chances,
        "observed": weights @ (pairs.observed * pairs.counted),
        "predicted": weights @ (pairs.predicted * pairs.counted),
        "counted": weights @ pairs.counted,
    }
    return sums, summary_under(cases, weights)
