"""Schedules in the store, and the runs that they start."""

import base64
import logging
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from logsum_engine.core.errors import InputError, LogsumError, suggestion
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.job_manager import JobManager, Submission, validate_submission
from logsum_service.labels import Label
from logsum_service.names import checked_name, time_key
from logsum_service.run_history import FLAGS, History, Run
from logsum_service.shared_data import readable_version
from logsum_service.sharing import SCHEDULE, Item, Shares
from logsum_service.timetable import Timetable
from logsum_service.tokens import Caller
from logsum_workers import records
from logsum_workers.data import DataName, Dataset
from logsum_workers.errors import AlreadyExistsError, Failure, NotFoundError, QuotaError, StateError, UnavailableError
from logsum_workers.jobs import Job
from logsum_workers.store import Store

log = logging.getLogger(__name__)

SECRET_PREFIX = "whsec_"
# Teammates and receivers of notifications read this, so it names no data set.
DATA_GONE = (
    "A data set of the schedule has been deleted, or is no longer shared with its owner. "
    "Publish it again, or edit the schedule."
)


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
    notify: tuple[str, ...] = ()
    notify_on: tuple[str, ...] = FLAGS
    notify_after: str = ""  # the key of the last run of which nobody is told, since `notify` was empty then
    webhook_secret: str = ""
    revision: int = 1
    retimed: float = 0  # when the timetable last changed; its slots before that are not made up
    inputs: dict[str, DataName] = field(default_factory=dict)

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


def new_secret() -> str:
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def _folder(owner: str, name: str) -> str:
    return f"schedules/{owner}/{checked_name(name, 'a schedule')}/"


