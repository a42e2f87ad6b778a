"""A running unit's lease, the thread that renews it, and the monitor through which the unit is paused or stopped."""

import logging
import math
import os
import secrets
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from logsum_engine.core.errors import CancelledError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.threads import set_threads
from logsum_workers.broker import Broker, BrokerError
from logsum_workers.errors import UnavailableError
from logsum_workers.jobs import Job, JobFolder
from logsum_workers.settings import INTERACTIVE, WorkerSettings, items_of

log = logging.getLogger(__name__)

_HEARTBEAT_SECONDS = 0.2  # several renewals fit into the shortest lease, of 1 s, and a cancellation is felt at once
_STORE_CHECK_SECONDS = 2.0  # only a fallback for a lost event, and each check is a request to the store
_PRESENCE_SECONDS = 2.0  # ten missed heartbeats, after which a dead unit's cores go to the others
_GRACE_SECONDS = 4.0  # for a unit to reach its next tick; well within the launcher's wait at shutdown
_SHORT_UNIT_SECONDS = 5.0  # an interactive unit runs unpaused for this long, since someone is waiting for it
_PREEMPT_AFTER_SECONDS = 2.0  # a slot often falls free by itself within this, which saves a restart
_OWNERS_AHEAD = 50  # the queued units that are looked at; an owner has one in a round, so these are of many owners
_RUNNING = "running"  # the group of all units that hold a lease


def _owner_of(token: str) -> str:
    return token.split(":", 3)[3]


def _in_turns(tokens: list[str]) -> list[str]:
    """Interactive units first, and of each kind every owner's oldest before anyone's second. `tokens` are sorted."""
    held: Counter[str] = Counter()
    places = {}
    for token in tokens:
        places[token] = token[0], held[_owner_of(token)], token
        held[_owner_of(token)] += 1
    return sorted(tokens, key=places.__getitem__)


