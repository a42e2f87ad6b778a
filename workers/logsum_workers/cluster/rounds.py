"""Runs rounds on a Dask cluster, and sees them through the loss of workers and of the scheduler.

A round is one broadcast, which costs a tenth of a Dask task for each worker. A broadcast skips a dead worker without a
word, so every result carries its index, and the round ends only when all are in.
"""

import atexit
import logging
import pickle
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from distributed import Client

from logsum_engine import __version__
from logsum_engine.core.errors import DataError, LogsumError
from logsum_workers.cluster import partition_cache
from logsum_workers.cluster.access import ClusterAccess
from logsum_workers.cluster.partition_cache import CacheSpec, Reply
from logsum_workers.errors import UnavailableError
from logsum_workers.logs import route_dask_logs

log = logging.getLogger(__name__)

T = TypeVar("T")

_OUTAGE_SECONDS = 60  # time for a cluster to start or restart, before the unit reports an outage
_LATE_WORKER_SECONDS = 15  # for the rest once one worker is up; starting without them means preparing partitions twice
_CONNECT_SECONDS = 5  # for one try; Dask's 30 s would hide a scheduler that has come back at another address
_MAX_LOSSES = 3  # one death may be chance, but a step that keeps killing its worker will not succeed


class ClusterClient:
    """The workers of one scheduler. `expected` is how many are worth a short wait."""

    def __init__(self, access: ClusterAccess, expected: int) -> None:
        self.access, self._expected = access, expected
        self._client: Client | None = None

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(Exception):
                client.close(timeout=2)

    def broadcast(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Each worker's answer or exception, by address. Nothing if the scheduler is lost."""
        try:
            return self._connected().run(function, *arguments, on_error="return")
        except Exception as error:  # a lost connection takes many forms, and the workers' own errors are returned
            log.debug("Dask scheduler lost", extra={"reason": repr(error)})
            self.close()
            return {}

    def open(self, spec: CacheSpec) -> dict[str, list[int]]:
        """Waits for workers, and gives what each of them has cached for `spec`."""
        deadline = time.monotonic() + _OUTAGE_SECONDS
        while True:
            present, reason = self._count_workers()
            if present:
                deadline = min(deadline, time.monotonic() + _LATE_WORKER_SECONDS)
            overdue = time.monotonic() > deadline
            if present and (present >= self._expected or overdue) and (held := self._open_entries(spec)):
                return held
            if overdue:
                raise UnavailableError(f"The Dask cluster at {self.access.scheduler} is out of reach: {reason}.")
            time.sleep(0.05)

    def _count_workers(self) -> tuple[int, str]:
        try:
            return len(self._connected().nthreads()), "it has no workers"
        except LogsumError:
            raise
        except Exception as error:
            self.close()
            return 0, str(error) or type(error).__name__

    def _open_entries(self, spec: CacheSpec) -> dict[str, list[int]]:
        answers = self.broadcast(partition_cache.open_entry, __version__, spec)
        for worker, answer in answers.items():
            if isinstance(answer, LogsumError):
                raise answer
            if isinstance(answer, Exception) and not isinstance(answer, OSError):
                raise LogsumError(f"The Dask worker {worker} failed with {answer!r}. It needs logsum {__version__}.")
        return {worker: answer for worker, answer in answers.items() if isinstance(answer, list)}

    def _connected(self) -> Client:
        if self._client is None:
            address, security = self.access.address(), self.access.security()
            self._client = Client(address, timeout=_CONNECT_SECONDS, security=security, set_as_default=False)
        return self._client


@cache
def shared_client(scheduler: str, key: str, expected: int) -> ClusterClient:
    """One connection for all the units of a pool child."""
    route_dask_logs()
    cluster = ClusterClient(ClusterAccess(scheduler, key), expected)
    atexit.register(cluster.close)
    return cluster


class RoundRunner:
    """Maps tasks over the `count` items that `spec` makes, each cached by one worker while that worker lives."""

    def __init__(self, cluster: ClusterClient, spec: CacheSpec, count: int) -> None:
        self._cluster, self._spec, self._count = cluster, spec, count
        self._placement: dict[str, list[int]] = {}

    def map(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        call = pickle.dumps((task, arguments))
        replies: dict[int, Reply] = {}
        losses: Counter[int] = Counter()
        with self._cluster.access.demand():
            while len(replies) < self._count:
                self._placement = self._placement or place(self._count, self._cluster.open(self._spec))
                self._note_losses(self._round(call, replies), losses)
        results = [pickle.loads(replies[index].pickled) for index in range(self._count)]  # noqa: S301  (our workers')
        if errors := [result for index, result in enumerate(results) if replies[index].failed]:
            raise _first_of(errors)
        return results

    def _round(self, call: bytes, replies: dict[int, Reply]) -> list[int]:
        """Adds to `replies`, and gives the indices that were lost on the way."""
        asked = self._placement
        answers = self._cluster.broadcast(partition_cache.run_round, self._spec.token, asked, set(replies), call)
        answered = {worker: answer for worker, answer in answers.items() if isinstance(answer, dict)}
        for answer in answered.values():
            replies.update({index: Reply(*reply) for index, reply in answer.items()})
        if not answered.keys() == answers.keys() == asked.keys():  # a worker has come or gone
            self._placement = {}
        lost = [worker for worker in asked if not answers or isinstance(answers.get(worker), Exception)]
        return [index for worker in lost for index in asked[worker] if index not in replies]

    def _note_losses(self, lost: list[int], losses: Counter[int]) -> None:
        if lost:
            log.warning("Dask round interrupted", extra={"job": self._spec.storage.job_id, "partitions": len(lost)})
            losses.update(lost)
            if max(losses.values()) >= _MAX_LOSSES:
                raise LogsumError(
                    f"A Dask process died {_MAX_LOSSES} times on the same step, perhaps for lack of memory. "
                    "Give the cluster more memory, or the job more partitions",
                    "crashed",
                )


def place(count: int, held: Mapping[str, Sequence[int]]) -> dict[str, list[int]]:
    """Even shares that move as little as can be. Units that ask at the same time come to the same answer."""
    free = dict.fromkeys(range(count))
    workers = sorted(held, key=lambda worker: (-len(held[worker]), worker))
    shares = {worker: count // len(held) + (rank < count % len(held)) for rank, worker in enumerate(workers)}
    placement: dict[str, list[int]] = {worker: [] for worker in workers}
    for preferred in (held, dict.fromkeys(workers, range(count))):
        for worker, mine in placement.items():
            for index in [at for at in preferred[worker] if at in free][: shares[worker] - len(mine)]:
                mine.append(index)
                del free[index]
    return placement


def _first_of(errors: list[Exception]) -> Exception:
    """A refusal counts the rows of its own partition, so it says when there are more."""
    first = errors[0]
    if isinstance(first, DataError) and len({str(each) for each in errors if isinstance(each, DataError)}) > 1:
        return DataError(f"{first} This is one partition's count, and other partitions have faults too.", first.code)
    return first
