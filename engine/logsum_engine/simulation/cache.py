"""What a partition caches between the rounds of a policy job, and how those rounds are paced."""

import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import TypeVar

from logsum_engine.core.monitor import Monitor
from logsum_engine.data.summary import Summary, merge_summaries, require_cases
from logsum_engine.likelihood.partition import Partition, Partitions, Prepared
from logsum_engine.model.model import Model

T = TypeVar("T")
_ROUND_SECONDS = 0.5  # long beside a round trip to Dask's workers, and short enough for a cancelled job to stop soon


def cached(partition: Partition, slot: str, key: Hashable, build: Callable[[], T]) -> T:
    """A slot holds one value, so that memory does not grow with the number of scenarios."""
    held = partition.dense.get(slot)
    if held is None or held[0] != key:
        held = partition.dense[slot] = None  # lets the old value go first
        held = partition.dense[slot] = key, build()
    return held[1]


def base_of(partition: Partition, columns: tuple[str, ...] = ()) -> Prepared:
    """The unchanged data, with these columns beside the model's."""

    def prepare() -> Prepared:
        cases, sample, summary = partition.prepare(columns=columns)
        return Prepared(cases, sample, replace(summary, texts_found=dict(summary.texts_found)))

    return cached(partition, "base", columns, prepare)


def summary_of(model: Model, partitions: Partitions, columns: tuple[str, ...] = ()) -> Summary:
    summaries = partitions.map(_summary, columns)
    return require_cases(merge_summaries(summaries), model)


def _summary(partition: Partition, columns: tuple[str, ...]) -> Summary:
    """It outlasts what a block of zones lets go, since a job asks for it several times."""
    if (key := ("summary", columns)) not in partition.cache:
        partition.cache[key] = base_of(partition, columns).summary
    return partition.cache[key]


def rounds(count: int, monitor: Monitor) -> Iterator[range]:
    """Batches that grow until a round is worth its overhead. No result may depend on where they are cut."""
    first, size = 0, 1
    while first < count:
        monitor.tick()
        started = time.monotonic()
        yield range(first, min(first + size, count))
        first += size
        size *= 2 if time.monotonic() - started < _ROUND_SECONDS else 1
