"""Units that each carry out a run of numbered fits, such as starts or replicates."""

from collections.abc import Callable
from typing import Any

from logsum_engine.errors import InputError, LimitError
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.jobs.plan import Stage


def require_count(count: int, least: int, most: int, what: str) -> None:
    if count < least:
        raise InputError(f"The number of {what} is {count}. Give at least {least}.")
    if count > most:
        raise LimitError(f"{count:,} {what} are more than the limit of {most:,}. Ask for fewer.")


def batch_stage(label: str, numbers: range, size: int) -> Stage:
    units = tuple(f"{label}-{first}-{min(first + size - 1, numbers[-1])}" for first in numbers[::size])
    return Stage(label, units, len(numbers))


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


class PartMonitor(Monitor):
    """For one fit within a unit. Its state lies inside the unit's."""

    def __init__(self, unit: Monitor, comparable: bool, key: str = "part") -> None:
        super().__init__(unit.state.setdefault(key, {}))
        self._unit, self._comparable = unit, comparable

    def tick(self, loglik: float | None = None) -> None:
        self._unit.tick(loglik if self._comparable else None)
