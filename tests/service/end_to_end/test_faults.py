"""Kills parts of a real service in mid-job. Each time the job must end once, as if nothing had happened."""

import json
import os
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pandas as pd
import psutil
import pytest

import logsum
from support.s3 import BUCKET, S3Server
from support.service import Service, is_alive, wait_for
from support.service_models import NESTED, TRIPS, mixed

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

MANY_UNITS = {"model": mixed(draws=300), "data": TRIPS, "starts": 12}
ONE_LONG_UNIT = {"model": mixed(draws=20_000), "data": TRIPS}
QUICK_TO_RECOVER = {"lease_seconds": 2, "checkpoint_seconds": 0.1, "max_attempts": 3}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("faults"), **QUICK_TO_RECOVER) as service:
        yield service


@pytest.fixture(scope="module")
def undisturbed():
    return logsum.estimate(**MANY_UNITS).to_json()


@pytest.fixture(scope="module")
def undisturbed_long():
    return logsum.estimate(**ONE_LONG_UNIT).to_json()


def events(service, job, *messages):
    lines = [line for line in service.log("*worker") if line.get("job") == job.id and line["message"] in messages]
    return sorted(lines, key=lambda line: line["time"])


def at_work(service, job):
    """The pool children that have begun one of the job's units and not finished it."""
    last = {line["pid"]: line for line in events(service, job, "unit started", "unit resumed", "unit finished")}
    return [pid for pid, line in last.items() if line["message"] != "unit finished" and psutil.pid_exists(pid)]


def send(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


@contextmanager
def held_in_mid_job(service, job, far_enough):
    """Freezes the pool children, so that the fault meets the job unfinished however quick the machine is."""
    while True:
        wait_for(far_enough)
        frozen = [line["pid"] for line in service.log("*worker") if line["message"] == "pool child ready"]
        frozen = [process.pid for process in service.processes() if process.pid in frozen]
        send(frozen, signal.SIGSTOP)
        try:
            assert not events(service, job, "job succeeded")
            if busy := at_work(service, job):
                yield psutil.Process(busy[0])
                return
        finally:
            send(frozen, signal.SIGCONT)


def kill_everything(service, child):
    everything = [psutil.Process(service.launcher.pid), *service.processes()]
    send([process.pid for process in everything], signal.SIGKILL)
    service.launcher.communicate()
    service.start()


def kill_the_launcher(service, child):
    orphans = service.processes()
    service.launcher.kill()
    service.launcher.communicate()
    service.start()
    wait_for(lambda: not any(is_alive(orphan) for orphan in orphans))


KILLS = {
    "a pool child": lambda service, child: child.kill(),
    "a whole worker": lambda service, child: send([child.ppid(), child.pid], signal.SIGKILL),
    "the broker": lambda service, child: service.kill("broker"),
    "the front end": lambda service, child: service.kill("frontend"),
    "the launcher": kill_the_launcher,
    "all of logsum serve": kill_everything,
}


def assert_ended_once(service, job, finished_before):
    assert len(wait_for(lambda: events(service, job, "job succeeded"))) == 1
    begun = Counter(line["unit"] for line in events(service, job, "unit started", "unit resumed"))
    assert finished_before
    assert {unit: begun[unit] for unit in finished_before} == dict.fromkeys(finished_before, 1)


@pytest.mark.parametrize("victim", KILLS)
def test_a_waiting_client_gets_the_undisturbed_result_after_a_kill(service, client, undisturbed, victim):
    job = client.estimate(**MANY_UNITS)
    units = service.job_folder(job) / "units"
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(job.result, timeout=200, progress=False)
        with held_in_mid_job(service, job, lambda: events(service, job, "unit finished")[1:]) as child:
            finished = {path.stem for path in units.glob("*.json")}
            KILLS[victim](service, child)
        assert waiting.result().to_json() == undisturbed
    assert_ended_once(service, job, finished)


def test_the_folder_goes_away_for_a_while(service, client, undisturbed):
    job, away = client.estimate(**MANY_UNITS), service.folder / "away"
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(job.result, timeout=200, progress=False)
        with held_in_mid_job(service, job, lambda: events(service, job, "unit finished")):
            finished = {path.stem for path in service.job_folder(job).glob("units/*.json")}
            service.store.rename(away)
        try:
            wait_for(lambda: events(service, job, "unit waits", "unit put off"))
            wait_for(lambda: any(line["message"] == "reconciler held up" for line in service.log("frontend")[-3:]))
            submitted_meanwhile = pool.submit(client.estimate, **MANY_UNITS)
        finally:
            away.rename(service.store)
        assert waiting.result().to_json() == submitted_meanwhile.result().result().to_json() == undisturbed
    assert_ended_once(service, job, finished)


@pytest.mark.parametrize("ending", ["killed", "asked to stop"])
def test_a_long_fit_resumes_from_its_checkpoint(service, client, undisturbed_long, ending):
    job = client.estimate(**ONE_LONG_UNIT)
    folder = service.job_folder(job)
    with held_in_mid_job(service, job, lambda: list(folder.glob("checkpoints/*.json"))) as child:
        child.kill() if ending == "killed" else child.parent().terminate()
    assert job.result().to_json() == undisturbed_long
    attempts = [(line["message"], line["attempt"]) for line in events(service, job, "unit started", "unit resumed")]
    assert attempts[:2] == [("unit started", 1), ("unit resumed", 2 if ending == "killed" else 1)]


def test_a_unit_whose_process_always_dies_fails_its_job_with_a_reason(service, client):
    job = client.estimate(mixed(draws=100_000), TRIPS)

    def kill_until_it_ends():
        send(at_work(service, job), signal.SIGKILL)
        return (service.job_folder(job) / "end.json").exists()

    wait_for(kill_until_it_ends)
    with pytest.raises(logsum.LogsumError, match=r"crashed \d times\. The last time: its process died") as caught:
        job.result()
    assert caught.value.code == "crashed"


def test_results_go_to_s3_and_the_server_dies_for_a_while(tmp_path, undisturbed):
    places = {"store": f"s3://{BUCKET}/team", "data_prefixes": f"s3://{BUCKET}/surveys"}
    with (
        S3Server(tmp_path / "s3") as s3,
        Service(tmp_path, s3.environment, cores=1, **places, **QUICK_TO_RECOVER) as service,
        service.client() as client,
    ):
        job = client.estimate(**MANY_UNITS)
        with held_in_mid_job(service, job, lambda: events(service, job, "unit finished")):
            finished = {line["unit"] for line in events(service, job, "unit finished")}
            s3.kill()
        wait_for(lambda: events(service, job, "unit waits", "unit put off"))
        s3.start()
        assert job.result().to_json() == undisturbed
        assert_ended_once(service, job, finished)
        stored = s3.bucket().get(job.result_url.removeprefix(f"s3://{BUCKET}/")).bytes()
        assert json.loads(bytes(stored))["loglik"] == json.loads(undisturbed)["loglik"]

        s3.bucket().put("surveys/trips/part-0.parquet", pd.read_csv(TRIPS).to_parquet())
        by_url = client.estimate(NESTED, f"s3://{BUCKET}/surveys/trips")
        assert by_url.result().to_json() == logsum.estimate(NESTED, TRIPS).to_json()
