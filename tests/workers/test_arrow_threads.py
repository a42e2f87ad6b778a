"""Arrow's threads get nothing of Python's: freeing it while the interpreter shuts down would abort the process."""

import io
import threading
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from logsum_engine.readers.arrow_memory import arrow_copy
from logsum_engine.readers.delta_log import live_files
from logsum_engine.readers.reading import read_table
from logsum_service.results import column_batches
from logsum_workers.data import DataFile, Dataset
from logsum_workers.jobs import frame_of
from logsum_workers.store import open_store
from logsum_workers.stored_rows import read_columns, scan
from support.service_models import TRIPS

TABLE = pd.DataFrame({"cost": [1.5, 2.5], "mode": ["bus", "car"]})
PARQUET = TABLE.to_parquet(index=False)
CHECKPOINT = pd.DataFrame({"add": [{"path": "part.parquet"}]}).to_parquet(index=False)


@pytest.mark.parametrize("content", [b"", bytes(range(256))])
def test_a_copy_lies_in_arrows_own_memory(content):
    copy = arrow_copy(content)
    assert copy.to_pybytes() == content
    assert copy.address != pa.py_buffer(content).address


@pytest.mark.parametrize(
    ("module", "reader", "read"),
    [
        (pq, "read_table", lambda: frame_of(PARQUET)),
        (pq, "ParquetFile", lambda: list(column_batches(PARQUET))),
        (pq, "ParquetFile", lambda: live_files([f"{0:020}.checkpoint.parquet"], lambda _: CHECKPOINT, "trips")),
        (pyarrow.csv, "read_csv", lambda: read_table(TRIPS)),
    ],
    ids=["a result", "a typed result", "a Delta log", "CSV"],
)
def test_bytes_reach_a_reader_as_a_copy(monkeypatch, module, reader, read):
    original, sources = getattr(module, reader), []

    def watched(source, *arguments, **options):
        sources.append(source)
        return original(source, *arguments, **options)

    monkeypatch.setattr(module, reader, watched)
    read()
    assert sources
    assert all(isinstance(each, pa.Buffer) and each.is_mutable for each in sources)  # a view of bytes is immutable


@pytest.mark.parametrize(
    "read",
    [
        lambda url, dataset, path: read_columns(url, dataset, dataset.columns),
        lambda url, dataset, path: next(scan(url, dataset, dataset.columns, range(2))),
        lambda url, dataset, path: read_table(path),
    ],
    ids=["stored columns", "stored batches", "a file"],
)
def test_a_python_file_is_read_by_the_calling_thread_alone(monkeypatch, tmp_path, read):
    store, readers = open_store(str(tmp_path)), set()
    store.initialise()
    store.write("trips.parquet", PARQUET)
    path, original = tmp_path / "trips.parquet", Path.open

    class Watched(io.FileIO):
        def read(self, *size):
            readers.add(threading.get_ident())
            return super().read(*size)

    def watching(self, *arguments, **options):
        return Watched(self) if self == path else original(self, *arguments, **options)

    monkeypatch.setattr(Path, "open", watching)
    dataset = Dataset((DataFile(path.name, 2),), tuple(TABLE), len(PARQUET), 0)
    assert read(str(tmp_path), dataset, path).to_dict("list") == TABLE.to_dict("list")
    assert readers == {threading.get_ident()}
