"""What lives in Redis: queues, leases and live progress. All of it may vanish at any moment, and no job is lost."""

import json
import re
import socket
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import redis
from celery import Celery
from kombu.exceptions import OperationalError

from logsum_engine.core.errors import InputError
from logsum_workers.errors import DeniedError, UnavailableError
from logsum_workers.settings import QUEUES

TASK = "logsum.take_turn"
EVENTS = "logsum:events"
WARMING = "warming"  # the group of pool children that are loading the kernels
STORE, WORKERS = "store", "workers"  # what a hold-up may concern, beside a job or a queue
BrokerError = (redis.RedisError, OperationalError)

# A unit's key holds SENT while it waits, then the token of the process that runs it.
SENT = "sent"
_SENT_SECONDS = 5  # the reconciler renews the mark every second, so only a lost unit's mark expires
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
# A queue is sorted by round, and an owner has one unit in each. A newcomer joins the round that is being served.
_ENQUEUE = f"""
if not redis.call('SET', KEYS[1], '{SENT}', 'NX', 'EX', {_SENT_SECONDS}) then return 0 end
if redis.call('ZSCORE', KEYS[2], ARGV[2]) then return 0 end
local rounds = redis.call('HMGET', KEYS[3], '', ARGV[1])
local round = math.max(tonumber(rounds[1] or 0), tonumber(rounds[2] or -1) + 1)
redis.call('HSET', KEYS[3], ARGV[1], round)
return redis.call('ZADD', KEYS[2], round, ARGV[2])
"""
_TAKE = """
local first = redis.call('ZPOPMIN', KEYS[1])
if #first == 0 then return false end
if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('HSET', KEYS[2], '', first[2]) else redis.call('DEL', KEYS[2]) end
return first[1]
"""
# ZADD GT would need Redis 6.2.
_RAISE = """
local best = redis.call('ZSCORE', KEYS[1], 'best')
if not best or tonumber(ARGV[1]) > tonumber(best) then redis.call('ZADD', KEYS[1], ARGV[1], 'best') end
redis.call('EXPIRE', KEYS[1], ARGV[2])
"""
_OLDEST_SERVER = (6, 0)  # the first to speak RESP3, which redis-py asks for
_VERDICT_SECONDS = 2.0  # so that a list of jobs waits once for a silent broker, and not once for each job
# A worker that waits for a message would not notice for two hours that the broker's machine has gone. These take 25 s.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPALIVE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
CONNECT_SECONDS, _REPLY_SECONDS = 2, 5  # a call to a silent broker fails within the default lease of 10 s
_EXPIRY_SECONDS = 600  # clears away keys that nobody updates any more


def common_url(url: str) -> str:
    """As both Celery and redis-py read it. Only Celery knows `CERT_REQUIRED`, and by default it trusts any server."""
    if url.startswith("rediss://") and "ssl_cert_reqs=" not in url:
        return f"{url}{'&' if '?' in url else '?'}ssl_cert_reqs=required"
    return re.sub(r"(?i)(?<=[?&]ssl_cert_reqs=)(?:ssl\.)?(?:CERT_)?(\w+)", lambda found: found[1].lower(), url)


def celery_app(url: str) -> Celery:
    app = Celery("logsum", broker=common_url(url), set_as_current=False)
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
    queues: str = ",".join(QUEUES)


class QueuedUnit(NamedTuple):
    job_id: str  # first, so that within a round the oldest job leads
    unit: str
    owner: str


def _queue_keys(queue: str) -> list[str]:
    """Its units, and the last round that each owner has a unit in."""
    return [f"logsum:queue:{queue}", f"logsum:rounds:{queue}"]


def _unit_key(job_id: str, unit: str) -> str:
    return f"logsum:unit:{job_id}:{unit}"


