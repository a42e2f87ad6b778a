"""What is wrong with the service, and why. It names no owner, job or schedule, since anyone may ask."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

from logsum_workers.broker import STORE, WORKERS, Broker, BrokerError
from logsum_workers.errors import Failure, UnavailableError
from logsum_workers.settings import items_of
from logsum_workers.store import Store

log = logging.getLogger(__name__)

# "store" is whether it answers at all, which is what calls need. Jobs need the other three too.
FOR_JOBS = ("store", "writes", "broker", "workers")
CHECKS = (*FOR_JOBS, "children", "schedules", "upkeep")

_SILENCE_SECONDS = 15  # a check that hangs, as on a dead mount, must not leave its last good answer standing
_START_SECONDS = 15  # for a worker to start or to be restarted, before its queue counts as unserved


class Health:
    def __init__(self, store: Store, broker: Broker) -> None:
        self._store, self._broker = store, broker
        self._found: dict[tuple[str, str], str] = {}
        self._began: dict[str, float] = {}
        self._served_at: dict[str, float] = {}
        self._probed_at, self._probe_trouble = -float("inf"), ""
        self._checks: dict[str, Callable[[], str]] = {
            "store": self._check_store,
            "writes": self._check_writes,
            "broker": broker.trouble,
            "workers": self._check_workers,
            "children": lambda: broker.holdup(WORKERS),
        }

    def troubles(self) -> dict[str, str]:
        """The cause for each of `CHECKS` that fails."""
        silent = [name for name, began in self._began.copy().items() if time.monotonic() - began > _SILENCE_SECONDS]
        found = {name: cause for (name, _), cause in self._found.copy().items() if cause}
        for name in silent:
            party = f"store at {self._store.url}" if name in ("store", "writes") else "broker"
            found.setdefault(name, f"The {party} has not answered for more than {_SILENCE_SECONDS} s.")
        return {name: found[name] for name in CHECKS if name in found}

    def report(self, name: str, cause: str, source: str = "") -> None:
        """An empty cause withdraws what the same source said before."""
        if bool(cause) != bool(self._found.get((name, source))):
            level, change = (logging.WARNING, "fails") if cause else (logging.INFO, "passes again")
            log.log(level, f"health check {change}", extra={"check": name, "reason": cause})
        self._found[name, source] = cause

    def report_schedules(self, failures: Sequence[Failure]) -> None:
        """Only their codes, since a message may quote an owner's data."""
        codes = ", ".join(f"{count} with {code}" for code, count in sorted(Counter(it.code for it in failures).items()))
        self.report("schedules", codes and f"Schedules fail: {codes}. Their owners see why in `logsum schedules list`.")

    def check(self, name: str) -> None:
        self._began[name] = time.monotonic()
        try:
            cause = self._checks[name]()
        except UnavailableError as error:
            cause = str(error)
        except BrokerError:
            cause = ""  # the broker's own check tells of that
        except Exception as error:
            cause = f"The check itself failed with {error!r}."
        self.report(name, cause)
        del self._began[name]

    def watch(self) -> None:
        """Each check has a thread, so that one which hangs holds up neither the others nor the shutdown."""

        def repeat(name: str) -> None:
            while True:
                self.check(name)
                time.sleep(1)

        self.check("store")
        for name in self._checks:
            threading.Thread(target=repeat, args=(name,), name=f"health-{name}", daemon=True).start()

    def _check_store(self) -> str:
        self._store.confirm_present()
        return ""

    def _check_writes(self) -> str:
        if self._probe_trouble or time.monotonic() - self._probed_at > self._store.probe_seconds:
            self._probed_at = time.monotonic()
            try:
                self._store.confirm_writable()
                self._probe_trouble = ""
            except UnavailableError as error:
                self._probe_trouble = str(error)
                with suppress(*BrokerError):
                    self._broker.report_holdup(STORE, str(error), 3)  # for the jobs' status, until the next probe
        return self._probe_trouble or self._broker.holdup(STORE)

    def _check_workers(self) -> str:
        now, served_at, self._served_at = time.monotonic(), self._served_at, {}  # an outage of the broker starts anew
        served, cause = {queue for worker in self._broker.workers() for queue in items_of(worker.queues)}, ""
        for queue, length in self._broker.queue_lengths().items():
            self._served_at[queue] = served_at.get(queue, now) if length and queue not in served else now
            if length and queue not in served and now - self._served_at[queue] >= _START_SECONDS:
                cause = f"No worker that serves the {queue} queue is running. Start one, or see its log."
                self._broker.report_holdup(queue, cause, 3)
        return cause
