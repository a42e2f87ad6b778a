"""A caller's schedules, and those that others share with them."""

import time
from collections.abc import Collection, Mapping
from typing import Any

from logsum_engine.core.errors import InputError, LogsumError
from logsum_engine.readers.options import about_input
from logsum_proto.v1 import jobs_pb2
from logsum_proto.v1 import schedules_pb2 as pb
from logsum_proto.v1.datasets_pb2 import DataReference
from logsum_service.access.datasets import DatasetAccess
from logsum_service.access.jobs import JobAccess
from logsum_service.backend import Backend
from logsum_service.job_manager import require_input_names
from logsum_service.messages import request_message, request_of, timestamp
from logsum_service.notifications.outbox import Outbox
from logsum_service.paging import Page, Paging
from logsum_service.run_history import FLAGS
from logsum_service.schedules import DATA_GONE, Schedule, new_secret
from logsum_service.shared_data import readable_version
from logsum_service.sharing import DATASET, SCHEDULE, Item, Right
from logsum_service.tokens import Caller
from logsum_workers.data import DataName
from logsum_workers.errors import NotFoundError, UnavailableError

_SETTINGS = ("cron", "time_zone", "dataset", "inputs", "request", "partitions", "notify", "notify_on")


class ScheduleAccess:
    def __init__(self, backend: Backend, caller: Caller, datasets: DatasetAccess, jobs: JobAccess) -> None:
        self._backend, self._schedules, self._caller = backend, backend.schedules, caller
        self._datasets, self._jobs = datasets, jobs

    def _find(self, name: str, needed: Right = Right.READ) -> tuple[Schedule, Right]:
        item = Item.named(SCHEDULE, name, self._caller.owner)
        right = self._backend.shares.require(self._caller, item, needed)
        try:
            return self._schedules.find(item.owner, item.name), right
        except NotFoundError:
            if right == Right.OWN:
                raise
            raise item.not_found(self._caller) from None  # without a suggestion from that owner's other names

    def create(self, given: pb.Schedule) -> pb.Schedule:
        owner = self._caller.owner
        draft = Schedule(owner, given.name, **self._settings(given, _SETTINGS, owner))
        return self._describe(self._schedules.create(draft, time.time()), Right.OWN)

    def update(self, given: pb.Schedule, fields: Collection[str]) -> pb.Schedule:
        known = (*_SETTINGS, "webhook_secret")
        if not fields or set(fields) - set(known):
            raise InputError(f"Say what to change in the schedule, from {', '.join(known)}.", "bad_schedule")
        schedule, right = self._find(given.name, Right.MANAGE)
        changes = self._settings(given, [field for field in fields if field in _SETTINGS], schedule.owner)
        if "webhook_secret" in fields:
            changes["webhook_secret"] = new_secret()
        try:
            return self._describe(self._schedules.update(schedule, changes, time.time(), given.revision), right)
        except NotFoundError:
            if right == Right.OWN:
                raise
            raise NotFoundError(f"The schedule's data set is gone, or {schedule.owner} cannot read it.") from None

    def _settings(self, given: pb.Schedule, fields: Collection[str], owner: str) -> dict[str, Any]:
        readers = {
            "cron": lambda: given.cron,
            "time_zone": lambda: given.time_zone or "UTC",
            "dataset": lambda: self._data_name(given.dataset, owner),
            "inputs": lambda: self._input_names(given.inputs, owner),
            "request": lambda: request_of(given.request),
            "partitions": lambda: given.partitions if given.HasField("partitions") else None,
            "notify": lambda: self._backend.destinations.checked(owner, given.notify),
            "notify_on": lambda: _flags(given.notify_on),
        }
        return {field: readers[field]() for field in fields}

    def _data_name(self, name: str, owner: str) -> str:
        """As `owner` calls it. The caller must be able to read it, or a schedule would open its owner's other data."""
        readable_version(self._backend.store, self._caller, name)
        return Item.named(DATASET, name, self._caller.owner).name_for(owner)

    def _input_names(self, given: Mapping[str, DataReference], owner: str) -> dict[str, DataName]:
        require_input_names(given.keys())
        named = {}
        for name, data in sorted(given.items()):
            with about_input(name):
                # Only an upload's owner may name it by its id.
                if not (data.name or (data.id and owner == self._caller.owner)):
                    raise InputError("This schedule can read it only by name. Publish it first.", "bad_schedule")
                self._datasets.find(data)
                named[name] = (
                    DataName(data.id) if data.id else DataName("", self._data_name(data.name, owner), data.version)
                )
        return named

    def _input_reference(self, named: DataName, owner: str) -> DataReference:
        """Empty if the caller may not know of it."""
        if name := self._datasets.visible_name(named.name, owner):
            return DataReference(name=name, version=named.version)
        return DataReference(id=named.id) if named.id and owner == self._caller.owner else DataReference()

    def get(self, name: str) -> pb.Schedule:
        return self._describe(*self._find(name))

    def page(self, paging: Paging, shared: bool = False) -> Page[pb.Schedule]:
        owner = self._caller.owner
        others = self._backend.shares.shared_with(self._caller, SCHEDULE) if shared else ()
        names = [*self._schedules.names(owner), *(item.name_for(owner) for item in others)]
        return paging.page("schedules", names, self._listed)

    def _listed(self, name: str) -> pb.Schedule | None:
        try:
            return self.get(name)
        except UnavailableError:
            raise
        except LogsumError as error:
            if error.code in ("not_found", "bad_name"):  # being deleted just now, or a copying tool's object
                return None
            return pb.Schedule(
                name=name, owner=Item.named(SCHEDULE, name, self._caller.owner).owner, problem=str(error)
            )

    def set_paused(self, name: str, paused: bool) -> pb.Schedule:
        schedule, right = self._find(name, Right.MANAGE)
        self._schedules.set_paused(schedule, paused, time.time())
        return self._describe(schedule, right)

    def run(self, name: str, request_id: str = "") -> jobs_pb2.Job:
        """The job is that of the schedule's owner."""
        schedule, right = self._find(name, Right.MANAGE)
        return self._jobs.describe(self._schedules.run_now(schedule, request_id), right)

    def delete(self, name: str) -> None:
        item = Item.named(SCHEDULE, name, self._caller.owner)
        try:
            self._find(name, Right.MANAGE)
        except LogsumError as error:
            if error.code != "damaged_record":
                raise
        self._schedules.delete(item.owner, item.name)

    def runs(self, name: str, paging: Paging) -> Page[pb.Run]:
        """Newest first."""
        schedule, right = self._find(name)
        history = self._schedules.history(schedule)
        keys = paging.keys(f"runs {schedule.uid}", history.keys(), descending=True)
        return Page(self._runs(schedule, right, keys.items), keys.next_token)

    def _runs(self, schedule: Schedule, right: Right, keys: list[str]) -> list[pb.Run]:
        runs = self._schedules.history(schedule).messages(keys)
        deliveries = Outbox(self._backend.store, schedule).deliveries(keys) if right >= Right.MANAGE else {}
        for key, run in zip(keys, runs, strict=True):
            run.deliveries.extend(deliveries.get(key, ()))
            if right != Right.OWN and run.error.code == "not_found":
                run.error.message = DATA_GONE  # the first release stored a suggestion from the owner's other names
        return runs

    def _describe(self, schedule: Schedule, right: Right) -> pb.Schedule:
        paused, manageable = self._schedules.pause_state(schedule).paused, right >= Right.MANAGE
        message = pb.Schedule(
            name=Item(SCHEDULE, schedule.owner, schedule.name).name_for(self._caller.owner),
            cron=schedule.cron,
            time_zone=schedule.time_zone,
            dataset=self._datasets.visible_name(schedule.dataset, schedule.owner),
            inputs={name: self._input_reference(each, schedule.owner) for name, each in schedule.inputs.items()},
            request=request_message(schedule.request),
            partitions=schedule.partitions,
            notify=schedule.notify if manageable else (),
            notify_on=schedule.notify_on,
            paused=paused,
            create_time=timestamp(schedule.created),
            owner=schedule.owner,
            manageable=manageable,
            revision=schedule.revision,
            webhook_secret=schedule.webhook_secret if manageable else "",
        )
        problems = []
        try:
            if not paused:
                message.next_time.CopyFrom(timestamp(schedule.timetable.next_after(time.time())))
        except InputError as error:  # as when this machine lacks the time zone
            problems.append(str(error))
        if key := self._schedules.history(schedule).last_ended():
            message.last_run.CopyFrom(self._runs(schedule, right, [key])[0])
            del message.last_run.estimates[:]
            if "failed" in message.last_run.flags:
                problems.append(message.last_run.error.message)
        if manageable:
            problems += Outbox(self._backend.store, schedule).problems()
        message.problem = " ".join(problems)
        return message


def _flags(given: Collection[str]) -> tuple[str, ...]:
    if unknown := sorted(set(given) - set(FLAGS)):
        raise InputError(f"A run has no flag {unknown[0][:80]!r}. Give any of {', '.join(FLAGS)}.", "bad_schedule")
    return tuple(flag for flag in FLAGS if flag in given or not given)
