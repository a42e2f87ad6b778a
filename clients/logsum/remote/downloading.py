"""Fetches a data set into a file, which appears whole or not at all."""

import os
import tempfile
from contextlib import closing
from itertools import groupby
from pathlib import Path

from logsum.remote.connection import Connection
from logsum_engine.core.errors import InputError, LogsumError
from logsum_proto.v1 import datasets_pb2 as pb


def download(connection: Connection, reference: pb.DataReference, target: Path, overwrite: bool) -> Path:
    from logsum_engine.readers.input_files import file_digest

    dataset = connection.call(connection.datasets.GetDataset, pb.GetDatasetRequest(data=reference)).dataset
    reference.version = dataset.version  # so that a version published meanwhile is not taken for this one
    is_table, ending = dataset.kind in ("", "table"), target.suffix.lower()
    if is_table and ending not in (".parquet", ".csv"):
        raise InputError(f"A table is saved as Parquet or CSV. End '{target}' in .parquet or .csv.")
    if target.exists() and not overwrite:
        raise InputError(f"'{target}' exists. Give another path, or ask to overwrite it.")
    try:
        with tempfile.TemporaryDirectory(prefix=".logsum-", dir=target.parent) as folder:
            parts = connection.persist(lambda: _fetch(connection, reference, Path(folder)))
            if not parts or (dataset.id and file_digest(parts[0]) != dataset.id):
                raise LogsumError("The data that arrived are not those that were stored. Tell the service's operator.")
            whole = parts[0] if len(parts) == 1 else _joined(parts)
            os.replace(_as_csv(whole) if is_table and ending == ".csv" else whole, target)
    except OSError as error:
        raise InputError(f"'{target}' cannot be written: {error.strerror or error}.") from None
    return target


def _fetch(connection: Connection, reference: pb.DataReference, folder: Path) -> list[Path]:
    parts, stream = [], connection.start(connection.datasets.DownloadDataset, pb.DownloadDatasetRequest(data=reference))
    try:
        for number, chunks in groupby(stream, lambda each: each.file):
            parts.append(folder / f"{number}.part")
            with parts[-1].open("wb") as file:
                file.writelines(each.chunk for each in chunks)
    finally:
        stream.cancel()
    return parts


def _joined(parts: list[Path]) -> Path:
    """The files under a URL, as a job reads them."""
    import pyarrow.parquet as pq

    from logsum_workers.stored_rows import joined

    tables = [pq.read_table(part) for part in parts]
    pq.write_table(joined([each.select(tables[0].column_names) for each in tables]), whole := parts[0].with_name("all"))
    return whole


def _as_csv(parquet: Path) -> Path:
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet as pq

    text = parquet.with_name("text")
    try:
        with closing(pq.ParquetFile(parquet)) as file, pyarrow.csv.CSVWriter(text, file.schema_arrow) as writer:
            for batch in file.iter_batches():
                writer.write_batch(batch)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"The table cannot be written as CSV: {error}. Save it as .parquet.") from None
    return text
