"""What runs in a Dask worker. It keeps each job's partitions on a shelf, and can make any of them again."""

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
from logsum_engine.errors import LogsumError
from logsum_engine.threads import set_threads, single_threaded_blas
from logsum_workers.cluster.pieces import Site, job_ended
from logsum_workers.errors import UnavailableError

log = logging.getLogger(__name__)

_TIDY_SECONDS = 1
_IDLE_SECONDS = 600
_CROWDED_IDLE_SECONDS = 5
_MOVED_SECONDS = 30
_LONG_TASK_SECONDS = 0.05

# One task at a time, however many units call: the kernel's own threads fill the worker's cores.
BENCH = ThreadPoolExecutor(1, thread_name_prefix="logsum-bench")


@dataclass(frozen=True)
class Recipe:
    token: str  # equal for recipes that make the same
    site: Site
    make: Callable[[int], Any]  # quick: what it makes does its work when first used


class Reply(NamedTuple):
    failed: bool
    pickled: bytes  # the task's result, or its exception


class _Shelf:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.items: dict[int, Any] = {}
        self.calls = 0
        self.used = time.monotonic()
        self.ended = False
        self._asked: dict[int, float] = {}

    def take(self, indices: Sequence[int]) -> list[Any]:
        """Those that have moved to another worker are let go, once no unit asks for them here."""
        self._asked |= dict.fromkeys(indices, time.monotonic())
        self._asked = {at: asked for at, asked in self._asked.items() if asked > time.monotonic() - _MOVED_SECONDS}
        self.items = {at: self.items[at] if at in self.items else self.recipe.make(at) for at in self._asked}
        return [self.items[at] for at in indices]

    def run(self, item: Any, call: bytes) -> Reply:
        started = time.monotonic()
        try:
            if self.ended:
                raise job_ended()
            task, arguments = pickle.loads(call)  # noqa: S301  (a worker of this service wrote it)
            with single_threaded_blas():
                return Reply(False, pickle.dumps(task(item, *arguments)))
        except Exception as error:
            return Reply(True, _pickled(error))
        finally:
            if time.monotonic() - started > _LONG_TASK_SECONDS:
                pa.default_memory_pool().release_unused()


_shelves: dict[str, _Shelf] = {}


def open_shelf(version: str, recipe: Recipe) -> list[int]:
    """Gives the indices of what this worker already holds."""
    if version != __version__:
        raise LogsumError(f"A Dask worker has logsum {__version__}, but the job runs on {version}. Upgrade both.")
    _start_tidying()
    shelf = _shelves.setdefault(recipe.token, _Shelf(recipe))
    shelf.used = time.monotonic()
    return sorted(shelf.items)


async def serve(
    token: str, placement: Mapping[str, Sequence[int]], done: set[int], call: bytes, dask_worker: Worker
) -> dict[int, Reply] | None:
    """None if the shelf is not open here."""
    shelf = _shelves.get(token)
    if shelf is None:
        return None
    set_threads(dask_worker.state.nthreads)
    indices, loop = placement.get(dask_worker.address, ()), asyncio.get_running_loop()
    shelf.calls += 1
    try:
        # Handed over one by one, so that a long round of one job does not hold up the others.
        return {
            index: await loop.run_in_executor(BENCH, shelf.run, item, call)
            for index, item in zip(indices, shelf.take(indices), strict=True)
            if index not in done
        }
    finally:
        shelf.used = time.monotonic()
        shelf.calls -= 1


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
def _start_tidying() -> None:
    def tidy() -> None:
        while True:
            time.sleep(_TIDY_SECONDS)
            for token in list(_shelves):
                try:
                    _clear_if_spent(token)
                except Exception:
                    log.exception("partitions not cleared")

    threading.Thread(target=tidy, name="logsum-tidy", daemon=True).start()


def _clear_if_spent(token: str) -> None:
    shelf = _shelves[token]
    with suppress(UnavailableError):
        shelf.ended = not shelf.recipe.site.folder.is_open()
    patience = _CROWDED_IDLE_SECONDS if _is_crowded() else _IDLE_SECONDS
    if shelf.ended or (not shelf.calls and time.monotonic() - shelf.used > patience):
        del _shelves[token]
        log.debug("partitions let go", extra={"job": shelf.recipe.site.job_id})


def _is_crowded() -> bool:
    machine = psutil.virtual_memory()
    return machine.available < machine.total / 4 or psutil.Process().memory_info().rss > MEMORY_LIMIT / 2
