import json

import psutil

from logsum_service.launcher.children import Child
from logsum_service.launcher.supervisor import ProcessRecord, ProcessTable, Supervisor, kill_orphans
from logsum_workers import records
from support.service import is_alive, wait_for


def test_orphans_are_ended_but_not_a_stranger_who_has_an_orphans_pid(tmp_path):
    orphan, stranger = (psutil.Popen(["sleep", "100"], start_new_session=True) for _ in range(2))
    recorded = (ProcessRecord("broker", orphan.pid, orphan.create_time()), ProcessRecord("worker", stranger.pid, 1.0))
    (tmp_path / "processes.json").write_bytes(records.encode(ProcessTable(recorded)))
    try:
        kill_orphans(tmp_path)
        assert (is_alive(orphan), is_alive(stranger)) == (False, True)
    finally:
        stranger.kill()
        stranger.wait()


def test_a_child_on_demand_is_ended_when_idle_and_started_again(tmp_path, monkeypatch):
    monkeypatch.setattr("logsum_service.launcher.supervisor._IDLE_SECONDS", 0.2)
    wanted = []
    running = Supervisor([Child("sleeper", ("sleep", "100"), demand=lambda: bool(wanted))], tmp_path)
    running.start()
    try:
        for _ in range(2):
            wanted.append(True)
            running.poll()
            child = psutil.Process(json.loads((tmp_path / "processes.json").read_text())["processes"][0]["pid"])
            assert is_alive(child)
            wanted.clear()
            wait_for(lambda child=child: running.poll() or not is_alive(child))
    finally:
        running.stop()


def test_a_child_that_stays_frozen_is_replaced(tmp_path, monkeypatch):
    def pid():
        return json.loads((tmp_path / "processes.json").read_text())["processes"][0]["pid"]

    monkeypatch.setattr("logsum_service.launcher.supervisor._FROZEN_POLLS", 3)
    running = Supervisor([Child("sleeper", ("sleep", "1000"))], tmp_path)
    running.start()
    try:
        (frozen := psutil.Process(pid())).suspend()
        wait_for(lambda: running.poll() or pid() != frozen.pid)
        assert (is_alive(frozen), is_alive(psutil.Process(pid()))) == (False, True)
    finally:
        running.stop()
