"""The kernel's thread pool. No result depends on the number of threads."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from logsum_engine.core.errors import InputError

THREADED_ROWS = 50_000  # with fewer, a column is done before another thread has woken

_requested: int | None = None


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def set_threads(count: int | None) -> None:
    """Takes effect at the next evaluation. None returns to LOGSUM_THREADS, or else to every core."""
    global _requested
    _requested = count


def thread_count() -> int:
    if _requested is not None:
        return max(_requested, 1)
    setting = os.environ.get("LOGSUM_THREADS", "").strip()
    if setting and not (setting.isdecimal() and int(setting) > 0):
        raise InputError(f"LOGSUM_THREADS is '{setting}'. Set it to a whole number of at least 1, or unset it.")
    return int(setting) if setting else available_cores()


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child inherits no threads. Threads start on demand."""
    return ThreadPoolExecutor(max_workers=1024, thread_name_prefix="logsum")


def run_together(work: Callable[[], None], most: int) -> None:
    """Calls `work` here and in up to `most - 1` more threads. Each call takes from a shared queue until it is empty."""
    helpers = [_pool(os.getpid()).submit(work) for _ in range(min(most, thread_count()) - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def for_each(work: Callable[[int], None], count: int, threaded: bool = True) -> None:
    queue = iter(range(count))

    def drain() -> None:
        for index in queue:
            work(index)

    run_together(drain, count if threaded else 1)


@functools.cache
def _blas() -> Any:
    import numpy  # noqa: F401  (the controller sees only libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_blas_lock = threading.Lock()
_blas_users = 0
_blas_limit = contextlib.ExitStack()


@contextlib.contextmanager
def single_threaded_blas() -> Iterator[None]:
    """BLAS threads would spin on the kernel's cores, and make sums depend on the machine."""
    global _blas_users
    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(_blas().limit(limits=1))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limit.close()
