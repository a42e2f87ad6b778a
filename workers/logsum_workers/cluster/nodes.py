"""A Dask scheduler and a Dask worker, set up for logsum. Neither holds anything that the store cannot give again."""

import asyncio
import logging
import os
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, NoReturn

import dask
from distributed import Scheduler, Worker
from distributed.node import ServerNode

from logsum_engine.errors import InputError
from logsum_engine.threads import available_cores
from logsum_workers.cluster.access import Access, log_through_root
from logsum_workers.cluster.settings import DaskWorkerSettings, NodeSettings, SchedulerSettings
from logsum_workers.logs import start_logging
from logsum_workers.warming import limit_library_threads, load_kernels

log = logging.getLogger(__name__)

_JOIN_SECONDS = 10
_CONFIG = {
    "distributed.scheduler.worker-ttl": "60s",  # how long a silent worker may hold up a round
    "distributed.scheduler.http.routes": ["distributed.http.health", "distributed.http.scheduler.prometheus"],
    "distributed.worker.http.routes": ["distributed.http.health", "distributed.http.worker.prometheus"],
    # Dask's watch on itself would take a few percent of a core from the kernel.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


class _OptionalHttp(ServerNode):
    """Dask has no setting for this: even with its dashboard off, it opens an HTTP port."""

    def start_http_server(self, routes: Any, dashboard_address: str | None, *arguments: Any, **options: Any) -> None:
        if dashboard_address:
            super().start_http_server(routes, dashboard_address, *arguments, **options)


class _Scheduler(_OptionalHttp, Scheduler):
    pass


class _Worker(_OptionalHttp, Worker):
    pass


def run_scheduler(settings: SchedulerSettings) -> NoReturn:
    _run(settings, _schedule(settings))


def run_worker(settings: DaskWorkerSettings) -> NoReturn:
    limit_library_threads()
    _run(settings, _work(settings))


def _run(settings: NodeSettings, main: Coroutine[Any, Any, None]) -> NoReturn:
    start_logging(settings.log_level)
    log_through_root()
    dask.config.set(_CONFIG)
    if local := Access(settings.dask_scheduler).local:
        dask.config.set({"temporary-directory": str(local.path)})
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _stop)
    asyncio.run(main)
    _stop()


def _stop(*_: Any) -> NoReturn:
    """At once, since nothing needs saving: the units repeat the round on whoever is left."""
    os._exit(0)


def _listening(settings: NodeSettings) -> dict[str, Any]:
    security = Access(settings.dask_scheduler, settings.dask_key).security()
    return {
        "host": settings.host,
        "port": settings.port,
        "protocol": "tls" if security.require_encryption else "tcp",
        "security": security,
        "dashboard": False,
        "dashboard_address": f"{settings.host}:{settings.metrics_port}" if settings.metrics_port else None,
    }


async def _schedule(settings: SchedulerSettings) -> None:
    try:
        scheduler = await _Scheduler(**_listening(settings))
    except RuntimeError as error:
        place = f"{settings.host}:{settings.port}"
        raise InputError(f"Cannot listen on {place}: {error.__cause__}. Change --port or --host.") from None
    if local := Access(settings.dask_scheduler).local:
        local.publish(scheduler.address)
    log.info("Dask scheduler ready", extra={"address": scheduler.address})
    await scheduler.finished()


async def _work(settings: DaskWorkerSettings) -> None:
    """A Dask worker ends with its scheduler. This process joins the next one, and still has its partitions."""
    from logsum_workers.cluster.shelves import BENCH

    access, listening = Access(settings.dask_scheduler, settings.dask_key), _listening(settings)
    BENCH.submit(load_kernels)
    while True:
        with suppress(ConnectionError):
            address = access.address()
            try:
                worker = await _Worker(
                    address,
                    nthreads=settings.cores or available_cores(),
                    memory_limit=0,  # Dask cannot spill a partition, and would only pause
                    death_timeout=_JOIN_SECONDS,
                    **listening,
                )
            except (OSError, RuntimeError) as error:
                log.warning("Dask worker cannot join", extra={"reason": str(error.__cause__ or error)})
                await asyncio.sleep(1)
            else:
                log.info("Dask worker ready", extra={"address": worker.address, "scheduler": address})
                await worker.finished()
        await asyncio.sleep(0.05)
