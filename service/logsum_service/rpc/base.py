"""What every call has in common: its caller, its errors, its metrics, and paging."""

import asyncio
import inspect
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager
from typing import Any, Protocol

import grpc

from logsum_engine.core.errors import LogsumError
from logsum_service.access import Access
from logsum_service.backend import Backend
from logsum_service.messages import status_of
from logsum_service.paging import Paging

log = logging.getLogger(__name__)


class Servicer:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend


@asynccontextmanager
async def _call(backend: Backend, method: str, context: grpc.aio.ServicerContext) -> AsyncIterator[Access]:
    started, status = time.monotonic(), grpc.StatusCode.CANCELLED
    try:
        authorization = dict(context.invocation_metadata() or ()).get("authorization", "")
        yield Access(backend, backend.authenticator.caller(authorization))
        status = grpc.StatusCode.OK
    except Exception as error:
        if not isinstance(error, LogsumError):
            log.exception("call crashed", extra={"method": method})
            error = LogsumError(f"The service met a fault of its own in {method}. Its log has the details.", "crashed")
        status, details, metadata = status_of(error)
        await context.abort(status, details, metadata)
    finally:
        backend.metrics.calls.labels(method, status.name).inc()
        backend.metrics.seconds.labels(method).observe(time.monotonic() - started)


def unary_rpc(method: Callable[..., Any]) -> Any:
    """Makes an RPC of `method(self, access, request)`. One that is not a coroutine may block, and runs in a thread."""

    async def rpc(self: Servicer, request: Any, context: grpc.aio.ServicerContext) -> Any:
        async with _call(self.backend, method.__name__, context) as access:
            if inspect.iscoroutinefunction(method):
                return await method(self, access, request)
            return await asyncio.to_thread(method, self, access, request)

    return rpc


def streaming_rpc(method: Callable[..., Any]) -> Any:
    """The same for a generator of responses."""

    async def rpc(self: Servicer, request: Any, context: grpc.aio.ServicerContext) -> AsyncIterator[Any]:
        async with _call(self.backend, method.__name__, context) as access:
            responses = method(self, access, request)
            if inspect.isasyncgen(responses):
                async with aclosing(responses):
                    async for response in responses:
                        yield response
            else:
                while (response := await asyncio.to_thread(next, responses, None)) is not None:
                    yield response

    return rpc


class PageRequest(Protocol):
    page_size: int
    page_token: str


def paging_of(request: PageRequest) -> Paging:
    return Paging(request.page_size, request.page_token)
