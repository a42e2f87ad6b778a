"""A job as the user states it, before it is run here or sent to a service."""

import os
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from urllib.parse import unquote

from logsum.inputs import DataLike, ModelLike, ReadLike, document_text, whole_number
from logsum_engine.core.errors import InputError
from logsum_engine.jobs.request import JobRequest, Task
from logsum_engine.report.protection import note_input

R = TypeVar("R")


@dataclass(frozen=True)
class Submission(Generic[R]):
    """`R` is the type of the job's result."""

    request: JobRequest
    data: DataLike
    read: ReadLike = None  # fields of `ReadOptions`
    partitions: int | None = None  # None: chosen by size


def submission_of(
    task: Task, model: ModelLike, data: DataLike, read: ReadLike, partitions: int | None, seed: int = 0
) -> Submission[Any]:
    if partitions is not None and (partitions := whole_number(partitions, "partitions")) < 1:
        raise InputError("`partitions` must be at least 1. Leave it out to choose by the sample's size.")
    text, label = document_text(model, "model")
    if isinstance(data, str) and data.startswith("file:///"):
        note_input(unquote(data.removeprefix("file://")), "data")
    elif isinstance(data, str | os.PathLike):
        note_input(data, "data")
    return Submission(JobRequest(text, task, whole_number(seed, "seed"), label), data, read, partitions)