class Lease:
    """The thread sets `ended`, `preempted`, `threads` and `paused`, and the unit acts on them at its next tick.

    The units on a machine share its cores: interactive ones first, then owner by owner and by age. Those beyond the
    cores pause. While interactive units wait for a slot, the last batch unit gives up its own. So does the last unit
    of an owner who holds two slots more than one who waits.
    """

    def __init__(
        self,
        settings: WorkerSettings,
        broker: Broker,
        folder: JobFolder,
        job: Job,
        unit: str,
        stopping: threading.Event,
    ) -> None:
        self._settings, self._broker, self._folder, self._unit = settings, broker, folder, unit
        self._token = f"{int(job.batch)}:{time.time():017.6f}:{secrets.token_hex(6)}:{job.owner}"  # sorts by precedence
        self._machine = f"machine:{socket.gethostname()}"
        self._released = threading.Event()
        self.stopping = stopping
        self._batch, self._queue = job.batch, job.queue
        self._acquired = self._uncontended_at = time.monotonic()
        self.ended = False
        self.ending_job = False  # then the end is the unit's own doing, and no reason to stop it
        self.preempted = False
        self.paused = False
        self.threads = 1
        self.loglik: float | None = None
        self.before_exit: Callable[[], None] = lambda: None

    def acquire(self) -> bool:
        if not self._broker.acquire_lease(self._folder.id, self._unit, self._token, self._settings.lease_seconds):
            return False
        self._share_cores()
        self.paused = False  # a unit that ends within one heartbeat is not worth holding up
        self._thread = threading.Thread(target=self._heartbeat, name="lease", daemon=True)
        self._thread.start()
        return True

    def release(self, retry_after: float = 0) -> None:
        self._released.set()
        self._thread.join()
        self._release_keys(retry_after)

    def _release_keys(self, retry_after: float = 0) -> None:
        with suppress(*BrokerError):
            for group in (self._machine, _RUNNING):
                self._broker.heartbeat(group, self._token, 0)
            self._broker.release_lease(self._folder.id, self._unit, self._token, retry_after)

    def _share_cores(self) -> None:
        cores = self._settings.core_count
        running = _in_turns(self._broker.heartbeat(self._machine, self._token, _PRESENCE_SECONDS))
        rank = running.index(self._token)
        now = time.monotonic()
        # A short job should not wait for long ones that happen to be interactive too.
        self.paused = rank >= cores and (self._batch or now - self._acquired > _SHORT_UNIT_SECONDS)
        self.threads = max(cores // len(running) + (rank < cores % len(running)), 1)
        first_preempted = self._batch and self._token == running[-1] and INTERACTIVE in self._settings.queues
        if not (self._has_more_than_share() or (first_preempted and self._broker.queued(INTERACTIVE, 1))):
            self._uncontended_at = now
        elif now - self._uncontended_at > _PREEMPT_AFTER_SECONDS:
            self.preempted = True

    def _has_more_than_share(self) -> bool:
        """An owner's oldest unit never gives way, so no two owners can keep undoing each other's work."""
        running, owner = self._broker.heartbeat(_RUNNING, self._token, _PRESENCE_SECONDS), self._folder.owner
        own = [token for token in running if _owner_of(token) == owner]
        if len(own) < 2 or own[-1] != self._token:
            return False
        held = Counter(map(_owner_of, running))
        queues = {INTERACTIVE, self._queue}.intersection(items_of(self._settings.queues))
        waiting = (unit.owner for queue in queues for unit in self._broker.queued(queue, _OWNERS_AHEAD))
        return any(held[other] <= len(own) - 2 for other in waiting)

    @property
    def must_requeue(self) -> bool:
        """The unit should leave a checkpoint, and be sent again."""
        return self.preempted or self.stopping.is_set()

    def _heartbeat(self) -> None:
        undisturbed_at = time.monotonic()
        threading.Thread(target=self._watch_store, name="end-watch", daemon=True).start()
        while not self._released.wait(_HEARTBEAT_SECONDS):
            try:
                # If another process took the unit meanwhile, both go on: the result is the same, and is stored once.
                self._broker.acquire_lease(self._folder.id, self._unit, self._token, self._settings.lease_seconds)
                self._share_cores()
                if self._broker.has_ended(self._folder.id):
                    self.ended = True
            except BrokerError:
                self.paused = False
            else:
                with suppress(*BrokerError):  # it is only for show, and no reason to leave a pause
                    if self.loglik is not None:
                        self._broker.report_loglik(self._folder.id, self.loglik)
            if not ((self.ended and not self.ending_job) or self.stopping.is_set()):
                undisturbed_at = time.monotonic()
            elif time.monotonic() - undisturbed_at > _GRACE_SECONDS:
                self._exit_process()

    def _watch_store(self) -> None:
        """The broker may have lost the event. In a thread of its own, so that a hanging store costs no lease."""
        while not self._released.wait(_STORE_CHECK_SECONDS):
            with suppress(UnavailableError):
                if not self._folder.is_open():
                    self.ended = True

    def _exit_process(self) -> None:
        """The only way to stop a unit that does not tick. Celery starts another pool child."""
        log.warning("unit did not stop, so its process exits", extra={"job": self._folder.id, "unit": self._unit})
        with suppress(UnavailableError):
            self.before_exit()
        self._release_keys()
        os._exit(1)


class LeasedMonitor(Monitor):
    """Raises `CancelledError` when the job has ended or the unit must leave this worker."""

    def __init__(
        self, state: dict[str, Any] | None, lease: Lease, save: Callable[[dict[str, Any]], None], save_seconds: float
    ) -> None:
        super().__init__(state)
        self._lease, self._save, self._save_seconds = lease, save, save_seconds
        self._saved = time.monotonic()
        self._threads = lease.threads
        set_threads(self._threads)

    def tick(self, loglik: float | None = None) -> None:
        lease = self._lease
        if loglik is not None and math.isfinite(loglik) and (lease.loglik is None or loglik > lease.loglik):
            lease.loglik = float(loglik)
        while lease.paused and not lease.ended and not lease.must_requeue:
            time.sleep(0.02)
        if lease.ended:
            raise CancelledError("The job has ended.")
        leaving = lease.must_requeue
        if self.state and (leaving or time.monotonic() - self._saved > self._save_seconds):
            with suppress(UnavailableError):
                self._save(self.state)
            self._saved = time.monotonic()
        if leaving:
            raise CancelledError("The unit is handed back.")
        if lease.threads != self._threads:
            self._threads = lease.threads
            set_threads(self._threads)
