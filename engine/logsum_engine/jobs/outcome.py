"""What a unit returns. The outcome of a job's last unit is the job's result."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


@dataclass(frozen=True)
class Outcome:
    """`record` is strict JSON (no NaN) whose key order matters. Tables have no index, and are stored as Parquet.

    A job's result has the keys `format`, `kind` and `warnings` in its record.
    """

    record: dict[str, Any]
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    stands_for: str | None = None  # a later unit, if this is its outcome already. The stages between are passed over.
