"""Prometheus metrics, and health over HTTP for probes that cannot speak TLS."""

import json
import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, make_server

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, make_wsgi_app
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import ThreadingWSGIServer

from logsum_engine.core.errors import InputError
from logsum_service.health import CHECKS, FOR_JOBS, Health
from logsum_workers.broker import Broker, BrokerError


class _BrokerCollector:
    """Figures of the whole service, read from the broker. Every front end reports the same ones."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker

    def collect(self) -> Iterator[Metric]:
        up = partial(GaugeMetricFamily, "logsum_broker_up", "Whether the broker can be used.")
        if self._broker.trouble():
            yield up(0)
            return
        try:
            counts, lengths, capacity = self._broker.counters(), self._broker.queue_lengths(), self._broker.capacity()
        except BrokerError:
            yield up(0)
            return
        yield up(1)
        yield GaugeMetricFamily("logsum_workers", "Celery workers that are alive.", capacity.workers)
        yield GaugeMetricFamily("logsum_worker_cores", "Cores that the workers can use.", capacity.cores)
        yield CounterMetricFamily("logsum_unit_seconds", "Time spent on finished units.", counts.get("unit_seconds", 0))
        frozen = counts.get("children:frozen", 0)
        yield CounterMetricFamily("logsum_frozen_children", "Pool children that froze and were killed.", frozen)
        queued = GaugeMetricFamily("logsum_queued_units", "Units that wait for a worker.", labels=["queue"])
        for queue, length in lengths.items():
            queued.add_metric([queue], length)
        yield queued
        for subject, events in (
            ("jobs", ("submitted", "succeeded", "failed", "cancelled")),
            ("units", ("started", "finished", "crashed")),
        ):
            family = CounterMetricFamily(f"logsum_{subject}", f"What has happened to {subject}.", labels=["event"])
            for event in events:
                family.add_metric([event], counts.get(f"{subject}:{event}", 0))
            yield family


class _HealthCollector:
    def __init__(self, health: Health) -> None:
        self._health = health

    def collect(self) -> Iterator[Metric]:
        troubles = self._health.troubles()
        yield GaugeMetricFamily("logsum_store_up", "Whether the store answers.", "store" not in troubles)
        passes = GaugeMetricFamily("logsum_healthy", "Whether a check of health passes.", labels=["check"])
        causes = GaugeMetricFamily("logsum_trouble", "Why a check of health fails.", labels=["check", "cause"])
        for name in CHECKS:
            passes.add_metric([name], name not in troubles)
        for name, cause in troubles.items():
            causes.add_metric([name, cause], 1)
        yield from (passes, causes)


def probe_answer(path: str, troubles: dict[str, str], stopping: bool) -> tuple[str, str]:
    """The status and the body."""
    scopes = {"/healthz": (), "/readyz": FOR_JOBS, "/health": CHECKS} | {f"/readyz/{name}": (name,) for name in CHECKS}
    if path not in scopes:
        return "404 Not Found", "404 Not Found\n"
    causes = {name: troubles[name] for name in scopes[path] if name in troubles}
    if stopping and scopes[path]:
        causes["frontend"] = "This front end is stopping."
    status = "503 Service Unavailable" if causes else "200 OK"
    if path == "/health":
        return status, json.dumps(dict.fromkeys(CHECKS, "ok") | causes, indent=2) + "\n"
    return status, "".join(f"{line}\n" for line in (status, *(f"{name}: {cause}" for name, cause in causes.items())))


class _QuietHandler(WSGIRequestHandler):
    timeout = 10  # seconds; a client that sends nothing must not hold a thread for ever

    def log_message(self, format: str, *arguments: Any) -> None:
        pass


class Metrics:
    def __init__(self, broker: Broker) -> None:
        registry = self._registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(_BrokerCollector(broker))
        self.calls = Counter("logsum_calls", "gRPC calls.", ["method", "status"], registry=registry)
        self.seconds = Histogram("logsum_call_seconds", "How long gRPC calls take.", ["method"], registry=registry)
        self.unfinished = Gauge("logsum_unfinished_jobs", "Jobs that are queued or running.", registry=registry)
        self.failing_schedules = Gauge(
            "logsum_failing_schedules", "Schedules whose last run failed.", registry=registry
        )

    def serve(self, host: str, port: int, health: Health, is_stopping: Callable[[], bool]) -> None:
        self._registry.register(_HealthCollector(health))
        metrics = make_wsgi_app(self._registry)

        def app(environ: dict[str, Any], respond: Any) -> Iterable[bytes]:
            if environ["PATH_INFO"] == "/metrics":
                return metrics(environ, respond)
            status, body = probe_answer(environ["PATH_INFO"], health.troubles(), is_stopping())
            respond(status, [("Content-Type", "application/json" if body[0] == "{" else "text/plain; charset=utf-8")])
            return [body.encode()]

        class Server(ThreadingWSGIServer):
            address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        try:
            server = make_server(host.strip("[]"), port, app, Server, _QuietHandler)
        except OSError as error:
            raise InputError(f"Cannot listen on {host}:{port}: {error.strerror}. Change --metrics-port.") from None
        threading.Thread(target=server.serve_forever, name="metrics", daemon=True).start()
