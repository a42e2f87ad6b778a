"""How a worker learns that a pool child is frozen. It needs neither the broker nor a disk, which may be what failed."""

import logging
import os
import signal
import socket
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import psutil

log = logging.getLogger(__name__)

_PORT_VARIABLE = "LOGSUM_PULSE_PORT"  # a pool child inherits it
_BEAT_SECONDS = 0.5
_HELPER_THREADS = ("pulse", "lease", "end-watch")  # these go on while the work hangs
# Limits are in leases, which say how long an operator will wait for a dead worker. These floors outlast a busy machine.
_FROZEN_LEASES, _FROZEN_SECONDS = 2, 10
_HUNG_LEASES, _HUNG_SECONDS = 12, 25  # longer, since a wait for a disk or a network may be sound


class Pulse:
    """A pool child's sign of life. It says when the work stands still, as in a deadlock or on a mount that hangs."""

    def __init__(self, lease_seconds: float) -> None:
        self._limit = max(_HUNG_LEASES * lease_seconds, _HUNG_SECONDS) / _BEAT_SECONDS
        self._worker: int | None = None
        self._last_effort: object = None
        self._still_beats = 0
        if port := os.environ.get(_PORT_VARIABLE):
            threading.Thread(target=self._send, args=(int(port),), name="pulse", daemon=True).start()

    @contextmanager
    def at_work(self) -> Iterator[None]:
        self._worker = threading.get_ident()
        try:
            yield
        finally:
            self._worker = None

    def beat(self) -> bool:
        """False once the work has used no CPU at all for too long. A unit that pauses or retries uses a little."""
        effort = self._effort()
        self._still_beats = self._still_beats + 1 if effort is not None and effort == self._last_effort else 0
        self._last_effort = effort
        return self._still_beats < self._limit

    def _effort(self) -> object:
        if (worker := self._worker) is None or not hasattr(time, "pthread_getcpuclockid"):
            return None
        own = time.clock_gettime_ns(time.pthread_getcpuclockid(worker))
        if not isinstance(self._last_effort, tuple) or self._last_effort[0] != own:
            return own, None  # the other threads are dearer to ask, and matter only while this one waits
        helpers = {thread.native_id for thread in threading.enumerate() if thread.name in _HELPER_THREADS}
        return own, sum(it.user_time + it.system_time for it in psutil.Process().threads() if it.id not in helpers)

    def _send(self, port: int) -> None:
        with socket.socket(type=socket.SOCK_DGRAM) as channel:
            while True:
                with suppress(OSError):
                    channel.sendto(f"{os.getpid()} {'well' if self.beat() else 'hung'}".encode(), ("127.0.0.1", port))
                time.sleep(_BEAT_SECONDS)


class Watchdog:
    """Kills the pool children that are frozen, so that Celery replaces them."""

    def __init__(self, lease_seconds: float) -> None:
        self._limit = max(_FROZEN_LEASES * lease_seconds, _FROZEN_SECONDS)
        self._channel = socket.socket(type=socket.SOCK_DGRAM)
        self._channel.bind(("127.0.0.1", 0))
        self._channel.setblocking(False)
        os.environ[_PORT_VARIABLE] = str(self._channel.getsockname()[1])
        self._cpu_seconds: dict[int, float] = {}
        self._silences: Counter[int] = Counter()
        self._killed: set[int] = set()

    def inspect(self, children: Sequence[int]) -> tuple[int, int]:
        """Gives how many are frozen, and how many of those are new. Call it once a second.

        Calls are counted and not seconds, so that a machine that wakes from sleep finds nothing wrong.
        """
        heard = self._heard()
        stirring = {pid for pid in children if self._computes(pid) or f"{pid} well".encode() in heard}
        self._cpu_seconds = {pid: used for pid, used in self._cpu_seconds.items() if pid in children}
        self._silences = Counter({pid: self._silences[pid] + 1 for pid in children if pid not in stirring})
        self._killed &= set(children)
        new = {pid for pid in children if self._silences[pid] >= self._limit or f"{pid} hung".encode() in heard}
        new -= self._killed
        for pid in new:
            log.error("pool child froze, and is killed", extra={"child": pid})
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self._killed |= new  # one that waits for a dead disk outlives even this
        return len(self._killed), len(new)

    def _heard(self) -> set[bytes]:
        heard = set()
        with suppress(BlockingIOError):
            while True:
                heard.add(self._channel.recv(64))
        return heard

    def _computes(self, pid: int) -> bool:
        """A child sends no pulse while it starts, or while a library holds the interpreter's lock."""
        try:
            process = psutil.Process(pid)
            before, self._cpu_seconds[pid] = self._cpu_seconds.get(pid), sum(process.cpu_times()[:2])
            return before != self._cpu_seconds[pid] or process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_ZOMBIE)
        except psutil.Error:
            return True  # it is dead, which Celery sees to
