"""Reads parts of an HDF5 file in a process of its own: on a damaged heap of texts, the library can loop for ever."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from typing import IO, TypeAlias

Readable: TypeAlias = str | os.PathLike[str] | IO[bytes]
DEADLINE_SECONDS = 30  # a sound file takes well under one


def variable_texts(source: Readable, name: str) -> list[bytes]:
    """The entries of a dataset of texts that have no fixed width. Raises ValueError with the cause."""
    return [each.encode("latin-1") for each in json.loads(_run(source, [name]))]


def try_directory(source: Readable) -> None:
    """Opens every dataset, so that a process which serves others may then do so. Raises ValueError with the cause."""
    _run(source, [])


def _run(source: Readable, names: list[str]) -> bytes:
    with contextlib.ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            file: IO[bytes] = stack.enter_context(open(source, "rb"))
        else:
            file = stack.enter_context(tempfile.TemporaryFile())
            source.seek(0)
            shutil.copyfileobj(source, file)
            file.flush()
        command = [sys.executable, "-P", "-m", __name__, json.dumps(names)]
        try:
            child = subprocess.run(command, stdin=file, capture_output=True, timeout=DEADLINE_SECONDS)
        except subprocess.TimeoutExpired:
            raise ValueError("reading it does not end") from None
    if child.returncode:
        lines = child.stderr.decode(errors="replace").splitlines() if child.returncode == 1 else []
        raise ValueError(lines[-1].split(": ", 1)[-1] if lines else "its contents are inconsistent")
    return child.stdout


def _read(names: list[str]) -> None:
    import h5py

    def open_dataset(_: str, item: object) -> None:
        if isinstance(item, h5py.Dataset):
            item.id.get_create_plist()

    if sys.platform == "linux":  # a damaged length can ask for gigabytes
        import resource

        import psutil

        most = psutil.Process().memory_info().vms + (1 << 30)
        with contextlib.suppress(ValueError):  # the limit is lower already
            resource.setrlimit(resource.RLIMIT_AS, (most, most))
    with h5py.File(sys.stdin.buffer, "r") as file:
        if names:
            json.dump([bytes(each).decode("latin-1") for each in file[names[0]][...].ravel()], sys.stdout)
        else:
            file.visititems(open_dataset)


if __name__ == "__main__":
    _read(json.loads(sys.argv[1]))
