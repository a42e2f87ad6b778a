"""A schedule's runs. Each keeps its own copy of the estimates, so the history outlives the jobs."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from statistics import NormalDist
from typing import NotRequired, TypedDict

from logsum_engine.core.errors import CancelledError, LogsumError
from logsum_proto.v1 import schedules_pb2
from logsum_service.messages import error_message, state_number, timestamp
from logsum_workers import records
from logsum_workers.errors import Failure, FullError, NotFoundError
from logsum_workers.jobs import CANCELLED, FAILED, RESULT, SUCCEEDED, Job, JobFolder
from logsum_workers.store import Store

FLAGS = ("failed", "not_converged", "drift")
_ENDED = (SUCCEEDED, FAILED, CANCELLED)
_Z_95 = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Run:
    time: float
    manual: bool
    job_id: str = ""
    dataset_version: int = 0
    refusal: Failure | None = None
    revision: int = 1  # of the schedule
    input_versions: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job, time: float, manual: bool, revision: int) -> "Run":
        versions = {name: each.version for name, each in job.inputs.items() if each.version}
        return cls(time, manual, job.id, job.dataset.version, None, revision, versions)


@dataclass(frozen=True)
class Interval:
    name: str
    value: float | None
    lower: float | None
    upper: float | None

    def excludes(self, value: float | None) -> bool:
        if value is None or self.lower is None or self.upper is None:
            return False
        # A percentile interval can miss its own estimate, and a fixed parameter's has no width. So the value must
        # also have moved, by more than rounding could explain.
        return not self.lower <= value <= self.upper and abs(value - (self.value or 0)) > 1e-9 * (1 + abs(value))


@dataclass(frozen=True)
class Summary:
    state: str
    failure: Failure | None = None
    converged: bool = False
    loglik: float | None = None
    n_observations: int = 0
    estimates: tuple[Interval, ...] = ()


class _Estimate(TypedDict):
    value: float | None
    robust_se: float | None


class _Fit(TypedDict):
    """What a summary reads of an estimation's stored record."""

    converged: bool
    loglik: float | None
    n_observations: int
    parameters: dict[str, _Estimate]
    derived: dict[str, _Estimate]
    bootstrap: NotRequired[dict[str, dict[str, dict[str, float | None]]] | None]  # by section, name and statistic


def _summary_of(record: _Fit) -> Summary:
    bootstrap = record.get("bootstrap") or {}
    estimates = tuple(
        _interval(name, estimate, bootstrap.get(section, {}).get(name, {}))
        for section, named in (("parameters", record["parameters"]), ("derived", record["derived"]))
        for name, estimate in named.items()
    )
    return Summary(SUCCEEDED, None, record["converged"], record["loglik"], record["n_observations"], estimates)


def _interval(name: str, estimate: _Estimate, percentiles: dict[str, float | None]) -> Interval:
    value, error = estimate["value"], estimate["robust_se"]
    if percentiles.get("lower") is not None:
        return Interval(name, value, percentiles["lower"], percentiles["upper"])
    if value is None or error is None:
        return Interval(name, value, None, None)
    return Interval(name, value, value - _Z_95 * error, value + _Z_95 * error)


@lru_cache(maxsize=100_000)
def _stored_run(store: Store, key: str) -> Run:
    """A run's record never changes, so it is read once."""
    run = store.load(Run, key)
    if run is None:
        raise NotFoundError("The schedule has been deleted.")
    return run


