"""Compiles each kernel once, for one signature, and keeps it in the user's cache folder."""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event

from logsum_engine.kernels import tables
from logsum_engine.kernels.lanes import OPTIONS
from logsum_engine.kernels.likelihood import likelihood
from logsum_engine.kernels.prediction import prediction
from logsum_engine.kernels.zone_sums import zone_sums

_lock = threading.Lock()


def _doubles(dimensions: int) -> np.ndarray:
    return np.zeros((1,) * dimensions)


def _model_arguments() -> tuple[Any, ...]:
    def table(dtype: Any) -> np.ndarray:
        return np.zeros(1, dtype)

    rows = table(np.int32)
    return (
        tables.Program(
            table(tables.INSTRUCTION), table(tables.TERM), _doubles(1), 0, 0, 0, table(tables.FACTOR), rows, False, 0
        ),
        tables.Network(table(tables.LEAF), table(tables.NEST), table(tables.EDGE)),
        tables.Mixing(
            table(tables.DRAW),
            _doubles(2),
            0,
            rows,
            0,
            0,
            0,
            rows,
            rows,
            table(tables.LOADING),
            rows,
            _doubles(2),
            0,
            rows,
        ),
        tables.Tiles(_doubles(3), table(np.int64), _doubles(3)),
        tables.Space(*map(_doubles, (2, 2, 3, 3, 3, 3, 3, 3))),
    )


def compile_likelihood() -> Callable[..., None]:
    indices = np.zeros(1, np.int64)
    return _compiled(likelihood, *_model_arguments(), _doubles(2), _doubles(2), indices, indices, *[_doubles(3)] * 3)


def compile_prediction() -> Callable[..., None]:
    indices = np.zeros(1, np.int64)
    return _compiled(prediction, *_model_arguments(), _doubles(1), np.zeros(1, np.int32), indices, indices, _doubles(3))


def compile_zone_sums() -> Callable[..., None]:
    kinds = tables.ZONE_TERM, tables.ZONE_OPTION, tables.ZONE_SIZE, tables.TERM
    forms = tables.ZoneForms(*(np.zeros(1, each) for each in (*kinds, np.int32)))
    zones = tables.ZoneTables(_doubles(3), _doubles(3), _doubles(2), np.zeros((1, 1), np.int64), forms)
    space, sums = tables.ZoneSpace(*map(_doubles, (2, 2, 2, 3, 3, 3, 3, 3))), np.zeros(1, tables.ZONE_SUM)
    program, queue = _model_arguments()[0], np.zeros(1, np.int64)
    return _compiled(zone_sums, program, zones, space, sums, _doubles(1), queue, _doubles(2))


def compile_hessian() -> Callable[..., None]:
    from logsum_engine.kernels.hessian import hessian
    from logsum_engine.kernels.hessian_tables import Gradients, HessianSpace

    (program, network, *_), indices, marks = _model_arguments(), np.zeros(1, np.int64), np.zeros(1, bool)
    gradients = Gradients(indices, indices, 0, marks, False, False)
    rows, fields = _doubles(2), _doubles(3)
    space = HessianSpace(rows, rows, fields, fields, rows, rows, marks, indices, rows, indices)
    return _compiled(hessian, program, network, fields, gradients, space, rows, _doubles(1), indices, indices, fields)


def _cache_folder() -> Path | None:
    """Named after every kernel's source, since Numba notices a change in the entry point's own file only."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    version = hashlib.sha256(source + numba.__version__.encode()).hexdigest()[:16]
    chosen = os.environ.get("LOGSUM_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    # For a user without a home the tilde stays, and would name a folder in the current one.
    users = [Path(chosen)] if chosen else [Path(home, "logsum")] if os.path.isabs(home) else []
    for base in [*users, Path(__file__).parent / "__pycache__"]:
        with contextlib.suppress(OSError):
            (folder := base / "kernels" / version).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cached_files(folder: Path | None, function: Callable[..., None]) -> list[Path]:
    return list(folder.rglob(f"*.{function.__name__}-*")) if folder else []


@contextlib.contextmanager
def _one_process_at_a_time(folder: Path | None) -> Iterator[None]:
    """Processes that start together wait for one compilation instead of repeating it."""
    with contextlib.ExitStack() as stack:
        if folder is not None and sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        yield


class _Announcer(event.Listener):
    def __init__(self, message: str) -> None:
        self._message = message

    def on_start(self, started: Any) -> None:
        self.announce()

    def announce(self) -> None:
        if self._message:
            print(self._message, file=sys.stderr, flush=True)
        self._message = ""

    def on_end(self, ended: Any) -> None:
        pass


def _compiled(function: Callable[..., None], *arguments: Any) -> Callable[..., None]:
    folder = _cache_folder()
    remark = "This happens once." if folder else "Set LOGSUM_CACHE_DIR to a writable folder to keep it."
    announcer = _Announcer(f"Compiling the {function.__name__} kernel for this processor. {remark}")
    if not (cached := _cached_files(folder, function)):
        announcer.announce()  # before any wait for another process that is compiling it
    # Loading takes no turn, or one frozen process would keep every other from starting.
    with _lock, _one_process_at_a_time(None if cached else folder), event.install_listener("numba:compile", announcer):
        users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(folder or users_folder)  # type: ignore[attr-defined]
        try:
            kernel = numba.njit(cache=folder is not None, **OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
        signature = tuple(map(numba.typeof, arguments))
        try:
            kernel.compile(signature)
        except (OSError, EOFError, pickle.UnpicklingError):  # a full disk, or a cached file that was cut short
            with contextlib.suppress(OSError):  # the kernel is usable even if it cannot be saved
                for path in _cached_files(folder, function):
                    path.unlink()
                kernel.compile(signature)
            if not kernel.signatures:
                kernel = numba.njit([signature], **OPTIONS)(function)
    kernel.disable_compile()
    return kernel
