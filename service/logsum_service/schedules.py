"""Schedules in the store, and the runs that they start."""

import logging
import secrets
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.job_manager import JobManager, Submission, validate_submission
from logsum_service.names import checked_name, time_key
from logsum_service.run_history import History, Run
from logsum_service.timetable import Timetable
from logsum_workers import records
from logsum_workers.errors import AlreadyExistsError, Failure, NotFoundError, QuotaError, UnavailableError
from logsum_workers.jobs import Job
from logsum_workers.store import Store

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Schedule:
    owner: str
    name: str
    cron: str
    time_zone: str
    dataset: str
    request: JobRequest
    partitions: int | None = None
    created: float = 0
    uid: str = ""  # tells this schedule from a deleted one of the same name

    @property
    def timetable(self) -> Timetable:
        return Timetable(self.cron, self.time_zone)

    @property
    def prefix(self) -> str:
        return f"{_folder(self.owner, self.name)}{self.uid}/"


@dataclass(frozen=True)
class PauseState:
    paused: bool
    since: float


def _folder(owner: str, name: str) -> str:
    return f"schedules/{owner}/{checked_name(name, 'a schedule')}/"


class ScheduleStore:
    def __init__(self, store: Store, jobs: JobManager, max_schedules: int) -> None:
        self._store, self._jobs, self._max_schedules = store, jobs, max_schedules

    def create(self, draft: Schedule, now: float) -> Schedule:
        """Creating the same schedule again changes nothing, so the call can be retried."""
        key = _folder(draft.owner, draft.name) + "schedule.json"
        draft.timetable.next_after(now)
        if not isinstance(draft.request.task, Estimate):
            raise InputError("A schedule's task must be `estimate`.", "bad_schedule")
        validate_submission(draft.request, Catalogue(self._store, draft.owner).version(draft.dataset), draft.partitions)
        if len(set(self.names(draft.owner)) - {draft.name}) >= self._max_schedules:
            raise QuotaError(f"You have {self._max_schedules} schedules, which is this service's limit. Delete one.")
        self._store.create(key, records.encode(replace(draft, created=now, uid=secrets.token_hex(6))))
        stored = self.find(draft.owner, draft.name)
        if replace(stored, created=0, uid="") != draft:
            raise AlreadyExistsError(f"You have another schedule named '{draft.name}'. Delete it, or use another name.")
        return stored

    def names(self, owner: str) -> list[str]:
        return self._store.children(f"schedules/{owner}/")

    def find(self, owner: str, name: str) -> Schedule:
        schedule = self._store.load(Schedule, _folder(owner, name) + "schedule.json")
        if schedule is None:
            raise NotFoundError(f"You have no schedule named '{name}'.{suggestion(name, self.names(owner))}")
        return schedule

    def delete(self, schedule: Schedule) -> None:
        folder = _folder(schedule.owner, schedule.name)
        self._store.delete(folder + "schedule.json")
        self._store.delete_all(folder)

    def pause_state(self, schedule: Schedule) -> PauseState:
        return self._store.load(PauseState, schedule.prefix + "switch.json") or PauseState(False, schedule.created)

    def set_paused(self, schedule: Schedule, paused: bool, now: float) -> None:
        if self.pause_state(schedule).paused != paused:
            self._store.write(schedule.prefix + "switch.json", records.encode(PauseState(paused, now)))

    def history(self, schedule: Schedule) -> History:
        return History(self._store, schedule.owner, schedule.prefix)

    def run_now(self, schedule: Schedule, request_id: str) -> Job:
        job = self._submit(schedule, f"manual:{request_id or secrets.token_hex()}")
        self.history(schedule).add(job.id, Run(job.created, True, job.id, job.dataset.version))
        return job

    def run_due(self, now: float) -> None:
        """Only a schedule's latest slot is considered, so any length of downtime is made up by one run."""
        for owner in self._store.children("schedules/"):
            for name in self.names(owner):
                try:
                    with suppress(NotFoundError):
                        self._run_if_due(self.find(owner, name), now)
                except UnavailableError:
                    raise
                except Exception:  # one schedule must not hold up the rest
                    log.exception("schedule skipped", extra={"owner": owner, "schedule": name})

    def _run_if_due(self, schedule: Schedule, now: float) -> None:
        history, state, slot = self.history(schedule), self.pause_state(schedule), schedule.timetable.latest(now)
        key = time_key(slot)
        if not state.paused and slot > state.since and key not in history.keys():  # noqa: SIM118
            try:
                # Every front end derives the same request id from the slot, so together they make one job.
                job = self._submit(schedule, key)
                run = Run(slot, False, job.id, job.dataset.version)
            except InputError as error:
                run = Run(slot, False, refusal=Failure.of(error))
            if history.add(key, run):
                context = {"owner": schedule.owner, "schedule": schedule.name, "slot": key, "job": run.job_id}
                log.info("slot refused" if run.refusal else "slot started", extra=context)
        history.store_summaries()

    def _submit(self, schedule: Schedule, trigger: str) -> Job:
        submission = Submission(schedule.request, schedule.dataset, batch=True, partitions=schedule.partitions)
        newest = partial(Catalogue(self._store, schedule.owner).version, schedule.dataset)
        return self._jobs.submit(schedule.owner, submission, f"schedule:{schedule.uid}:{trigger}", newest)
