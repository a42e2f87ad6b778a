"""A sample is a list of partitions. Everything computed from data is a task mapped over them."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import pandas as pd

from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import without_invalid
from logsum_engine.data.related import Related
from logsum_engine.data.rows import Rows
from logsum_engine.data.summary import Summary
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.model import Model
from logsum_engine.outcomes.observation import observed_cases, summary_with_outcomes
from logsum_engine.readers.inputs import NO_INPUTS, Inputs

T = TypeVar("T")


class Prepared(NamedTuple):
    cases: Cases
    sample: Sample
    summary: Summary


class Partition:
    """Whole clusters, people and cases of one data set, with what has been prepared from them.

    `load(columns)` gives at least those columns of the partition's rows, in the data set's order, and indexed by their
    position in it (from 0). `inputs` are this process's own.
    """

    def __init__(self, model: Model, load: Callable[[Sequence[str]], pd.DataFrame], inputs: Inputs = NO_INPUTS) -> None:
        self.model = model
        self.load = load
        self.inputs = inputs
        self._lock = threading.Lock()
        self._sample: Sample | None = None
        self._summary: Summary | None = None
        self.cache: dict[Any, Any] = {}  # for whatever tasks keep between calls
        self.dense: dict[Any, Any] = {}  # likewise, for what has a value for every case and alternative

    def rows_of(self, table: pd.DataFrame) -> Rows:
        return Rows(table, related=Related(self.inputs))

    def prepare(self, model: Model | None = None, columns: Sequence[str] = ()) -> Prepared:
        """Reads the rows afresh, with more columns if asked. Nothing is kept."""
        model = model or self.model
        rows = self.rows_of(self.load(list(dict.fromkeys([*model.columns, *columns]))))

        def build(valid: Rows) -> tuple[Cases, Sample]:
            cases = observed_cases(model, valid)
            return cases, Sample(cases)

        (cases, sample), dropped = without_invalid(rows, model.spec.data.drop_invalid, build)
        return Prepared(cases, sample, summary_with_outcomes(cases, len(rows), dropped))

    @property
    def sample(self) -> Sample:
        return self._kept()[0]

    @property
    def summary(self) -> Summary:
        return self._summary or self._kept()[1]

    def _kept(self) -> tuple[Sample, Summary]:
        """The rows themselves are let go, so that a partition holds its numbers once."""
        with self._lock:
            if self._sample is None or self._summary is None:
                _, self._sample, self._summary = self.prepare()
            return self._sample, self._summary

    @property
    def bytes_by_alternative(self) -> int:
        """Of the sample that it keeps. One of sampled zones is as large as the model file asks, and does not count."""
        return 0 if self._sample is None or self.model.layout.sampled else self._sample.runner.bytes_by_alternative

    def forget(self) -> None:
        """Lets go of whatever grows with the alternatives. It is made again when a task needs it."""
        self.dense = {}
        if self.bytes_by_alternative:
            self._sample = None
            self.cache.pop("views", None)


class Partitions(Protocol):
    def map(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        """`task(partition, *arguments)` for every partition, in a fixed order. `task` is a module-level function."""
        ...


class Source(Protocol):
    """A data set and its inputs, wherever they are held."""

    @property
    def columns(self) -> Sequence[str]: ...

    @property
    def inputs(self) -> Inputs: ...

    def split(self, model: Model) -> Partitions: ...


class LocalPartitions:
    def __init__(self, partitions: Sequence[Partition]) -> None:
        self._partitions = partitions

    def map(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        return [task(partition, *arguments) for partition in self._partitions]


class TableSource:
    """A table in this process, as `read_table` gives it."""

    def __init__(self, table: pd.DataFrame, inputs: Inputs = NO_INPUTS) -> None:
        self._table = table
        self.inputs = inputs
        self.columns = tuple(table.columns.tolist())

    def split(self, model: Model) -> Partitions:
        return LocalPartitions([Partition(model, lambda columns: self._table, self.inputs)])
