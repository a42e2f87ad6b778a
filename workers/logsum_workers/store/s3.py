"""A store in an S3 bucket. Keys, region and endpoint come from the AWS_* variables, or from an AWS profile."""

import io
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from obstore.exceptions import AlreadyExistsError, BaseError
from obstore.store import S3Store

from logsum_workers.errors import UnavailableError
from logsum_workers.store import aws
from logsum_workers.store.base import MARKER, Entry, Store
from logsum_workers.store.s3_answers import Answer

_SILENCE_SECONDS = 30.0  # a transfer may take any time, but not stand still for longer
# Sending counts as silence, so a large write gets a limit on the whole request: four parts of 5 MiB at 25 kB a second.
_LARGE_WRITE_BYTES, _LARGE_WRITE_SECONDS = 2**19, 900.0
# Few, since callers wait out an outage themselves, and so stay responsive while it lasts.
_RETRIES: Any = {"max_retries": 3, "retry_timeout": timedelta(seconds=10)}
_CONFLICT_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # a conflict lasts as long as another request for the same key
_WRITER = "logsum-writer"  # the metadata that tells who created an object
_PROBE = ".write-probe"
# obstore reads these from AWS_* variables only if it is given no options at all.
_CLIENT_OPTIONS = (
    *("allow_http", "allow_invalid_certificates", "default_content_type", "randomize_addresses", "user_agent"),
    *("connect_timeout", "read_timeout", "timeout", "pool_idle_timeout", "pool_max_idle_per_host"),
    *("http1_only", "http2_only", "http2_keep_alive_interval", "http2_keep_alive_timeout"),
    *("http2_keep_alive_while_idle", "proxy_url", "proxy_ca_certificate", "proxy_excludes"),
)
_FAULTS = (BaseError, OSError)


def _is_listed(key: str) -> bool:
    """Hides what a folder's listing hides, and the objects by which Hadoop marks folders."""
    return not (key.startswith(".") or "/." in key or key.endswith("_$folder$"))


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
    probe_seconds = 20  # each probe is billed

    def __init__(self, url: str, own: bool) -> None:
        super().__init__(url, own)
        self._profile = aws.profile_options()
        self._bucket = self._client(timeout=timedelta(days=7), read_timeout=timedelta(seconds=_SILENCE_SECONDS))

    @cached_property
    def _patient_bucket(self) -> S3Store:
        return self._client(timeout=timedelta(seconds=_LARGE_WRITE_SECONDS))

    def _client(self, **limits: timedelta) -> S3Store:
        options: Any = limits | {name: text for name in _CLIENT_OPTIONS if (text := os.getenv(f"AWS_{name.upper()}"))}
        with self._as_outage():
            return S3Store.from_url(self.url, client_options=options, retry_config=_RETRIES, **self._profile)

    def _bucket_for(self, content: bytes | Path) -> S3Store:
        size = len(content) if isinstance(content, bytes) else content.stat().st_size
        return self._patient_bucket if size > _LARGE_WRITE_BYTES else self._bucket

    @contextmanager
    def _as_outage(self, may_be_absent: bool = False) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            answer = Answer.of(error)
            if not (may_be_absent and answer.is_absence):
                raise self._outage(answer, answer.kind) from error

    def confirm_present(self) -> None:
        """By a listing, since obstore reads any answer of 200 that is not one, such as an error, as an empty one."""
        if self._own and MARKER not in self._children(""):
            raise self._missing()

    def confirm_writable(self) -> None:
        self.write(_PROBE, b"logsum tries a write here now and then.")

    def create(self, key: str, content: bytes) -> bool:
        """Only the object itself proves that the key is taken: obstore says the same of a 409, which stores nothing."""
        writer, pauses = secrets.token_hex(8), iter(_CONFLICT_PAUSES)
        while True:
            with self._as_outage():
                try:
                    self._bucket_for(content).put(key, content, mode="create", attributes={_WRITER: writer})
                    return True
                except AlreadyExistsError as error:
                    refusal = Answer.of(error)
            if found := self._head(key):
                # The object is this call's own if a first try was stored, and its answer was lost.
                return bool(found.attributes.get(_WRITER) == writer)
            if (pause := next(pauses, None)) is None:
                raise self._outage(refusal)
            time.sleep(pause)

    def write(self, key: str, content: bytes | Path) -> None:
        with self._as_outage():
            self._bucket_for(content).put(key, content, max_concurrency=4)  # bounds the parts held in memory at once

    def delete(self, key: str) -> None:
        with self._as_outage(may_be_absent=True):
            self._bucket.delete(key)

    def bury(self, key: str, tombstone: str) -> None:
        self.write(tombstone, b"")
        self.delete(key)

    def clear_unfinished_writes(self, before: float) -> int:
        return aws.abort_uploads(self._bucket.config, f"{self._bucket.prefix}/" if self._bucket.prefix else "", before)

    def stat(self, key: str) -> Entry | None:
        found = self._head(key)
        return _entry(found.meta | {"path": key}) if found else None

    def _head(self, key: str) -> Any:
        try:
            with self._as_outage(may_be_absent=True):
                return self._bucket.get(key, options={"head": True})
        except UnavailableError as error:
            # The answer to a HEAD has no body, so a GET must fetch the code.
            if isinstance(error.__cause__, Exception) and Answer.of(error.__cause__).status:
                self._download(key, range(1))
            raise
        return None

    def open(self, key: str) -> _RangeReader:
        def fetch(start: int, end: int) -> bytes:
            content = self._download(key, range(start, end))
            if content is None:
                self.confirm_present()
                raise FileNotFoundError(key)
            if len(content) != end - start:
                raise self._outage(f"{key} changed while it was read")
            return content

        entry = self.stat(key)
        if entry is None:
            self._download(key, range(1))  # only a GET tells a missing bucket from a missing key
            self.confirm_present()
            raise FileNotFoundError(key)
        return _RangeReader(entry.size, fetch)

    def _read(self, key: str) -> bytes | None:
        return self._download(key)

    def _download(self, key: str, part: range | None = None) -> bytes | None:
        """A transfer that breaks goes on from where it was, for as long as each try brings something."""
        received, version = io.BytesIO(), None
        options: Any = {"range": (part.start, part.stop)} if part else {}
        with self._as_outage(may_be_absent=True):
            while True:
                answer, before = self._bucket.get(key, options=options), received.tell()
                (start, end), tag = answer.range, answer.meta["e_tag"]
                if before and tag != version:
                    raise self._outage(f"{key} changed while it was read")
                try:
                    for chunk in answer.stream(min_chunk_size=1):
                        received.write(chunk)
                    return received.getvalue()
                except _FAULTS:
                    if received.tell() == before:
                        raise
                version, options = tag, {"range": (start + received.tell() - before, end)}
        return None

    def _entries(self, prefix: str) -> list[Entry]:
        with self._as_outage():
            found = [_entry(meta) for meta in self._bucket.list(prefix).collect()]
        if not self._own:
            return found  # what is hidden is for the reader of the data to say
        # Consoles leave an empty object `folder/`, and obstore drops its slash. No object has the key that is left.
        return [entry for entry in found if _is_listed(entry.key) and (entry.size or self._head(entry.key))]

    def _children(self, prefix: str) -> list[str]:
        with self._as_outage():
            listing = self._bucket.list_with_delimiter(prefix)
        paths = {*listing["common_prefixes"], *(meta["path"] for meta in listing["objects"])}
        names = (path.removeprefix(prefix) for path in paths if path.startswith(prefix))
        return [name for name in names if name and _is_listed(name)]
