"""Tasks for tests to map over partitions. Dask workers import them, so they need `importable_by_children`."""

import os
from pathlib import Path

from logsum_engine.core.threads import thread_count
from logsum_workers.cluster import partition_cache


def importable_by_children(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)


def rows(partition, columns=()):
    return partition.load(columns)


def groups(partition):
    """The positions of the rows that count, and the keys of the largest groups."""
    cases = partition.prepare().cases
    return cases.rows.positions, (cases.clusters or cases.people or cases.ids).label_keys


def visits(partition):
    partition.cache["visits"] = partition.cache.get("visits", 0) + 1
    return os.getpid(), thread_count(), partition.cache["visits"]


def holds(job_id):
    return any(entry.spec.storage.job_id == job_id for entry in partition_cache._entries.values())


def fail(partition, error):
    raise error


def die(partition):
    os._exit(0)
