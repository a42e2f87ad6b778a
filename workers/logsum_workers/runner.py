"""Runs units in a pool child: takes the lease, counts the attempt, stores the output and sends what follows."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from logsum_engine.core.errors import InputError, LogsumError
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.plan import run_unit, stages_of
from logsum_engine.jobs.workspace import Workspace
from logsum_workers.broker import STORE, Broker, BrokerError
from logsum_workers.dispatch import announce_end, current_stage, end_job, send_units
from logsum_workers.errors import Failure, UnavailableError
from logsum_workers.jobs import FAILED, SUCCEEDED, Attempt, Job, JobFolder
from logsum_workers.lease import Lease, LeasedMonitor
from logsum_workers.settings import WorkerSettings
from logsum_workers.sources import StoredSource
from logsum_workers.store import open_store

log = logging.getLogger(__name__)

T = TypeVar("T")

_CACHED_WORKSPACES = 2  # two jobs can take turns without preparing their data again; each holds a whole sample
_IDLE_SECONDS = 60  # longer than the gaps between a job's units; then the cached data are freed
_RETRY_SECONDS = 0.5  # between tries in an outage; also how soon a waiting unit notices a cancellation
_HOLDUP_SECONDS = 10  # longer than the gap between two tries of a unit that was put off
# A long fit on machines that come and go may die often and still get there, but not for ever.
_ADVANCING_ATTEMPTS = 20


class Runner:
    def __init__(self, settings: WorkerSettings) -> None:
        self.settings = settings
        self.broker = Broker(settings.broker)
        self.stopping = threading.Event()
        self.out_of_memory = False  # then the process should make way for a fresh one
        self._store = open_store(settings.store)
        self._workspaces: dict[str, Workspace] = {}
        self._idle_timer = threading.Timer(_IDLE_SECONDS, self._workspaces.clear)

    def take_turn(self, queue: str) -> None:
        with suppress(*BrokerError):
            if turn := self.broker.take_turn(queue):
                self.run(turn.owner, turn.job_id, turn.unit)

    def run(self, owner: str, job_id: str, unit: str) -> None:
        """A message is only a hint: it may be late or repeated, and if it is dropped the reconciler sends another."""
        folder = JobFolder(self._store, owner, job_id)
        self._idle_timer.cancel()
        try:
            job = folder.job()
            following: str | None = unit
            while job and following and not self.stopping.is_set() and self._run_leased(folder, job, following):
                following = self._dispatch_next(folder, job)
        except (UnavailableError, *BrokerError) as error:
            log.warning("unit put off", extra={"job": job_id, "unit": unit, "reason": str(error)})
            if isinstance(error, UnavailableError):
                self.report_holdup(job_id, error)
        finally:
            # Another process may end the job, and this one would keep its data in memory.
            self._idle_timer = threading.Timer(_IDLE_SECONDS, self._workspaces.clear)
            self._idle_timer.daemon = True
            self._idle_timer.start()

    def report_holdup(self, job_id: str, error: UnavailableError) -> None:
        """A front end may see nothing wrong with a store that this worker cannot reach, or has no room in."""
        with suppress(*BrokerError):
            self.broker.report_holdup(job_id, str(error), _HOLDUP_SECONDS)
            if self._store.is_cause_of(error):
                self.broker.report_holdup(STORE, f"A worker on {socket.gethostname()} says: {error}", _HOLDUP_SECONDS)

    def workspace(self, job: Job) -> Workspace:
        workspace = self._workspaces.pop(job.id, None) or Workspace(job.request, StoredSource(job, self.settings))
        self._workspaces[job.id] = workspace
        for least_recent in list(self._workspaces)[:-_CACHED_WORKSPACES]:
            self.evict(least_recent)
        return workspace

    def evict(self, job_id: str) -> None:
        self._workspaces.pop(job_id, None)

    def _run_leased(self, folder: JobFolder, job: Job, unit: str) -> bool:
        """False if the unit is left to another process, or to a later attempt."""
        lease = Lease(self.settings, self.broker, folder, job, unit, self.stopping)
        if not lease.acquire():
            return False
        rest_seconds = 0
        try:
            if folder.is_open() and unit in current_stage(job, folder.finished_units())[1]:
                rest_seconds = _UnitRun(self, folder, job, unit, lease).attempt()
        finally:
            lease.release(rest_seconds)
        return not rest_seconds

    def _dispatch_next(self, folder: JobFolder, job: Job) -> str | None:
        """Sends what comes next. A stage of one unit is kept for this process, which has the data prepared."""
        contents = folder.contents()
        if not contents.job or contents.end:
            self.evict(job.id)
            if not contents.job and folder.job() is None:  # asked twice, because this cannot be undone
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
        """Gives the seconds after which the unit should be sent again, or 0 if it should not."""
        folder, unit = self._folder, self._unit
        earlier = folder.attempts(unit)
        if self._give_up_after(earlier):
            return 0
        # Stored before the work, so that a unit which kills its process is counted too.
        self._number, self._attempt = len(earlier) + 1, Attempt(f"{socket.gethostname()}:{os.getpid()}", time.time())
        self._update_attempt()
        self._lease.before_exit = partial(folder.delete_attempt, unit, self._number)
        self._context["attempt"] = self._number
        self._publish("units:started")
        try:
            output = self._through_outages(self._compute)
            self._through_outages(partial(self._save, output, time.time() - self._attempt.started))
        except InputError as error:
            self._through_outages(partial(end_job, folder, self._broker, FAILED, Failure.of(error)))
        except Exception as error:
            if self._lease.ended or self._lease.must_requeue:
                log.info("unit stopped", extra=self._context)
                folder.delete_attempt(unit, self._number)
                return 0 if self._lease.ended else 1
            log.exception("unit crashed", extra=self._context)
            self._publish("units:crashed")
            self._runner.evict(self._job.id)
            self._runner.out_of_memory |= isinstance(error, MemoryError)
            self._update_attempt(failure=Failure.of(error), advanced=False)
            return 0 if self._give_up_after([*earlier, self._attempt]) else self._number
        return 0

    def _update_attempt(self, **changes: Any) -> None:
        self._attempt = replace(self._attempt, **changes)
        self._folder.save_attempt(self._unit, self._number, self._attempt)

    def _compute(self) -> UnitOutput:
        folder, unit = self._folder, self._unit
        checkpoint = folder.checkpoint(unit)
        log.info("unit resumed" if checkpoint else "unit started", extra=self._context)
        began_from = repr(checkpoint)

        def save(state: dict[str, Any]) -> None:
            folder.save_checkpoint(unit, state)
            if not self._attempt.advanced and repr(folder.checkpoint(unit)) != began_from:
                self._update_attempt(advanced=True)

        monitor = LeasedMonitor(checkpoint, self._lease, save, self._settings.checkpoint_seconds)
        return run_unit(unit, self._runner.workspace(self._job), folder.output, monitor)

    def _save(self, output: UnitOutput, seconds: float) -> None:
        unit = output.stands_for or self._unit
        self._lease.ending_job = unit in stages_of(self._job.request)[-1].units
        if not self._lease.ending_job:
            self._folder.save_unit(unit, output, seconds)
        elif self._folder.save_result(output):
            announce_end(self._folder, self._broker, SUCCEEDED)
        log.info("unit finished", extra=self._context | {"seconds": round(seconds, 3)})
        self._publish("units:finished", seconds)

    def _through_outages(self, step: Callable[[], T]) -> T:
        """Waits out an outage under the lease, so that it costs neither an attempt nor finished work."""
        waiting = False
        while True:
            try:
                outcome = step()
            except UnavailableError as error:
                if not waiting:
                    log.warning("unit waits", extra=self._context | {"reason": str(error)})
                waiting = True
                self._runner.report_holdup(self._job.id, error)
                time.sleep(_RETRY_SECONDS)
                if self._lease.stopping.is_set() or self._lease.ended:
                    raise
            else:
                if waiting:
                    with suppress(*BrokerError):
                        self._broker.report_holdup(self._job.id, "", 0)
                return outcome

    def _give_up_after(self, attempts: list[Attempt]) -> bool:
        excused = min(sum(attempt.advanced for attempt in attempts), _ADVANCING_ATTEMPTS)
        if len(attempts) - excused < self._settings.max_attempts:
            return False
        failure = attempts[-1].failure
        if failure is None or failure.code == "crashed":
            cause = failure.message if failure else "its process died, perhaps for lack of memory, or froze"
            message = (
                f"Unit '{self._unit}' of job {self._job.id} crashed {len(attempts)} times. The last time: {cause}. "
                "The workers' logs have the details, under the job's id."
            )
            failure = Failure.of(LogsumError(message, "crashed"))
        end_job(self._folder, self._broker, FAILED, failure)
        return True

    def _publish(self, event: str, seconds: float = 0) -> None:
        with suppress(*BrokerError):
            self._broker.publish_event(self._job.id)
            self._broker.increment(event)
            if seconds:
                self._broker.increment("unit_seconds", seconds)
