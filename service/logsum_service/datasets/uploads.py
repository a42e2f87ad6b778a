"""Checks and stores an uploaded file, without holding it in memory. A table becomes Parquet."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from logsum_engine.core.errors import InputError, LimitError
from logsum_engine.readers.formats import open_source
from logsum_engine.readers.input_files import Identified, file_digest, identified
from logsum_engine.readers.input_writing import Written, write_input
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.parquet_files import column_names
from logsum_engine.readers.plain_types import plain_type
from logsum_engine.readers.source import SizeLimit
from logsum_service.datasets.catalogue import Catalogue
from logsum_workers.data import Dataset
from logsum_workers.errors import QuotaError


def store_upload(catalogue: Catalogue, received: Path, read: Mapping[str, str], max_unpacked_bytes: int) -> Dataset:
    """`received` bears the caller's name for the file, and lies in a folder of its own."""
    options = ReadOptions.from_mapping(read)
    try:
        with identified(received, options, max_unpacked_bytes) as found:
            if found.kind == "matrices":
                _try_apart(found)
            if not read and _is_plain_parquet(received):
                written = _read_through(received, max_unpacked_bytes)
            else:
                converted = received.with_name(f"{received.name}.converted")
                written = write_input(found, converted, options, max_unpacked_bytes)
            return catalogue.add(written.path, file_digest(written.path), written.rows, written.columns, written.kind)
    except InputError as error:
        kind = QuotaError if isinstance(error, LimitError) else type(error)
        raise kind(str(error).replace(f"{received.parent}/", ""), error.code) from None


def _try_apart(found: Identified) -> None:
    """A damaged file must not be able to hang the front end."""
    from logsum_engine.readers.hdf5_apart import try_directory
    from logsum_engine.readers.omx import as_omx_errors  # loads h5py

    assert isinstance(found.content, Path)
    with as_omx_errors(found.label):
        try_directory(found.content)


def _is_plain_parquet(path: Path) -> bool:
    """As the Python client sends it. Such a file is stored unchanged, so the client can tell its id beforehand."""
    try:
        with pq.ParquetFile(path) as file:
            schema, rows = file.schema_arrow, file.metadata.num_rows
    except (pa.ArrowException, OSError, ValueError):
        return False
    return rows > 0 and not schema.metadata and all(kind == plain_type(kind) for kind in schema.types)


def _read_through(path: Path, max_unpacked_bytes: int) -> Written:
    """Refuses a damaged or oversized file now, and not in a worker."""
    with open_source(path, ReadOptions(), SizeLimit(path.name, max_unpacked_bytes)) as source:
        for _ in source.batches():
            pass
    with pq.ParquetFile(path) as file:
        return Written("table", path, file.metadata.num_rows, tuple(column_names(file.schema_arrow)))
