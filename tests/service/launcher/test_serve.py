import json
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import psutil
import pytest

import logsum
from logsum_service.schedules import Schedule
from logsum_workers import records
from support.service import LOGSUM, Service, environment, is_alive, wait_for
from support.service_models import NESTED, TRIPS

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def processes_of(folder):
    children = [
        psutil.Process(each["pid"]) for each in json.loads((folder / "processes.json").read_text())["processes"]
    ]
    return [children[0].parent(), *children[0].parent().children(recursive=True)]


@pytest.mark.study
def test_a_service_started_again_on_its_folder_has_its_jobs_and_makes_up_a_missed_slot(tmp_path):
    with logsum.local_service(tmp_path, cores=1) as client:
        client.datasets.publish("trips", TRIPS)
        client.schedules.create("nightly", NESTED, "trips", cron="0 0 1 1 *")
        job_id, first = client.estimate(NESTED, "dataset:trips").id, processes_of(tmp_path)
    assert not any(map(is_alive, first))

    # As if the service had been down for three years.
    stored = tmp_path / "store/schedules/local/nightly/schedule.json"
    schedule = records.decode(Schedule, stored.read_bytes())
    stored.write_bytes(records.encode(replace(schedule, created=schedule.created - 1e8)))
    with Service(tmp_path, cores=1) as service, service.client() as client:
        assert client.job(job_id).result().converged
        wait_for(lambda: list(client.schedules.history("nightly").runs.state) == ["succeeded"])
        second = processes_of(tmp_path)
        listening = [each for process in second for each in process.net_connections() if each.status == "LISTEN"]
        assert {each.laddr.ip.removeprefix("::ffff:") for each in listening} == {"127.0.0.1"}
        service.launcher.send_signal(signal.SIGINT)
        assert service.launcher.wait() == 0
        assert not any(map(is_alive, second))


def test_a_local_service_stops_when_its_owner_is_killed(tmp_path):
    script = f"import logsum; client = logsum.local_service({str(tmp_path)!r}, cores=1); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as owner:
        owner.stdout.readline()
        processes = processes_of(tmp_path)
        owner.kill()
    wait_for(lambda: not any(map(is_alive, processes)))


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["serve", "--port", "{taken}"], "Change --port"),
        (["serve", "--port", "0", "--dir", "{in_use}"], "Another service is using"),
        (["serve", "--port", "0", "--tokens", "none.json"], "logsum tokens create"),
        (["serve", "--port", "0", "--tls-cert", "none.pem", "--tls-key", "none.pem"], "not a PEM certificate"),
        (["serve", "--port", "0", "--data-prefixes", "surveys"], "not a URL of data"),
        (["serve", "--lease-seconds", "0"], "at least 1"),
        (["frontend"], "LOGSUM_STORE"),
        (["worker", "--queues", "slow"], "interactive, batch or both"),
    ],
)
def test_bad_settings_are_refused_with_a_remedy(service, tmp_path, arguments, reason):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        arguments = [each.format(taken=taken.getsockname()[1], in_use=service.folder) for each in arguments]
        run = subprocess.run([LOGSUM, *arguments], cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (2, "")
    assert reason in run.stderr
    assert "Traceback" not in run.stderr
