"""A service's schedules."""

import inspect
import itertools
import secrets
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from logsum.calls.estimation import estimate
from logsum.inputs import ModelLike, whole_number
from logsum.remote.connection import Connection
from logsum.remote.job import Job, iso_time
from logsum_engine.core.errors import InputError
from logsum_proto.v1 import schedules_pb2 as pb
from logsum_service.messages import checked_message, request_message, state_name

if TYPE_CHECKING:
    import pandas as pd

    from logsum.results import Result

_SCHEDULE_COLUMNS = ("name", "cron", "time_zone", "dataset", "model", "paused", "next_run")
_RUN_COLUMNS = ("time", "manual", "job", "dataset_version", "state", "flags", "loglik", "n_observations", "error")
_ESTIMATE_COLUMNS = ("time", "name", "value", "lower", "upper", "change", "drift")


@dataclass(frozen=True)
class History:
    """Oldest first. `estimates` has a row for each run and each parameter or derived value, with its 95% interval."""

    runs: "pd.DataFrame"
    estimates: "pd.DataFrame"

    def _repr_html_(self) -> str:
        return self.runs.to_html(index=False) + self.estimates.to_html(index=False, max_rows=60)


class _EstimateOptions(TypedDict, total=False):
    starts: int | None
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
        **options: Unpack[_EstimateOptions],
    ) -> None:
        """Estimates a model on a timetable.

        Args:
            name: The schedule's name.
            model: A model file: its path, a mapping, or YAML text of several lines.
            dataset: The name of a published data set. Each run reads its newest version.
            cron: The slots, as minute, hour, day, month and weekday.
            time_zone: That of `cron`, such as "Europe/London".
            options: Those of `estimate`, such as `starts`, `bootstrap` and `seed`.

        Example:
            client.schedules.create("nightly", "model.yaml", "trips", cron="30 2 * * *", bootstrap=200)
        """
        submission = inspect.unwrap(estimate)(model, dataset, **options)
        if submission.read or not isinstance(dataset, str) or "@" in dataset:
            raise InputError("A schedule reads the newest version of a published data set. Give its name alone.")
        schedule = checked_message(
            pb.Schedule,
            name=name,
            cron=cron,
            time_zone=time_zone,
            dataset=dataset.removeprefix("dataset:"),
            request=request_message(submission.request),
            partitions=submission.partitions,
        )
        self._connection.call(self._stub.CreateSchedule, pb.CreateScheduleRequest(schedule=schedule))

    def list(self) -> "pd.DataFrame":
        """Lists your schedules, each with its next run.

        Example:
            print(client.schedules.list())
        """
        import pandas as pd

        schedules = self._connection.pages(self._stub.ListSchedules, pb.ListSchedulesRequest(), "schedules")
        return pd.DataFrame(map(_schedule_row, schedules), columns=_SCHEDULE_COLUMNS)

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


def _number(message: Any, field: str) -> float:
    return float(getattr(message, field) if message.HasField(field) else "nan")


def _schedule_row(each: pb.Schedule) -> tuple[Any, ...]:
    next_run = None if each.paused else iso_time(each.next_time)
    return each.name, each.cron, each.time_zone, each.dataset, each.request.model_label, each.paused, next_run


def _run_row(run: pb.Run) -> tuple[Any, ...]:
    identity = (iso_time(run.time), run.manual, run.job_id, run.dataset_version)
    fit = (_number(run, "loglik"), run.n_observations)
    return *identity, state_name(run.state), ", ".join(run.flags), *fit, run.error.message


def _estimate_row(run: pb.Run, each: pb.RunEstimate) -> tuple[Any, ...]:
    numbers = (_number(each, field) for field in ("value", "lower", "upper", "change"))
    return iso_time(run.time), each.name, *numbers, each.drift
