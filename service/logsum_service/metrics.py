"""Prometheus metrics, and health over HTTP for probes that cannot speak TLS."""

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
from logsum_workers.broker import Broker, BrokerError


class _BrokerCollector:
    """Figures of the whole service, read from the broker. Every front end reports the same ones."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker

    def collect(self) -> Iterator[Metric]:
        up = partial(GaugeMetricFamily, "logsum_broker_up", "Whether the broker answers.")
        try:
            counts, lengths, capacity = self._broker.counters(), self._broker.queue_lengths(), self._broker.capacity()
        except BrokerError:
            yield up(0)
            return
        yield up(1)
        yield GaugeMetricFamily("logsum_workers", "Celery workers that are alive.", capacity.workers)
        yield GaugeMetricFamily("logsum_worker_cores", "Cores that the workers can use.", capacity.cores)
        yield CounterMetricFamily("logsum_unit_seconds", "Time spent on finished units.", counts.get("unit_seconds", 0))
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
        self.store_up = Gauge("logsum_store_up", "Whether the store answers.", registry=registry)

    def serve(self, host: str, port: int, is_ready: Callable[[], bool]) -> None:
        metrics = make_wsgi_app(self._registry)

        def app(environ: dict[str, Any], respond: Any) -> Iterable[bytes]:
            if environ["PATH_INFO"] == "/metrics":
                return metrics(environ, respond)
            probes = {"/healthz": "200 OK", "/readyz": "200 OK" if is_ready() else "503 Service Unavailable"}
            status = probes.get(environ["PATH_INFO"], "404 Not Found")
            respond(status, [("Content-Type", "text/plain")])
            return [f"{status}\n".encode()]

        class Server(ThreadingWSGIServer):
            address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        try:
            server = make_server(host.strip("[]"), port, app, Server, _QuietHandler)
        except OSError as error:
            raise InputError(f"Cannot listen on {host}:{port}: {error.strerror}. Change --metrics-port.") from None
        threading.Thread(target=server.serve_forever, name="metrics", daemon=True).start()
