"""The records of a data set: which Parquet files hold its rows."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DataFile:
    key: str
    rows: int
    version: str = ""  # of a file that logsum does not own, and that could therefore change


@dataclass(frozen=True)
class Dataset:
    """An upload, which has an `id`, or data named by `url`, whose files lie in the store at `home`.

    The rows are those of `files`, in order.
    """

    files: tuple[DataFile, ...]
    columns: tuple[str, ...]
    size: int
    created: float
    id: str = ""
    url: str = ""
    home: str = ""
    name: str = ""
    version: int = 0

    @property
    def rows(self) -> int:
        return sum(file.rows for file in self.files)
