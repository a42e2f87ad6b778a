"""Jobs in the store. Whatever decides a job's fate is written create-if-absent, so it happens once."""

import json
import re
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from logsum_engine.core.errors import LogsumError
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.request import JobRequest
from logsum_workers import records
from logsum_workers.data import Dataset
from logsum_workers.errors import Failure, NotFoundError
from logsum_workers.settings import BATCH, INTERACTIVE
from logsum_workers.store import Store

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

SUCCEEDED, FAILED, CANCELLED = "succeeded", "failed", "cancelled"
RESULT = "result.json"
REGROUPED = "regrouped/"  # the rows, sorted into partitions for Dask, and the partitions' tables of cases
SCRATCH = ("checkpoints/", REGROUPED)  # needed only until the job ends


@dataclass(frozen=True)
class Job:
    owner: str
    id: str
    request: JobRequest
    dataset: Dataset
    created: float
    batch: bool = False
    partitions: int | None = None
    receipt: str = ""  # the key of the idempotency record, which ties the submission's request id to this job
    inputs: dict[str, Dataset] = field(default_factory=dict)  # by their names in the model

    @property
    def datasets(self) -> tuple[Dataset, ...]:
        """All that the job reads."""
        return (self.dataset, *self.inputs.values())

    @property
    def queue(self) -> str:
        return BATCH if self.batch else INTERACTIVE


@dataclass(frozen=True)
class End:
    state: str
    time: float
    failure: Failure | None = None
    tables: dict[str, str] | None = None  # the result's tables: name -> file


@dataclass(frozen=True)
class Attempt:
    worker: str
    started: float
    failure: Failure | None = None  # None if the process died, or is still at work
    advanced: bool = False  # it left a checkpoint beyond the one that it began from


@dataclass(frozen=True)
class UnitResult:
    record: dict[str, Any]
    tables: dict[str, str]
    seconds: float
    long_tables: tuple[str, ...] = ()  # those of the tables that are not to be read whole


class Contents(NamedTuple):
    """Which of a job's objects exist, as one listing of its folder tells."""

    job: bool
    end: bool
    attempts: bool
    units: bool


@dataclass(frozen=True)
class _Checkpoint:
    state: dict[str, Any]


def active_jobs(store: Store) -> list["JobFolder"]:
    """The jobs that may be unfinished, oldest first."""
    paths = (entry.key.split("/")[1:] for entry in store.entries("active/"))
    folders = (JobFolder(store, *path) for path in paths if len(path) == 2)  # a copying tool may leave other objects
    return sorted(folders, key=lambda folder: folder.id)


