"""A service's schedules."""

import inspect
import itertools
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from logsum.calls.estimation import estimate
from logsum.inputs import InputsLike, ModelLike, ReadLike, texts, whole_number
from logsum.remote import teams
from logsum.remote.connection import Connection, iso_time
from logsum.remote.job import Job
from logsum.remote.submitted import Submitted, reference_of
from logsum.remote.uploading import send_inputs
from logsum.submission import supplied_inputs
from logsum_engine.core.errors import InputError
from logsum_engine.readers.options import options_by_input
from logsum_proto.v1 import schedules_pb2 as pb
from logsum_proto.v1.datasets_pb2 import DataReference
from logsum_service.messages import checked_message, request_message, request_of, state_name

if TYPE_CHECKING:
    import pandas as pd

    from logsum.results import Result

_SCHEDULE_COLUMNS = (
    *("name", "cron", "time_zone", "dataset", "model", "paused", "next_run"),
    *("last_run", "last_state", "last_flags", "problem"),
)
_RUN_COLUMNS = (
    *("time", "manual", "job", "dataset_version", "state", "flags", "loglik", "n_observations", "error"),
    *("revision", "input_versions", "notified"),
)
_ESTIMATE_COLUMNS = ("time", "name", "value", "lower", "upper", "change", "drift")


@dataclass(frozen=True)
class History:
    """Oldest first. `estimates` has a row for each run and each parameter or derived value, with its 95% interval."""

    runs: "pd.DataFrame"
    estimates: "pd.DataFrame"

    def _repr_html_(self) -> str:
        return self.runs.to_html(index=False) + self.estimates.to_html(index=False, max_rows=60)


@dataclass(frozen=True)
class Schedule:
    """As it now stands. `dataset` is empty if it is not shared with you; `notify` and the secret if you only read."""

    name: str
    owner: str
    revision: int
    cron: str
    time_zone: str
    dataset: str
    inputs: dict[str, str | None]
    model: str
    options: dict[str, Any]
    notify: tuple[str, ...]
    notify_on: tuple[str, ...]
    webhook_secret: str = field(repr=False)
    paused: bool
    next_run: str | None
    problem: str


class _EstimateOptions(TypedDict, total=False):
    starts: int | None
    hold_unidentified: bool
    bootstrap: int
    parametric: bool
    strata: str | None
    seed: int
    partitions: int | None


