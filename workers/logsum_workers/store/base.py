"""What every store offers. Writes are atomic and durable, and an outage is never mistaken for absence."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from logsum_engine.core.errors import InputError
from logsum_workers import records
from logsum_workers.errors import DeniedError, FullError, UnavailableError

T = TypeVar("T")

# An unmounted folder or a missing bucket looks empty. This object tells the two apart.
MARKER = "logsum-store.json"
_STATES = {UnavailableError: "is out of reach", DeniedError: "refuses the request", FullError: "is full"}


@dataclass(frozen=True)
class _Marker:
    pass


@dataclass(frozen=True)
class Entry:
    key: str
    size: int
    modified: float
    version: str  # changes when the content does


class Store(ABC):
    """Keys are paths with `/`, and prefixes end with it. Any call may raise `UnavailableError`."""

    probe_seconds = 2.0  # how often it is worth calling `confirm_writable`

    def __init__(self, url: str, own: bool) -> None:
        self.url = url.rstrip("/")
        self._own = own

    def initialise(self) -> None:
        """Makes a new store, or accepts an existing one."""
        marker = records.encode(_Marker())
        self.create(MARKER, marker)
        self.load(_Marker, MARKER)
        if self.create(MARKER, marker):
            raise InputError(f"{self.url} ignores conditional writes (If-None-Match). Use a server that has them.")

    def confirm_present(self) -> None:
        if self._own and self.stat(MARKER) is None:
            raise self._missing()

    def _missing(self) -> UnavailableError:
        return self._outage("it is missing, or no front end has set it up")

    def _outage(self, reason: object, kind: type[UnavailableError] = UnavailableError) -> UnavailableError:
        return kind(f"The store at {self.url} {_STATES[kind]}: {' '.join(str(reason).split())}.")

    def is_cause_of(self, error: UnavailableError) -> bool:
        """By its text, which is all that is left of an error that a Dask worker met."""
        return str(error).startswith(f"The store at {self.url} ")

    def read(self, key: str) -> bytes | None:
        content = self._read(key)
        if content is None:
            self.confirm_present()
        return content

    def load(self, kind: type[T], key: str) -> T | None:
        stored = self.read(key)
        return None if stored is None else records.decode(kind, stored)

    def entries(self, prefix: str) -> list[Entry]:
        """Every object under `prefix`, by key."""
        found = sorted(self._entries(prefix), key=lambda entry: entry.key)
        if not found:
            self.confirm_present()
        return found

    def children(self, prefix: str) -> list[str]:
        """The names of the objects and folders directly under `prefix`, sorted."""
        found = sorted(self._children(prefix))
        if not found:
            self.confirm_present()
        return found

    def delete_all(self, prefix: str) -> None:
        for entry in self.entries(prefix):
            self.delete(entry.key)

    @abstractmethod
    def confirm_writable(self) -> None:
        """Tries a small write, which no listing shows."""

    @abstractmethod
    def create(self, key: str, content: bytes) -> bool:
        """Writes only if `key` is absent. Of several writers at once, one wins."""

    @abstractmethod
    def write(self, key: str, content: bytes | Path) -> None: ...

    @abstractmethod
    def delete(self, key: str) -> None:
        """An absent key is no error."""

    @abstractmethod
    def bury(self, key: str, tombstone: str) -> None:
        """Deletes an object, and leaves an empty one under `tombstone`, in the same folder. A full disk allows it."""

    @abstractmethod
    def clear_unfinished_writes(self, before: float) -> int:
        """Frees the room of writes and deletions that began before that time and never ended, and counts them."""

    @abstractmethod
    def stat(self, key: str) -> Entry | None: ...

    @abstractmethod
    def open(self, key: str) -> Any:
        """A seekable binary file. Raises `FileNotFoundError`."""

    @abstractmethod
    def _read(self, key: str) -> bytes | None: ...

    @abstractmethod
    def _entries(self, prefix: str) -> list[Entry]: ...

    @abstractmethod
    def _children(self, prefix: str) -> list[str]: ...
