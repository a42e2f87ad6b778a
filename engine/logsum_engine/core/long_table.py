"""Tables with a row for each case. Where a sample is split over machines, no one of them need hold all the rows."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


@dataclass(frozen=True)
class CaseRows:
    """A task's table, indexed by position in the data set. From another machine, it comes back as `KeptRows`."""

    table: "pd.DataFrame"


class Piece(NamedTuple):
    first: int  # the position of its first row
    rows: int
    size: int  # in memory, in bytes


class KeptRows(Protocol):
    """`CaseRows` in a store, sorted by position and cut into pieces. The first column is the position."""

    @property
    def schema(self) -> "pa.Schema": ...

    @property
    def pieces(self) -> Sequence[Piece]: ...

    def read(self, piece: int) -> "pa.Table": ...


class LongTable(ABC):
    """A table that is read a batch at a time. Every batch has its `schema`."""

    def __init__(self, schema: "pa.Schema", rows: int) -> None:
        self.schema, self.columns, self._rows = schema, list(schema.names), rows

    def __len__(self) -> int:
        return self._rows

    @abstractmethod
    def batches(self) -> "Iterator[pa.Table]": ...

    def whole(self) -> "pd.DataFrame":
        import pyarrow as pa

        return pa.concat_tables([self.schema.empty_table(), *self.batches()]).to_pandas(use_threads=False)
