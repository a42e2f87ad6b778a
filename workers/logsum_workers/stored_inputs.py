"""A job's inputs, read from the store as far as they are used, and once for each process."""

import io
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import IO, Any

import pandas as pd

from logsum_engine.readers.inputs import FitInput, Input, Inputs, MatrixInput, TableInput
from logsum_engine.readers.options import about_input
from logsum_engine.readers.table_digest import table_digest
from logsum_workers.data import Dataset
from logsum_workers.errors import UnavailableError
from logsum_workers.stored_rows import open_file, read_columns, scan

_READ_AHEAD_BYTES = 1 << 18  # HDF5 asks for a few bytes at a time, and each request to a bucket costs milliseconds

# For as long as a workspace or a partition holds them, so that all of those share one copy.
_opened: "weakref.WeakValueDictionary[tuple[str, Dataset], Input]" = weakref.WeakValueDictionary()
_opening = threading.Lock()


def open_inputs(store_url: str, datasets: Mapping[str, Dataset]) -> Inputs:
    inputs = {}
    for name, dataset in datasets.items():
        with about_input(name):
            opened = _opened.get((store_url, dataset)) or _open(store_url, dataset)
        with _opening:
            inputs[name] = _opened.setdefault((store_url, dataset), opened)
    return inputs


def _open(store_url: str, dataset: Dataset) -> Input:
    if dataset.kind == "fit":
        with open_file(store_url, dataset, dataset.files[0]) as file:
            return FitInput(dataset.label, file.read().decode())
    if dataset.kind == "matrices":
        from logsum_engine.readers.omx import OmxFile  # loads h5py

        opener = partial(_buffered, store_url, dataset)
        return MatrixInput(OmxFile(opener, dataset.label), lambda: dataset.id)
    columns = _Columns(store_url, dataset)
    return TableInput(dataset.label, dataset.columns, columns.load, partial(_digest_of_table, store_url, dataset))


class _Columns:
    def __init__(self, store_url: str, dataset: Dataset) -> None:
        self._store_url, self._dataset = store_url, dataset
        self._kept: dict[str, pd.Series] = {}
        self._lock = threading.Lock()

    def load(self, names: Sequence[str]) -> pd.DataFrame:
        with self._lock:
            if new := [name for name in names if name not in self._kept]:
                table = read_columns(self._store_url, self._dataset, new)
                self._kept |= {name: table[name] for name in new}
        return pd.DataFrame({name: self._kept[name] for name in names}, pd.RangeIndex(self._dataset.rows), copy=False)


@lru_cache(maxsize=256)
def _digest_of_table(store_url: str, dataset: Dataset) -> str:
    """A batch at a time, so that the columns which nothing uses are never held."""
    return table_digest(scan(store_url, dataset, dataset.columns, range(dataset.rows)))


@contextmanager
def _buffered(store_url: str, dataset: Dataset) -> Iterator[IO[bytes]]:
    with open_file(store_url, dataset, dataset.files[0]) as file:
        yield io.BufferedReader(_Unbuffered(file, dataset.label), _READ_AHEAD_BYTES)


class _Unbuffered(io.RawIOBase):
    """A store's file, whose own failures are not to be taken for damage."""

    def __init__(self, file: IO[bytes], label: str) -> None:
        self._file, self._label = file, label

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        try:
            content = self._file.read(len(buffer))
        except OSError as error:
            raise UnavailableError(f"{self._label} is out of reach: {error.strerror}.") from error
        buffer[: len(content)] = content
        return len(content)
