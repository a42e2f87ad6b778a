"""The front end: the gRPC server, and the loops that run beside it. It keeps no state, so any number may run."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from logsum_engine.core.errors import InputError
from logsum_engine.jobs.plan import stages_of
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_service.backend import Backend
from logsum_service.health import CHECKS, FOR_JOBS
from logsum_service.leftovers import clear_leftovers
from logsum_service.reconciler import reconcile
from logsum_service.retention import sweep
from logsum_service.rpc.services import SERVICES, add_services
from logsum_service.settings import MAX_MESSAGE_BYTES, FrontendSettings
from logsum_service.web.server import WebServer
from logsum_workers.broker import BrokerError
from logsum_workers.errors import UnavailableError
from logsum_workers.logs import start_logging
from logsum_workers.temporary_files import ABANDONED_SECONDS

log = logging.getLogger(__name__)

_GRACE_SECONDS = 10  # for calls under way at shutdown; less than the launcher waits before it kills
_OUTAGE_SECONDS = 60  # a rare step that met an outage does not wait for its next turn
_THREADS = 32  # blocking calls mostly wait for the store, so asyncio's default of the cores plus 4 is too few
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # otherwise a second service on the port would silently take half the calls
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.http2.min_ping_interval_without_data_ms", 10_000),  # clients ping every 30 s; gRPC's default drops them
)


def run_frontend(settings: FrontendSettings) -> None:
    """Serves until SIGTERM or SIGINT, then lets the calls under way finish."""
    start_logging(settings.log_level)
    stages_of(JobRequest("", Estimate()))  # loads the engine now, and not during the first submission
    asyncio.run(_Frontend(Backend(settings)).serve())


class _Frontend:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._health = backend.health
        self._grpc_health = health.aio.HealthServicer()

    async def serve(self) -> None:
        backend, settings = self._backend, self._backend.settings
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        loop.set_default_executor(ThreadPoolExecutor(_THREADS))
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, stop.set)
        await asyncio.to_thread(self._health.watch)
        if settings.metrics_port:
            backend.metrics.serve(settings.host, settings.metrics_port, self._health, stop.is_set)
        await self._tell_grpc()
        web = WebServer(backend)
        web.start()  # before gRPC, whose port tells the launcher that the front end is ready
        server = self._server()
        await server.start()
        log.info("front end ready", extra={"address": settings.address, "store": backend.store.url})

        store, repeat = backend.store, self._repeat
        loops = [
            backend.events.listen(),
            self._keep_grpc_told(),
            # A second is well within the life of a queued unit's mark, and ten are within cron's step of a minute.
            repeat("reconciler", 1, lambda: backend.metrics.unfinished.set(reconcile(store, backend.broker))),
            repeat("schedules", 10, self._run_schedules),
            repeat("notifications", 5, backend.notifier.deliver_due),
            repeat("leftovers", ABANDONED_SECONDS, lambda: clear_leftovers(store, time.time() - ABANDONED_SECONDS)),
        ]
        if period := settings.retention_days * 86_400:
            pause = min(max(period / 10, 1), 3600)  # so that nothing outstays the period by much more than a tenth
            loops.append(repeat("retention", pause, lambda: sweep(store, backend.jobs, time.time() - period)))
        tasks = [asyncio.create_task(each) for each in loops]
        await stop.wait()

        log.info("front end stopping")
        await self._grpc_health.enter_graceful_shutdown()
        backend.events.close()
        backend.notifier.close()
        await asyncio.gather(server.stop(_GRACE_SECONDS), web.stop(_GRACE_SECONDS))
        for task in tasks:
            task.cancel()

    def _server(self) -> grpc.aio.Server:
        backend, settings = self._backend, self._backend.settings
        server = grpc.aio.server(options=_OPTIONS)
        add_services(server, backend)
        health_pb2_grpc.add_HealthServicer_to_server(self._grpc_health, server)
        reflection.enable_server_reflection((*SERVICES, health.SERVICE_NAME, reflection.SERVICE_NAME), server)
        try:
            if settings.tls_cert:
                pair = (Path(settings.tls_key).read_bytes(), Path(settings.tls_cert).read_bytes())
                server.add_secure_port(settings.address, grpc.ssl_server_credentials([pair]))
            else:
                server.add_insecure_port(settings.address)
        except RuntimeError:
            remedy = "If the port is taken, change --port."
            if settings.tls_cert:
                remedy += f" Otherwise gRPC refuses {settings.tls_cert} or its key."
            raise InputError(f"Cannot listen on {settings.address}. {remedy}") from None
        return server

    def _run_schedules(self) -> None:
        self._backend.schedules.run_due(time.time())
        failures = self._backend.schedules.failing()
        self._backend.metrics.failing_schedules.set(len(failures))
        self._health.report_schedules(failures)

    async def _keep_grpc_told(self) -> None:
        while True:
            await asyncio.sleep(0.5)
            await self._tell_grpc()

    async def _tell_grpc(self) -> None:
        """The server as a whole is healthy while it runs. Each check can also be asked for by its name."""
        needs = dict.fromkeys(SERVICES, ("store",)) | {"logsum.v1.JobService": FOR_JOBS}
        troubles, statuses = self._health.troubles(), health_pb2.HealthCheckResponse
        for name, checks in (needs | {check: (check,) for check in CHECKS}).items():
            await self._grpc_health.set(name, statuses.NOT_SERVING if troubles.keys() & checks else statuses.SERVING)

    async def _repeat(self, name: str, seconds: float, step: Callable[[], object]) -> None:
        """Survives any fault. An outage is logged when it begins and when it ends, and a crash shows in health."""
        in_outage = False
        while True:
            try:
                await asyncio.to_thread(step)
                if in_outage:
                    log.info(f"{name} working again")
                in_outage = False
                self._health.report("upkeep", "", name)
            except (UnavailableError, *BrokerError) as error:
                if not in_outage:
                    log.warning(f"{name} held up", extra={"reason": str(error)})
                in_outage = True
            except Exception as error:
                log.exception(f"{name} crashed")
                cause = f"The front end's {name} loop crashed with {type(error).__name__}. Its log has the details."
                self._health.report("upkeep", cause, name)
            await asyncio.sleep(min(seconds, _OUTAGE_SECONDS) if in_outage else seconds)
