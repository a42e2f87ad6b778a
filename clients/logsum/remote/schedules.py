"""A service's schedules."""

import itertools
import secrets
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from logsum.calls import Calls
from logsum.inputs import whole_number
from logsum.remote.connection import Connection
from logsum.remote.job import Job, iso_time
from logsum.submission import ModelLike, Submission
from logsum_engine.core.errors import InputError
from logsum_proto.v1 import schedules_pb2 as pb
from logsum_service.messages import checked_message, request_message, state_name

if TYPE_CHECKING:
    import pandas as pd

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


class _Draft(Calls):
    """Builds a job without running it."""

    def _submit(self, submission: Submission) -> Submission:
        return submission


class Schedules:
    """Reached as `client.schedules`."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._stub = connection, connection.schedules

    def create(
        self, name: str, model: ModelLike, dataset: str, *, cron: str, time_zone: str = "UTC", **options: Any
    ) -> None:
        """Estimates `model` on the newest version of the published `dataset` at each slot of `cron`.

        `options` are those of `estimate`, such as `starts`, `bootstrap` and `seed`.
        """
        submission = _Draft().estimate(model, dataset, **options)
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
        import pandas as pd

        schedules = self._connection.pages(self._stub.ListSchedules, pb.ListSchedulesRequest(), "schedules")
        return pd.DataFrame(map(_schedule_row, schedules), columns=_SCHEDULE_COLUMNS)

    def pause(self, name: str) -> None:
        self._connection.call(self._stub.PauseSchedule, checked_message(pb.PauseScheduleRequest, name=name))

    def resume(self, name: str) -> None:
        """Slots that passed during the pause are not made up."""
        self._connection.call(self._stub.ResumeSchedule, checked_message(pb.ResumeScheduleRequest, name=name))

    def run(self, name: str) -> Job:
        """Runs it now, even when paused. The run joins the history."""
        request = checked_message(pb.RunScheduleRequest, name=name, request_id=secrets.token_hex(16))
        return Job(self._connection, self._connection.call(self._stub.RunSchedule, request).job)

    def delete(self, name: str) -> None:
        """Deletes the schedule and its history. Its jobs stay."""
        self._connection.delete(self._stub.DeleteSchedule, checked_message(pb.DeleteScheduleRequest, name=name))

    def history(self, name: str, *, limit: int | None = 50) -> History:
        """The last `limit` runs, or all for None."""
        import pandas as pd

        limit = None if limit is None else whole_number(limit, "limit")
        request = checked_message(pb.ListRunsRequest, name=name, page_size=min(limit or 50, 50))
        runs = [*itertools.islice(self._connection.pages(self._stub.ListRuns, request, "runs"), limit)][::-1]
        estimates = (_estimate_row(run, estimate) for run in runs for estimate in run.estimates)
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


def _estimate_row(run: pb.Run, estimate: pb.RunEstimate) -> tuple[Any, ...]:
    numbers = (_number(estimate, field) for field in ("value", "lower", "upper", "change"))
    return iso_time(run.time), estimate.name, *numbers, estimate.drift
