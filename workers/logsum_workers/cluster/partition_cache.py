"""What runs in a Dask worker. It caches each job's partitions, and can make any of them again."""

import asyncio
import logging
import pickle
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import psutil
import pyarrow as pa
from distributed import Worker
from distributed.system import MEMORY_LIMIT

from logsum_engine import __version__
from logsum_engine.core.errors import LogsumError
from logsum_engine.core.threads import set_threads, single_threaded_blas
from logsum_workers.cluster.kept_rows import pickled_result
from logsum_workers.cluster.shards import JobStorage, job_ended
from logsum_workers.errors import UnavailableError

log = logging.getLogger(__name__)

_EVICTION_SECONDS = 1  # how often the store is asked whether a job has ended, so how long its tasks may run on
_IDLE_SECONDS = 600  # a job may wait this long for a slot between units and still find its partitions
_LOW_MEMORY_IDLE_SECONDS = 5  # longer than the gap between two rounds, so that a running fit keeps its partitions
_MOVED_SECONDS = 30  # units may briefly disagree on the placement, and must not make each other prepare again
_LONG_TASK_SECONDS = 0.05  # a longer task probably read data, and Arrow keeps freed buffers unless told

# One task at a time, however many units call: the kernel's own threads fill the worker's cores.
EXECUTOR = ThreadPoolExecutor(1, thread_name_prefix="logsum-task")


@dataclass(frozen=True)
class CacheSpec:
    token: str  # the cache key: equal for specs that make the same items
    storage: JobStorage
    make: Callable[[int], Any]  # quick: what it makes does its work when first used
    count: int = 1  # of the items whose tables of cases are to be joined


class Reply(NamedTuple):
    failed: bool
    pickled: bytes  # the task's result, or its exception


class _Entry:
    def __init__(self, spec: CacheSpec) -> None:
        self.spec = spec
        self.items: dict[int, Any] = {}
        self.calls = 0
        self.used = time.monotonic()
        self.ended = False
        self._asked: dict[int, float] = {}

    def take(self, indices: Sequence[int]) -> list[Any]:
        """Those that have moved to another worker are evicted, once no unit asks for them here."""
        self._asked |= dict.fromkeys(indices, time.monotonic())
        self._asked = {at: asked for at, asked in self._asked.items() if asked > time.monotonic() - _MOVED_SECONDS}
        self.items = {at: self.items[at] if at in self.items else self.spec.make(at) for at in self._asked}
        return [self.items[at] for at in indices]

    def run(self, item: Any, call: bytes) -> Reply:
        started = time.monotonic()
        try:
            if self.ended:
                raise job_ended()
            task, arguments = pickle.loads(call)  # noqa: S301  (a worker of this service wrote it)
            with single_threaded_blas():
                return Reply(False, pickled_result(task(item, *arguments), self.spec.storage, self.spec.count))
        except Exception as error:
            return Reply(True, _pickled(error))
        finally:
            if time.monotonic() - started > _LONG_TASK_SECONDS:
                pa.default_memory_pool().release_unused()


_entries: dict[str, _Entry] = {}


def open_entry(version: str, spec: CacheSpec) -> list[int]:
    """Gives the indices of what this worker already holds."""
    if version != __version__:
        raise LogsumError(f"A Dask worker has logsum {__version__}, but the job runs on {version}. Upgrade both.")
    _start_evicting()
    entry = _entries.setdefault(spec.token, _Entry(spec))
    entry.used = time.monotonic()
    return sorted(entry.items)


async def run_round(
    token: str, placement: Mapping[str, Sequence[int]], done: set[int], call: bytes, dask_worker: Worker
) -> dict[int, Reply] | None:
    """None if the entry is not open here."""
    entry = _entries.get(token)
    if entry is None:
        return None
    set_threads(dask_worker.state.nthreads)
    indices, loop = placement.get(dask_worker.address, ()), asyncio.get_running_loop()
    entry.calls += 1
    try:
        # Handed over one by one, so that a long round of one job does not hold up the others.
        return {
            index: await loop.run_in_executor(EXECUTOR, entry.run, item, call)
            for index, item in zip(indices, entry.take(indices), strict=True)
            if index not in done
        }
    finally:
        entry.used = time.monotonic()
        entry.calls -= 1


def _pickled(error: Exception) -> bytes:
    if not isinstance(error, LogsumError):
        error.add_note(f"On a Dask worker:\n{traceback.format_exc()}")
    try:
        pickled = pickle.dumps(error)
        pickle.loads(pickled)  # noqa: S301  (some exceptions cannot be rebuilt)
        return pickled
    except Exception:
        return pickle.dumps(RuntimeError("".join(traceback.format_exception(error))))


@cache
def _start_evicting() -> None:
    def evict() -> None:
        while True:
            time.sleep(_EVICTION_SECONDS)
            for token in list(_entries):
                try:
                    _evict_if_unused(token)
                except Exception:
                    log.exception("partitions not cleared")

    threading.Thread(target=evict, name="logsum-evict", daemon=True).start()


def _evict_if_unused(token: str) -> None:
    entry = _entries[token]
    with suppress(UnavailableError):
        entry.ended = not entry.spec.storage.folder.is_open()
    idle_limit = _LOW_MEMORY_IDLE_SECONDS if _is_low_on_memory() else _IDLE_SECONDS
    if entry.ended or (not entry.calls and time.monotonic() - entry.used > idle_limit):
        del _entries[token]
        log.debug("partitions let go", extra={"job": entry.spec.storage.job_id})


def _is_low_on_memory() -> bool:
    """Early, because preparing another job's partition takes several times its size."""
    machine = psutil.virtual_memory()
    return machine.available < machine.total / 4 or psutil.Process().memory_info().rss > MEMORY_LIMIT / 2
