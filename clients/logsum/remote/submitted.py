"""A job's model and options, as a service gives them back."""

from dataclasses import dataclass
from typing import Any

from logsum.remote.uploading import PREFIX
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_proto.v1.datasets_pb2 import DataReference, Dataset
from logsum_workers.records import to_plain


@dataclass(frozen=True)
class Submitted:
    """`model` is the text of the model file. The `options` of an estimate are arguments of `estimate`."""

    task: str
    model: str
    model_label: str
    options: dict[str, Any]

    @classmethod
    def of(cls, request: JobRequest, partitions: int | None) -> "Submitted":
        options = to_plain(request.task)
        if isinstance(request.task, Estimate):
            resampling = options.pop("bootstrap") or {"replicates": 0}
            options |= {"bootstrap": resampling.pop("replicates")} | resampling
        options |= {"seed": request.seed, "partitions": partitions}
        return cls(request.task.name, request.model, request.model_label, options)


def reference_of(data: Dataset | DataReference) -> str | None:
    """As a job call takes it. None for another owner's data that are not shared."""
    if data.name:
        return f"{PREFIX}{data.name}@{data.version}" if data.version else PREFIX + data.name
    return PREFIX + data.id if data.id else data.url or None
