"""What every file format is turned into: a header, and batches of plain columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from logsum_engine.core.errors import LimitError
from logsum_engine.core.memory import memory_limit

Batch = list[pa.Array]  # of the types in plain_types.py


@dataclass(frozen=True)
class RawTable:
    header: Sequence[object]
    batches: Callable[[], Iterator[Batch]]  # each call starts again from the first row
    typed: bool = True  # false where numbers arrive as text
    delimiter: str | None = None  # of a text file; it is evidence of the decimal mark


@dataclass(frozen=True)
class SizeLimit:
    """Stops a small file from unpacking into an enormous one."""

    label: str
    max_bytes: int | None

    def check(self, unpacked_bytes: int) -> None:
        if self.max_bytes is not None and unpacked_bytes > self.max_bytes:
            raise LimitError(
                f"{self.label} unpacks to more than the limit of {self.max_bytes:,} bytes. "
                "Keep only the rows and columns that the model uses."
            )


def batch_rows(columns: int) -> int:
    """As many rows as make a few tens of megabytes."""
    return min(131_072, max(64, 4_000_000 // max(columns, 1)))


def memory_allowance() -> int:
    """The most that a data set may take in memory: half of the machine's, or of the container's."""
    return memory_limit() // 2
