"""A store in a folder. Written here because obstore never calls fsync, so a power cut could lose a stored job."""

import os
import secrets
import shutil
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from logsum_workers.store.base import MARKER, Entry, Store

_ABSENT = (FileNotFoundError, NotADirectoryError)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class FolderStore(Store):
    """Names that begin with a dot are writes in progress, and are never listed."""

    def __init__(self, root: Path, own: bool) -> None:
        self.root = root.expanduser().resolve()
        super().__init__(self.root.as_uri(), own)

    @contextmanager
    def _as_outage(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._outage(error.strerror or error) from error

    def initialise(self) -> None:
        with self._as_outage():
            self.root.mkdir(parents=True, exist_ok=True)
            _sync_folder(self.root.parent)
        super().initialise()

    def create(self, key: str, content: bytes) -> bool:
        return self._write_atomically(key, content, os.link)

    def write(self, key: str, content: bytes | Path) -> None:
        self._write_atomically(key, content, os.replace)

    def _write_atomically(self, key: str, content: bytes | Path, commit: Callable[[Path, Path], None]) -> bool:
        if key != MARKER:
            self.confirm_present()
        path = self.root / key
        temporary = path.with_name(f".{secrets.token_hex(8)}")
        with self._as_outage():
            self._make_folder(path.parent)
            try:
                with temporary.open("xb") as file:
                    if isinstance(content, bytes):
                        file.write(content)
                    else:
                        with content.open("rb") as source:
                            shutil.copyfileobj(source, file)
                    file.flush()
                    os.fsync(file.fileno())
                commit(temporary, path)
                return True
            except FileExistsError:
                return False
            finally:
                temporary.unlink(missing_ok=True)
                # Also after losing a race: the caller will rely on the winner's object.
                _sync_folder(path.parent)

    def _make_folder(self, folder: Path) -> None:
        """Never makes the root: a store that has gone must not come back empty."""
        if folder != self.root and not folder.is_dir():
            self._make_folder(folder.parent)
            folder.mkdir(exist_ok=True)
            _sync_folder(folder.parent)

    def delete(self, key: str) -> None:
        self.confirm_present()
        with self._as_outage(), suppress(*_ABSENT):
            (self.root / key).unlink()
            _sync_folder((self.root / key).parent)

    def delete_all(self, prefix: str) -> None:
        self.confirm_present()
        with self._as_outage(), suppress(*_ABSENT):
            # Moved aside first, so that a writer who is still at work cannot make the removal fail.
            trash = (self.root / prefix).with_name(f".{secrets.token_hex(8)}")
            (self.root / prefix).rename(trash)
            _sync_folder(trash.parent)
            shutil.rmtree(trash, ignore_errors=True)

    def stat(self, key: str) -> Entry | None:
        with self._as_outage(), suppress(*_ABSENT):
            status = (self.root / key).stat()
            if stat.S_ISREG(status.st_mode):
                return Entry(key, status.st_size, status.st_mtime, f"{status.st_size}-{status.st_mtime_ns}")
        return None

    def open(self, key: str) -> BinaryIO:
        with self._as_outage(), suppress(*_ABSENT):
            return (self.root / key).open("rb")
        self.confirm_present()
        raise FileNotFoundError(key)

    def _read(self, key: str) -> bytes | None:
        with self._as_outage(), suppress(*_ABSENT):
            return (self.root / key).read_bytes()
        return None

    def _scan(self, prefix: str) -> list[os.DirEntry[str]]:
        with self._as_outage(), suppress(*_ABSENT), os.scandir(self.root / prefix) as scan:
            return [item for item in scan if not item.name.startswith(".")]
        return []

    def _entries(self, prefix: str) -> list[Entry]:
        found = []
        for item in self._scan(prefix):
            if item.is_dir(follow_symlinks=False):
                found += self._entries(f"{prefix}{item.name}/")
            elif entry := self.stat(prefix + item.name):
                found.append(entry)
        return found

    def _children(self, prefix: str) -> list[str]:
        return [item.name for item in self._scan(prefix)]
