"""What lives in Redis: queues, leases and live progress. All of it may vanish at any moment, and no job is lost."""

import json
import socket
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import redis
from celery import Celery
from kombu.exceptions import OperationalError

from logsum_workers.settings import QUEUES

TASK = "logsum.run_unit"
EVENTS = "logsum:events"
WARMING = "warming"  # the group of pool children that are loading the kernels
BrokerError = (redis.RedisError, OperationalError)

# A unit's key holds SENT while its message waits, then the token of the process that runs it.
SENT = "sent"
_SENT_SECONDS = 5  # the reconciler renews the mark every second, so only a lost message's mark expires
_ACQUIRE = f"""
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= '{SENT}' and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""
_RELEASE = f"""
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
if ARGV[2] == '0' then return redis.call('DEL', KEYS[1]) end
return redis.call('SET', KEYS[1], '{SENT}', 'PX', ARGV[2])
"""
# A worker that waits for a message would not notice for two hours that the broker's machine has gone. These take 25 s.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPALIVE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
CONNECT_SECONDS, _REPLY_SECONDS = 2, 5  # a call to a silent broker fails within the default lease of 10 s
_EXPIRY_SECONDS = 600  # clears away keys that nobody updates any more


def celery_app(url: str) -> Celery:
    app = Celery("logsum", broker=url, set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "queue_order_strategy": "priority",
            "socket_connect_timeout": CONNECT_SECONDS,
            "socket_keepalive": True,
            "socket_keepalive_options": {
                getattr(socket, name): value for name, value in _KEEPALIVE.items() if hasattr(socket, name)
            },
        },
        # A prefetched unit would wait behind a long one while another worker stands idle.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        # Under fork the S3 client hangs.
        worker_pool_start_method="spawn",
        # A new pool child may have to compile the kernels before it reports for work.
        worker_proc_alive_timeout=900,
        worker_lost_wait=1,  # Celery's 10 s wait for a dead child's result, and results are not used
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    if url.startswith("rediss://") and "ssl_cert_reqs" not in url:
        app.conf.broker_use_ssl = {"ssl_cert_reqs": "required"}  # Celery's default trusts any certificate
    return app


@dataclass(frozen=True)
class Capacity:
    workers: int
    cores: int


class WorkerInfo(NamedTuple):
    machine: str
    pid: str
    slots: int
    cores: int


def _unit_key(job_id: str, unit: str) -> str:
    return f"logsum:unit:{job_id}:{unit}"


class Broker:
    """Every method may raise one of `BrokerError`."""

    def __init__(self, url: str) -> None:
        self._redis: Any = redis.Redis.from_url(
            url,
            decode_responses=True,
            socket_connect_timeout=CONNECT_SECONDS,
            socket_timeout=_REPLY_SECONDS,
            retry=None,
        )
        self._acquire = self._redis.register_script(_ACQUIRE)
        self._release = self._redis.register_script(_RELEASE)
        self._celery = celery_app(url)
        self._celery.conf.broker_transport_options |= {"max_retries": 0, "socket_timeout": _REPLY_SECONDS}

    def send(self, queue: str, owner: str, job_id: str, unit: str) -> None:
        """Does nothing if the unit is already sent or running."""
        if self._redis.set(_unit_key(job_id, unit), SENT, nx=True, ex=_SENT_SECONDS):
            self._celery.send_task(TASK, (owner, job_id, unit), task_id=f"{job_id}:{unit}", queue=queue)

    def renew_queued(self) -> set[str]:
        """Renews the marks of the messages still queued, and gives their jobs' ids. A lost message's mark expires."""
        messages = [message for queue in QUEUES for message in self._redis.lrange(queue, 0, -1)]
        waiting = [json.loads(message)["headers"]["id"].split(":") for message in messages]
        with self._redis.pipeline(transaction=False) as pipeline:
            for job_id, unit in waiting:
                self._acquire([_unit_key(job_id, unit)], [SENT, _SENT_SECONDS * 1000], pipeline)
            pipeline.execute()
        return {job_id for job_id, _ in waiting}

    def queue_lengths(self) -> dict[str, int]:
        return {queue: self._redis.llen(queue) for queue in QUEUES}

    def holders(self, job_id: str, units: Sequence[str]) -> list[str | None]:
        return list(self._redis.mget([_unit_key(job_id, unit) for unit in units])) if units else []

    def acquire_lease(self, job_id: str, unit: str, token: str, seconds: float) -> bool:
        """Takes or renews a lease. False if another process has it."""
        return bool(self._acquire([_unit_key(job_id, unit)], [token, round(seconds * 1000)]))

    def release_lease(self, job_id: str, unit: str, token: str, retry_after: float = 0) -> None:
        """The unit is not sent again for `retry_after`."""
        self._release([_unit_key(job_id, unit)], [token, round(retry_after * 1000)])

    def publish_event(self, job_id: str) -> None:
        """Wakes the job's watchers."""
        self._redis.publish(EVENTS, job_id)

    def mark_ended(self, job_id: str) -> None:
        self._redis.set(f"logsum:ended:{job_id}", 1, ex=60)  # running units look several times a second
        self.publish_event(job_id)

    def has_ended(self, job_id: str) -> bool:
        return bool(self._redis.exists(f"logsum:ended:{job_id}"))

    def report_loglik(self, job_id: str, loglik: float) -> None:
        key = f"logsum:loglik:{job_id}"
        self._redis.pipeline().zadd(key, {"best": loglik}, gt=True).expire(key, _EXPIRY_SECONDS).execute()

    def live_loglik(self, job_id: str) -> float | None:
        return self._redis.zscore(f"logsum:loglik:{job_id}", "best")

    def heartbeat(self, group: str, member: str, seconds: float) -> list[str]:
        """Counts `member` as present for `seconds`, or no longer if 0, and gives those present, sorted."""
        key, now = f"logsum:present:{group}", time.time()
        pipeline = self._redis.pipeline().zadd(key, {member: now + seconds}).zremrangebyscore(key, 0, now)
        return sorted(pipeline.expire(key, _EXPIRY_SECONDS).zrange(key, 0, -1).execute()[-1])

    def members(self, group: str) -> list[str]:
        return list(self._redis.zrangebyscore(f"logsum:present:{group}", time.time(), "inf"))

    def register_worker(self, worker: WorkerInfo, seconds: float) -> None:
        self.heartbeat("workers", json.dumps(worker), seconds)

    def workers(self) -> list[WorkerInfo]:
        return [WorkerInfo(*json.loads(each)) for each in self.members("workers")]

    def capacity(self) -> Capacity:
        """Slots beyond a machine's cores add nothing to `cores`."""
        workers = self.workers()
        slots: Counter[str] = Counter()
        cores: Counter[str] = Counter()
        for worker in workers:
            slots[worker.machine] += worker.slots
            cores[worker.machine] = max(worker.cores, cores[worker.machine])
        return Capacity(len(workers), (slots & cores).total())

    def increment(self, name: str, amount: float = 1) -> None:
        self._redis.hincrbyfloat("logsum:counts", name, amount)

    def counters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._redis.hgetall("logsum:counts").items()}
