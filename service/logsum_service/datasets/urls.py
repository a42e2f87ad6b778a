"""Parquet data named by URL."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from logsum_engine.errors import DataError
from logsum_engine.tables.folders import current_parts, names_in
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
    entries = _parquet_files(open_store(home, own=False), key, url, lambda link: places.admit(owner, link.as_uri()))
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


def _parquet_files(home: Store, key: str, url: str, admit: Callable[[Path], object]) -> list[Entry]:
    if key and (single := home.stat(key)):
        return [single]
    folder = f"{key}/" if key else ""
    if home.url.startswith("file:") and Path("/", key).is_dir():  # a store's own listing passes over links
        found = {name: home.stat(folder + name) for name in names_in(Path("/", key), url, admit)}
    else:
        found = {entry.key.removeprefix(folder): entry for entry in home.entries(folder)}
    try:
        parts = current_parts(found, lambda name: home.read(folder + name) or b"", url)
    except DataError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise DataError(f"The Delta Lake log under {url} is damaged ({error!r:.80}). Copy the table again.") from None
    # S3 has empty objects for folders. An empty part, however, is a write that failed, and is refused as unreadable.
    entries = [entry for name in parts if (entry := found[name]) and (entry.size or name.endswith(".parquet"))]
    if not entries:
        raise NotFoundError(f"There is no Parquet file at or under {url}.")
    if len(entries) > _MAX_FILES:
        raise DataError(f"{url} holds {len(entries):,} files, and at most {_MAX_FILES:,} are read. Merge them.")
    return entries
