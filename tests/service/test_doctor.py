import json
import re
import subprocess
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import trustme
from click.testing import CliRunner
from distributed import LocalCluster

from logsum.cli import command
from logsum_service import doctor
from logsum_service.doctor import Deployment, Doctor
from logsum_service.launcher.whereabouts import running_deployment
from logsum_workers.broker import Broker, WorkerInfo
from support.service import wait_for


def findings(deployment):
    return {each.part: f"{each.state}: {each.detail}" for each in Doctor(deployment).findings()}


@pytest.fixture
def running(service, monkeypatch):
    """Without Dask, which other tests expect to find asleep."""
    deployment = replace(running_deployment(service.folder), dask_scheduler="")
    monkeypatch.setattr(doctor, "_ANSWER_SECONDS", 80)
    wait_for(lambda: len(Broker(deployment.broker).workers()) == 2)
    return deployment


def test_a_sound_service_passes_and_nothing_is_left_in_its_store(service, running):
    flags = ["--store", running.store, "--broker", running.broker, "--server", running.server, "--json"]
    done = CliRunner().invoke(command, ["doctor", *flags])
    tried = {each["part"]: each["state"] for each in json.loads(done.stdout) if each["state"] != "skipped"}
    assert tried.pop("front end") in ("ok", "warning")  # another test may have left a schedule that fails
    assert (done.exit_code, tried) == (0, {"store": "ok", "broker": "ok", "workers": "ok"})
    assert not list(service.store.glob("rollcalls/*"))


def test_workers_with_another_store_are_named(running, store):
    assert "has another store" in findings(replace(running, store=store.url))["workers"]


def test_a_missing_store_and_a_wrong_password_fail_and_no_store_is_made(broker_url, tmp_path):
    flags = ["--store", tmp_path / "store", "--broker", broker_url.replace("://:", "://:wrong")]
    done = CliRunner().invoke(command, ["doctor", *map(str, flags)])
    assert done.exit_code == 1 and "it is missing" in done.stdout and "refuses the password" in done.stdout
    assert not (tmp_path / "store").exists()
    assert "No service is running" in CliRunner().invoke(command, ["doctor", "--dir", str(tmp_path)]).stderr


def test_a_silent_worker_and_a_queue_without_one_are_named(broker_url, monkeypatch):
    monkeypatch.setattr(doctor, "_ANSWER_SECONDS", 0.1)
    Broker(broker_url).register_worker(WorkerInfo("north", "7", 1, 1, "interactive"), 500)
    said = findings(Deployment(broker=broker_url))["workers"]
    assert "No worker serves the batch queue" in said and "The worker 7 on north does not answer" in said


def test_dask_workers_try_the_store(store, tmp_path):
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **on_loopback) as cluster:
        deployment = Deployment(store.url, dask_scheduler=cluster.scheduler_address)
        assert findings(deployment)["dask"] == "ok: 1 worker(s) answer."
        assert "it is missing" in findings(replace(deployment, store=str(tmp_path / "unmounted")))["dask"]


@pytest.mark.parametrize(
    ("first_day", "last_day", "said"),
    [(-9, 400, "ok: "), (-9, 9, "warning: "), (-9, -1, "failed: .* expired"), (1, 400, "failed: .* not valid before")],
)
def test_a_certificates_dates_are_read(tmp_path, first_day, last_day, said):
    first, last = (datetime.now(UTC) + timedelta(days) for days in (first_day, last_day))
    issued = trustme.CA().issue_cert("127.0.0.1", not_before=first, not_after=last)
    issued.private_key_and_cert_chain_pem.write_to_path(file := str(tmp_path / "both.pem"))
    assert re.match(said, findings(Deployment(dask_key=file))["dask key"])


@pytest.mark.parametrize(("form", "said"), [("explicit", "spells out its elliptic curve"), ("named_curve", "ok: ")])
def test_a_curve_that_is_spelt_out_is_named_as_the_fault(tmp_path, form, said):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-pkeyopt", f"ec_param_enc:{form}", "-nodes"]
    files = ["-subj", "/CN=logsum", "-days", "99", "-keyout", "tls.key", "-out", "tls.crt"]
    subprocess.run(["openssl", "req", "-x509", *key, *files], cwd=tmp_path, check=True, capture_output=True)
    deployment = Deployment(tls_cert=str(tmp_path / "tls.crt"), tls_key=str(tmp_path / "tls.key"))
    assert said in findings(deployment)["certificate"]
