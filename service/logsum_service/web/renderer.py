"""Has reports, plots and exports made by another process, where they cannot hold the front end's interpreter lock."""

import asyncio
import json
import logging
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import IO, Any

from logsum_engine.core.errors import LimitError, LogsumError
from logsum_service.settings import CHUNK_BYTES
from logsum_workers.errors import Failure, UnavailableError

log = logging.getLogger(__name__)

COMMAND = (sys.executable, "-P", "-m", "logsum_service.web.documents")
MOST_WAITING = 8  # a longer line would keep its last reader waiting for minutes
_PATIENCE_SECONDS = 180  # for one document; every other reader waits meanwhile
_IDLE_SECONDS = 600  # after which the process gives its memory back


class Renderer:
    """Makes one document at a time. Its process starts at the first, and again after a death."""

    def __init__(self, store_url: str) -> None:
        self._store_url = store_url
        self._process: Process | None = None
        self._turn, self._waiting = asyncio.Lock(), 0
        self._idle: asyncio.TimerHandle | None = None

    async def warm_up(self) -> None:
        """Lets the process load its libraries while the reader is still choosing a job."""
        if not self._turn.locked():
            async with self._turn:
                with suppress(OSError):  # the first document reports it
                    await self._started()
                self._stop_when_idle()

    async def write(self, sink: IO[bytes], document: str, **arguments: Any) -> None:
        """`document` names a function in `documents`."""
        if self._waiting >= MOST_WAITING:
            raise UnavailableError("The service is busy with other reports. Try again in a moment.")
        self._waiting += 1
        try:
            async with self._turn:
                failure = await self._in_time(sink, {"document": document, "arguments": arguments})
        finally:
            self._waiting -= 1
        if failure:
            raise failure.error()

    async def _in_time(self, sink: IO[bytes], order: dict[str, Any]) -> Failure | None:
        if self._idle:
            self._idle.cancel()
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                failure = await self._exchange(sink, order)
        except BaseException as error:
            self._stop()  # what is left of its answer would be taken for the next one
            if isinstance(error, TimeoutError):
                message = "This takes too long to make here. Fetch the result with `logsum jobs result`."
                raise LimitError(message) from None
            if isinstance(error, OSError | EOFError):
                log.warning("renderer failed", extra={"reason": repr(error)})
                message = "The process that makes reports failed, perhaps for lack of memory or disk. Try again."
                raise LogsumError(message, "crashed") from None
            raise
        self._stop_when_idle()
        return failure

    async def _exchange(self, sink: IO[bytes], order: dict[str, Any]) -> Failure | None:
        """A line of JSON goes out. Parts come back, each after a line with its size, until one is empty."""
        process = await self._started()
        assert process.stdin and process.stdout
        process.stdin.write(json.dumps(order).encode() + b"\n")
        await process.stdin.drain()
        while size := (head := json.loads(await process.stdout.readuntil()))["size"]:
            for start in range(0, size, CHUNK_BYTES):
                sink.write(await process.stdout.readexactly(min(CHUNK_BYTES, size - start)))
        return Failure(**head["failure"]) if head["failure"] else None

    async def _started(self) -> Process:
        if self._process is None or self._process.returncode is not None:
            self._process = await asyncio.create_subprocess_exec(
                *COMMAND, self._store_url, stdin=PIPE, stdout=PIPE, limit=CHUNK_BYTES
            )
        return self._process

    def _stop_when_idle(self) -> None:
        if self._idle:
            self._idle.cancel()
        self._idle = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._stop)

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()

    async def close(self) -> None:
        process = self._process
        self._stop()
        if process:
            await process.wait()
