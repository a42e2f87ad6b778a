"""A job as the user states it, before it is run here or sent to a service."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from logsum_engine.jobs.request import JobRequest

if TYPE_CHECKING:
    import pandas as pd

ModelLike: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any]"
DataLike: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


@dataclass(frozen=True)
class Submission:
    request: JobRequest
    data: DataLike
    read: Mapping[str, Any] | None = None  # fields of `ReadOptions`
    partitions: int | None = None  # None: chosen by size


class Submitter:
    def _submit(self, submission: Submission) -> Any:
        """In-process this returns the result, and through a service a `Job` whose `result()` is the same."""
        raise NotImplementedError
