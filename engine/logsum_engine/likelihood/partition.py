"""A sample is a list of partitions. Everything computed from data is a task mapped over them."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import pandas as pd

from logsum_engine.model.model import Model

T = TypeVar("T")


class Partition:
    """Whole clusters, people and cases of one data set, with what has been prepared from them.

    `load(columns)` gives those columns of the partition's rows, indexed by their position in the data set (from 0).
    """

    def __init__(self, model: Model, load: Callable[[Sequence[str]], pd.DataFrame]) -> None:
        self.model = model
        self.load = load


class Partitions(Protocol):
    def map(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        """`task(partition, *arguments)` for every partition, in a fixed order. `task` is a module-level function."""
        ...


class Source(Protocol):
    """A data set, wherever it is held."""

    @property
    def columns(self) -> Sequence[str]: ...

    def split(self, model: Model) -> Partitions: ...


class LocalPartitions:
    def __init__(self, partitions: Sequence[Partition]) -> None:
        self._partitions = partitions

    def map(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        return [task(partition, *arguments) for partition in self._partitions]


class TableSource:
    """A table in this process, as `read_table` gives it."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self.columns = tuple(table.columns)

    def split(self, model: Model) -> Partitions:
        return LocalPartitions([Partition(model, lambda columns: self._table[list(columns)])])
