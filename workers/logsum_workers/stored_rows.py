"""Reads some columns of a stored data set, whole or batch by batch."""

import errno
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from logsum_engine.core.errors import DataError
from logsum_engine.readers.parquet_files import frame_of, stored_columns
from logsum_engine.readers.plain_types import TEXT, as_doubles
from logsum_engine.readers.source import batch_rows
from logsum_workers.data import DataFile, Dataset
from logsum_workers.errors import DeniedError, UnavailableError
from logsum_workers.store import open_store

_URL_OUTAGE_SECONDS = 600  # ample for a restart. A place that stays away for longer has probably gone

_failing: dict[str, tuple[float, float]] = {}  # by file: when its present run of failures began, and the last of them


@contextmanager
def open_file(store_url: str, dataset: Dataset, file: DataFile) -> Iterator[IO[bytes]]:
    """Every argument is a plain value, so any process that can reach the store can read."""
    with _giving_up_on(f"{dataset.home.removesuffix('/')}/{file.key}", store_url) if dataset.url else nullcontext():
        store = open_store(dataset.home, own=False) if dataset.url else open_store(store_url)
        place = _place(dataset, file)

        def refuse_if_changed() -> None:
            """Units that saw different data would merge into a wrong result."""
            if file.version and getattr(store.stat(file.key), "version", None) != file.version:
                raise DataError(f"{place} has changed since it was named. Name it again.", "data_changed")

        try:
            with store.open(file.key) as handle:
                refuse_if_changed()
                yield handle
        except FileNotFoundError:
            message = f"{place} has been deleted. Provide the data again, and submit again."
            raise DataError(message, "data_gone") from None
        except OSError as error:
            raise UnavailableError(f"{place} is out of reach: {error.strerror}.") from error
        refuse_if_changed()


@contextmanager
def open_parquet(store_url: str, dataset: Dataset, file: DataFile) -> Iterator[pq.ParquetFile]:
    with open_file(store_url, dataset, file) as handle:
        try:
            yield pq.ParquetFile(handle, pre_buffer=False)  # Arrow's threads must not hold a Python file
        except (pa.ArrowInvalid, OSError) as error:
            # Arrow's complaints carry no error number, and a damaged offset gives EINVAL. Any other is the system's.
            if isinstance(error, FileNotFoundError) or getattr(error, "errno", None) not in (None, errno.EINVAL):
                raise
            raise DataError(f"{_place(dataset, file)} cannot be read as Parquet: {error}") from error


def _place(dataset: Dataset, file: DataFile) -> str:
    if dataset.url:
        return f"{open_store(dataset.home, own=False).url}/{file.key}"
    return f"The data set {dataset.name or dataset.id}"


@contextmanager
def _giving_up_on(url: str, store_url: str) -> Iterator[None]:
    """A unit waits out an outage in its slot, which one user's URL must not take from the others for ever."""
    try:
        yield
    except UnavailableError as error:
        open_store(store_url).confirm_present()  # while the service's own store is away too, every unit waits
        now = time.monotonic()
        began, last = _failing.get(url, (now, now))
        _failing[url] = (began := began if now - last < _URL_OUTAGE_SECONDS / 2 else now), now
        if isinstance(error, DeniedError):
            remedy = "Ask the operator for access to it, or upload the data."
        elif now - began >= _URL_OUTAGE_SECONDS:
            remedy = f"That has lasted {_URL_OUTAGE_SECONDS // 60} minutes. Submit again once it is back."
        else:
            raise
        raise DataError(f"The service cannot read {url}. {error} {remedy}", "data_unreadable") from error
    _failing.pop(url, None)


def read_columns(store_url: str, dataset: Dataset, columns: Sequence[str]) -> pd.DataFrame:
    if not columns:
        return pd.DataFrame(index=pd.RangeIndex(dataset.rows))
    frames = []
    for file in dataset.files:
        with open_parquet(store_url, dataset, file) as parquet:
            table = parquet.read(stored_columns(parquet.schema_arrow, columns), use_threads=False)
            frames.append(frame_of(table)[list(columns)])
    return frames[0] if len(frames) == 1 else as_frame(joined([as_table(frame) for frame in frames]))


def scan(store_url: str, dataset: Dataset, columns: Sequence[str], rows: range) -> Iterator[pd.DataFrame]:
    """The row groups that begin within `rows`, in batches that are indexed by position in the data set."""
    end = 0
    for file in dataset.files:
        position, end = end, end + file.rows
        if end <= rows.start or position >= rows.stop:
            continue
        with open_parquet(store_url, dataset, file) as parquet:
            fields = stored_columns(parquet.schema_arrow, columns)
            for group in range(parquet.num_row_groups):
                if position not in rows:
                    position += parquet.metadata.row_group(group).num_rows
                    continue
                for batch in parquet.iter_batches(batch_rows(len(fields) + 1), [group], fields, use_threads=False):
                    frame = frame_of(pa.Table.from_batches([batch]))[list(columns)] if columns else None
                    index = pd.RangeIndex(position, position := position + batch.num_rows)
                    yield pd.DataFrame(index=index) if frame is None else frame.set_axis(index)


def as_table(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()


def as_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(split_blocks=True, use_threads=False)


def joined(tables: Sequence[pa.Table]) -> pa.Table:
    """Tables with the same columns in the same order, whose types may differ. No value is rounded."""
    if all(table.schema == tables[0].schema for table in tables):
        return pa.concat_tables(tables)
    names = tables[0].column_names
    return pa.table([_joined_column([table.select([at]) for table in tables]) for at in range(len(names))], names)


def _joined_column(parts: list[pa.Table]) -> pa.ChunkedArray:
    # A part with nothing but blanks has no say in the type.
    parts = [pa.table([pa.nulls(len(it))], it.column_names) if it[0].null_count == len(it) else it for it in parts]
    if any(it[0].type not in (pa.float32(), pa.null()) for it in parts):
        parts = [_in_doubles(it) if it[0].type == pa.float32() else it for it in parts]
    try:
        return pa.concat_tables(parts, promote_options="permissive")[0]
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # as where long ids meet floats
        return pa.chunked_array([part[0].combine_chunks().cast(TEXT) for part in parts], TEXT)


def _in_doubles(part: pa.Table) -> pa.Table:
    return pa.table([as_doubles(part[0].combine_chunks())], part.column_names)
