"""The nonparametric bootstrap. A replicate is an exact multinomial: first over cells, then within each."""

from dataclasses import dataclass, field

import numpy as np

from logsum_engine.core.errors import DataError, LimitError
from logsum_engine.core.notices import Notice
from logsum_engine.data.identifiers import BUCKET_BITS, salt
from logsum_engine.expressions.graph import Node
from logsum_engine.inference.resampling.groups import (
    cell_masses,
    grouping_of,
    groups_of,
    merged_cells,
    strata_node,
)
from logsum_engine.inference.resampling.multinomial import multinomial_counts, whole_copies
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample

MOST_STRATA = 10_000  # each takes a call of the generator in every replicate
MOST_COPIES = 10**15  # below 2 ** 53, so that doubles count them exactly
_STREAM = 102  # sets these random numbers apart from others of the same seed


@dataclass(frozen=True)
class Resample:
    key: int
    strata: Node | None
    cells: np.ndarray = field(compare=False)
    draws: np.ndarray = field(compare=False)  # by cell

    def sample_of(self, partition: Partition) -> Sample:
        groups = groups_of(partition, self.strata)
        draws = self.draws[np.searchsorted(self.cells, groups.cells)]
        counts = multinomial_counts(groups.cells ^ np.uint64(self.key), draws, groups.sizes, groups.copies)
        multipliers = np.zeros(len(groups.keys))
        multipliers[groups.members] = counts if groups.copies is None else counts / groups.copies
        return partition.sample.reweighted(multipliers[groups.of_unit])


class Resamples:
    """Each stratum keeps its number of clusters, people, cases or copies."""

    def __init__(self, objective: Objective, seed: int, strata: str | None, columns: tuple[str, ...]) -> None:
        self.method, self._seed = grouping_of(objective.model), seed
        self._strata = None if strata is None else strata_node(objective.model, strata, columns)
        self._cells, masses = merged_cells(objective.partitions.map(cell_masses, self._strata))
        firsts = np.unique(self._cells >> BUCKET_BITS, return_index=True)[1]
        if len(firsts) > MOST_STRATA:
            raise LimitError(f"There are {len(firsts):,} strata, and the limit is {MOST_STRATA:,}. Merge some.")
        if masses.sum() > MOST_COPIES:
            raise LimitError(f"The frequency weights add up to more than {MOST_COPIES:.0e}. Check `weight_type`.")
        self._shares = [each / each.sum() for each in np.split(masses, firsts[1:])]
        self._totals = whole_copies(np.add.reduceat(masses, firsts))
        lone = int((self._totals == 1).sum())
        if lone == len(firsts):
            where = "The sample" if strata is None else "Every stratum"
            raise DataError(
                f"{where} has just one of the {self.method} that are resampled, so every replicate would equal the "
                "sample. Use smaller clusters or larger strata.",
                "nothing_to_resample",
            )
        message = (
            f"{lone:,} of {len(firsts):,} strata have just one of the {self.method} that are resampled. They never "
            "vary, so the bootstrap's errors are too small. Merge small strata."
        )
        self.notices = [Notice("bootstrap_lone_strata", message)] if lone else []

    def view(self, number: int, point: np.ndarray) -> Resample:
        key = int(salt(self._seed, _STREAM, number))
        generator = np.random.default_rng(key)
        draws = [generator.multinomial(*each) for each in zip(self._totals, self._shares, strict=True)]
        return Resample(key, self._strata, self._cells, np.concatenate(draws))
