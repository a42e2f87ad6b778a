"""Submits, finds, cancels and deletes jobs."""

import hashlib
import logging
import secrets
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from logsum_engine.core.errors import CancelledError, DataError, InputError, LimitError, LogsumError
from logsum_engine.jobs.plan import stages_of
from logsum_engine.jobs.request import JobRequest
from logsum_engine.jobs.workspace import model_of
from logsum_engine.readers.input_files import described
from logsum_service.labels import NO_LABEL, Label, store_label
from logsum_service.names import JOB_ID, new_job_id
from logsum_service.run_history import histories_of
from logsum_service.sharing import JOB, Item, Shares
from logsum_service.usage import StorageQuota
from logsum_workers import records
from logsum_workers.broker import Broker, BrokerError
from logsum_workers.data import Dataset
from logsum_workers.dispatch import end_job, send_units
from logsum_workers.errors import AlreadyExistsError, Failure, FullError, NotFoundError, QuotaError
from logsum_workers.jobs import CANCELLED, Job, JobFolder
from logsum_workers.store import Store
from logsum_workers.stored_inputs import open_inputs

log = logging.getLogger(__name__)

MAX_PARTITIONS = 4096  # more is a mistake, since no more than 1,024 are ever used
MAX_INPUTS = 200  # each is opened while the caller waits


@dataclass(frozen=True)
class Submission:
    """`data` says how the caller named the data and inputs, and tells a retry from another job."""

    request: JobRequest
    data: str
    batch: bool = False
    partitions: int | None = None


@dataclass(frozen=True)
class _IdempotencyRecord:
    job_id: str
    fingerprint: str


@contextmanager
def skipping_unreadable(owner: str, job_id: str) -> Iterator[None]:
    """So that one damaged or newer record does not hold up the work on all the others."""
    try:
        yield
    except LogsumError as error:
        if error.code not in ("damaged_record", "newer_format"):
            raise
        log.warning("job unreadable", extra={"job": job_id, "owner": owner, "reason": str(error)})


def require_input_names(names: Collection[str]) -> None:
    if len(names) > MAX_INPUTS:
        raise LimitError(f"{len(names):,} inputs are more than the limit of {MAX_INPUTS}. Join some of the tables.")
    if bad := [name for name in names if not name.isidentifier() or len(name) > 200]:
        raise InputError(f"{bad[0][:80]!r} cannot name an input. Give the name that it has under `inputs`.")


def validate_submission(
    store: Store, request: JobRequest, dataset: Dataset, inputs: Mapping[str, Dataset], partitions: int | None
) -> None:
    """Refuses whatever can be refused without reading the data."""
    if dataset.kind != "table":
        raise DataError(
            f"The data must be a table, and {dataset.label} holds {described(dataset.kind)}. Give it as an input."
        )
    if partitions is not None and not 1 <= partitions <= MAX_PARTITIONS:
        kind = InputError if partitions < 1 else LimitError
        raise kind(f"partitions is {partitions}. Give a number from 1 to {MAX_PARTITIONS:,}.")
    stages_of(request)
    model_of(request, dataset.columns, open_inputs(store.url, inputs))


def _receipt(owner: str, request_id: str) -> str:
    return f"requests/{owner}/{hashlib.sha256(request_id.encode()).hexdigest()}.json"


