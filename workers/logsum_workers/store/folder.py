"""A store in a folder. Written here because obstore never calls fsync, so a power cut could lose a stored job."""

import errno
import os
import re
import secrets
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from logsum_workers.errors import DeniedError, FullError, UnavailableError
from logsum_workers.store.base import MARKER, Entry, Store

_ABSENT = (FileNotFoundError, NotADirectoryError)
_KINDS: dict[int | None, type[UnavailableError]] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), FullError),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), DeniedError),
}
_DRAFT = re.compile(r"\.[0-9a-f]{16}")
_PROBE_BYTES = 2**16  # more than a few blocks that happen to be free, and about what a small job stores


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(8)}")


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
            raise self._outage(error.strerror or error, _KINDS.get(error.errno, UnavailableError)) from error

    def initialise(self) -> None:
        with self._as_outage():
            self.root.mkdir(parents=True, exist_ok=True)
            _sync_folder(self.root.parent)
        super().initialise()

    def confirm_writable(self) -> None:
        self.confirm_present()
        with self._as_outage(), tempfile.TemporaryFile(dir=self.root, prefix=".") as file:
            file.write(os.urandom(_PROBE_BYTES))  # zeros would take no room on a disk that compresses

    def create(self, key: str, content: bytes) -> bool:
        if self.stat(key):  # a full disk has no room for a draft that would lose anyway
            with self._as_outage(), suppress(*_ABSENT):
                _sync_folder((self.root / key).parent)
                return False
        return self._write_atomically(key, content, os.link)

    def write(self, key: str, content: bytes | Path) -> None:
        self._write_atomically(key, content, os.replace)

    def _write_atomically(self, key: str, content: bytes | Path, commit: Callable[[Path, Path], None]) -> bool:
        if key != MARKER:
            self.confirm_present()
        path = self.root / key
        temporary = _draft_beside(path)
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
            trash = _draft_beside(self.root / prefix)
            try:
                (self.root / prefix).rename(trash)
            except OSError as error:
                if _KINDS.get(error.errno) is not FullError:  # a new name may need another block for the folder
                    raise
                trash = self.root / prefix
            _sync_folder(trash.parent)
            shutil.rmtree(trash, ignore_errors=True)

    def bury(self, key: str, tombstone: str) -> None:
        self.confirm_present()
        with self._as_outage(), suppress(*_ABSENT):
            (self.root / key).replace(self.root / tombstone)
            _sync_folder((self.root / key).parent)
            os.truncate(self.root / tombstone, 0)

    def clear_unfinished_writes(self, before: float) -> int:
        cleared = 0
        for folder, folders, files in os.walk(self.root):
            for path in (Path(folder, name) for name in (*folders, *files) if _DRAFT.fullmatch(name)):
                with self._as_outage(), suppress(*_ABSENT):
                    if path.lstat().st_mtime < before:
                        shutil.rmtree(path) if path.is_dir() else path.unlink()
                        cleared += 1
        return cleared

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
