"""The runner against a real broker and store, with scripted units, so that each fault comes exactly when wanted."""

import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import redis

from logsum_engine.core.errors import CancelledError, DataError, LogsumError
from logsum_engine.core.threads import set_threads, thread_count
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs import plan
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_service.names import new_job_id
from logsum_service.progress import job_message
from logsum_service.reconciler import reconcile
from logsum_workers.broker import WorkerInfo, celery_app
from logsum_workers.data import Dataset
from logsum_workers.dispatch import end_job
from logsum_workers.errors import Failure, UnavailableError
from logsum_workers.jobs import CANCELLED, Attempt, Job, JobFolder
from logsum_workers.runner import Runner
from logsum_workers.settings import WorkerSettings
from logsum_workers.store import open_store
from support.service import broker, wait_for

DONE = UnitOutput({"format": 1})


@pytest.fixture(scope="module")
def broker_url(tmp_path_factory):
    with broker(tmp_path_factory.mktemp("broker")) as url:
        yield url


class Harness:
    """Set `work(unit, earlier, monitor)` to what the units do."""

    def __init__(self, folder, broker_url):
        self.settings = WorkerSettings(str(folder), broker_url, cores=2, max_attempts=3, checkpoint_seconds=0.1)
        self.store = open_store(str(folder))
        self.store.initialise()
        self.redis = redis.from_url(broker_url)
        self.redis.flushall()
        self.runner = Runner(self.settings)
        self.broker = self.runner.broker
        self.pool = ThreadPoolExecutor()
        self.calls = []

    def stages(self, request):
        starts = request.task.starts
        first = plan.Stage("starts", tuple(f"start-{number}" for number in range(starts)), 10 * starts)
        return [first, plan.Stage("merge", ("merge",))]

    def run(self, unit, workspace, earlier, monitor):
        self.calls.append(unit)
        return self.work(unit, earlier, monitor)

    def job(self, starts=1, batch=False):
        folder = JobFolder(self.store, "ana", new_job_id(time.time()))
        folder.create(Job("ana", folder.id, JobRequest("", Estimate(starts)), Dataset((), (), 0, 0), 0, batch))
        return folder

    def deliver(self, folder, unit="start-0"):
        return self.pool.submit(self.runner.run, "ana", folder.id, unit)

    def queued(self):
        return self.broker.queue_lengths()


@pytest.fixture
def harness(tmp_path, broker_url, monkeypatch):
    harness = Harness(tmp_path / "store", broker_url)
    monkeypatch.setattr(plan, "_plan_of", lambda request: harness)
    yield harness
    harness.runner.stopping.set()
    harness.pool.shutdown()
    set_threads(None)


def tick_until(event, monitor, seen=lambda: None):
    while not event.wait(0.005):
        monitor.tick()
        seen()
    return DONE


def test_outcomes_reach_the_next_stage_unchanged_and_a_repeated_message_redoes_nothing(harness):
    first = UnitOutput(
        {"z": 0.1 + 0.2, "a": [None]}, {"../odd name": pd.DataFrame({"x": [1.5, np.nan], "y": ["a", "b"]})}
    )
    harness.work = lambda unit, earlier, monitor: earlier("start-0") if unit == "merge" else first
    folder = harness.job(starts=2)
    for unit in ("start-0", "start-0", "start-1", "start-1", "merge"):
        harness.deliver(folder, unit).result()

    assert harness.calls == ["start-0", "start-1", "merge"]
    assert folder.file("result.json") == b'{"z": 0.30000000000000004, "a": [null]}'
    assert folder.end().tables == {"../odd name": "result.0.parquet"}
    pd.testing.assert_frame_equal(folder.output("start-0").tables["../odd name"], first.tables["../odd name"])
    assert harness.store.entries("active/") == []


def test_a_leased_unit_is_neither_run_nor_sent_again(harness):
    finish = threading.Event()
    harness.work = lambda unit, earlier, monitor: tick_until(finish, monitor)
    folder = harness.job()
    running = harness.deliver(folder)
    wait_for(lambda: harness.calls)
    harness.redis.flushall()
    wait_for(lambda: harness.broker.holders(folder.id, ["start-0"]) != [None])

    harness.deliver(folder).result()
    reconcile(harness.store, harness.broker)
    assert (harness.calls, harness.queued()) == (["start-0"], {"interactive": 0, "batch": 0})
    finish.set()
    running.result()
    assert folder.end().state == "succeeded"


def test_the_reconciler_sends_a_window_to_the_jobs_queue_once_and_again_after_a_loss(harness):
    harness.job(starts=50, batch=True)
    harness.job(starts=1)
    for _ in range(2):
        harness.broker.register_worker(WorkerInfo("machine", "general", slots=3, cores=3), seconds=60)
        harness.broker.register_worker(WorkerInfo("machine", "reserve", slots=1, cores=3), seconds=60)
        assert [reconcile(harness.store, harness.broker) for _ in range(3)] == [2, 2, 2]
        assert harness.queued() == {"interactive": 1, "batch": 3}
        harness.redis.flushall()


