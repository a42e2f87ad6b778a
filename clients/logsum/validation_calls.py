"""The calls that try a finished fit against data."""

from collections.abc import Iterable
from typing import Any

from logsum.estimation_calls import fit_of, json_of
from logsum.inputs import ValuesLike, filter_of
from logsum.policy_inputs import texts
from logsum.submission import DataLike, ModelLike, ReadLike, Submitter
from logsum.values import values_of
from logsum_engine.jobs.request import HausmanMcFadden, Score


class ValidationCalls(Submitter):
    def score(
        self,
        model: ModelLike,
        data: DataLike,
        values: ValuesLike,
        *,
        segments: str | Iterable[str] = (),
        filter: str | None = None,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Sets the predictions against the observed choices, as on a hold-out sample. Nothing is estimated.

        It gives the log-likelihood, the hit rate, and observed and predicted shares: of the whole sample, and within
        the groups of each column or expression in `segments`.
        """
        task = Score(values_of(values), filter_of(filter), texts(segments, "segments"))
        return self._run(task, model, data, read, partitions)

    def hausman_mcfadden(
        self,
        result: ValuesLike,
        data: DataLike,
        without: str | Iterable[str] = (),
        *,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Tests a fitted logit, or its JSON file, for independence from irrelevant alternatives on its own data.

        Each entry of `without` gives one test, and selects what it leaves out, as in "air" or "bus, train". By default
        each alternative is left out in turn.
        """
        record = fit_of(result)
        task = HausmanMcFadden(json_of(record), texts(without, "without"))
        return self._run(task, record["model"] + "\n", data, read, partitions)
