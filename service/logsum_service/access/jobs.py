"""A caller's jobs, those that others share with them, and the runs of the schedules that others share."""

import json
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.jobs.request import JobRequest, Task
from logsum_engine.readers.options import about_input
from logsum_proto.v1 import jobs_pb2 as pb
from logsum_proto.v1.datasets_pb2 import DataReference
from logsum_service.access.datasets import DatasetAccess
from logsum_service.backend import Backend
from logsum_service.job_manager import Submission, require_input_names, skipping_unreadable
from logsum_service.labels import NO_LABEL, Label, checked_tag, label_of, store_label
from logsum_service.messages import request_message, state_name
from logsum_service.names import JOB_ID, time_of
from logsum_service.paging import Page, Paging
from logsum_service.progress import job_message
from logsum_service.sharing import JOB, SCHEDULE, Item, Right
from logsum_service.tokens import Caller
from logsum_workers.data import Dataset
from logsum_workers.errors import NotFoundError, StateError
from logsum_workers.jobs import CANCELLED, FAILED, RESULT, SUCCEEDED, Job, JobFolder
from logsum_workers.store import Store

UNFINISHED = ("queued", "running")
STATES = (*UNFINISHED, SUCCEEDED, FAILED, CANCELLED)
_MAX_TEXT = 1000  # of a search, each of whose words is looked for in each job


@dataclass(frozen=True)
class JobQuery:
    """A job must meet every condition that is set. `ListJobsRequest` says what each means."""

    text: str = ""
    tags: tuple[str, ...] = ()
    states: tuple[str, ...] = ()
    task: str = ""
    owner: str = ""
    schedule: str = ""
    shared: bool = False
    since: float | None = None
    until: float | None = None
    unfinished: bool = False

    def __post_init__(self) -> None:
        tasks = sorted(kind.name for kind in Task.__subclasses__())
        for what, given, known in (("state", self.states, STATES), ("task", filter(None, [self.task]), tasks)):
            if unknown := [each for each in given if each not in known]:
                raise InputError(f"There is no {what} {unknown[0][:80]!r}. Give one of {', '.join(known)}.")
        if len(self.text) > _MAX_TEXT:
            raise InputError(f"The search has {len(self.text):,} characters. Keep to {_MAX_TEXT:,}.")


@dataclass(frozen=True)
class StoredResult:
    folder: JobFolder
    tables: dict[str, str]  # name -> file

    def record(self) -> bytes:
        return self.folder.file(RESULT)

    def table(self, name: str) -> bytes:
        """As Parquet."""
        if name not in self.tables:
            raise NotFoundError(f"The result has no table {name[:80]!r}.{suggestion(name, self.tables)}")
        return self.folder.file(self.tables[name])