def test_a_stray_object_among_the_markers_holds_up_no_job(harness):
    harness.job()
    for key in ("active/Thumbs.db", "active/ana/old/copy"):
        harness.store.write(key, b"")
    assert reconcile(harness.store, harness.broker) == 1
    assert harness.queued()["interactive"] == 1


@pytest.mark.skipif(not hasattr(socket, "TCP_KEEPIDLE"), reason="the option has another name here")
def test_a_waiting_worker_soon_probes_a_silent_broker(broker_url):
    with celery_app(broker_url).connection_for_read() as connection:
        link = connection.default_channel.client.connection_pool.get_connection()._sock
        assert link.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert link.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) <= 30


def test_bad_input_fails_the_job_at_once(harness):
    def refuse(*_):
        raise DataError("Row 3 is blank.", "blank")

    harness.work, folder = refuse, harness.job()
    harness.deliver(folder).result()
    assert (harness.calls, folder.end().failure) == (["start-0"], Failure("DataError", "blank", "Row 3 is blank."))


@pytest.mark.parametrize(
    ("error", "code", "reason"),
    [(ZeroDivisionError("oops"), "crashed", "crashed 3 times. The last time: ZeroDivisionError: oops"),
     (LogsumError("No start gave a fit.", "no_fit"), "no_fit", "No start gave a fit.")],
)  # fmt: skip
def test_a_unit_that_always_raises_fails_its_job_after_a_few_attempts(harness, error, code, reason):
    def crash(*_):
        raise error

    harness.work, folder = crash, harness.job()
    for _ in range(5):
        harness.deliver(folder).result()
    assert harness.calls == ["start-0"] * 3
    assert (folder.end().state, folder.end().failure.code) == ("failed", code)
    assert reason in folder.end().failure.message


def test_attempts_whose_processes_died_count_too(harness):
    folder = harness.job()
    for number in (1, 2, 3):
        folder.save_attempt("start-0", number, Attempt("worker", 0))
    harness.deliver(folder).result()
    assert harness.calls == []
    assert "its process died" in folder.end().failure.message


def test_a_damaged_attempt_counts_as_a_death_and_the_job_goes_on(harness):
    harness.work, folder = lambda *_: DONE, harness.job()
    harness.store.write(folder.prefix + "attempts/start-0.1.json", b"{")
    harness.deliver(folder).result()
    assert (len(folder.attempts("start-0")), folder.end().state) == (2, "succeeded")


def test_a_unit_with_a_damaged_checkpoint_starts_afresh(harness):
    harness.work, folder = lambda unit, earlier, monitor: UnitOutput({"state": monitor.state}), harness.job()
    harness.store.write(folder.prefix + "checkpoints/start-0.json", b"{")
    harness.deliver(folder).result()
    assert folder.output("start-0").record == {"state": {}}


def test_a_death_does_not_count_if_the_attempt_got_further(harness):
    iterations = iter([1, 2, 3, 4, 4, 4, 4])

    def stop_at_a_checkpoint(unit, earlier, monitor):
        monitor.state["iteration"] = next(iterations)
        time.sleep(harness.settings.checkpoint_seconds)
        monitor.tick()
        raise SystemExit  # leaves the store as a killed process does

    harness.work, folder = stop_at_a_checkpoint, harness.job()
    for _ in range(8):
        harness.deliver(folder).exception()
    assert [attempt.advanced for attempt in folder.attempts("start-0")] == [True] * 4 + [False] * 3
    assert folder.end().state == "failed"


def test_a_stopping_worker_leaves_a_checkpoint_and_uses_up_no_attempt(harness):
    def count(unit, earlier, monitor):
        monitor.state["point"] = np.array([0.1, -np.inf])
        return tick_until(threading.Event(), monitor)

    harness.runner = Runner(replace(harness.settings, checkpoint_seconds=1000))  # so only the stop can store one
    harness.work, folder = count, harness.job()
    running = harness.deliver(folder)
    wait_for(lambda: harness.calls)
    harness.runner.stopping.set()
    running.result()
    assert (folder.end(), folder.attempts("start-0")) == (None, [])

    harness.runner = Runner(harness.settings)
    harness.work = lambda unit, earlier, monitor: UnitOutput({"resumed": str(monitor.state)})
    harness.deliver(folder).result()
    assert folder.output("start-0").record == {"resumed": "{'point': [0.1, -inf]}"}
    assert harness.store.entries(folder.prefix + "checkpoints/") == []


def test_finished_work_waits_for_a_store_that_is_away(harness, tmp_path, caplog):
    def finish_during_outage(unit, *_):
        if unit == "start-0":
            harness.store.root.rename(tmp_path / "away")
        return DONE

    harness.work, folder = finish_during_outage, harness.job()
    running = harness.deliver(folder)
    wait_for(lambda: "unit waits" in caplog.messages)
    (tmp_path / "away").rename(harness.store.root)
    running.result()
    assert (harness.calls, folder.end().state) == (["start-0", "merge"], "succeeded")


