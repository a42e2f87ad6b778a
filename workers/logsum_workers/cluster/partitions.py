"""A sample whose partitions live on Dask workers."""

import hashlib
import io
import logging
import pickle
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from logsum_engine.core.errors import DataError
from logsum_engine.expressions.graph import Node, walk
from logsum_engine.likelihood.partition import Partition, Prepared
from logsum_engine.model.model import Model
from logsum_workers.cluster.grouping import levels_of, part_of, partition_count
from logsum_workers.cluster.partition_cache import CacheSpec
from logsum_workers.cluster.regrouping import NotRegroupedError, Regrouping
from logsum_workers.cluster.rounds import ClusterClient, RoundRunner
from logsum_workers.cluster.shards import JobStorage

log = logging.getLogger(__name__)

T = TypeVar("T")


class DaskPartitions:
    """Nothing happens until the first `map`. The units of one job share what the workers have prepared."""

    def __init__(self, cluster: ClusterClient, storage: JobStorage, model: Model, wanted: int | None) -> None:
        count = partition_count(storage.dataset, model.columns, wanted)
        token = f"{storage.owner}/{storage.job_id}/{count}/{_digest(model)}"
        self._cluster, self._regrouping = cluster, Regrouping(storage, model, count, token, ())
        spec = CacheSpec(token, storage, partial(_StoredPartition, self._regrouping), count)
        self._partitions = RoundRunner(cluster, spec, count)

    def map(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        while True:
            try:
                return self._partitions.map(task, *arguments)
            except NotRegroupedError as missing:
                self._regroup(missing.args)

    def _regroup(self, columns: tuple[str, ...]) -> None:
        regrouping, started = replace(self._regrouping, columns=columns), time.monotonic()
        spec = CacheSpec(regrouping.name, regrouping.storage, int)  # each item is its own index
        regrouping.run(lambda count, *call: RoundRunner(self._cluster, spec, count).map(*call))
        details = {"partitions": regrouping.count, "seconds": round(time.monotonic() - started, 3)}
        log.info("rows regrouped", extra={"job": regrouping.storage.job_id} | details)


class _StoredPartition(Partition):
    def __init__(self, regrouping: Regrouping, index: int) -> None:
        super().__init__(regrouping.model, partial(_load, regrouping, index), regrouping.storage.open_inputs())
        self._index, self._count = index, regrouping.count

    def prepare(self, model: Model | None = None, columns: Sequence[str] = ()) -> Prepared:
        """A group that strayed into another partition would change the errors unnoticed, so it is checked for."""
        prepared = super().prepare(model, columns)
        cases = prepared.cases
        keys = (cases.clusters or cases.people or cases.ids).label_keys
        if levels_of(cases.model) == levels_of(self.model) and (part_of(keys, self._count) != self._index).any():
            raise DataError(
                "The data cannot be split, because a case or a person names more than one person or cluster. "
                "Correct the ids, or pass --partitions 1."
            )
        return prepared


def _load(regrouping: Regrouping, index: int, columns: Sequence[str]) -> pd.DataFrame:
    return replace(regrouping, columns=tuple(sorted({*regrouping.model.columns, *columns}))).read(index)


def _digest(model: Model) -> str:
    """The same in every process. A plain pickle is not: it notes which equal strings happen to be one object."""
    roots: dict[Node, int] = {}

    class Describer(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            return roots.setdefault(value, len(roots)) if isinstance(value, Node) else None

    description = io.BytesIO()
    describer = Describer(description)
    describer.fast = True
    describer.dump(replace(model))  # a copy, without the cached properties
    numbers = {node: number for number, node in enumerate(walk(roots))}
    graph = [(node.op, node.value, [numbers[each] for each in node.args], roots.get(node)) for node in numbers]
    return hashlib.sha256(description.getvalue() + ascii(graph).encode()).hexdigest()[:24]
