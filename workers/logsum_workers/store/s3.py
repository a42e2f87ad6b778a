"""A store in an S3 bucket. Keys, region and endpoint come from the usual AWS_* variables."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from obstore.exceptions import AlreadyExistsError, BaseError
from obstore.store import S3Store

from logsum_workers.store.base import Entry, Store


def _entry(meta: Any) -> Entry:
    return Entry(meta["path"], meta["size"], meta["last_modified"].timestamp(), (meta["e_tag"] or "").strip('"'))


class _RangeReader(io.RawIOBase):
    """Fetches only the bytes asked for, so that reading some columns of a Parquet file skips the rest."""

    def __init__(self, size: int, fetch: Callable[[int, int], bytes]) -> None:
        self._size, self._fetch, self._position = size, fetch, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        start, end = self._position, self._size if size < 0 else min(self._size, self._position + size)
        if end <= start:
            return b""
        self._position = end
        return self._fetch(start, end)


class BucketStore(Store):
    def __init__(self, url: str, own: bool) -> None:
        super().__init__(url, own)
        # Callers wait out an outage themselves, so that they stay responsive while it lasts.
        with self._as_outage():
            self._bucket = S3Store.from_url(
                self.url, retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=10)}
            )

    @contextmanager
    def _as_outage(self) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError) as error:
            raise self._outage(error) from error

    def create(self, key: str, content: bytes) -> bool:
        with self._as_outage(), suppress(AlreadyExistsError):
            self._bucket.put(key, content, mode="create")
            return True
        return False

    def write(self, key: str, content: bytes | Path) -> None:
        with self._as_outage():
            self._bucket.put(key, content, max_concurrency=4)  # bounds the parts held in memory at once

    def delete(self, key: str) -> None:
        with self._as_outage(), suppress(FileNotFoundError):
            self._bucket.delete(key)

    def stat(self, key: str) -> Entry | None:
        with self._as_outage(), suppress(FileNotFoundError):
            return _entry(self._bucket.head(key))
        return None

    def open(self, key: str) -> _RangeReader:
        def fetch(start: int, end: int) -> bytes:
            with self._as_outage():
                return bytes(self._bucket.get_range(key, start=start, end=end))

        entry = self.stat(key)
        if entry is None:
            self.confirm_present()
            raise FileNotFoundError(key)
        return _RangeReader(entry.size, fetch)

    def _read(self, key: str) -> bytes | None:
        with self._as_outage(), suppress(FileNotFoundError):
            return bytes(self._bucket.get(key).bytes())
        return None

    def _entries(self, prefix: str) -> list[Entry]:
        with self._as_outage():
            return [_entry(meta) for meta in self._bucket.list(prefix).collect()]

    def _children(self, prefix: str) -> list[str]:
        with self._as_outage():
            listing = self._bucket.list_with_delimiter(prefix)
        paths = (*listing["common_prefixes"], *(meta["path"] for meta in listing["objects"]))
        return [path.rpartition("/")[2] for path in paths]