class JobFolder:
    """One job's objects. docs/service.md lists them."""

    def __init__(self, store: Store, owner: str, job_id: str) -> None:
        self.store, self.owner, self.id = store, owner, job_id
        self.prefix = f"jobs/{owner}/{job_id}/"
        self.marker = f"active/{owner}/{job_id}"

    def create(self, job: Job) -> bool:
        # The marker comes first, so that no stored job is hidden from the reconciler.
        self.store.write(self.marker, records.EMPTY)
        return self.store.create(self.prefix + "job.json", records.encode(job))

    def job(self) -> Job | None:
        return self.store.load(Job, self.prefix + "job.json")

    def contents(self) -> Contents:
        names = self.store.children(self.prefix)
        return Contents("job.json" in names, "end.json" in names, "attempts" in names, "units" in names)

    def is_open(self) -> bool:
        contents = self.contents()
        return contents.job and not contents.end

    def end(self) -> End | None:
        return self.store.load(End, self.prefix + "end.json")

    def finish(self, state: str, failure: Failure | None = None, tables: dict[str, str] | None = None) -> bool:
        """False if the job had already ended."""
        first = self.store.create(self.prefix + "end.json", records.encode(End(state, time.time(), failure, tables)))
        self.clean_up()
        return first

    def clean_up(self) -> None:
        for scratch in SCRATCH:
            self.store.delete_all(self.prefix + scratch)
        self.store.delete(self.marker)

    def delete(self) -> None:
        self.store.delete(self.prefix + "job.json")
        self.store.delete_all(self.prefix)
        self.store.delete(self.marker)

    def finished_units(self) -> set[str]:
        names = self.store.children(self.prefix + "units/")
        return {name.removesuffix(".json") for name in names if name.endswith(".json")}

    def unit_result(self, unit: str) -> UnitResult | None:
        return self.store.load(UnitResult, f"{self.prefix}units/{unit}.json")

    def save_unit(self, unit: str, output: UnitOutput, seconds: float) -> None:
        result = UnitResult(
            output.record, self._save_tables(f"units/{unit}", output), seconds, tuple(output.long_tables)
        )
        self.store.create(f"{self.prefix}units/{unit}.json", records.encode(result))

    def output(self, unit: str) -> UnitOutput:
        result = self.unit_result(unit)
        if result is None:
            raise self._gone()
        output = UnitOutput(result.record)
        for name, file in result.tables.items():
            if name in result.long_tables:
                from logsum_workers.stored_tables import StoredTable  # loads Arrow

                output = output.with_table(name, StoredTable(self.store, self.prefix + file))
            else:
                output = output.with_table(name, frame_of(self.file(file)))
        return output

    def save_result(self, output: UnitOutput) -> bool:
        """Ends the job. False if it had already ended."""
        tables = self._save_tables("result", output)
        self.store.create(self.prefix + RESULT, json.dumps(output.record, allow_nan=False).encode())
        return self.finish(SUCCEEDED, tables=tables)

    def _save_tables(self, stem: str, output: UnitOutput) -> dict[str, str]:
        files = {}
        for number, name in enumerate([*output.tables, *output.long_tables]):
            files[name] = f"{stem}.{name if re.fullmatch('[a-z][a-z0-9_-]{0,62}', name) else number}.parquet"
            if name in output.long_tables:
                from logsum_workers.stored_tables import write_long_table  # loads Arrow

                write_long_table(self.store, self.prefix + files[name], output.long_tables[name])
            else:
                self.store.write(self.prefix + files[name], output.tables[name].to_parquet(index=False))
        return files

    def file(self, name: str) -> bytes:
        content = self.store.read(self.prefix + name)
        if content is None:
            raise self._gone()
        return content

    def _gone(self) -> NotFoundError:
        return NotFoundError(f"Job {self.id} has been deleted.")

    def attempts(self, unit: str) -> list[Attempt]:
        found: list[Attempt] = []
        while attempt := self._load_or(Attempt("", 0), self._attempt_key(unit, len(found) + 1)):
            found.append(attempt)
        return found

    def save_attempt(self, unit: str, number: int, attempt: Attempt) -> None:
        self.store.write(self._attempt_key(unit, number), records.encode(attempt))

    def delete_attempt(self, unit: str, number: int) -> None:
        self.store.delete(self._attempt_key(unit, number))

    def _attempt_key(self, unit: str, number: int) -> str:
        return f"{self.prefix}attempts/{unit}.{number}.json"

    def checkpoint(self, unit: str) -> dict[str, Any] | None:
        checkpoint = self._load_or(_Checkpoint({}), f"{self.prefix}checkpoints/{unit}.json")
        return checkpoint.state if checkpoint else None

    def save_checkpoint(self, unit: str, state: dict[str, Any]) -> None:
        self.store.write(f"{self.prefix}checkpoints/{unit}.json", records.encode(_Checkpoint(state)))

    def _load_or(self, if_damaged: T, key: str) -> T | None:
        """For a record that the job can do without."""
        try:
            return self.store.load(type(if_damaged), key)
        except LogsumError as error:
            if error.code != "damaged_record":
                raise
            return if_damaged


def frame_of(parquet: bytes) -> "pd.DataFrame":
    """A stored table, as the DataFrame that its unit returned."""
    import pandas as pd

    from logsum_engine.readers.arrow_memory import arrow_copy

    return pd.read_parquet(arrow_copy(parquet))