class ScheduleStore:
    def __init__(
        self, store: Store, jobs: JobManager, max_schedules: int, member: Callable[[str], Caller] = Caller
    ) -> None:
        """`member` gives an owner with their teams."""
        self._store, self._jobs, self._max_schedules, self._member = store, jobs, max_schedules, member

    def create(self, draft: Schedule, now: float) -> Schedule:
        """Creating the same schedule again changes nothing, so the call can be retried."""
        key = _folder(draft.owner, draft.name) + "schedule.json"
        draft.timetable.next_after(now)
        self._validate(draft)
        if len(set(self.names(draft.owner)) - {draft.name}) >= self._max_schedules:
            raise QuotaError(f"You have {self._max_schedules} schedules, which is this service's limit. Delete one.")
        if self._store.stat(key) is None:  # a new schedule inherits nothing from a deleted one
            Shares(self._store).take_back_all(Item(SCHEDULE, draft.owner, draft.name))
        new = replace(draft, created=now, uid=secrets.token_hex(6), webhook_secret=new_secret())
        self._store.create(key, records.encode(new))
        stored = self.find(draft.owner, draft.name)
        if replace(stored, created=0, uid="", notify_after="", webhook_secret="", revision=1, retimed=0) != draft:
            raise AlreadyExistsError(f"You have another schedule named '{draft.name}'. Edit it, or use another name.")
        return stored

    def update(self, schedule: Schedule, changes: Mapping[str, Any], now: float, revision: int = 0) -> Schedule:
        """Each edit is a new object, made if absent, so that none is lost. One that changes nothing can be retried.

        With `revision`, it is refused if the schedule is no longer at that revision.
        """
        while (edited := replace(schedule, **changes)) != schedule:
            if revision and revision != schedule.revision:
                raise StateError(
                    f"The schedule '{schedule.name}' has been edited meanwhile. Look at it, and edit again."
                )
            if (edited.cron, edited.time_zone) != (schedule.cron, schedule.time_zone):
                edited.timetable.next_after(now)
                edited = replace(edited, retimed=now)
            # Otherwise a schedule whose data have gone could not even be told whom to notify.
            if changes.keys() & {"dataset", "inputs", "request", "partitions"}:
                self._validate(edited)
            if edited.notify and not schedule.notify:
                edited = replace(edited, notify_after=self._last_past_run(schedule))
            edited = replace(
                edited, revision=schedule.revision + 1, webhook_secret=edited.webhook_secret or new_secret()
            )
            if self._store.create(f"{schedule.prefix}revisions/{edited.revision:09d}.json", records.encode(edited)):
                return edited
            schedule = self.find(schedule.owner, schedule.name)
        return schedule

    def _last_past_run(self, schedule: Schedule) -> str:
        history = self.history(schedule)
        return next((key for key in reversed(history.keys()) if history.has_ended(key)), "")

    def _validate(self, schedule: Schedule) -> None:
        if not isinstance(schedule.request.task, Estimate):
            raise InputError("A schedule's task must be `estimate`.", "bad_schedule")
        dataset, inputs = self._version(schedule.owner, schedule.dataset), self._inputs(schedule)
        validate_submission(self._store, schedule.request, dataset, inputs, schedule.partitions)

    def _inputs(self, schedule: Schedule) -> dict[str, Dataset]:
        own = Catalogue(self._store, schedule.owner)
        return {
            name: own.content(each.id) if each.id else self._version(schedule.owner, each.name, each.version)
            for name, each in schedule.inputs.items()
        }

    def _version(self, owner: str, name: str, number: int = 0) -> Dataset:
        # An owner's own data need no teams, so a broken token file holds up no run on them.
        return readable_version(self._store, self._member(owner) if "/" in name else Caller(owner), name, number)

    def names(self, owner: str) -> list[str]:
        return self._store.children(f"schedules/{owner}/")

    def all_names(self) -> list[tuple[str, str]]:
        """Every schedule's owner and name."""
        return [(owner, name) for owner in self._store.children("schedules/") for name in self.names(owner)]

    def find(self, owner: str, name: str) -> Schedule:
        """As last edited."""
        schedule = self._store.load(Schedule, _folder(owner, name) + "schedule.json")
        if schedule is None:
            raise NotFoundError(f"You have no schedule named '{name}'.{suggestion(name, self.names(owner))}")
        revisions = f"{schedule.prefix}revisions/"
        edits = [file for file in self._store.children(revisions) if file.endswith(".json")]
        return (self._store.load(Schedule, revisions + edits[-1]) if edits else None) or schedule

    def delete(self, owner: str, name: str) -> None:
        folder = _folder(owner, name)
        Shares(self._store).take_back_all(Item(SCHEDULE, owner, name))
        self._store.delete(folder + "schedule.json")
        self._store.delete_all(folder)

    def failing(self) -> list[Failure]:
        """The cause for each schedule that cannot be read, or is not paused and cannot run or last failed."""
        failures = []
        for owner, name in self.all_names():
            try:
                schedule = self.find(owner, name)
                if not self.pause_state(schedule).paused:
                    Timetable(schedule.cron, schedule.time_zone)
                    failures.append(self.history(schedule).last_failure())
            except UnavailableError:
                raise
            except LogsumError as error:
                if error.code not in ("not_found", "bad_name"):  # being deleted just now, or a copying tool's object
                    failures.append(Failure.of(error))
        return [failure for failure in failures if failure]

    def pause_state(self, schedule: Schedule) -> PauseState:
        return self._store.load(PauseState, schedule.prefix + "switch.json") or PauseState(False, schedule.created)

    def set_paused(self, schedule: Schedule, paused: bool, now: float) -> None:
        if self.pause_state(schedule).paused != paused:
            self._store.write(schedule.prefix + "switch.json", records.encode(PauseState(paused, now)))

    def history(self, schedule: Schedule) -> History:
        return History(self._store, schedule.owner, schedule.prefix)

    def run_now(self, schedule: Schedule, request_id: str) -> Job:
        job = self._submit(schedule, f"manual:{request_id or secrets.token_hex()}")
        self.history(schedule).add(job.id, Run.of(job, job.created, True, schedule.revision))
        return job

    def run_due(self, now: float) -> None:
        """Only a schedule's latest slot is considered, so any length of downtime is made up by one run."""
        outage = None
        for owner, name in self.all_names():
            try:
                with suppress(NotFoundError):
                    self._run_if_due(self.find(owner, name), now)
            except UnavailableError as error:
                self._store.confirm_present()  # if it is, what is away may concern this schedule alone
                outage = error
            except Exception:  # one schedule must not hold up the rest
                log.exception("schedule skipped", extra={"owner": owner, "schedule": name})
        if outage:
            raise outage

    def _run_if_due(self, schedule: Schedule, now: float) -> None:
        history, state, slot = self.history(schedule), self.pause_state(schedule), schedule.timetable.latest(now)
        key = time_key(slot)
        if not state.paused and slot > max(state.since, schedule.retimed) and key not in history.keys():  # noqa: SIM118
            try:
                # Every front end derives the same request id from the slot, so together they make one job.
                job = self._submit(schedule, key)
                run = Run.of(job, slot, False, schedule.revision)
            except Exception as error:  # whatever the cause, the history shows it and someone is told
                if isinstance(error, UnavailableError) or getattr(error, "code", "") == "newer_format":
                    raise
                if not isinstance(error, LogsumError):
                    log.exception("slot crashed", extra={"owner": schedule.owner, "schedule": schedule.name})
                run = Run(slot, False, refusal=Failure.of(error), revision=schedule.revision)
            if history.add(key, run):
                context = {"owner": schedule.owner, "schedule": schedule.name, "slot": key, "job": run.job_id}
                log.info("slot refused" if run.refusal else "slot started", extra=context)
        history.store_summaries()

    def _submit(self, schedule: Schedule, trigger: str) -> Job:
        owner, request_id = schedule.owner, f"schedule:{schedule.uid}:{trigger}"
        submission = Submission(schedule.request, schedule.dataset, batch=True, partitions=schedule.partitions)
        newest = partial(self._version, owner, schedule.dataset)
        try:
            return self._jobs.submit(
                owner, submission, request_id, newest, Label(schedule.name), partial(self._inputs, schedule)
            )
        except NotFoundError:
            raise NotFoundError(DATA_GONE) from None
        except (AlreadyExistsError, QuotaError):  # another front end came first, before an edit or to the last place
            if job := self._jobs.submitted(owner, request_id):
                return job
            raise
