"""Parquet data named by URL, within the prefixes that the operator allows."""

import re
import time
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from logsum_engine.errors import DataError, InputError
from logsum_engine.tables.parquet_files import column_names
from logsum_workers.data import DataFile, Dataset, open_parquet
from logsum_workers.errors import ForbiddenError, NotFoundError
from logsum_workers.settings import items_of
from logsum_workers.store import Entry, Store, open_store

_MAX_FILES = 10_000
# What the service keeps for its owners, should a prefix include its store.
_PRIVATE = ("active", "data", "datasets", "jobs", "requests", "schedules")


def _canonical(url: str) -> str:
    """One spelling for each place, with links followed, so that a prefix can be compared as text."""
    if "\0" in unquote(url) or len(url) > 2000:
        raise InputError(f"{url[:200]!r} is not a URL.")
    if url.startswith("file:///"):
        return f"file://{Path(unquote(url.removeprefix('file://'))).resolve()}".removesuffix("/")
    if url.startswith("s3://") and not {"", ".", ".."} & set(url.removeprefix("s3://").removesuffix("/").split("/")):
        return url.removesuffix("/")
    raise InputError(f"{url[:200]!r} is not a URL of data. Use s3://BUCKET/PATH or file:///PATH, without '.' or '..'.")


def _part_order(entry: Entry) -> list[str]:
    """Part 2 comes before part 10, as it does when the folder is read in-process."""
    return [re.sub("[0-9]+", lambda digits: digits[0].zfill(40), entry.key), entry.key]


def _within(place: str, prefix: str) -> bool:
    return f"{place}/".startswith(f"{prefix}/")


class AllowedPlaces:
    def __init__(self, prefixes: str, store: Store) -> None:
        """`{owner}` in a prefix stands for the caller."""
        self._prefixes, self._store = items_of(prefixes), store
        for prefix in self._prefixes:
            _canonical(prefix)

    def dataset(self, owner: str, url: str) -> Dataset:
        """Notes each file's version, so that a later change is refused and not mixed into a result."""
        place = self._allowed(owner, url)
        bucket, _, key = place.partition("://")[2].partition("/")
        home = f"s3://{bucket}" if bucket else "file:///"
        entries = self._parquet_files(open_store(home, own=False), key, url)
        dataset = Dataset((), (), sum(entry.size for entry in entries), time.time(), url=url, home=home)
        files, schemas = [], []
        for entry in entries:
            self._allowed(owner, f"{home}/{entry.key}" if bucket else Path("/", entry.key).as_uri())
            file = DataFile(entry.key, 0, entry.version)
            with open_parquet(self._store.url, dataset, file) as parquet:
                files.append(replace(file, rows=parquet.metadata.num_rows))
                schemas.append(tuple(column_names(parquet.schema_arrow)))
            if set(schemas[-1]) != set(schemas[0]):
                raise DataError(f"Under {url}, {entry.key} and {entries[0].key} have different columns.")
        return replace(dataset, files=tuple(files), columns=schemas[0])

    def _allowed(self, owner: str, url: str) -> str:
        place = _canonical(url)
        prefixes = [prefix.replace("{owner}", owner) for prefix in self._prefixes]
        own = _canonical(self._store.url)
        private = any(_within(place, f"{own}/{folder}") for folder in _PRIVATE)
        if private or not any(_within(place, _canonical(prefix)) for prefix in prefixes):
            allowed = f"It reads URLs under {', '.join(prefixes)}" if prefixes else "It reads no URLs"
            raise ForbiddenError(
                f"This service may not read {url}. {allowed}. "
                "Upload the data, or ask the operator about --data-prefixes."
            )
        return place

    def _parquet_files(self, home: Store, key: str, url: str) -> list[Entry]:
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
