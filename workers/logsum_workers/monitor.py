"""The monitor of a unit that runs on a worker."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from logsum_engine.errors import CancelledError
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.threads import set_threads
from logsum_workers.errors import UnavailableError
from logsum_workers.lease import Lease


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
        while lease.paused and not lease.ended and not lease.is_leaving:
            time.sleep(0.02)
        if lease.ended:
            raise CancelledError("The job has ended.")
        leaving = lease.is_leaving
        if self.state and (leaving or time.monotonic() - self._saved > self._save_seconds):
            with suppress(UnavailableError):
                self._save(self.state)
            self._saved = time.monotonic()
        if leaving:
            raise CancelledError("The unit is handed back.")
        if lease.threads != self._threads:
            self._threads = lease.threads
            set_threads(self._threads)
