"""Turns an uploaded file into stored Parquet, without holding it in memory."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from logsum_engine.core.errors import InputError, LimitError
from logsum_engine.readers.formats import open_source
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.parquet_files import column_names
from logsum_engine.readers.plain_types import plain_type
from logsum_engine.readers.source import SizeLimit
from logsum_engine.readers.writing import write_parquet
from logsum_service.datasets.catalogue import Catalogue
from logsum_workers.data import Dataset
from logsum_workers.errors import QuotaError


def store_upload(catalogue: Catalogue, received: Path, read: Mapping[str, str], max_unpacked_bytes: int) -> Dataset:
    """`received` bears the caller's name for the file, and lies in a folder of its own."""
    options = ReadOptions.from_mapping(read)
    try:
        if not read and _is_plain_parquet(received):
            parquet = received
            _read_through(received, max_unpacked_bytes)
        else:
            parquet = received.with_name(f"{received.name}.parquet")
            write_parquet(received, parquet, options, max_unpacked_bytes)
    except InputError as error:
        kind = QuotaError if isinstance(error, LimitError) else type(error)
        raise kind(str(error).replace(f"{received.parent}/", ""), error.code) from None
    with parquet.open("rb") as handle:
        content_id = hashlib.file_digest(handle, "sha256").hexdigest()
    with pq.ParquetFile(parquet) as file:
        return catalogue.add(parquet, content_id, file.metadata.num_rows, tuple(column_names(file.schema_arrow)))


def _is_plain_parquet(path: Path) -> bool:
    """As the Python client sends it. Such a file is stored unchanged, so the client can tell its id beforehand."""
    try:
        with pq.ParquetFile(path) as file:
            schema, rows = file.schema_arrow, file.metadata.num_rows
    except (pa.ArrowException, OSError, ValueError):
        return False
    return rows > 0 and not schema.metadata and all(kind == plain_type(kind) for kind in schema.types)


def _read_through(path: Path, max_unpacked_bytes: int) -> None:
    """Refuses a damaged or oversized file now, and not in a worker."""
    with open_source(path, ReadOptions(), SizeLimit(path.name, max_unpacked_bytes)) as source:
        for _ in source.batches():
            pass
