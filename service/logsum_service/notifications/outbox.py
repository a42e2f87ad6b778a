"""The stored attempts to tell of a schedule's runs.

An attempt is claimed by creating its object, so one front end makes it. Success is noted only afterwards, so a death
in between leads to a repeat and never to a loss.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from logsum_engine.core.errors import LogsumError
from logsum_proto.v1 import schedules_pb2
from logsum_service.schedules import Schedule
from logsum_workers import records
from logsum_workers.store import Store

# The first wait outlasts an attempt, so that a second front end does not repeat one that is under way.
FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 60, 3600
_ATTEMPT = re.compile(r"(?P<run>[^.]+)\.(?P<id>[0-9a-f]{32})\.(?P<number>[0-9]+)\.json")


@dataclass(frozen=True)
class Attempt:
    destination: str
    number: int  # 0 stands for none so far
    time: float
    delivered: bool = False
    error: str = ""  # empty while it is under way, or if its front end died

    def is_due_again(self, now: float) -> bool:
        wait = min(FIRST_WAIT_SECONDS * 2 ** min(self.number - 1, 10), _LONGEST_WAIT_SECONDS)
        return not self.delivered and (self.number == 0 or now >= self.time + wait)


class Outbox:
    """As it was when first asked. `run` is a run's key in the history."""

    def __init__(self, store: Store, schedule: Schedule) -> None:
        self._store, self._schedule, self._prefix = store, schedule, f"{schedule.prefix}notices/"

    @cached_property
    def _names(self) -> set[str]:
        return set(self._store.children(self._prefix))

    @cached_property
    def _latest(self) -> dict[str, dict[str, int]]:
        """The number of the latest attempt, by run and id."""
        latest: dict[str, dict[str, int]] = defaultdict(dict)
        for match in filter(None, map(_ATTEMPT.fullmatch, self._names)):
            latest[match["run"]][match["id"]] = max(int(match["number"]), latest[match["run"]].get(match["id"], 0))
        return latest

    def id(self, run: str, destination: str) -> str:
        """The same at every front end and in every attempt."""
        return hashlib.sha256(f"{self._schedule.prefix} {run} {destination}".encode()).hexdigest()[:32]

    def is_settled(self, run: str) -> bool:
        return f"{run}.settled" in self._names or run <= self._schedule.notify_after

    def settle(self, run: str) -> None:
        """Everyone has been told of the run, or nobody needs to be."""
        self._store.create(f"{self._prefix}{run}.settled", records.EMPTY)

    def last_attempt(self, run: str, destination: str) -> Attempt:
        number = self._latest[run].get(self.id(run, destination), 0)
        stored = self._load(run, self.id(run, destination), number) if number else None
        return stored or Attempt(destination, number, 0)

    def _load(self, run: str, notification_id: str, number: int) -> Attempt | None:
        try:
            return self._store.load(Attempt, self._key(run, notification_id, number))
        except LogsumError as error:
            if error.code != "damaged_record":
                raise
            return None  # at worst, a repeat

    def claim(self, run: str, attempt: Attempt) -> bool:
        notification_id = self.id(run, attempt.destination)
        won = self._store.create(self._key(run, notification_id, attempt.number), records.encode(attempt))
        if won and attempt.number > 2:  # the one before stays, so that a front end a step behind cannot claim it
            self._store.delete(self._key(run, notification_id, attempt.number - 2))
        return won

    def note(self, run: str, attempt: Attempt) -> None:
        self._store.write(self._key(run, self.id(run, attempt.destination), attempt.number), records.encode(attempt))

    def _key(self, run: str, notification_id: str, number: int) -> str:
        return f"{self._prefix}{run}.{notification_id}.{number}.json"

    def deliveries(self, runs: Collection[str]) -> dict[str, list[schedules_pb2.Delivery]]:
        return {run: sorted(self._deliveries(run), key=lambda each: each.destination) for run in runs}

    def _deliveries(self, run: str) -> list[schedules_pb2.Delivery]:
        return [
            schedules_pb2.Delivery(
                destination=last.destination, id=each, delivered=last.delivered, attempts=number, error=last.error
            )
            for each, number in self._latest[run].items()
            if (last := self._load(run, each, number))
        ]

    def problems(self) -> list[str]:
        """A sentence for each destination that a notification has failed to reach, and is still owed to."""
        owed = (each for run in sorted(self._latest) if not self.is_settled(run) for each in self._deliveries(run))
        errors = {each.destination: each.error for each in owed if each.error}
        return [f"{each} has not been told: {errors[each]}." for each in self._schedule.notify if each in errors]
