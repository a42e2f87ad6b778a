"""What a unit returns. The output of a job's last unit is the job's result."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


@dataclass(frozen=True)
class UnitOutput:
    """`record` is strict JSON (no NaN) whose key order matters. Tables have no index, and are stored as Parquet.

    A job's result has the keys `format`, `kind` and `warnings` in its record.
    """

    record: dict[str, Any]
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    stands_for: str | None = None  # a later unit, if this is its output already. The stages between are passed over.


def finite(value: float | None) -> float | None:
    """JSON has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None
