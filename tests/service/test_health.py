"""Each trouble shows with its cause: in health, in the metrics, and in the status of the job that it holds up."""

import errno
import json
import tempfile
import threading

import pytest
import redis
from prometheus_client import CollectorRegistry, generate_latest

from logsum_engine.core.errors import InputError
from logsum_service import health as health_module
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.health import Health
from logsum_service.job_manager import Submission
from logsum_service.metrics import _HealthCollector, probe_answer
from logsum_service.progress import job_message
from logsum_workers.broker import WORKERS, Broker, WorkerInfo, celery_app, common_url, refuse_unusable
from logsum_workers.errors import DeniedError, Failure, FullError
from logsum_workers.jobs import Attempt
from logsum_workers.runner import Runner
from logsum_workers.settings import WorkerSettings
from support.service import wait_for
from support.service_models import add_trips, estimate_request


@pytest.fixture
def server(broker_url, monkeypatch):
    monkeypatch.setattr("logsum_workers.broker._VERDICT_SECONDS", -1)
    report = Broker.report_holdup  # made to last, so that a slow machine sees it too
    monkeypatch.setattr(Broker, "report_holdup", lambda self, *said: report(self, *said[:2], said[2] and 500))
    with redis.from_url(broker_url) as server:
        server.flushall()
        yield server
        server.config_set("maxmemory", 0)
        server.config_set("min-replicas-to-write", 0)


@pytest.fixture
def job(server, store, manager, tmp_path):
    dataset = add_trips(Catalogue(store, "ana"), tmp_path, 8)
    return manager.submit("ana", Submission(estimate_request(), dataset.id), "", lambda: dataset)


@pytest.fixture
def shown(store, broker_url, job):
    """The failing checks, once it is certain that every route shows `cause`."""

    def look(cause, url=broker_url):
        broker, registry = Broker(url), CollectorRegistry()
        health = Health(store, broker)
        for name in ("store", "writes", "broker", "workers", "children"):
            health.check(name)
        registry.register(_HealthCollector(health))
        troubles, metrics = health.troubles(), generate_latest(registry).decode()
        status, body = probe_answer("/health", troubles, False)
        assert status.startswith("503") and cause in body and cause in metrics
        assert all(f'logsum_healthy{{check="{name}"}} 0.0' in metrics for name in troubles)
        assert cause in job_message(store, broker, job).progress.label
        assert probe_answer("/healthz", troubles, False) == probe_answer("/readyz/store", troubles, False)
        return list(troubles), probe_answer("/readyz", troubles, False)[0][:3]

    return look


@pytest.mark.parametrize("state", ["queued", "running"])
@pytest.mark.parametrize("fault", ["password", "away", "maxmemory", "min-replicas-to-write"])
def test_a_broker_that_cannot_be_used(shown, server, broker_url, manager, job, fault, state):
    if state == "running":
        manager.folder(job).save_attempt("check", 1, Attempt("worker", 0))
    if fault == "password":
        seen = shown("refuses the password", broker_url.replace("://:", "://:wrong"))
    elif fault == "away":
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(redis.Redis, "execute_command", raising(redis.ConnectionError("Connection refused")))
            seen = shown("is out of reach: Connection refused")
    else:
        server.config_set(fault, 1)
        seen = shown("refuses commands")
    assert seen == (["broker"], "503")


def raising(error):
    def call(*_, **__):
        raise error

    return call


@pytest.mark.parametrize(("number", "cause"), [(errno.ENOSPC, "is full"), (errno.EROFS, "refuses the request")])
def test_a_disk_that_takes_no_writes(shown, monkeypatch, number, cause):
    monkeypatch.setattr(tempfile, "TemporaryFile", raising(OSError(number, "So says the system")))
    assert shown(f"{cause}: So says the system") == (["writes"], "503")


def test_a_store_that_only_a_worker_finds_full(shown, store, broker_url, job, monkeypatch):
    monkeypatch.setattr("logsum_workers.jobs.JobFolder.save_attempt", raising(store._outage("No room", FullError)))
    Runner(WorkerSettings(store.url, broker_url)).take_turn("interactive")
    assert shown("is full: No room") == (["writes"], "503")


def test_a_queue_without_a_worker(shown, broker_url, monkeypatch):
    monkeypatch.setattr(health_module, "_START_SECONDS", 0)
    Broker(broker_url).register_worker(WorkerInfo("machine", "1", 1, 1, "batch"), 500)
    assert shown("No worker that serves the interactive queue") == (["workers"], "503")


def test_a_frozen_child_is_told_of_and_leaves_the_service_ready(shown, broker_url):
    Broker(broker_url).report_holdup(WORKERS, "A pool child froze.", 1)
    Broker(broker_url).register_worker(WorkerInfo("machine", "1", 1, 1), 500)
    assert shown("A pool child froze.") == (["children"], "200")


def test_a_check_that_hangs_fails(store, broker_url, monkeypatch):
    health, mounted = Health(store, Broker(broker_url)), threading.Event()
    monkeypatch.setattr(health_module, "_SILENCE_SECONDS", 0)
    monkeypatch.setattr(store, "confirm_present", mounted.wait)
    (checking := threading.Thread(target=health.check, args=("store",))).start()
    try:
        assert "has not answered" in wait_for(health.troubles)["store"]
    finally:
        mounted.set()
    checking.join()
    assert health.troubles() == {}


def test_failing_schedules_show_their_codes_and_nothing_of_their_owners(store, broker_url):
    health = Health(store, Broker(broker_url))
    health.report_schedules([Failure("DataError", "blank", "The column 'salary' is blank.")] * 2)
    status, body = probe_answer("/health", health.troubles(), False)
    assert status.startswith("503") and "2 with blank" in json.loads(body)["schedules"] and "salary" not in body
    assert probe_answer("/readyz", health.troubles(), False)[0] == "200 OK"
    health.report_schedules([])
    assert health.troubles() == {}


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        ({"redis_version": "7.2.4", "server_mode": "cluster"}, "cluster mode"),
        ({"redis_version": "7.0.0", "redis_mode": "cluster"}, "cluster mode"),
        ({"redis_version": "5.0.14"}, "Use Redis 6.0 or later"),
    ],
)
def test_a_broker_of_the_wrong_kind_is_refused_at_the_start(server, broker_url, monkeypatch, info, cause):
    refuse_unusable(broker_url)
    monkeypatch.setattr(redis.Redis, "info", lambda *_: info)
    with pytest.raises(InputError, match=cause):
        refuse_unusable(broker_url)


def test_a_wrong_password_is_refused_without_being_shown(broker_url):
    with pytest.raises(DeniedError, match="refuses the password") as caught:
        Broker(broker_url.replace("://:", "://:sesame")).confirm_usable()
    assert "sesame" not in str(caught.value)


@pytest.mark.parametrize(
    ("query", "mode"),
    [("", 2), ("?ssl_ca_certs=a.pem", 2), ("?ssl_cert_reqs=CERT_REQUIRED", 2), ("?ssl_cert_reqs=CERT_NONE", 0)],
)
def test_celery_and_redis_read_a_tls_url_alike(query, mode):
    url = f"rediss://127.0.0.1:6380/0{query}"
    ours, celerys = redis.from_url(common_url(url)).connection_pool.make_connection(), celery_app(url).connection().ssl
    assert (ours.cert_reqs, ours.ca_certs) == (celerys["ssl_cert_reqs"], celerys.get("ssl_ca_certs"))
    assert ours.cert_reqs == mode
