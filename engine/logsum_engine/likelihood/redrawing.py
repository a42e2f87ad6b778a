"""A sample under other draws, without reading the data again."""

from dataclasses import dataclass

from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.spec import Draws


@dataclass(frozen=True)
class Redrawn:
    """As a view."""

    draws: Draws

    def sample_of(self, partition: Partition) -> Sample:
        return partition.sample.redrawn(self.draws)
