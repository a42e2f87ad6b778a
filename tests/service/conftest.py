import os

import grpc
import pytest

from logsum_service.job_manager import JobManager
from logsum_workers.broker import Broker
from logsum_workers.store import open_store
from support.service import broker, shared_service


@pytest.fixture(autouse=True)
def no_settings_of_the_caller(monkeypatch):
    for name in [name for name in os.environ if name.startswith("LOGSUM_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def service():
    return shared_service()


@pytest.fixture
def client(service):
    with service.client() as client:
        yield client


@pytest.fixture
def channel(service):
    """For calling as a client in another language would."""
    with grpc.insecure_channel(service.address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield channel


@pytest.fixture(scope="module")
def broker_url(tmp_path_factory):
    """A broker that no worker serves."""
    with broker(tmp_path_factory.mktemp("broker")) as url:
        yield url


@pytest.fixture
def store(tmp_path):
    store = open_store(str(tmp_path / "store"))
    store.initialise()
    return store


@pytest.fixture
def manager(store, broker_url):
    return JobManager(store, Broker(broker_url), max_queued_jobs=100)
