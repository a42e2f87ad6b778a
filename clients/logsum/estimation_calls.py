"""The calls that estimate."""

from typing import Any

from logsum.submission import DataLike, ModelLike, ReadLike, Submitter
from logsum_engine.jobs.request import Estimate


class EstimationCalls(Submitter):
    def estimate(
        self, model: ModelLike, data: DataLike, *, seed: int = 0, read: ReadLike = None, partitions: int | None = None
    ) -> Any:
        """Estimates a model, given as a file or a mapping, on a DataFrame or a data file."""
        return self._run(Estimate(), model, data, read, partitions, seed)
