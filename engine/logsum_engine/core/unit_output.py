"""What a unit returns. The output of a job's last unit is the job's result."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from logsum_engine.core.long_table import LongTable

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
    long_tables: dict[str, LongTable] = field(default_factory=dict)  # further tables, whose rows are not in memory

    def table(self, name: str) -> "pd.DataFrame | LongTable":
        return self.tables[name] if name in self.tables else self.long_tables[name]

    def with_table(self, name: str, table: "pd.DataFrame | LongTable") -> "UnitOutput":
        if isinstance(table, LongTable):
            return replace(self, long_tables=self.long_tables | {name: table})
        return replace(self, tables=self.tables | {name: table})

    def in_memory(self) -> "UnitOutput":
        whole = {name: table.whole() for name, table in self.long_tables.items()}
        return replace(self, tables=self.tables | whole, long_tables={})


def finite(value: float | None) -> float | None:
    """JSON has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None
