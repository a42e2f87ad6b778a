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

from logsum_engine.core.errors import InputError
from logsum_engine.core.threads import available_cores
from logsum_workers.cluster.access import ClusterAccess
from logsum_workers.logs import route_dask_logs, start_logging
from logsum_workers.settings import DaskWorkerSettings, NodeSettings, SchedulerSettings
from logsum_workers.warmup import limit_library_threads, load_kernels

log = logging.getLogger(__name__)

_JOIN_SECONDS = 10  # then the address is looked up again, since a new local scheduler has another port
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
    _run(settings, _run_scheduler(settings))


def run_worker(settings: DaskWorkerSettings) -> NoReturn:
    limit_library_threads()
    _run(settings, _run_worker(settings))


def _run(settings: NodeSettings, main: Coroutine[Any, Any, None]) -> NoReturn:
    start_logging(settings.log_level)
    route_dask_logs()
    dask.config.set(_CONFIG)
    if local := ClusterAccess(settings.dask_scheduler).local:
        dask.config.set({"temporary-directory": str(local.path)})
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _stop)
    asyncio.run(main)
    _stop()


def _stop(*_: Any) -> NoReturn:
    """At once, since nothing needs saving: the units repeat the round on whoever is left."""
    os._exit(0)


def _server_options(settings: NodeSettings) -> dict[str, Any]:
    security = ClusterAccess(settings.dask_scheduler, settings.dask_key).security()
    return {
        "host": settings.host,
        "port": settings.port,
        "protocol": "tls" if security.require_encryption else "tcp",
        "security": security,
        "dashboard": False,
        "dashboard_address": f"{settings.host}:{settings.metrics_port}" if settings.metrics_port else None,
    }


async def _run_scheduler(settings: SchedulerSettings) -> None:
    try:
        scheduler = await _Scheduler(**_server_options(settings))
    except RuntimeError as error:
        place = f"{settings.host}:{settings.port}"
        raise InputError(f"Cannot listen on {place}: {error.__cause__}. Change --port or --host.") from None
    if local := ClusterAccess(settings.dask_scheduler).local:
        local.publish(scheduler.address)
    log.info("Dask scheduler ready", extra={"address": scheduler.address})
    await scheduler.finished()


async def _run_worker(settings: DaskWorkerSettings) -> None:
    """A Dask worker ends with its scheduler. This process joins the next one, and still has its partitions."""
    from logsum_workers.cluster.partition_cache import EXECUTOR  # a scheduler does not load the engine

    access, listening = ClusterAccess(settings.dask_scheduler, settings.dask_key), _server_options(settings)
    EXECUTOR.submit(load_kernels)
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