def _said(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__


class Broker:
    """Every method may raise one of `BrokerError`.

    Celery's own queues are first come, first served. So a message there names no unit: it only tells a worker to take
    the unit whose turn it is.
    """

    def __init__(self, url: str) -> None:
        self._redis: Any = redis.Redis.from_url(
            common_url(url),
            decode_responses=True,
            socket_connect_timeout=CONNECT_SECONDS,
            socket_timeout=_REPLY_SECONDS,
            retry=None,
        )
        self._acquire = self._redis.register_script(_ACQUIRE)
        self._release = self._redis.register_script(_RELEASE)
        self._enqueue = self._redis.register_script(_ENQUEUE)
        self._take = self._redis.register_script(_TAKE)
        self._raise = self._redis.register_script(_RAISE)
        self._verdict = (-_VERDICT_SECONDS, "")
        self._celery = celery_app(url)
        self._celery.conf.broker_transport_options |= {"max_retries": 0, "socket_timeout": _REPLY_SECONDS}

    def confirm_usable(self) -> None:
        """Tries each kind of command that the service needs. A `DeniedError` will not pass by itself."""
        place = "The broker at {host}:{port}".format_map({"port": 6379} | self._redis.get_connection_kwargs())
        try:
            server = {}
            with suppress(redis.ResponseError):  # some providers keep INFO to themselves
                server = self._redis.info("server")
            if "cluster" in (server.get("redis_mode"), server.get("server_mode")):
                raise DeniedError(f"{place} runs in cluster mode, which Celery cannot use. Use a single server.")
            version = str(server.get("redis_version", ""))
            if version and tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_SERVER:
                raise DeniedError(f"{place} is Redis {version}. Use Redis 6.0 or later, or Valkey.")
            self.holders("probe", ["a", "b"])
            self.acquire_lease("probe", "a", SENT, 1)
            self._redis.llen(QUEUES[0])
            self.publish_event("")
        except redis.AuthenticationError as error:
            raise DeniedError(f"{place} refuses the password: {_said(error)}. Check --broker.") from error
        except BrokerError as error:
            if "HELLO" in str(error):
                raise DeniedError(f"{place} is too old: {_said(error)}. Use Redis 6.0 or later, or Valkey.") from error
            state = "refuses commands" if isinstance(error, redis.ResponseError) else "is out of reach"
            raise UnavailableError(f"{place} {state}: {_said(error)}.") from error

    def trouble(self) -> str:
        """Why the broker cannot be used, as of a moment ago, or nothing. This never raises."""
        if time.monotonic() - self._verdict[0] > _VERDICT_SECONDS:
            reason = ""
            try:
                self.confirm_usable()
            except UnavailableError as error:
                reason = str(error)
            self._verdict = time.monotonic(), reason
        return self._verdict[1]

    def send(self, queue: str, owner: str, job_id: str, unit: str) -> None:
        """Does nothing if the unit is already sent or running."""
        entry = " ".join(QueuedUnit(job_id, unit, owner))
        if self._enqueue([_unit_key(job_id, unit), *_queue_keys(queue)], [owner, entry]):
            self._call_worker(queue)

    def _call_worker(self, queue: str) -> None:
        self._celery.send_task(TASK, (queue,), queue=queue)

    def take_turn(self, queue: str) -> QueuedUnit | None:
        entry = self._take(_queue_keys(queue))
        return QueuedUnit(*entry.split(" ", 2)) if entry else None

    def queued(self, queue: str, most: int = 0) -> list[QueuedUnit]:
        """In the order of their turns. 0 is all."""
        return [QueuedUnit(*entry.split(" ", 2)) for entry in self._redis.zrange(_queue_keys(queue)[0], 0, most - 1)]

    def renew_queued(self) -> set[str]:
        """Renews the marks of the units still queued, makes up for lost messages, and gives those units' jobs."""
        job_ids = set()
        for queue in QUEUES:
            messages, waiting = self._redis.llen(queue), self.queued(queue)
            with self._redis.pipeline(transaction=False) as pipeline:
                for job_id, unit, _ in waiting:
                    job_ids.add(job_id)
                    self._acquire([_unit_key(job_id, unit)], [SENT, _SENT_SECONDS * 1000], pipeline)
                pipeline.execute()
            for _ in range(len(waiting) - messages):  # one too many finds no unit, and does no harm
                self._call_worker(queue)
        return job_ids

    def queue_lengths(self) -> dict[str, int]:
        return {queue: self._redis.zcard(_queue_keys(queue)[0]) for queue in QUEUES}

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
        self._raise([f"logsum:loglik:{job_id}"], [loglik, _EXPIRY_SECONDS])

    def live_loglik(self, job_id: str) -> float | None:
        return self._redis.zscore(f"logsum:loglik:{job_id}", "best")

    def report_holdup(self, subject: str, reason: str, seconds: float) -> None:
        """Says for `seconds` what is wrong with `STORE`, `WORKERS`, a queue or a job. With 0 it is right again."""
        if seconds:
            self._redis.set(f"logsum:holdup:{subject}", reason, px=round(seconds * 1000))
        else:
            self._redis.delete(f"logsum:holdup:{subject}")

    def holdup(self, *subjects: str) -> str:
        """The reason of the first that has one."""
        return next(filter(None, self._redis.mget([f"logsum:holdup:{subject}" for subject in subjects])), "")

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

    def ask_workers(self, question: str, seconds: float) -> None:
        self.heartbeat("questions", question, seconds)

    def questions(self) -> list[str]:
        return self.members("questions")

    def answer(self, question: str, answer: str) -> None:
        self.heartbeat(f"answers:{question}", answer, _EXPIRY_SECONDS)

    def answers(self, question: str) -> list[str]:
        return self.members(f"answers:{question}")

    def increment(self, name: str, amount: float = 1) -> None:
        self._redis.hincrbyfloat("logsum:counts", name, amount)

    def counters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._redis.hgetall("logsum:counts").items()}


def refuse_unusable(url: str) -> None:
    """For a part that starts. A broker that is away may only be starting too, and is waited for."""
    try:
        Broker(url).confirm_usable()
    except DeniedError as error:
        raise InputError(str(error)) from None
    except UnavailableError:
        pass
    except (ValueError, TypeError) as error:
        raise InputError(f"--broker is not a URL that can be used: {error}") from None
