"""Runs units in a pool child: takes the lease, counts the attempt, stores the outcome and hands over."""

import logging
import os
import socket
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from logsum_engine.errors import InputError, LogsumError
from logsum_engine.jobs.outcome import Outcome
from logsum_engine.jobs.plan import run_unit, stages_of
from logsum_engine.jobs.workspace import Workspace
from logsum_workers.broker import Broker, BrokerError
from logsum_workers.dispatch import announce_end, current_stage, end_job, send_units
from logsum_workers.errors import Failure, UnavailableError
from logsum_workers.jobs import FAILED, SUCCEEDED, Attempt, Job, JobFolder
from logsum_workers.lease import Lease
from logsum_workers.monitor import LeasedMonitor
from logsum_workers.settings import WorkerSettings
from logsum_workers.sources import source_of
from logsum_workers.store import open_store

log = logging.getLogger(__name__)

T = TypeVar("T")

_KEPT_WORKSPACES = 2
_RETRY_SECONDS = 0.5


class Runner:
    def __init__(self, settings: WorkerSettings) -> None:
        self.settings = settings
        self.broker = Broker(settings.broker)
        self.stopping = threading.Event()
        self._store = open_store(settings.store)
        self._workspaces: OrderedDict[str, Workspace] = OrderedDict()

    def run(self, owner: str, job_id: str, unit: str) -> None:
        """A message is only a hint: it may be late or repeated, and if it is dropped the reconciler sends another."""
        folder = JobFolder(self._store, owner, job_id)
        try:
            job = folder.job()
            following: str | None = unit
            while job and following and not self.stopping.is_set() and self._run_leased(folder, job, following):
                following = self._hand_over(folder, job)
        except (UnavailableError, *BrokerError) as error:
            log.warning("unit put off", extra={"job": job_id, "unit": unit, "reason": str(error)})

    def workspace(self, job: Job) -> Workspace:
        if job.id not in self._workspaces:
            for job_id in list(self._workspaces):
                if len(self._workspaces) >= _KEPT_WORKSPACES:
                    del self._workspaces[job_id]
            self._workspaces[job.id] = Workspace(job.request, source_of(job, self.settings))
        self._workspaces.move_to_end(job.id)
        return self._workspaces[job.id]

    def _run_leased(self, folder: JobFolder, job: Job, unit: str) -> bool:
        """False if the unit is left to another process, or to a later attempt."""
        lease = Lease(self.settings, self.broker, folder, job, unit, self.stopping)
        if not lease.acquire():
            return False
        crashes = 0
        try:
            if folder.is_open() and unit not in folder.finished_units():
                crashes = _UnitRun(self, folder, job, unit, lease).attempt()
        finally:
            lease.release(rest_seconds=crashes)
        return not crashes

    def _hand_over(self, folder: JobFolder, job: Job) -> str | None:
        """Sends what comes next. A stage of one unit is kept for this process, which has the data prepared."""
        contents = folder.contents()
        if "job.json" not in contents or "end.json" in contents:
            self._workspaces.pop(job.id, None)
            if "job.json" not in contents:
                folder.delete()  # what this unit wrote after the job was deleted
            return None
        stage, pending = current_stage(job, folder.finished_units())
        if len(stage.units) == 1:
            return pending[0]
        send_units(self.broker, job, pending)
        return None


class _UnitRun:
    def __init__(self, runner: Runner, folder: JobFolder, job: Job, unit: str, lease: Lease) -> None:
        self._runner, self._folder, self._job, self._unit, self._lease = runner, folder, job, unit, lease
        self._settings, self._broker = runner.settings, runner.broker
        self._context: dict[str, object] = {"job": job.id, "owner": job.owner, "unit": unit}

    def attempt(self) -> int:
        """Gives the number of crashes so far if the unit should be tried again after a rest, and otherwise 0."""
        folder, unit = self._folder, self._unit
        earlier = folder.attempts(unit)
        if len(earlier) >= self._settings.max_attempts:
            self._give_up(earlier)
            return 0
        # Stored before the work, so that a unit which kills its process is counted too.
        number, attempt = len(earlier) + 1, Attempt(f"{socket.gethostname()}:{os.getpid()}", time.time())
        folder.save_attempt(unit, number, attempt)
        self._lease.before_exit = partial(folder.forget_attempt, unit, number)
        self._context["attempt"] = number
        self._tell("units:started")
        try:
            outcome = self._patiently(self._compute)
            seconds = time.time() - attempt.started
            self._patiently(partial(self._save, outcome, seconds))
        except InputError as error:
            self._patiently(partial(end_job, folder, self._broker, FAILED, Failure.of(error)))
        except Exception as error:
            if self._lease.ended or self._lease.stopping.is_set():
                log.info("unit stopped", extra=self._context)
                folder.forget_attempt(unit, number)
                return 0
            log.exception("unit crashed", extra=self._context)
            self._tell("units:crashed")
            attempt = replace(attempt, failure=Failure.of(error))
            folder.save_attempt(unit, number, attempt)
            if number < self._settings.max_attempts:
                return number
            self._give_up([*earlier, attempt])
        return 0

    def _compute(self) -> Outcome:
        folder, unit = self._folder, self._unit
        checkpoint = folder.checkpoint(unit)
        log.info("unit resumed" if checkpoint else "unit started", extra=self._context)
        save = partial(folder.save_checkpoint, unit)
        monitor = LeasedMonitor(checkpoint, self._lease, save, self._settings.checkpoint_seconds)
        return run_unit(unit, self._runner.workspace(self._job), folder.outcome, monitor)

    def _save(self, outcome: Outcome, seconds: float) -> None:
        if self._unit not in stages_of(self._job.request)[-1].units:
            self._folder.save_unit(self._unit, outcome, seconds)
        elif self._folder.save_result(outcome):
            announce_end(self._folder, self._broker, SUCCEEDED)
        log.info("unit finished", extra=self._context | {"seconds": round(seconds, 3)})
        self._tell("units:finished", seconds)

    def _patiently(self, step: Callable[[], T]) -> T:
        """Waits out an outage under the lease, so that it costs neither an attempt nor finished work."""
        waiting = False
        while True:
            try:
                return step()
            except UnavailableError as error:
                if not waiting:
                    log.warning("unit waits", extra=self._context | {"reason": str(error)})
                waiting = True
                time.sleep(_RETRY_SECONDS)
                if self._lease.stopping.is_set() or self._lease.ended:
                    raise

    def _give_up(self, attempts: list[Attempt]) -> None:
        failure = attempts[-1].failure
        if failure is None or failure.code == "crashed":
            cause = failure.message if failure else "its process died, perhaps for lack of memory"
            message = (
                f"Unit '{self._unit}' of job {self._job.id} crashed {len(attempts)} times. The last time: {cause}. "
                "The workers' logs have the details, under the job's id."
            )
            failure = Failure.of(LogsumError(message, "crashed"))
        end_job(self._folder, self._broker, FAILED, failure)

    def _tell(self, event: str, seconds: float = 0) -> None:
        with suppress(*BrokerError):
            self._broker.announce(self._job.id)
            self._broker.count(event)
            if seconds:
                self._broker.count("unit_seconds", seconds)
