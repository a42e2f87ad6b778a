"""A running unit's lease, and the thread that renews it and listens for reasons to stop."""

import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from logsum_workers.broker import Broker, BrokerError
from logsum_workers.errors import UnavailableError
from logsum_workers.jobs import Job, JobFolder
from logsum_workers.settings import INTERACTIVE, WorkerSettings

log = logging.getLogger(__name__)

_BEAT_SECONDS = 0.2
_STORE_CHECK_SECONDS = 2.0
_PRESENCE_SECONDS = 2.0
_GRACE_SECONDS = 4.0
_SHORT_UNIT_SECONDS = 5.0
_YIELD_AFTER_SECONDS = 2.0


class Lease:
    """The thread sets `ended`, `yielding`, `threads` and `paused`, and the unit acts on them at its next tick.

    The units on a machine share its cores: interactive ones first, then by age. Those beyond the cores pause.
    While interactive units wait for a slot, the last batch unit gives up its own.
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
        self._token = f"{int(job.batch)}:{time.time():017.6f}:{secrets.token_hex(6)}"  # sorts by precedence
        self._machine = f"machine:{socket.gethostname()}"
        self._released = threading.Event()
        self.stopping = stopping
        self._batch = job.batch
        self._acquired = self._unopposed = time.monotonic()
        self.ended = False
        self.yielding = False
        self.paused = False
        self.threads = 1
        self.loglik: float | None = None
        self.before_exit: Callable[[], None] = lambda: None

    def acquire(self) -> bool:
        if not self._broker.hold(self._folder.id, self._unit, self._token, self._settings.lease_seconds):
            return False
        self._share_cores()
        self.paused = False  # a unit that ends within one beat is not worth holding up
        self._thread = threading.Thread(target=self._beat, name="lease", daemon=True)
        self._thread.start()
        return True

    def release(self, rest_seconds: float = 0) -> None:
        self._released.set()
        self._thread.join()
        self._let_go(rest_seconds)

    def _let_go(self, rest_seconds: float = 0) -> None:
        with suppress(*BrokerError):
            self._broker.attend(self._machine, self._token, 0)
            self._broker.release(self._folder.id, self._unit, self._token, rest_seconds)

    def _share_cores(self) -> None:
        cores = self._settings.core_count
        running = self._broker.attend(self._machine, self._token, _PRESENCE_SECONDS)
        rank = running.index(self._token)
        now = time.monotonic()
        # A short job should not wait for long ones that happen to be interactive too.
        self.paused = rank >= cores and (self._batch or now - self._acquired > _SHORT_UNIT_SECONDS)
        self.threads = max(cores // len(running) + (rank < cores % len(running)), 1)
        first_to_go = self._batch and self._token == running[-1] and INTERACTIVE in self._settings.queues
        if not (first_to_go and self._broker.queue_lengths()[INTERACTIVE]):
            self._unopposed = now
        elif now - self._unopposed > _YIELD_AFTER_SECONDS:
            self.yielding = True

    @property
    def is_leaving(self) -> bool:
        """The unit should leave a checkpoint, and be sent again."""
        return self.yielding or self.stopping.is_set()

    def _beat(self) -> None:
        last_calm = time.monotonic()
        looking = threading.Thread(target=self._watch_store, name="end-watch", daemon=True)
        looking.start()
        while not self._released.wait(_BEAT_SECONDS):
            try:
                # If another process took the unit meanwhile, both go on: the result is the same, and is stored once.
                self._broker.hold(self._folder.id, self._unit, self._token, self._settings.lease_seconds)
                self._share_cores()
                if self._broker.has_ended(self._folder.id):
                    self.ended = True
                if self.loglik is not None:
                    self._broker.offer_loglik(self._folder.id, self.loglik)
            except BrokerError:
                self.paused = False
            if not (self.ended or self.stopping.is_set()):
                last_calm = time.monotonic()
            elif time.monotonic() - last_calm > _GRACE_SECONDS:
                self._exit_process()

    def _watch_store(self) -> None:
        """The broker may have lost the news. In a thread of its own, so that a hanging store costs no lease."""
        while not self._released.wait(_STORE_CHECK_SECONDS):
            with suppress(UnavailableError):
                if not self._folder.is_open():
                    self.ended = True

    def _exit_process(self) -> None:
        """The only way to stop a unit that does not tick. Celery starts another pool child."""
        log.warning("unit did not stop, so its process exits", extra={"job": self._folder.id, "unit": self._unit})
        with suppress(UnavailableError):
            self.before_exit()
        self._let_go()
        os._exit(1)
