"""The calls that give a DataFrame of cases or people from parameter values."""

from typing import Any

from logsum.inputs import ValuesLike, filter_of
from logsum.submission import DataLike, ModelLike, ReadLike, Submitter
from logsum.values import values_of
from logsum_engine.jobs.request import Posterior, Predict, Sample


class PredictionCalls(Submitter):
    def predict(
        self,
        model: ModelLike,
        data: DataLike,
        values: ValuesLike,
        *,
        filter: str | None = None,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Each case's id or row number, and each alternative's probability.

        `values` is a result, a mapping of names to numbers, or a JSON file of either. The data need no choices.
        `filter` replaces the model's own, and "" keeps every row.
        """
        return self._run(Predict(values_of(values), filter_of(filter)), model, data, read, partitions)

    def sample(
        self,
        model: ModelLike,
        data: DataLike,
        values: ValuesLike,
        *,
        seed: int = 0,
        filter: str | None = None,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """The rows that pass the filter, with choices drawn from the model in its choice columns."""
        return self._run(Sample(values_of(values), filter_of(filter)), model, data, read, partitions, seed)

    def posterior(
        self,
        model: ModelLike,
        data: DataLike,
        values: ValuesLike,
        *,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Each person's mean of every random term and probability of every class, given that person's choices."""
        return self._run(Posterior(values_of(values)), model, data, read, partitions)
