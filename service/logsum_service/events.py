"""Wakes a job's watchers as soon as a worker publishes an event. They also poll, so an event may be lost."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis.asyncio

from logsum_workers.broker import CONNECT_SECONDS, EVENTS, common_url


class JobEvents:
    def __init__(self, broker_url: str) -> None:
        self._broker_url = common_url(broker_url)
        self._watchers: dict[str, set[asyncio.Event]] = defaultdict(set)
        self.closed = False

    @contextmanager
    def watch(self, job_id: str) -> Iterator[asyncio.Event]:
        changed = asyncio.Event()
        self._watchers[job_id].add(changed)
        try:
            yield changed
        finally:
            self._watchers[job_id].discard(changed)
            if not self._watchers[job_id]:
                del self._watchers[job_id]

    def close(self) -> None:
        self.closed = True
        for job_id in self._watchers:
            self._wake(job_id)

    def _wake(self, job_id: str) -> None:
        for changed in self._watchers.get(job_id, ()):
            changed.set()

    async def listen(self) -> None:
        while True:
            # The health check finds a connection that died silently. Until then watchers rely on polling.
            client = redis.asyncio.from_url(
                self._broker_url,
                decode_responses=True,
                socket_connect_timeout=CONNECT_SECONDS,
                health_check_interval=10,
            )
            with suppress(redis.RedisError, OSError):
                async with client, client.pubsub(ignore_subscribe_messages=True) as subscription:
                    await subscription.subscribe(EVENTS)
                    while True:
                        if message := await subscription.get_message(timeout=10):
                            self._wake(message["data"])
            await asyncio.sleep(0.5)
