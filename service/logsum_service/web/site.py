"""What the pages of one front end share."""

import asyncio
import io
import json
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from logsum_service.backend import Backend
from logsum_service.web.guards import Guards
from logsum_service.web.renderer import Renderer
from logsum_service.web.sessions import Sessions
from logsum_workers.errors import UnavailableError

T = TypeVar("T")

_THREADS = 8  # of the page's own, so that its readers never take those of gRPC
MOST_CALLS = 64  # under way or waiting for a thread; a longer line would only make every answer late
_CACHE_BYTES = 32 * 2**20  # some hundred reports


class Site:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.guards, self.sessions = Guards(backend.settings), Sessions(backend.store)
        # Two, so that a long export keeps nobody from reading a report.
        self.reports, self.exports = Renderer(backend.store.url), Renderer(backend.store.url)
        self.downloads = 0  # under way
        self._threads, self._calls = ThreadPoolExecutor(_THREADS, "web"), 0
        self._rendered: OrderedDict[str, bytes] = OrderedDict()
        self._rendering: dict[str, asyncio.Task[bytes]] = {}

    async def blocking(self, function: Callable[..., T], *arguments: Any) -> T:
        if self._calls >= MOST_CALLS:
            raise UnavailableError("The service is busy with other pages. Try again in a moment.")
        self._calls += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)
        finally:
            self._calls -= 1

    async def rendered(self, document: str, **arguments: Any) -> dict[str, Any]:
        """A result never changes, so its report is kept. The caller checks first that the reader may see it."""
        key = json.dumps([document, arguments])
        if key in self._rendered:
            self._rendered.move_to_end(key)
            return json.loads(self._rendered[key])
        if key not in self._rendering:  # a reader who loads a slow page again joins the first request
            self._rendering[key] = asyncio.create_task(self._render(key, document, arguments))
        return json.loads(await self._rendering[key])

    async def _render(self, key: str, document: str, arguments: dict[str, Any]) -> bytes:
        try:
            await self.reports.write(sink := io.BytesIO(), document, **arguments)
        finally:
            del self._rendering[key]
        content = self._rendered[key] = sink.getvalue()
        while sum(len(name) + len(kept) for name, kept in self._rendered.items()) > _CACHE_BYTES:
            self._rendered.popitem(last=False)
        return content

    async def close(self) -> None:
        await asyncio.gather(self.reports.close(), self.exports.close())
        self._threads.shutdown(wait=False, cancel_futures=True)
