"""Runs a unit's numbered fits, such as starts or replicates, so that a checkpoint keeps those that have ended."""

from collections.abc import Callable
from typing import Any

from logsum_engine.core.monitor import Monitor, PartMonitor


def numbers_of(unit: str) -> range:
    first, last = map(int, unit.split("-")[1:])
    return range(first, last + 1)


def run_batch(unit: str, monitor: Monitor, fit: Callable[[int, Monitor], Any], comparable: bool) -> list[Any]:
    """`fit(number, monitor)` gives JSON values. Only `comparable` log-likelihoods are shown as progress."""
    finished = monitor.state.setdefault("finished", [])
    for number in numbers_of(unit)[len(finished) :]:
        part = PartMonitor(monitor, comparable)
        part.tick()
        finished.append(fit(number, part))
        del monitor.state["part"]
    return finished
