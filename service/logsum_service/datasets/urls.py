"""Parquet data named by URL."""

import re
import time
from dataclasses import replace
from pathlib import Path

from logsum_engine.errors import DataError
from logsum_engine.tables.parquet_files import column_names
from logsum_service.datasets.places import AllowedPlaces
from logsum_workers.data import DataFile, Dataset, open_parquet
from logsum_workers.errors import NotFoundError
from logsum_workers.store import Entry, Store, open_store

_MAX_FILES = 10_000


def dataset_at(places: AllowedPlaces, owner: str, url: str) -> Dataset:
    """Notes each file's version, so that a later change is refused and not mixed into a result."""
    place = places.admit(owner, url)
    bucket, _, key = place.partition("://")[2].partition("/")
    home = f"s3://{bucket}" if bucket else "file:///"
    entries = _parquet_files(open_store(home, own=False), key, url)
    dataset = Dataset((), (), sum(entry.size for entry in entries), time.time(), url=url, home=home)
    files, schemas = [], []
    for entry in entries:
        places.admit(owner, f"{home}/{entry.key}" if bucket else Path("/", entry.key).as_uri())
        file = DataFile(entry.key, 0, entry.version)
        with open_parquet(places.store_url, dataset, file) as parquet:
            files.append(replace(file, rows=parquet.metadata.num_rows))
            schemas.append(tuple(column_names(parquet.schema_arrow)))
        if set(schemas[-1]) != set(schemas[0]):
            raise DataError(f"Under {url}, {entry.key} and {entries[0].key} have different columns.")
    return replace(dataset, files=tuple(files), columns=schemas[0])


def _parquet_files(home: Store, key: str, url: str) -> list[Entry]:
    if key and (single := home.stat(key)):
        return [single]
    folder = f"{key}/" if key else ""
    # Writers leave markers such as _SUCCESS beside the data.
    entries = [
        entry
        for entry in home.entries(folder)
        if entry.size and not any(part[:1] in "._" for part in entry.key.removeprefix(folder).split("/"))
    ]
    if not entries:
        raise NotFoundError(f"There is no Parquet file at or under {url}.")
    if len(entries) > _MAX_FILES:
        raise DataError(f"{url} holds {len(entries):,} files, and at most {_MAX_FILES:,} are read. Merge them.")
    return sorted(entries, key=_part_order)


def _part_order(entry: Entry) -> list[str]:
    """Part 2 comes before part 10, as it does when the folder is read in-process."""
    return [re.sub("[0-9]+", lambda digits: digits[0].zfill(40), entry.key), entry.key]
