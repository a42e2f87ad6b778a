"""Starts child processes, starts them again when they die or freeze, and leaves none behind."""

import ctypes
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from logsum_engine.core.errors import LogsumError
from logsum_service.launcher.children import Child
from logsum_workers import records

_STOP_SECONDS = 15  # before SIGKILL; longer than the grace periods of the front end and of a unit
_IDLE_SECONDS = 600  # an on-demand child outlasts a modeller's pause between two jobs
_FROZEN_POLLS = 300  # half a minute. Polls are counted, since a whole machine that was paused has no fault.
_MAX_LOG_BYTES = 50 * 2**20  # then the log is rotated, and one old copy is kept
_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>


@dataclass(frozen=True)
class ProcessRecord:
    name: str
    pid: int
    created: float  # tells the process from a later one with the same pid


@dataclass(frozen=True)
class ProcessTable:
    processes: tuple[ProcessRecord, ...]


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _kill_group(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def kill_orphans(folder: Path) -> None:
    """Where children outlive a killed launcher, as on macOS, the next launcher ends them."""
    with suppress(OSError, LogsumError):
        for each in records.decode(ProcessTable, (folder / "processes.json").read_bytes()).processes:
            with suppress(psutil.Error):
                process = psutil.Process(each.pid)
                if process.create_time() == each.created and process.status() != psutil.STATUS_ZOMBIE:
                    _kill_group(each.pid)
                    process.wait(2)


class Supervisor:
    def __init__(self, children: list[Child], folder: Path) -> None:
        self._children, self._folder = children, folder
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._records: dict[str, ProcessRecord] = {}
        self._restart_at: dict[str, float] = {}
        self._wanted_until: dict[str, float] = {}
        self._stopped_polls: Counter[str] = Counter()

    def start(self) -> None:
        (self._folder / "logs").mkdir(exist_ok=True)
        for tier in sorted({child.tier for child in self._children}):
            starting = [child for child in self._children if child.tier == tier and not child.demand]
            for child in starting:
                self._spawn(child)
            for child in starting:
                self._await_listening(child)

    def poll(self) -> None:
        for child in self._children:
            if child.demand and not self._follow_demand(child, child.demand()):
                continue
            process = self._processes[child.name]
            if process.poll() is None:
                self._trim_log(child)
                self._kill_if_frozen(child, process.pid)
            elif child.name not in self._restart_at:
                _kill_group(process.pid)
                # A child that exits with an error will probably do so again, so back off. A killed one restarts now.
                self._restart_at[child.name] = time.monotonic() + (5 if process.returncode > 0 else 0)
                self._tell(child, f"ended with status {process.returncode}, and is started again")
            elif time.monotonic() >= self._restart_at[child.name]:
                del self._restart_at[child.name]
                self._spawn(child)

    def _kill_if_frozen(self, child: Child, pid: int) -> None:
        with suppress(psutil.Error):
            stopped = psutil.Process(pid).status() == psutil.STATUS_STOPPED
            self._stopped_polls[child.name] = self._stopped_polls[child.name] + 1 if stopped else 0
        if self._stopped_polls[child.name] >= _FROZEN_POLLS:
            del self._stopped_polls[child.name]
            self._tell(child, "is frozen, and is killed")
            _kill_group(pid)

    def _tell(self, child: Child, news: str) -> None:
        with suppress(OSError):
            print(f"The {child.name} {news}. See {self._log(child)}", file=sys.stderr, flush=True)

    def _follow_demand(self, child: Child, in_demand: bool) -> bool:
        """Starts or ends a child that runs on demand, and tells whether it should be running."""
        if in_demand:
            self._wanted_until[child.name] = time.monotonic() + _IDLE_SECONDS
        wanted = time.monotonic() < self._wanted_until.get(child.name, 0)
        if wanted and child.name not in self._processes:
            self._spawn(child)
        elif not wanted and (process := self._processes.pop(child.name, None)):
            if self._restart_at.pop(child.name, None) is None:
                _kill_group(process.pid)
            process.wait()
        return wanted

    def stop(self) -> None:
        for tier in sorted({child.tier for child in self._children}, reverse=True):
            names = {child.name for child in self._children if child.tier == tier} - set(self._restart_at)
            processes = [process for name, process in self._processes.items() if name in names]
            for process in processes:
                process.terminate()
            deadline = time.monotonic() + _STOP_SECONDS
            for process in processes:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(deadline - time.monotonic(), 0))
                _kill_group(process.pid)
                process.wait()
        (self._folder / "processes.json").unlink(missing_ok=True)

    def _spawn(self, child: Child) -> None:
        with self._log(child).open("ab") as log:
            # A session of its own, so that Ctrl-C reaches only the launcher, which stops the children in order.
            process = subprocess.Popen(
                child.command,
                env=os.environ | child.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=_die_with_parent,
            )
        self._processes[child.name] = process
        with suppress(OSError, psutil.Error):
            self._records[child.name] = ProcessRecord(
                child.name, process.pid, psutil.Process(process.pid).create_time()
            )
            draft = self._folder / ".processes.json"
            draft.write_bytes(records.encode(ProcessTable(tuple(self._records.values()))))
            draft.replace(self._folder / "processes.json")

    def _await_listening(self, child: Child) -> None:
        while child.listens:
            for other in self._children:
                if other.name in self._processes and self._processes[other.name].poll() is not None:
                    last = self._log(other).read_text(errors="replace").strip().rpartition("\n")[2]
                    raise LogsumError(f"The {other.name} did not start: {last}\nSee {self._log(other)}")
            with suppress(OSError), socket.create_connection(child.listens, timeout=1):
                return
            time.sleep(0.02)

    def _log(self, child: Child) -> Path:
        return self._folder / "logs" / f"{child.name}.log"

    def _trim_log(self, child: Child) -> None:
        log = self._log(child)
        with suppress(OSError):
            if log.stat().st_size > _MAX_LOG_BYTES:
                shutil.copyfile(log, log.with_suffix(".log.1"))  # not renamed: the child holds it open
                os.truncate(log, 0)
