"""A random part of a large sample, on which a start finds its way at a fraction of the cost."""

from dataclasses import dataclass

from logsum_engine.data.identifiers import mix, salt
from logsum_engine.likelihood.objective import Objective, View, sample_of
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample

_PURPOSE = 106  # sets these random numbers apart from others of the same ids
# Enough for a typical model's optima to lie where the whole sample has them.
_FEWEST_UNITS = 3000
_UNITS_A_PARAMETER = 100


@dataclass(frozen=True)
class _Subsample:
    """Units are picked by their ids, so that no split into partitions changes it."""

    whole: View | None
    share: float

    def sample_of(self, partition: Partition) -> Sample:
        sample = sample_of(partition, self.whole)
        part = sample.subset(mix(sample.ids.keys ^ salt(_PURPOSE)) * 2.0**-64 < self.share)
        return part.reweighted(1 / self.share)


def subsampled(objective: Objective) -> tuple[Objective, float]:
    """The objective on a part, with weights that stand for the whole, and that part's share. It may be the whole."""
    model, summary = objective.model, objective.summary
    units = summary.people if model.is_mixture else summary.cases
    share = max(_FEWEST_UNITS, _UNITS_A_PARAMETER * len(model.parameters), units**0.5 * 20) / units
    return (objective.through(_Subsample(objective.view, share)), share) if share < 0.5 else (objective, 1.0)
