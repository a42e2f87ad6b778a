"""Jobs on the Dask cluster that the launcher starts: every kind, and with its processes killed."""

import json
import os
import signal
import socket
import ssl
from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest

import logsum
from support.service import Service, wait_for
from support.service_models import NESTED, TRIPS, mixed

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

SURVEY = pd.read_csv(TRIPS).sample(frac=1, random_state=1).reset_index(drop=True)
SURVEY = SURVEY.assign(family=[f"f{each // 3}" for each in SURVEY.individual], rich=SURVEY.hinc > 35)
MODEL = NESTED | {"data": NESTED["data"] | {"cluster": "family"}}
PANEL = mixed(draws=50) | {"data": NESTED["data"] | {"panel": "family"}}
VALUES = {"asc_air": 4, "asc_train": 3, "asc_bus": 2, "b_cost": -0.02, "b_wait": -0.07}
NESTED_AT = {"model": MODEL, "values": VALUES | {"lambda_ground": 0.6}}
CALLS = {
    "starts": ("estimate", {"model": PANEL, "starts": 3}),
    "bootstrap": ("estimate", {"model": MODEL, "bootstrap": 6, "seed": 3}),
    "strata": ("estimate", {"model": NESTED, "bootstrap": 6, "strata": "rich"}),
    "parametric": ("estimate", {"model": MODEL, "bootstrap": 6, "parametric": True}),
    "folds": ("cross_validate", {"model": MODEL, "folds": 3}),
    "check": ("check", {"model": MODEL}),
    "predict": ("predict", NESTED_AT),
    "sample": ("sample", NESTED_AT),
    "posterior": ("posterior", {"model": PANEL, "values": VALUES | {"s_wait": 0.05}}),
    "simulate": (
        "simulate",
        NESTED_AT | {"scenarios": {"scenarios": {"toll": {"gc": {"car": "gc + 5"}}}}, "segments": "rich"},
    ),
    "monte_carlo": ("simulate", NESTED_AT | {"monte_carlo": 3}),
    "elasticities": ("elasticities", NESTED_AT | {"columns": "gc"}),
    "correlations": ("correlations", NESTED_AT),
    "calibrate": ("calibrate", NESTED_AT | {"targets": {"air": 0.2, "train": 0.2, "bus": 0.1, "car": 0.5}}),
}
LONG_JOB = {"model": mixed(draws=3_000), "data": TRIPS, "partitions": 5}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("dask"), dask_above_mb=1, checkpoint_seconds=0.1) as service:
        yield service


def events(service, job, message):
    return [line for line in service.log() if line.get("job") == job.id and line["message"] == message]


def nearly(value):
    """Sums are added in another order, and the Hessian is a difference of such sums."""
    if isinstance(value, dict):
        return {key: nearly(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(nearly, value))
    return pytest.approx(value, rel=1e-6, abs=1e-7) if isinstance(value, float) else value


def test_dask_is_started_by_the_first_sample_that_is_large_enough(service, client):
    large = pd.concat([SURVEY.assign(individual=SURVEY.individual + 1000 * copy) for copy in range(40)])
    for data, partitions in ((SURVEY, None), (large, 1)):
        client.estimate(NESTED, data, partitions=partitions).result()
    assert "dask" not in (service.folder / "processes.json").read_text()

    job = client.estimate(NESTED, large)
    assert job.result().loglik == pytest.approx(logsum.estimate(NESTED, large).loglik, rel=1e-12)
    assert [line["partitions"] for line in events(service, job, "rows regrouped")] == [16]
    wait_for(lambda: not (service.job_folder(job) / "regrouped").exists())
    for name in ("dask-scheduler", "dask-worker-1", "dask-worker-2"):
        sockets = psutil.Process(service.pid(name)).net_connections()
        assert [each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN] == ["127.0.0.1"]


def test_the_local_cluster_refuses_a_client_without_its_key(service, client):
    client.check(MODEL, SURVEY, partitions=2).result()
    port = urlsplit((service.folder / "dask" / "address").read_text().split()[0]).port
    context = ssl.create_default_context(cafile=service.folder / "dask" / "key.pem")
    context.check_hostname = False
    with socket.create_connection(("127.0.0.1", port)) as plain, pytest.raises(ssl.SSLError, match="CERTIFICATE_REQ"):
        context.wrap_socket(plain).recv(1)


@pytest.mark.parametrize("name", CALLS)
def test_a_job_gives_what_it_gives_in_one_process(service, client, name):
    call, arguments = CALLS[name]
    job = getattr(client, call)(data=SURVEY, partitions=3, **arguments)
    expected, found = getattr(logsum, call)(data=SURVEY, **arguments), job.result()
    assert events(service, job, "rows regrouped")
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-12)
    else:
        assert found.to_dict() == nearly(expected.to_dict())


@pytest.fixture(scope="module")
def undisturbed(service):
    with service.client() as client:
        return client.estimate(**LONG_JOB).result().to_json()


@pytest.mark.parametrize("victim", ["dask-worker-1", "dask-scheduler"])
def test_a_job_survives_the_death_of(victim, service, client, undisturbed):
    job = client.estimate(**LONG_JOB)
    folder, survivor = service.job_folder(job), service.pid("dask-worker-2")
    wait_for(lambda: list(folder.glob("checkpoints/*.json")))
    os.kill(survivor, signal.SIGSTOP)  # no round can end now, so the fault meets the job unfinished
    try:
        assert job.refresh().state == "running"
        service.kill(victim)
    finally:
        os.kill(survivor, signal.SIGCONT)

    assert job.result().to_json() == undisturbed
    assert len(wait_for(lambda: events(service, job, "job succeeded"))) == 1
    assert len(events(service, job, "rows regrouped")) == 1
    attempts = [json.loads(file.read_text()) for file in folder.glob("attempts/*.json")]
    assert [attempt["failure"] for attempt in attempts] == [None]
    assert service.pid("dask-worker-2") == survivor
