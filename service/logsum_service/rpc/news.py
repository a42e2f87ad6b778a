"""Wakes a job's watchers as soon as a worker announces a change. They also poll, so news may be lost."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis.asyncio

from logsum_workers.broker import EVENTS


class News:
    def __init__(self, broker_url: str) -> None:
        self._broker_url = broker_url
        self._bells: dict[str, set[asyncio.Event]] = defaultdict(set)
        self.closed = False

    @contextmanager
    def bell(self, job_id: str) -> Iterator[asyncio.Event]:
        bell = asyncio.Event()
        self._bells[job_id].add(bell)
        try:
            yield bell
        finally:
            self._bells[job_id].discard(bell)
            if not self._bells[job_id]:
                del self._bells[job_id]

    def close(self) -> None:
        self.closed = True
        for job_id in self._bells:
            self._ring(job_id)

    def _ring(self, job_id: str) -> None:
        for bell in self._bells.get(job_id, ()):
            bell.set()

    async def listen(self) -> None:
        while True:
            client = redis.asyncio.from_url(
                self._broker_url, decode_responses=True, socket_connect_timeout=2, health_check_interval=10
            )
            with suppress(redis.RedisError, OSError):
                async with client, client.pubsub(ignore_subscribe_messages=True) as subscription:
                    await subscription.subscribe(EVENTS)
                    while True:
                        if message := await subscription.get_message(timeout=10):
                            self._ring(message["data"])
            await asyncio.sleep(0.5)
