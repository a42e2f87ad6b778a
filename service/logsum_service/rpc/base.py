"""What every call has in common: its owner, its errors, its metrics, and paging."""

import asyncio
import inspect
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import aclosing, asynccontextmanager
from typing import Any, Protocol

import grpc

from logsum_engine.core.errors import InputError, LogsumError
from logsum_proto.v1.datasets_pb2 import DataReference
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.datasets.urls import UrlAllowlist, dataset_at
from logsum_service.job_manager import JobManager
from logsum_service.messages import status_of
from logsum_service.metrics import Metrics
from logsum_service.rpc.events import JobEvents
from logsum_service.schedules import ScheduleStore
from logsum_service.settings import FrontendSettings
from logsum_service.tokens import Authenticator
from logsum_workers.broker import Broker
from logsum_workers.data import Dataset
from logsum_workers.store import open_store

log = logging.getLogger(__name__)

_PAGE_SIZE, _MAX_PAGE_SIZE = 50, 500  # each item listed costs reads from the store


class Backend:
    """What the services of one front end share."""

    def __init__(self, settings: FrontendSettings) -> None:
        self.settings = settings
        self.store = open_store(settings.store)
        self.broker = Broker(settings.broker)
        self.authenticator = Authenticator(settings.tokens)
        self.allowlist = UrlAllowlist(settings.data_prefixes, self.store.url)
        self.jobs = JobManager(self.store, self.broker, settings.max_queued_jobs)
        self.schedules = ScheduleStore(self.store, self.jobs, settings.max_schedules)
        self.metrics = Metrics(self.broker)
        self.events = JobEvents(settings.broker)

    def dataset(self, owner: str, reference: DataReference) -> Dataset:
        source = reference.WhichOneof("source")
        if source is None:
            raise InputError("The request names no data. Set `id`, `name` or `url`.")
        if source == "url":
            return dataset_at(self.allowlist, owner, reference.url)
        catalogue = Catalogue(self.store, owner)
        if source == "id":
            return catalogue.content(reference.id)
        return catalogue.version(reference.name, reference.version)


class Servicer:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend


@asynccontextmanager
async def _call(backend: Backend, method: str, context: grpc.aio.ServicerContext) -> AsyncIterator[str]:
    """Gives the caller's name."""
    started, status = time.monotonic(), grpc.StatusCode.CANCELLED
    try:
        yield backend.authenticator.owner(dict(context.invocation_metadata() or ()).get("authorization", ""))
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
    """Makes an RPC of `method(self, owner, request)`. One that is not a coroutine may block, and runs in a thread."""

    async def rpc(self: Servicer, request: Any, context: grpc.aio.ServicerContext) -> Any:
        async with _call(self.backend, method.__name__, context) as owner:
            if inspect.iscoroutinefunction(method):
                return await method(self, owner, request)
            return await asyncio.to_thread(method, self, owner, request)

    return rpc


def streaming_rpc(method: Callable[..., Any]) -> Any:
    """The same for a generator of responses."""

    async def rpc(self: Servicer, request: Any, context: grpc.aio.ServicerContext) -> AsyncIterator[Any]:
        async with _call(self.backend, method.__name__, context) as owner:
            responses = method(self, owner, request)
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


def page(keys: Iterable[str], request: PageRequest, descending: bool = False) -> tuple[list[str], str]:
    """One page of sorted keys, and the next page's token. A token is a key, so new items shift no page."""
    if request.page_size < 0:
        raise InputError(f"page_size is {request.page_size}. Give up to {_MAX_PAGE_SIZE}, or 0 for {_PAGE_SIZE}.")
    size, after = min(request.page_size or _PAGE_SIZE, _MAX_PAGE_SIZE), request.page_token
    rest = [key for key in keys if not after or (key < after if descending else key > after)]
    return rest[:size], rest[size - 1] if len(rest) > size else ""
