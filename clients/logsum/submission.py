"""A job as the user states it, before it is run here or sent to a service."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from logsum.inputs import DataLike, InputsLike, ModelLike, ReadLike, document_text, note_file, supplied, whole_number
from logsum_engine.core.errors import InputError
from logsum_engine.jobs.request import JobRequest, Task

R = TypeVar("R")


@dataclass(frozen=True)
class Submission(Generic[R]):
    """`R` is the type of the job's result."""

    request: JobRequest
    data: DataLike
    read: ReadLike = None  # fields of `ReadOptions`
    partitions: int | None = None  # None: chosen by size
    inputs: "Mapping[str, DataLike | dict[str, Any]]" = field(default_factory=dict)  # a fit is its record


def submission_of(
    task: Task,
    model: ModelLike,
    data: DataLike,
    inputs: InputsLike,
    read: ReadLike,
    partitions: int | None,
    seed: int = 0,
) -> Submission[Any]:
    if partitions is not None and (partitions := whole_number(partitions, "partitions")) < 1:
        raise InputError("`partitions` must be at least 1. Leave it out to choose by the sample's size.")
    text, label = document_text(model, "model")
    note_file(data, "data")
    return Submission(
        JobRequest(text, task, whole_number(seed, "seed"), label), data, read, partitions, supplied_inputs(inputs)
    )


def supplied_inputs(inputs: InputsLike) -> "dict[str, DataLike | dict[str, Any]]":
    if not isinstance(inputs, Mapping | None):
        raise InputError(
            f"`inputs` must map names to files, DataFrames or fits, as in {{'skims': 'skims.omx'}}, and not be a "
            f"{type(inputs).__name__}."
        )
    for name in inputs or {}:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"{name!r:.80} cannot name an input. Give the name that it has under `inputs`.")
    return {name: supplied(source, f"input '{name}'") for name, source in (inputs or {}).items()}