class History:
    """Keys sort by time."""

    def __init__(self, store: Store, owner: str, prefix: str) -> None:
        self._store, self._owner = store, owner
        self._runs, self._summaries = f"{prefix}runs/", f"{prefix}summaries/"

    def keys(self) -> list[str]:
        return [name.removesuffix(".json") for name in self._store.children(self._runs) if name.endswith(".json")]

    def job_ids(self) -> list[str]:
        return [job_id for key in self.keys() if (job_id := self._run(key).job_id)]

    def has_ended(self, key: str) -> bool:
        return self._summary(key).state in _ENDED

    def last_ended(self) -> str | None:
        """The key of the latest run that has succeeded or failed. A cancelled one says nothing of the schedule."""
        return next((key for key in reversed(self.keys()) if self._summary(key).state in (SUCCEEDED, FAILED)), None)

    def last_failure(self) -> Failure | None:
        """The cause, if that run failed."""
        key = self.last_ended()
        return self._summary(key).failure if key else None

    def has_final_flags(self, key: str) -> bool:
        """False while an earlier run is under way that may become the one with which this is compared."""
        earlier = (self._summary(other) for other in reversed(self.keys()) if other < key)
        nearest = next((each for each in earlier if each.converged or each.state not in _ENDED), None)
        return nearest is None or nearest.converged

    def add(self, key: str, run: Run) -> bool:
        return self._store.create(f"{self._runs}{key}.json", records.encode(run))

    def store_summaries(self, job_id: str = "") -> None:
        """Copies the estimates of the runs that have ended, or of that job's run alone."""
        stored = set(self._store.children(self._summaries))
        for key in self.keys():
            if f"{key}.json" not in stored and (not job_id or self._run(key).job_id == job_id):
                self._summary(key)

    def _run(self, key: str) -> Run:
        try:
            return _stored_run(self._store, f"{self._runs}{key}.json")
        except NotFoundError:
            return Run(0, False)

    def _summary(self, key: str) -> Summary:
        if summary := self._store.load(Summary, f"{self._summaries}{key}.json"):
            return summary
        summary = self._summarise(self._run(key))
        if summary.state in _ENDED:
            with suppress(FullError):  # reading and deleting go on
                self._store.create(f"{self._summaries}{key}.json", records.encode(summary))
        return summary

    def _summarise(self, run: Run) -> Summary:
        if not run.job_id:
            return Summary(FAILED, run.refusal)
        folder = JobFolder(self._store, self._owner, run.job_id)
        contents = folder.contents()
        if not contents.job:
            return Summary(CANCELLED, Failure.of(CancelledError(f"Job {run.job_id} was deleted.")))
        end = folder.end()
        if end is None:
            return Summary("running" if contents.attempts else "queued")
        if end.state != SUCCEEDED:
            return Summary(end.state, end.failure)
        stored = folder.file(RESULT)
        try:
            return _summary_of(json.loads(stored))
        except (ValueError, KeyError, TypeError) as error:
            damage = LogsumError(f"The result of job {run.job_id} is damaged ({error!r}).", "damaged_record")
            return Summary(FAILED, Failure.of(damage))

    def messages(self, keys: list[str]) -> list[schedules_pb2.Run]:
        """`keys` are consecutive, and newest first like the answer."""
        earlier = (self._summary(key) for key in reversed(self.keys()) if keys and key < keys[-1])
        baseline = next((summary for summary in earlier if summary.converged), None)
        messages = []
        for key in reversed(keys):
            summary = self._summary(key)
            messages.append(run_message(self._run(key), summary, baseline))
            baseline = summary if summary.converged else baseline
        return messages[::-1]


def histories_of(store: Store, owner: str) -> Iterator[History]:
    for name in store.children(f"schedules/{owner}/"):
        for uid in set(store.children(f"schedules/{owner}/{name}/")) - {"schedule.json"}:
            yield History(store, owner, f"schedules/{owner}/{name}/{uid}/")


def run_message(run: Run, summary: Summary, baseline: Summary | None) -> schedules_pb2.Run:
    before = {each.name: each for each in baseline.estimates} if baseline else {}
    estimates = []
    for each in summary.estimates:
        estimates.append(schedules_pb2.RunEstimate(**records.to_plain(each)))
        if (old := before.get(each.name)) and old.value is not None and each.value is not None:
            estimates[-1].change, estimates[-1].drift = each.value - old.value, old.excludes(each.value)
    flags = {
        "failed": summary.state == FAILED,
        "not_converged": summary.state == SUCCEEDED and not summary.converged,
        "drift": any(each.drift for each in estimates),
    }
    return schedules_pb2.Run(
        time=timestamp(run.time),
        manual=run.manual,
        job_id=run.job_id,
        dataset_version=run.dataset_version,
        input_versions=run.input_versions,
        state=state_number(summary.state),
        error=error_message(summary.failure),
        flags=[flag for flag, raised in flags.items() if raised],
        loglik=summary.loglik,
        n_observations=summary.n_observations,
        estimates=estimates,
        revision=run.revision,
    )
