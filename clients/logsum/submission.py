"""A job as the user states it, before it is run here or sent to a service."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias
from urllib.parse import unquote

from logsum.inputs import document_text, whole_number
from logsum_engine.core.errors import InputError
from logsum_engine.jobs.request import JobRequest, Task
from logsum_engine.report.protection import note_input, remembering_inputs

if TYPE_CHECKING:
    import pandas as pd

ModelLike: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any]"
DataLike: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
ReadLike: TypeAlias = Mapping[str, Any] | None


@dataclass(frozen=True)
class Submission:
    request: JobRequest
    data: DataLike
    read: ReadLike = None  # fields of `ReadOptions`
    partitions: int | None = None  # None: chosen by size


class Submitter:
    def __init_subclass__(cls) -> None:
        """The result of every public call remembers the files that were read for it, so as never to replace one."""
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                setattr(cls, name, remembering_inputs(member))

    def _run(
        self, task: Task, model: ModelLike, data: DataLike, read: ReadLike, partitions: int | None, seed: int = 0
    ) -> Any:
        if partitions is not None and (partitions := whole_number(partitions, "partitions")) < 1:
            raise InputError("`partitions` must be at least 1. Leave it out to choose by the sample's size.")
        text, label = document_text(model, "model")
        if isinstance(data, str) and data.startswith("file:///"):
            note_input(unquote(data.removeprefix("file://")), "data")
        elif isinstance(data, str | os.PathLike):
            note_input(data, "data")
        return self._submit(
            Submission(JobRequest(text, task, whole_number(seed, "seed"), label), data, read, partitions)
        )

    def _submit(self, submission: Submission) -> Any:
        """In-process this returns the result, and through a service a `Job` whose `result()` is the same."""
        raise NotImplementedError