class JobManager:
    def __init__(self, store: Store, broker: Broker, max_queued_jobs: int, quota: StorageQuota | None = None) -> None:
        self._store, self._broker, self._max_queued_jobs = store, broker, max_queued_jobs
        self._quota = quota or StorageQuota(store)
        self._turns: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def submit(
        self,
        owner: str,
        submission: Submission,
        request_id: str,
        find_data: Callable[[], Dataset],
        label: Label = NO_LABEL,
        find_inputs: Callable[[], dict[str, Dataset]] = dict,
    ) -> Job:
        """The request id is tied to a job id first, so a retry after a crash at any point finishes the same job."""
        job = self._submit(owner, submission, request_id, find_data, find_inputs)
        if label != NO_LABEL:
            store_label(self.folder(job), label, replace=False)
        return job

    def submitted(self, owner: str, request_id: str) -> Job | None:
        """The job that a request id made."""
        recorded = self._store.load(_IdempotencyRecord, _receipt(owner, request_id))
        return JobFolder(self._store, owner, recorded.job_id).job() if recorded else None

    def _submit(
        self,
        owner: str,
        submission: Submission,
        request_id: str,
        find_data: Callable[[], Dataset],
        find_inputs: Callable[[], dict[str, Dataset]],
    ) -> Job:
        key, now = _receipt(owner, request_id or secrets.token_hex()), time.time()
        encoded = records.encode(submission)
        new = _IdempotencyRecord(new_job_id(now), hashlib.sha256(encoded).hexdigest())
        recorded = self._load_record(key, new)
        if recorded and (earlier := JobFolder(self._store, owner, recorded.job_id).job()):
            return earlier

        dataset, inputs = find_data(), find_inputs()
        validate_submission(self._store, submission.request, dataset, inputs, submission.partitions)
        # In turn, so that two calls to this front end cannot both take the last place.
        with self._turns[owner]:
            # With a record, it was admitted before: by an earlier try, or by another front end just now.
            if (recorded := self._load_record(key, new)) is None:
                self._refuse_if_full(owner)
                self._quota.require_room(owner, len(encoded))
            while recorded is None:
                recorded = new if self._store.create(key, records.encode(new)) else self._load_record(key, new)
            folder = JobFolder(self._store, owner, recorded.job_id)
            job = Job(
                owner, folder.id, submission.request, dataset, now, submission.batch, submission.partitions, key, inputs
            )
            if not folder.create(job):
                return folder.job() or job

        log.info("job submitted", extra={"job": job.id, "owner": owner, "task": job.request.task.name})
        with suppress(*BrokerError):  # the reconciler sends it later
            send_units(self._broker, job, list(stages_of(job.request)[0].units))
            self._broker.increment("jobs:submitted")
        return job

    def _load_record(self, key: str, new: _IdempotencyRecord) -> _IdempotencyRecord | None:
        recorded = self._store.load(_IdempotencyRecord, key)
        if recorded and recorded.fingerprint != new.fingerprint:
            raise AlreadyExistsError(f"This request id made job {recorded.job_id}, which differs. Use a new id.")
        return recorded

    def _refuse_if_full(self, owner: str) -> None:
        if len(self.ids(owner, unfinished=True)) >= self._max_queued_jobs:
            raise QuotaError(
                f"The owner '{owner}' has {self._max_queued_jobs:,} unfinished jobs, which is this service's limit. "
                "Wait for some to end, cancel some, or ask the operator to raise --max-queued-jobs."
            )

    def ids(self, owner: str, unfinished: bool = False) -> list[str]:
        """Newest first."""
        return self._store.children(f"{'active' if unfinished else 'jobs'}/{owner}/")[::-1]

    def folder(self, job: Job) -> JobFolder:
        return JobFolder(self._store, job.owner, job.id)

    def find(self, owner: str, job_id: str) -> Job:
        job = JobFolder(self._store, owner, job_id).job() if JOB_ID.fullmatch(job_id) else None
        if job is None:
            raise NotFoundError(f"You have no job {job_id[:80]!r}. `logsum jobs list` shows your jobs.")
        return job

    def cancel(self, job: Job) -> None:
        end_job(self.folder(job), self._broker, CANCELLED, Failure.of(CancelledError(f"Job {job.id} was cancelled.")))

    def delete(self, job: Job) -> None:
        """Needs no write, so that it works on a full disk."""
        with suppress(FullError):
            self.cancel(job)
        # It may be a schedule's run, whose estimates have not been copied yet.
        for history in histories_of(self._store, job.owner) if job.batch else ():
            with skipping_unreadable(job.owner, job.id):
                history.store_summaries(job.id)
        self._store.delete(job.receipt)
        self._remove(self.folder(job))

    def delete_folder(self, folder: JobFolder) -> None:
        """Deletes a job even if its record is damaged."""
        try:
            job = folder.job()
        except LogsumError as error:
            if error.code != "damaged_record":
                raise
            job = None
        if job:
            self.delete(job)
        else:
            self._remove(folder)

    def _remove(self, folder: JobFolder) -> None:
        Shares(self._store).take_back_all(Item(JOB, folder.owner, folder.id))
        folder.delete()
        with suppress(*BrokerError):  # on a full disk, its units have not been told yet
            self._broker.mark_ended(folder.id)
        log.info("job deleted", extra={"job": folder.id, "owner": folder.owner})
