"""Loads the kernels before a worker's first unit."""

import fcntl
from contextlib import suppress

import logsum_engine


def load_kernels() -> None:
    from logsum_engine.kernels import warm_up

    # One process compiles the kernels while the others wait to load them from the cache. Any shared file is a lock.
    with open(logsum_engine.__file__) as lock:
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        warm_up()
