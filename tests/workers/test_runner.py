"""The runner against a real broker and store, with scripted units, so that each fault comes exactly when wanted."""

import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import redis

from logsum_engine.errors import CancelledError, DataError, LogsumError
from logsum_engine.jobs import plan
from logsum_engine.jobs.outcome import Outcome
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_engine.threads import set_threads, thread_count
from logsum_service.names import new_job_id
from logsum_service.progress import job_message
from logsum_service.reconciler import reconcile
from logsum_workers.broker import celery_app
from logsum_workers.data import Dataset
from logsum_workers.dispatch import end_job
from logsum_workers.errors import Failure
from logsum_workers.jobs import CANCELLED, Attempt, Job, JobFolder
from logsum_workers.runner import Runner
from logsum_workers.settings import WorkerSettings
from logsum_workers.store import open_store
from support.service import broker, wait_for

DONE = Outcome({"format": 1})


@pytest.fixture(scope="module")
def broker_url(tmp_path_factory):
    with broker(tmp_path_factory.mktemp("broker")) as url:
        yield url


class Bench:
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
def bench(tmp_path, broker_url, monkeypatch):
    bench = Bench(tmp_path / "store", broker_url)
    monkeypatch.setattr(plan, "_plan_of", lambda request: bench)
    yield bench
    bench.runner.stopping.set()
    bench.pool.shutdown()
    set_threads(None)


def tick_until(event, monitor, seen=lambda: None):
    while not event.wait(0.005):
        monitor.tick()
        seen()
    return DONE


def test_outcomes_reach_the_next_stage_unchanged_and_a_repeated_message_redoes_nothing(bench):
    first = Outcome({"z": 0.1 + 0.2, "a": [None]}, {"../odd name": pd.DataFrame({"x": [1.5, np.nan], "y": ["a", "b"]})})
    bench.work = lambda unit, earlier, monitor: earlier("start-0") if unit == "merge" else first
    folder = bench.job(starts=2)
    for unit in ("start-0", "start-0", "start-1", "start-1", "merge"):
        bench.deliver(folder, unit).result()

    assert bench.calls == ["start-0", "start-1", "merge"]
    assert folder.file("result.json") == b'{"z": 0.30000000000000004, "a": [null]}'
    assert folder.end().tables == {"../odd name": "result.0.parquet"}
    pd.testing.assert_frame_equal(folder.outcome("start-0").tables["../odd name"], first.tables["../odd name"])
    assert bench.store.entries("active/") == []


def test_a_leased_unit_is_neither_run_nor_sent_again(bench):
    finish = threading.Event()
    bench.work = lambda unit, earlier, monitor: tick_until(finish, monitor)
    folder = bench.job()
    running = bench.deliver(folder)
    wait_for(lambda: bench.calls)
    bench.redis.flushall()
    wait_for(lambda: bench.broker.holders(folder.id, ["start-0"]) != [None])

    bench.deliver(folder).result()
    reconcile(bench.store, bench.broker)
    assert (bench.calls, bench.queued()) == (["start-0"], {"interactive": 0, "batch": 0})
    finish.set()
    running.result()
    assert folder.end().state == "succeeded"


def test_the_reconciler_sends_a_window_to_the_jobs_queue_once_and_again_after_a_loss(bench):
    bench.job(starts=50, batch=True)
    bench.job(starts=1)
    for _ in range(2):
        bench.broker.enlist("machine", "general", slots=3, cores=3, seconds=60)
        bench.broker.enlist("machine", "reserve", slots=1, cores=3, seconds=60)
        assert [reconcile(bench.store, bench.broker) for _ in range(3)] == [2, 2, 2]
        assert bench.queued() == {"interactive": 1, "batch": 3}
        bench.redis.flushall()


def test_a_stray_object_among_the_markers_holds_up_no_job(bench):
    bench.job()
    for key in ("active/Thumbs.db", "active/ana/old/copy"):
        bench.store.write(key, b"")
    assert reconcile(bench.store, bench.broker) == 1
    assert bench.queued()["interactive"] == 1


@pytest.mark.skipif(not hasattr(socket, "TCP_KEEPIDLE"), reason="the option has another name here")
def test_a_waiting_worker_soon_probes_a_silent_broker(broker_url):
    with celery_app(broker_url).connection_for_read() as connection:
        link = connection.default_channel.client.connection_pool.get_connection()._sock
        assert link.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert link.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) <= 30


def test_bad_input_fails_the_job_at_once(bench):
    def refuse(*_):
        raise DataError("Row 3 is blank.", "blank")

    bench.work, folder = refuse, bench.job()
    bench.deliver(folder).result()
    assert (bench.calls, folder.end().failure) == (["start-0"], Failure("DataError", "blank", "Row 3 is blank."))


@pytest.mark.parametrize(
    ("error", "code", "reason"),
    [(ZeroDivisionError("oops"), "crashed", "crashed 3 times. The last time: ZeroDivisionError: oops"),
     (LogsumError("No start gave a fit.", "no_fit"), "no_fit", "No start gave a fit.")],
)  # fmt: skip
def test_a_unit_that_always_raises_fails_its_job_after_a_few_attempts(bench, error, code, reason):
    def crash(*_):
        raise error

    bench.work, folder = crash, bench.job()
    for _ in range(5):
        bench.deliver(folder).result()
    assert bench.calls == ["start-0"] * 3
    assert (folder.end().state, folder.end().failure.code) == ("failed", code)
    assert reason in folder.end().failure.message


def test_attempts_whose_processes_died_count_too(bench):
    folder = bench.job()
    for number in (1, 2, 3):
        folder.save_attempt("start-0", number, Attempt("worker", 0))
    bench.deliver(folder).result()
    assert bench.calls == []
    assert "its process died" in folder.end().failure.message