class JobAccess:
    def __init__(self, backend: Backend, caller: Caller, datasets: DatasetAccess) -> None:
        self._backend, self._store, self._caller, self._datasets = backend, backend.store, caller, datasets

    def locate(self, job_id: str, needed: Right = Right.READ) -> Item:
        """Whose job it is. The job's record is not read, so that a damaged one can be deleted."""
        item = Item(JOB, self._caller.owner, job_id)
        if not JOB_ID.fullmatch(job_id):
            raise item.not_found(self._caller)
        if not self._folder(item).contents().job:
            owners = {owner for kind in (JOB, SCHEDULE) for owner in self._backend.shares.sharers(self._caller, kind)}
            others = (Item(JOB, owner, job_id) for owner in sorted(owners))
            found = next((each for each in others if self._right(each) and self._folder(each).contents().job), None)
            if found is None:
                raise item.not_found(self._caller)
            item = found
        item.require(self._caller, self._right(item), needed)
        return item

    def find(self, job_id: str, needed: Right = Right.READ) -> Job:
        return self._backend.jobs.find(self.locate(job_id, needed).owner, job_id)

    def _folder(self, item: Item) -> JobFolder:
        return JobFolder(self._store, item.owner, item.name)

    def _right(self, item: Item) -> Right:
        direct = self._backend.shares.right(self._caller, item)
        return direct if direct >= Right.MANAGE else max(direct, self._shared_runs.get(item, Right.NONE))

    @cached_property
    def _shared_runs(self) -> dict[Item, Right]:
        """A right to a schedule is a right to the jobs of its runs."""
        rights: dict[Item, Right] = {}
        for schedule in self._backend.shares.shared_with(self._caller, SCHEDULE):
            if right := self._backend.shares.right(self._caller, schedule):
                with suppress(NotFoundError), skipping_unreadable(schedule.owner, schedule.name):
                    rights |= dict.fromkeys(self._runs_of(schedule), right)
        return rights

    def _runs_of(self, item: Item) -> set[Item]:
        history = self._backend.schedules.history(self._backend.schedules.find(item.owner, item.name))
        return {Item(JOB, item.owner, job_id) for job_id in history.job_ids()}

    def describe(self, job: Job, right: Right | None = None) -> pb.Job:
        """A job that the caller was found to have a right to."""
        message, label = job_message(self._store, self._backend.broker, job), label_of(self._backend.jobs.folder(job))
        message.dataset.CopyFrom(self._datasets.describe(job.dataset, job.owner))
        for name, each in job.inputs.items():
            message.inputs[name].CopyFrom(self._datasets.describe(each, job.owner))
        message.name, message.owner = label.name, job.owner
        message.tags.extend(label.tags)
        message.manageable = (right or self._right(Item(JOB, job.owner, job.id))) >= Right.MANAGE
        return message

    def follow(self, job: Job) -> pb.Job:
        """A job that was found earlier, if the caller may still read it."""
        item = Item(JOB, job.owner, job.id)
        item.require(self._caller, right := self._right(item), Right.READ)
        return self.describe(job, right)

    def get(self, job_id: str) -> pb.Job:
        return self.describe(self.find(job_id))

    def search(self, query: JobQuery, paging: Paging) -> Page[pb.Job]:
        """Newest first."""
        query = replace(query, tags=tuple(map(checked_tag, query.tags)))
        items = {
            item.name: item
            for item in self._candidates(query)
            if JOB_ID.fullmatch(item.name)
            and query.owner in ("", item.owner)
            and (query.since is None or time_of(item.name) >= query.since)
            and (query.until is None or time_of(item.name) < query.until)
        }
        return paging.page("jobs", items, lambda job_id: self._match(items[job_id], query), descending=True)

    def _candidates(self, query: JobQuery) -> set[Item]:
        caller, shares = self._caller, self._backend.shares
        if query.schedule:
            schedule = Item.named(SCHEDULE, query.schedule, caller.owner)
            shares.require(caller, schedule, Right.READ)
            try:
                return self._runs_of(schedule)
            except NotFoundError:
                raise schedule.not_found(caller) from None
        unfinished = query.unfinished or (bool(query.states) and set(query.states) <= set(UNFINISHED))
        items = {Item(JOB, caller.owner, job_id) for job_id in self._backend.jobs.ids(caller.owner, unfinished)}
        if query.shared or query.owner not in ("", caller.owner):
            items |= {*shares.shared_with(caller, JOB), *self._shared_runs}
        return items

    def _match(self, item: Item, query: JobQuery) -> pb.Job | None:
        # One that is not found is being stored or deleted just now.
        with suppress(NotFoundError), skipping_unreadable(item.owner, item.name):
            # A short cut for most jobs, since describing one takes several reads.
            if query.states and (end := self._folder(item).end()) and end.state not in query.states:
                return None
            if self._has_the_words(item, query) and (right := self._right(item)):
                message = self.describe(self._backend.jobs.find(item.owner, item.name), right)
                state = state_name(message.state)
                if state in (query.states or STATES) and (state in UNFINISHED or not query.unfinished):
                    return message
        return None

    def _has_the_words(self, item: Item, query: JobQuery) -> bool:
        if not (query.text or query.tags or query.task):
            return True
        task, model_label, data_name = _searchable(self._store, item)
        label = label_of(self._folder(item))
        data_name = self._datasets.visible_name(data_name, item.owner)
        text = _folded(" ".join((item.name, item.owner, task, model_label, data_name, label.name, *label.tags)))
        return (
            query.task in ("", task)
            and set(query.tags) <= set(label.tags)
            and all(word in text for word in _folded(query.text).split())
        )

    def submit(
        self,
        request: JobRequest,
        data: DataReference,
        request_id: str = "",
        batch: bool = False,
        partitions: int | None = None,
        label: Label = NO_LABEL,
        inputs: Mapping[str, DataReference] | None = None,
    ) -> Job:
        submission = Submission(request, _data_key(data) + _inputs_key(inputs), batch, partitions)
        find_data, find_inputs = partial(self._datasets.find, data), partial(self._find_inputs, inputs or {})
        return self._backend.jobs.submit(self._caller.owner, submission, request_id, find_data, label, find_inputs)

    def _find_inputs(self, given: Mapping[str, DataReference], earlier: Job | None = None) -> dict[str, Dataset]:
        """With those of an earlier job that none of the given ones replaces."""
        require_input_names(given.keys())
        found = {}
        for name in sorted({*given, *(earlier.inputs if earlier else ())}):
            with about_input(name):
                if earlier and name not in given:
                    found[name] = self._datasets.find_again(earlier.inputs[name], earlier.owner)
                else:
                    found[name] = self._datasets.find(given[name])
        return found

    def rerun(
        self,
        job_id: str,
        request_id: str = "",
        data: DataReference | None = None,
        name: str | None = None,
        add_tags: Iterable[str] = (),
        batch: bool = False,
        inputs: Mapping[str, DataReference] | None = None,
    ) -> pb.Job:
        """The new job is the caller's, and is not shared."""
        job = self.find(job_id)
        label = label_of(self._backend.jobs.folder(job)).changed(name, add_tags)
        if data is None:
            key, find_data = f"those of {job.id}", partial(self._datasets.find_again, job.dataset, job.owner)
        else:
            key, find_data = _data_key(data), partial(self._datasets.find, data)
        submission = Submission(job.request, key + _inputs_key(inputs), batch, job.partitions)
        jobs, find_inputs = self._backend.jobs, partial(self._find_inputs, inputs or {}, job)
        return self.describe(jobs.submit(self._caller.owner, submission, request_id, find_data, label, find_inputs))

    def submission(self, job_id: str) -> pb.GetSubmissionResponse:
        job = self.find(job_id)
        return pb.GetSubmissionResponse(request=request_message(job.request), partitions=job.partitions)

    def label(
        self, job_id: str, name: str | None = None, add_tags: Iterable[str] = (), remove_tags: Iterable[str] = ()
    ) -> pb.Job:
        job = self.find(job_id, Right.MANAGE)
        folder = self._backend.jobs.folder(job)
        store_label(folder, label_of(folder).changed(name, add_tags, remove_tags))
        return self.describe(job)

    def cancel(self, job_id: str) -> pb.Job:
        job = self.find(job_id, Right.MANAGE)
        self._backend.jobs.cancel(job)
        return self.describe(job)

    def delete(self, job_id: str) -> None:
        self._backend.jobs.delete_folder(self._folder(self.locate(job_id, Right.MANAGE)))

    def result(self, job_id: str) -> StoredResult:
        folder = self._folder(self.locate(job_id))
        end = folder.end()
        if end is None or end.state != SUCCEEDED:
            raise StateError(f"Job {job_id} has no result: its state is {state_name(self.get(job_id).state)}.")
        return StoredResult(folder, end.tables or {})


def _data_key(data: DataReference) -> str:
    return json.dumps([data.id, data.name, data.version, data.url])


def _inputs_key(inputs: Mapping[str, DataReference] | None) -> str:
    return "".join(f" {name}={_data_key(data)}" for name, data in sorted((inputs or {}).items()))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


@lru_cache(maxsize=100_000)
def _searchable(store: Store, item: Item) -> tuple[str, str, str]:
    """A job's task, model label and data set. Its record may hold megabytes, and never changes, so it is read once."""
    job = JobFolder(store, item.owner, item.name).job()
    if job is None:
        raise NotFoundError(f"Job {item.name} has been deleted.")
    return job.request.task.name, job.request.model_label[:500], job.dataset.name
