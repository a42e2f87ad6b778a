"""A sample under other draws, without reading the data again."""

import copy
from dataclasses import dataclass

from logsum_engine.likelihood.draws import personal_bits, shared_points
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Runner
from logsum_engine.likelihood.sample import Sample, in_lanes
from logsum_engine.model.spec import Draws


def redrawn(sample: Sample, draws: Draws, personal: bool = True) -> Sample:
    """Unless they are `personal`, everyone gets the same draws."""
    runner, terms, changed = sample.runner, len(sample.model.random), copy.copy(sample)
    bits = personal_bits(in_lanes(sample.ids.keys * personal), draws.seed, terms)
    changed.runner = Runner(runner.compiled, runner.tiles._replace(bits=bits), shared_points(draws, terms), draws.type)
    return changed


@dataclass(frozen=True)
class Redrawn:
    """As a view."""

    draws: Draws

    def sample_of(self, partition: Partition) -> Sample:
        return redrawn(partition.sample, self.draws)
