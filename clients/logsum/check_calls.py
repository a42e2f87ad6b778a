"""The call that checks a model without fitting it."""

from typing import Any

from logsum.submission import DataLike, ModelLike, ReadLike, Submitter
from logsum_engine.jobs.request import Check


class CheckCalls(Submitter):
    def check(self, model: ModelLike, data: DataLike, *, read: ReadLike = None, partitions: int | None = None) -> Any:
        """Counts each alternative's cases, and gives every refusal and warning that needs no fit."""
        return self._run(Check(), model, data, read, partitions)