@pytest.mark.parametrize("route", ["through the broker", "through the store", "deleted"])
def test_a_unit_stops_when_its_job_ends(harness, route, monkeypatch):
    # Where the broker is the subject, the store must not tell the unit too.
    monkeypatch.setattr("logsum_workers.lease._STORE_CHECK_SECONDS", 1000 if route == "through the broker" else 0.1)
    harness.work = lambda unit, earlier, monitor: tick_until(threading.Event(), monitor)
    folder, cancelled = harness.job(), Failure.of(CancelledError("Cancelled."))
    running = harness.deliver(folder)
    wait_for(lambda: harness.calls)
    if route == "through the broker":
        end_job(folder, harness.broker, CANCELLED, cancelled)
    elif route == "through the store":
        folder.finish(CANCELLED, cancelled)
    else:
        folder.delete()
    running.result(timeout=60)
    assert harness.calls == ["start-0"]
    left = [entry.key.removeprefix(folder.prefix) for entry in harness.store.entries(folder.prefix)]
    assert left == ([] if route == "deleted" else ["end.json", "job.json"])


def test_units_share_the_cores_and_batch_work_gives_way(harness):
    units = {f"start-{number}": SimpleNamespace(finish=threading.Event(), monitor=None) for number in range(3)}

    def work(unit, earlier, monitor):
        units[unit].monitor = monitor
        return tick_until(units[unit].finish, monitor)

    def shares():
        leases = [each.monitor._lease for each in units.values() if each.monitor and not each.finish.is_set()]
        return [0 if lease.paused else lease.threads for lease in leases]

    harness.work, nightly = work, harness.job(starts=3, batch=True)
    harness.deliver(nightly, "start-0")
    wait_for(lambda: shares() == [2] and thread_count() == 2)
    harness.deliver(nightly, "start-1")
    wait_for(lambda: shares() == [1, 1] and thread_count() == 1)
    harness.deliver(harness.job(starts=3), "start-2")
    wait_for(lambda: shares() == [1, 0, 1])
    units["start-2"].finish.set()
    wait_for(lambda: shares() == [1, 1])


def test_progress_counts_the_stage_and_keeps_the_best_loglik(harness):
    finish = threading.Event()

    def work(unit, earlier, monitor):
        for loglik in (-9.0, float("nan"), -7.0, -8.0):
            monitor.tick(loglik)
        tick_until(finish, monitor)
        return UnitOutput({"loglik": {"start-0": -5.0, "start-1": -6.0}[unit]})

    def progress():
        return job_message(harness.store, harness.broker, folder.job()).progress

    harness.work, folder = work, harness.job(starts=4)
    running = harness.deliver(folder)
    wait_for(lambda: progress().best_loglik == -7.0)
    assert (progress().done, progress().HasField("seconds_left")) == (0, False)
    finish.set()
    running.result()
    harness.deliver(folder, "start-1").result()
    assert (progress().label, progress().done, progress().total, progress().best_loglik) == ("starts", 20, 40, -5.0)
    assert progress().seconds_left == pytest.approx(sum(folder.unit_result(f"start-{n}").seconds for n in (0, 1)))


def test_a_process_that_runs_out_of_memory_makes_way_for_another(harness):
    def exhaust(*_):
        raise MemoryError

    harness.work, folder = exhaust, harness.job()
    harness.deliver(folder).result()
    assert harness.runner.out_of_memory
    assert "ran out of memory" in folder.attempts("start-0")[0].failure.message


def test_a_waiting_unit_says_why_in_its_jobs_status_until_it_goes_on(harness):
    back, finish = threading.Event(), threading.Event()

    def work(unit, earlier, monitor):
        if not back.is_set():
            raise UnavailableError("The Dask cluster is out of reach.")
        return DONE if unit == "start-0" else tick_until(finish, monitor)

    def label():
        return job_message(harness.store, harness.broker, folder.job()).progress.label

    harness.work, folder = work, harness.job()
    running = harness.deliver(folder)
    wait_for(lambda: label() == "starts (held up: The Dask cluster is out of reach.)")
    back.set()
    wait_for(lambda: label() == "merge")
    finish.set()
    running.result()


def test_a_unit_that_is_slow_to_clean_up_after_ending_its_job_keeps_its_process(harness, monkeypatch):
    exits, looks, has_ended = [], [], harness.broker.has_ended

    def slow_clean_up(folder):
        harness.broker.mark_ended(folder.id)
        wait_for(lambda: sum(looks) >= 2)

    monkeypatch.setattr("logsum_workers.lease._GRACE_SECONDS", 0)
    monkeypatch.setattr("logsum_workers.lease.Lease._exit_process", exits.append)
    monkeypatch.setattr(harness.broker, "has_ended", lambda job_id: looks.append(has_ended(job_id)) or looks[-1])
    monkeypatch.setattr(JobFolder, "clean_up", slow_clean_up)
    harness.work, folder = lambda *_: DONE, harness.job()
    harness.deliver(folder).result()
    assert (folder.end().state, exits) == ("succeeded", [])
