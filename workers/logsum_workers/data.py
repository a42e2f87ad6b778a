"""The Parquet files that a job reads."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from logsum_engine.errors import DataError
from logsum_workers.errors import UnavailableError
from logsum_workers.store import open_store

if TYPE_CHECKING:
    import pyarrow.parquet as pq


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


@contextmanager
def open_parquet(store_url: str, dataset: Dataset, file: DataFile) -> Iterator["pq.ParquetFile"]:
    """Every argument is a plain value, so any process that can reach the store can read."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    store = open_store(dataset.home, own=False) if dataset.url else open_store(store_url)
    place = f"{store.url}/{file.key}" if dataset.url else f"The data set {dataset.name or dataset.id}"

    def refuse_if_changed() -> None:
        """Units that saw different data would merge into a wrong result."""
        if file.version and getattr(store.stat(file.key), "version", None) != file.version:
            raise DataError(f"{place} has changed since it was named. Name it again.", "data_changed")

    try:
        with store.open(file.key) as handle:
            refuse_if_changed()
            yield pq.ParquetFile(handle)
    except FileNotFoundError:
        raise DataError(f"{place} has been deleted. Provide the data again, and submit again.", "data_gone") from None
    except (pa.ArrowInvalid, OSError) as error:
        # Arrow's complaints carry no error number, and a damaged offset gives EINVAL. Any other is the file system's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise UnavailableError(f"{place} is out of reach: {error.strerror}.") from error
        raise DataError(f"{place} cannot be read as Parquet: {error}") from error
    refuse_if_changed()