class Schedules:
    """Reached as `client.schedules`."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._stub = connection, connection.schedules

    def create(
        self,
        name: str,
        model: ModelLike,
        dataset: str,
        *,
        cron: str,
        time_zone: str = "UTC",
        inputs: InputsLike = None,
        read: ReadLike = None,
        notify: str | Iterable[str] = (),
        notify_on: str | Iterable[str] = (),
        **options: Unpack[_EstimateOptions],
    ) -> None:
        """Estimates a model on a timetable.

        Args:
            name: The schedule's name.
            model: A model file: its path, a mapping, or YAML text of several lines.
            dataset: The name of a published data set. Each run reads its newest version.
            cron: The slots, as minute, hour, day, month and weekday.
            time_zone: That of `cron`, such as "Europe/London".
            inputs: What the model names under `inputs`. Of a "dataset:NAME", each run reads the newest version.
            read: How to read the inputs' files, as in {"zones.sheet": "Zones"}.
            notify: Whom to tell of a flagged run: mail addresses and URLs of webhooks.
            notify_on: The flags to tell of, from "failed", "not_converged" and "drift". The default is all.
            options: Those of `estimate`, such as `starts`, `bootstrap` and `seed`.

        Example:
            client.schedules.create("nightly", "model.yaml", "trips", cron="30 2 * * *", bootstrap=200)
        """
        submission = inspect.unwrap(estimate)(model, dataset, **options)
        schedule = checked_message(
            pb.Schedule,
            name=name,
            cron=cron,
            time_zone=time_zone,
            dataset=_published_name(dataset),
            inputs=self._send_inputs(inputs, read),
            notify=texts(notify, "notify"),
            notify_on=texts(notify_on, "notify_on"),
            request=request_message(submission.request),
            partitions=submission.partitions,
        )
        if schedule.notify:
            teams.identity(self._connection)  # refused by the first release, which would drop `notify` without a word
        self._connection.call(self._stub.CreateSchedule, pb.CreateScheduleRequest(schedule=schedule))

    def edit(
        self,
        name: str,
        *,
        model: ModelLike | None = None,
        dataset: str | None = None,
        cron: str | None = None,
        time_zone: str | None = None,
        inputs: InputsLike = None,
        read: ReadLike = None,
        notify: str | Iterable[str] | None = None,
        notify_on: str | Iterable[str] | None = None,
        new_secret: bool = False,
        **options: Unpack[_EstimateOptions],
    ) -> None:
        """Changes what is given, for the runs to come. The history stays.

        Args:
            name: The schedule's name.
            model: A model file: its path, a mapping, or YAML text of several lines.
            dataset: The name of a published data set.
            cron: The slots. Those that the new timetable would have had in the past are not made up.
            time_zone: That of `cron`.
            inputs: All of the model's inputs, in place of those so far.
            read: How to read the inputs' files.
            notify: Whom to tell of a flagged run, in place of those so far. An empty list tells nobody.
            notify_on: The flags to tell of.
            new_secret: Whether to replace the key with which webhooks are signed.
            options: Those of `estimate`. One that is left out stays as it is.

        Example:
            client.schedules.edit("nightly", model="better.yaml", notify="ana@example.org")
        """
        given = {
            "dataset": None if dataset is None else _published_name(dataset),
            "cron": cron,
            "time_zone": time_zone,
            "inputs": None if inputs is None and not read else self._send_inputs(inputs, read),
            "notify": None if notify is None else texts(notify, "notify"),
            "notify_on": None if notify_on is None else texts(notify_on, "notify_on"),
            "webhook_secret": "" if new_secret else None,
        }
        changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        revision = 0
        if model is not None or options:
            current = self._message(name)
            changes, revision = changes | _edited_request(_submitted(current), model, options), current.revision
        if not changes:
            raise InputError("Say what to change in the schedule, such as its model or its cron.", "bad_schedule")
        request = pb.UpdateScheduleRequest(
            schedule=checked_message(pb.Schedule, name=name, revision=revision, **changes)
        )
        request.update_mask.paths.extend(changes)
        self._connection.call(self._stub.UpdateSchedule, request)

    def _send_inputs(self, inputs: InputsLike, read: ReadLike) -> dict[str, DataReference]:
        given = supplied_inputs(inputs)
        options, own_options = options_by_input(read, given)
        if options.to_mapping():
            raise InputError("A schedule's data set is published, so `read` is for its inputs alone: 'zones.sheet'.")
        return send_inputs(self._connection, given, own_options)

    def get(self, name: str) -> Schedule:
        """Gives a schedule's settings, with the text of its model and the secret of its webhooks.

        Args:
            name: The schedule's name. Here and in the other calls, another owner's is OWNER/NAME.

        Example:
            print(client.schedules.get("nightly").webhook_secret)
        """
        found = self._message(name)
        submitted = _submitted(found)
        return Schedule(
            name=found.name,
            owner=found.owner,
            revision=found.revision,
            cron=found.cron,
            time_zone=found.time_zone,
            dataset=found.dataset,
            inputs={key: reference_of(found.inputs[key]) for key in sorted(found.inputs)},
            model=submitted.model,
            options=submitted.options,
            notify=tuple(found.notify),
            notify_on=tuple(found.notify_on),
            webhook_secret=found.webhook_secret,
            paused=found.paused,
            next_run=_next_run(found),
            problem=found.problem,
        )

    def _message(self, name: str) -> pb.Schedule:
        request = checked_message(pb.GetScheduleRequest, name=name)
        schedule: pb.Schedule = self._connection.call(self._stub.GetSchedule, request).schedule
        return schedule

    def list(self, *, shared: bool = False) -> "pd.DataFrame":
        """Lists your schedules, each with its next run, how its last run ended, and any problem.

        Args:
            shared: Whether to add those that others share with your teams.

        Example:
            print(client.schedules.list())
        """
        import pandas as pd

        request = checked_message(pb.ListSchedulesRequest, shared=shared)
        schedules = self._connection.pages(self._stub.ListSchedules, request, "schedules")
        return pd.DataFrame(map(_schedule_row, schedules), columns=_SCHEDULE_COLUMNS)

    def share(self, name: str, team: str, right: teams.RightName = "read") -> None:
        """Shares a schedule, its history and the jobs of its runs. Its data set is not shared.

        Args:
            name: The schedule's name.
            team: One of your teams.
            right: "read", or "manage" to edit, pause, run and delete it too.

        Example:
            client.schedules.share("nightly", "planning", "manage")
        """
        teams.share(self._connection, "schedule", name, team, right)

    def unshare(self, name: str, team: str) -> None:
        """Takes back a team's right.

        Args:
            name: The schedule's name.
            team: The team.

        Example:
            client.schedules.unshare("nightly", "planning")
        """
        teams.unshare(self._connection, "schedule", name, team)

    def pause(self, name: str) -> None:
        """Starts no more runs until the schedule is resumed.

        Args:
            name: The schedule's name.

        Example:
            client.schedules.pause("nightly")
        """
        self._connection.call(self._stub.PauseSchedule, checked_message(pb.PauseScheduleRequest, name=name))

    def resume(self, name: str) -> None:
        """Goes on from the next slot. Slots that passed during the pause are not made up.

        Args:
            name: The schedule's name.

        Example:
            client.schedules.resume("nightly")
        """
        self._connection.call(self._stub.ResumeSchedule, checked_message(pb.ResumeScheduleRequest, name=name))

    def run(self, name: str) -> "Job[Result]":
        """Runs it now, even when paused. The run joins the history.

        Args:
            name: The schedule's name.

        Example:
            fit = client.schedules.run("nightly").result()
        """
        request = checked_message(pb.RunScheduleRequest, name=name, request_id=secrets.token_hex(16))
        return Job(self._connection, self._connection.call(self._stub.RunSchedule, request).job)

    def delete(self, name: str) -> None:
        """Deletes the schedule and its history. Its jobs stay.

        Args:
            name: The schedule's name.

        Example:
            client.schedules.delete("nightly")
        """
        self._connection.delete(self._stub.DeleteSchedule, checked_message(pb.DeleteScheduleRequest, name=name))

    def history(self, name: str, *, limit: int | None = 50) -> History:
        """Gives the runs, and how each estimate moved.

        Args:
            name: The schedule's name.
            limit: How many of the last runs to give. None gives all.

        Example:
            print(client.schedules.history("nightly").estimates)
        """
        import pandas as pd

        limit = None if limit is None else whole_number(limit, "limit")
        request = checked_message(pb.ListRunsRequest, name=name, page_size=min(limit or 50, 50))
        runs = [*itertools.islice(self._connection.pages(self._stub.ListRuns, request, "runs"), limit)][::-1]
        estimates = (_estimate_row(run, each) for run in runs for each in run.estimates)
        return History(
            pd.DataFrame(map(_run_row, runs), columns=_RUN_COLUMNS), pd.DataFrame(estimates, columns=_ESTIMATE_COLUMNS)
        )


def _published_name(dataset: object) -> str:
    if not isinstance(dataset, str) or "@" in dataset:
        raise InputError("A schedule reads the newest version of a published data set. Give its name alone.")
    return dataset.removeprefix("dataset:")


def _submitted(schedule: pb.Schedule) -> Submitted:
    return Submitted.of(request_of(schedule.request), schedule.partitions if schedule.HasField("partitions") else None)


def _edited_request(current: Submitted, model: ModelLike | None, given: _EstimateOptions) -> dict[str, Any]:
    options = current.options
    if given.get("bootstrap") == 0:  # these go with the bootstrap that they describe
        options = {name: value for name, value in options.items() if name not in ("parametric", "strata")}
    submission = inspect.unwrap(estimate)({} if model is None else model, "", **options | given)
    request = submission.request
    if model is None:
        request = replace(request, model=current.model, model_label=current.model_label)
    return {"request": request_message(request), "partitions": submission.partitions}


def _number(message: Any, name: str) -> float:
    return float(getattr(message, name) if message.HasField(name) else "nan")


def _next_run(schedule: pb.Schedule) -> str | None:
    return iso_time(schedule.next_time) if schedule.HasField("next_time") else None


def _schedule_row(each: pb.Schedule) -> tuple[Any, ...]:
    settings = (each.name, each.cron, each.time_zone, each.dataset, each.request.model_label, each.paused)
    run = each.last_run
    last = (iso_time(run.time), state_name(run.state), ", ".join(run.flags)) if run.state else (None, None, "")
    return *settings, _next_run(each), *last, each.problem


def _run_row(run: pb.Run) -> tuple[Any, ...]:
    identity = (iso_time(run.time), run.manual, run.job_id, run.dataset_version)
    fit = (_number(run, "loglik"), run.n_observations)
    notified = ", ".join(each.destination for each in run.deliveries if each.delivered)
    versions = ", ".join(f"{name}@{version}" for name, version in sorted(run.input_versions.items()))
    outcome = (state_name(run.state), ", ".join(run.flags), *fit, run.error.message)
    return *identity, *outcome, run.revision, versions, notified


def _estimate_row(run: pb.Run, each: pb.RunEstimate) -> tuple[Any, ...]:
    numbers = (_number(each, name) for name in ("value", "lower", "upper", "change"))
    return iso_time(run.time), each.name, *numbers, each.drift
