"""Parquet data named by URL, and the prefixes under which the operator allows that."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from logsum_engine.core.errors import DataError, InputError
from logsum_engine.readers.folders import current_parts, names_in
from logsum_engine.readers.parquet_files import column_names
from logsum_workers.data import DataFile, Dataset
from logsum_workers.errors import ForbiddenError, NotFoundError
from logsum_workers.settings import items_of
from logsum_workers.store import Entry, Store, open_store
from logsum_workers.stored_rows import open_parquet

_MAX_FILES = 10_000  # each one's footer is read while the caller waits, and its key is stored with every job
_MAX_URL_LENGTH = 2000  # about twice the longest S3 key
# What the service keeps for its owners, should a prefix include its store.
_PRIVATE = ("active", "data", "datasets", "jobs", "requests", "schedules", "sessions", "shares", "used")


def _canonical(url: str) -> str:
    """One spelling for each place, with links followed, so that a prefix can be compared as text."""
    if "\0" in unquote(url) or len(url) > _MAX_URL_LENGTH:
        raise InputError(f"{url[:200]!r} is not a URL.")
    if url.startswith("file:///"):
        return f"file://{Path(unquote(url.removeprefix('file://'))).resolve()}".removesuffix("/")
    if url.startswith("s3://") and not {"", ".", ".."} & set(url.removeprefix("s3://").removesuffix("/").split("/")):
        return url.removesuffix("/")
    raise InputError(f"{url[:200]!r} is not a URL of data. Use s3://BUCKET/PATH or file:///PATH, without '.' or '..'.")


def _within(place: str, prefix: str) -> bool:
    return f"{place}/".startswith(f"{prefix}/")


class UrlAllowlist:
    def __init__(self, prefixes: str, store_url: str) -> None:
        """`{owner}` in a prefix stands for the caller."""
        self._prefixes, self.store_url = items_of(prefixes), store_url
        for prefix in self._prefixes:
            _canonical(prefix)

    def authorise(self, owner: str, url: str) -> str:
        """The URL in its one spelling, without escapes."""
        place = _canonical(url)
        prefixes = [prefix.replace("{owner}", owner) for prefix in self._prefixes]
        own = _canonical(self.store_url)
        private = any(_within(place, f"{own}/{folder}") for folder in _PRIVATE)
        if private or not any(_within(place, _canonical(prefix)) for prefix in prefixes):
            allowed = f"It reads URLs under {', '.join(prefixes)}" if prefixes else "It reads no URLs"
            raise ForbiddenError(
                f"This service may not read {url}. {allowed}. "
                "Upload the data, or ask the operator about --data-prefixes."
            )
        return place


def dataset_at(allowlist: UrlAllowlist, owner: str, url: str) -> Dataset:
    """Notes each file's version, so that a later change is refused and not mixed into a result."""
    place = allowlist.authorise(owner, url)
    bucket, _, key = place.partition("://")[2].partition("/")
    home = f"s3://{bucket}" if bucket else "file:///"
    entries = _parquet_files(
        open_store(home, own=False), key, url, lambda link: allowlist.authorise(owner, link.as_uri())
    )
    dataset = Dataset((), (), sum(entry.size for entry in entries), time.time(), url=url, home=home)
    files, schemas = [], []
    for entry in entries:
        allowlist.authorise(owner, f"{home}/{entry.key}" if bucket else Path("/", entry.key).as_uri())
        file = DataFile(entry.key, 0, entry.version)
        with open_parquet(allowlist.store_url, dataset, file) as parquet:
            files.append(replace(file, rows=parquet.metadata.num_rows))
            schemas.append(tuple(column_names(parquet.schema_arrow)))
        if set(schemas[-1]) != set(schemas[0]):
            raise DataError(f"Under {url}, {entry.key} and {entries[0].key} have different columns.")
    return replace(dataset, files=tuple(files), columns=schemas[0])


def _parquet_files(home: Store, key: str, url: str, authorise: Callable[[Path], object]) -> list[Entry]:
    if key and (single := home.stat(key)):
        return [single]
    folder = f"{key}/" if key else ""
    if home.url.startswith("file:") and Path("/", key).is_dir():  # a store's own listing passes over links
        found = {name: home.stat(folder + name) for name in names_in(Path("/", key), url, authorise)}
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
