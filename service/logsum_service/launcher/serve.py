"""Runs the one-machine service until it is told to stop."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from logsum_engine.core.errors import InputError, LogsumError
from logsum_service.launcher.children import children_of, free_port
from logsum_service.launcher.supervisor import Supervisor, kill_orphans
from logsum_service.launcher.whereabouts import note_deployment
from logsum_service.preflight import prepare
from logsum_service.settings import ServeSettings, reachable
from logsum_workers.store import open_store


def serve(settings: ServeSettings, wait_for_stop: Callable[[float], object] = time.sleep) -> None:
    """Stops on SIGINT, SIGTERM or SIGHUP, or when `wait_for_stop(seconds)` gives a true value."""
    if sys.platform == "win32":
        raise LogsumError("The service needs Linux or macOS. On Windows, run it under WSL, or connect to a server.")
    folder = Path(settings.dir).expanduser().resolve()
    with _locked(folder):
        kill_orphans(folder)
        store = open_store(settings.store or str(folder / "store")).url
        settings = _with_web_page(replace(settings, store=store, port=free_port(settings.host, settings.port)))
        prepare(settings)
        children = children_of(settings, folder)
        # A certificate is for the name that clients use, which is not known here.
        server = "" if settings.tls_cert else replace(settings, host=reachable(settings.host)).address
        note_deployment(folder, next(child.environment for child in children if child.name == "frontend"), server)
        supervisor = Supervisor(children, folder)
        stops = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
            stops.append(signal.SIGHUP)
        try:
            with suppress(KeyboardInterrupt):
                for number in stops:
                    signal.signal(number, signal.default_int_handler)
                supervisor.start()
                ready = f"logsum is ready on {settings.address} (store: {store}, logs: {folder / 'logs'})"
                # In one write, since a program may close the pipe after the first line.
                print(f"{ready}\nIts web page is at {settings.web_url}\n", end="", flush=True)
                while not wait_for_stop(0.1):
                    supervisor.poll()
        finally:
            for number in stops:
                signal.signal(number, signal.SIG_IGN)
            supervisor.stop()


def _with_web_page(settings: ServeSettings) -> ServeSettings:
    """Other machines reach the page only if it is given a port or an address."""
    host = settings.web_host or (settings.host if settings.web_port else "127.0.0.1")
    port = settings.port
    while port in (settings.port, settings.metrics_port):
        port = free_port(host, settings.web_port, "--web-port or --web-host")
    return replace(settings, web_host=host, web_port=port)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    import fcntl

    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (folder / "lock").open("w")
    except OSError as error:
        raise InputError(f"The service cannot keep its state in {folder}: {error.strerror}. Change --dir.") from None
    with lock:
        # A launcher that was killed a moment ago may not have let go yet.
        deadline = time.monotonic() + 1
        while True:
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            if time.monotonic() > deadline:
                raise InputError(f"Another service is using {folder}. Connect to it, stop it, or change --dir.")
            time.sleep(0.05)
        yield
