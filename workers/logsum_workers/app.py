"""The Celery app of a worker. Its main process and its pool children all read their settings from the environment."""

import logging
import os
import signal
import socket
import threading
import time
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from celery import signals

from logsum_workers.broker import TASK, WARMING, WORKERS, Broker, BrokerError, WorkerInfo, celery_app
from logsum_workers.logs import start_logging
from logsum_workers.pulse import Pulse, Watchdog
from logsum_workers.rollcall import answer_rollcalls
from logsum_workers.settings import QUEUES, WorkerSettings, items_of
from logsum_workers.temporary_files import ABANDONED_SECONDS, clear_temporary_files
from logsum_workers.warmup import load_kernels

if TYPE_CHECKING:
    from logsum_workers.runner import Runner

log = logging.getLogger(__name__)

_REMEMBER_SECONDS = 30  # health tells of a replaced child for this long, so that a probe does not miss it

settings = WorkerSettings.from_environment()
app = celery_app(settings.broker)
app.conf.imports = (__name__,)


@cache
def _runner() -> "Runner":
    from logsum_workers.runner import Runner  # only pool children load the engine

    return Runner(settings)


@cache
def _pulse() -> Pulse:
    return Pulse(settings.lease_seconds)


@app.task(name=TASK)
def take_turn(queue: str) -> None:
    with _pulse().at_work():
        _runner().take_turn(queue)
    if _runner().out_of_memory:
        log.warning("pool child ran out of memory, so it exits")
        os._exit(1)  # only that frees all that it holds. Celery starts another.


@signals.setup_logging.connect
def _log_as_json(**_: Any) -> None:
    start_logging(settings.log_level)


@signals.worker_process_init.connect
def _prepare_child(**_: Any) -> None:
    start_logging(settings.log_level)
    _pulse()
    try:
        _runner()
    except Exception:
        # Celery would carry on, and this child would then take units from the workers that can run them.
        log.exception("pool child cannot start")
        time.sleep(5)  # Celery replaces a child at once, which would spin
        os._exit(1)
    # A new child often follows one that was killed.
    clear_temporary_files(time.time() - ABANDONED_SECONDS)
    _report_warming(seconds=300)  # outlasts a compilation, and expires if this child dies in it
    load_kernels()
    _report_warming(seconds=0)
    # Until here the signal ends the child, which has no unit to stop yet.
    signal.signal(signal.SIGUSR2, _request_stop)
    log.info("pool child ready")


def _report_warming(seconds: float) -> None:
    with suppress(*BrokerError):
        _runner().broker.heartbeat(WARMING, f"{socket.gethostname()}:{os.getpid()}", seconds)


def _request_stop(*_: Any) -> None:
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)
    _runner().stopping.set()


def _children(worker: Any) -> list[int]:
    with suppress(AttributeError, KeyError):  # the pool may not exist yet, or any more
        return [pid for pid in worker.pool.info["processes"] if pid]
    return []


def _heartbeat(worker: Any, watchdog: Watchdog, stopping: threading.Event) -> None:
    """Tells the front ends that the worker is there, and in the end tells its pool children to stop."""
    broker, machine = Broker(settings.broker), socket.gethostname()
    info = WorkerInfo(machine, str(os.getpid()), settings.slot_count, settings.core_count, settings.queues)
    while not stopping.is_set():
        frozen, killed = watchdog.inspect(_children(worker))
        with suppress(*BrokerError):
            if killed:
                broker.increment("children:frozen", killed)
            if frozen:
                reason = f"A pool child of the worker on {machine} froze. It is replaced, and its unit is run again."
                broker.report_holdup(WORKERS, reason, _REMEMBER_SECONDS)
            if frozen < settings.slot_count:  # a worker that can run nothing is not there
                broker.register_worker(info, seconds=5)  # a few missed heartbeats are not a death
        stopping.wait(1)
    # Repeated, because Celery replaces a child that dies before the pool has closed.
    while True:
        for pid in _children(worker):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGUSR2)
        time.sleep(0.1)


def run_worker() -> int:
    """Works until SIGTERM or SIGINT. Running units then leave a checkpoint and are taken up by another worker."""
    start_logging(settings.log_level)
    worker = app.Worker(
        hostname=f"{os.getpid()}@{socket.gethostname()}",
        queues=[queue for queue in QUEUES if queue in items_of(settings.queues)],
        concurrency=settings.slot_count,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    stopping = threading.Event()
    signals.worker_shutting_down.connect(lambda **_: stopping.set(), weak=False)
    watchdog = Watchdog(settings.lease_seconds)
    threading.Thread(target=_heartbeat, args=(worker, watchdog, stopping), name="heartbeat", daemon=True).start()
    threading.Thread(target=answer_rollcalls, args=(settings,), name="rollcall", daemon=True).start()
    log.info("worker starting", extra={"queues": settings.queues, "slots": settings.slot_count})
    worker.start()
    return int(worker.exitcode or 0)