def test_a_damaged_attempt_counts_as_a_death_and_the_job_goes_on(bench):
    bench.work, folder = lambda *_: DONE, bench.job()
    bench.store.write(folder.prefix + "attempts/start-0.1.json", b"{")
    bench.deliver(folder).result()
    assert (len(folder.attempts("start-0")), folder.end().state) == (2, "succeeded")


def test_a_unit_with_a_damaged_checkpoint_starts_afresh(bench):
    bench.work, folder = lambda unit, earlier, monitor: Outcome({"state": monitor.state}), bench.job()
    bench.store.write(folder.prefix + "checkpoints/start-0.json", b"{")
    bench.deliver(folder).result()
    assert folder.outcome("start-0").record == {"state": {}}


def test_a_death_does_not_count_if_the_attempt_got_further(bench):
    iterations = iter([1, 2, 3, 4, 4, 4, 4])

    def stop_at_a_checkpoint(unit, earlier, monitor):
        monitor.state["iteration"] = next(iterations)
        time.sleep(bench.settings.checkpoint_seconds)
        monitor.tick()
        raise SystemExit  # leaves the store as a killed process does

    bench.work, folder = stop_at_a_checkpoint, bench.job()
    for _ in range(8):
        bench.deliver(folder).exception()
    assert [attempt.advanced for attempt in folder.attempts("start-0")] == [True] * 4 + [False] * 3
    assert folder.end().state == "failed"


def test_a_stopping_worker_leaves_a_checkpoint_and_uses_up_no_attempt(bench):
    def count(unit, earlier, monitor):
        monitor.state["point"] = np.array([0.1, -np.inf])
        return tick_until(threading.Event(), monitor)

    bench.work, folder = count, bench.job()
    running = bench.deliver(folder)
    wait_for(lambda: bench.calls)
    bench.runner.stopping.set()
    running.result()
    assert (folder.end(), folder.attempts("start-0")) == (None, [])

    bench.runner = Runner(bench.settings)
    bench.work = lambda unit, earlier, monitor: Outcome({"resumed": str(monitor.state)})
    bench.deliver(folder).result()
    assert folder.outcome("start-0").record == {"resumed": "{'point': [0.1, -inf]}"}
    assert bench.store.entries(folder.prefix + "checkpoints/") == []


def test_finished_work_waits_for_a_store_that_is_away(bench, tmp_path, caplog):
    def finish_during_outage(unit, *_):
        if unit == "start-0":
            bench.store.root.rename(tmp_path / "away")
        return DONE

    bench.work, folder = finish_during_outage, bench.job()
    running = bench.deliver(folder)
    wait_for(lambda: "unit waits" in caplog.messages)
    (tmp_path / "away").rename(bench.store.root)
    running.result()
    assert (bench.calls, folder.end().state) == (["start-0", "merge"], "succeeded")


@pytest.mark.parametrize("news", ["through the broker", "through the store", "deleted"])
def test_a_unit_stops_when_its_job_ends(bench, news):
    bench.work = lambda unit, earlier, monitor: tick_until(threading.Event(), monitor)
    folder, cancelled = bench.job(), Failure.of(CancelledError("Cancelled."))
    running = bench.deliver(folder)
    wait_for(lambda: bench.calls)
    if news == "through the broker":
        end_job(folder, bench.broker, CANCELLED, cancelled)
    elif news == "through the store":
        folder.finish(CANCELLED, cancelled)
    else:
        folder.delete()
    running.result()
    assert bench.calls == ["start-0"]
    assert bench.store.entries(folder.prefix) == [] if news == "deleted" else folder.end().state == CANCELLED


def test_units_share_the_cores_and_batch_work_gives_way(bench):
    units = {f"start-{number}": SimpleNamespace(finish=threading.Event(), monitor=None) for number in range(3)}

    def work(unit, earlier, monitor):
        units[unit].monitor = monitor
        return tick_until(units[unit].finish, monitor)

    def shares():
        leases = [each.monitor._lease for each in units.values() if each.monitor and not each.finish.is_set()]
        return [0 if lease.paused else lease.threads for lease in leases]

    bench.work, nightly = work, bench.job(starts=3, batch=True)
    bench.deliver(nightly, "start-0")
    wait_for(lambda: shares() == [2] and thread_count() == 2)
    bench.deliver(nightly, "start-1")
    wait_for(lambda: shares() == [1, 1] and thread_count() == 1)
    bench.deliver(bench.job(starts=3), "start-2")
    wait_for(lambda: shares() == [1, 0, 1])
    units["start-2"].finish.set()
    wait_for(lambda: shares() == [1, 1])


def test_progress_counts_the_stage_and_keeps_the_best_loglik(bench):
    finish = threading.Event()

    def work(unit, earlier, monitor):
        for loglik in (-9.0, float("nan"), -7.0, -8.0):
            monitor.tick(loglik)
        tick_until(finish, monitor)
        return Outcome({"loglik": {"start-0": -5.0, "start-1": -6.0}[unit]})

    def progress():
        return job_message(bench.store, bench.broker, folder.job()).progress

    bench.work, folder = work, bench.job(starts=4)
    running = bench.deliver(folder)
    wait_for(lambda: progress().best_loglik == -7.0)
    assert (progress().done, progress().HasField("seconds_left")) == (0, False)
    finish.set()
    running.result()
    bench.deliver(folder, "start-1").result()
    assert (progress().label, progress().done, progress().total, progress().best_loglik) == ("starts", 20, 40, -5.0)
    assert progress().seconds_left == pytest.approx(sum(folder.unit_result(f"start-{n}").seconds for n in (0, 1)))
