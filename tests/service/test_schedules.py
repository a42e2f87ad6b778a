from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest
import redis

import logsum
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.schedules import Schedule, ScheduleStore
from logsum_workers.errors import AlreadyExistsError, Failure, NotFoundError, QuotaError
from support.parts import listens, running
from support.ports import reserved_port
from support.service import environment, wait_for
from support.service_models import NESTED, TRIPS, add_trips, estimate_request

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

NIGHTLY = Schedule("ana", "nightly", "30 2 * * *", "Europe/London", "trips", estimate_request())


def day(number, clock="12:00"):
    return datetime.fromisoformat(f"2026-01-{number:02}T{clock}Z").timestamp()


@pytest.fixture
def schedule_store(store, manager, tmp_path):
    catalogue = Catalogue(store, "ana")
    catalogue.publish("trips", add_trips(catalogue, tmp_path), "")
    schedule_store = ScheduleStore(store, manager, max_schedules=1)
    schedule_store.create(NIGHTLY, day(1))
    return schedule_store


def runs(schedule_store):
    history = schedule_store.history(schedule_store.find("ana", "nightly"))
    return history.messages(history.keys()[::-1])[::-1]


def slots(schedule_store):
    return [run.time.seconds for run in runs(schedule_store)]


def test_a_slot_runs_once_however_many_front_ends_see_it(schedule_store, store, manager):
    schedule_store.run_due(day(2, "02:29"))
    assert runs(schedule_store) == []
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda second: ScheduleStore(store, manager, 1).run_due(day(2, "02:30") + second), range(8)))
    assert slots(schedule_store) == [day(2, "02:30")]
    assert manager.ids("ana") == [runs(schedule_store)[0].job_id]

    job = manager.find("ana", runs(schedule_store)[0].job_id)
    assert job.batch
    manager.delete(job)
    schedule_store.run_due(day(2))
    assert manager.ids("ana") == []


@pytest.mark.study
def test_a_slot_runs_once_with_two_front_end_processes(schedule_store, store, manager, broker_url):
    schedule_store = ScheduleStore(store, manager, max_schedules=100)
    yearly = [
        schedule_store.create(replace(NIGHTLY, name=f"yearly-{number}", cron="0 0 1 1 *"), 0) for number in range(20)
    ]
    schedule_store.delete("ana", "nightly")
    settings = environment(store=store.url, broker=broker_url)
    with ExitStack() as stack, redis.from_url(broker_url) as admin:
        # This holds the earlier front end between making a slot's job and noting it, until the other has caught up.
        admin.client_pause(200_000, all=False)
        try:
            ports = [reserved_port(), reserved_port()]
            front_ends = [stack.enter_context(running("frontend", "--port", port, env=settings)) for port in ports]
            wait_for(lambda: all(map(listens, ports)) and admin.info()["blocked_clients"] >= 2)
        finally:
            admin.client_unpause()
        wait_for(lambda: all(schedule_store.history(schedule).keys() for schedule in yearly))
    assert [front_end.returncode for front_end in front_ends] == [0, 0]
    noted = [run.job_id for history in map(schedule_store.history, yearly) for run in history.messages(history.keys())]
    assert len(noted) == len(yearly)
    assert sorted(noted) == sorted(manager.ids("ana"))


def test_downtime_is_made_up_once_on_the_newest_data_and_a_pause_is_not(schedule_store, store):
    catalogue, schedule = Catalogue(store, "ana"), schedule_store.find("ana", "nightly")
    catalogue.publish("trips", catalogue.version("trips"), "")
    schedule_store.run_due(day(9))
    schedule_store.run_due(day(9, "13:00"))
    assert [(run.time.seconds, run.dataset_version) for run in runs(schedule_store)] == [(day(9, "02:30"), 2)]

    schedule_store.set_paused(schedule, True, day(9))
    schedule_store.run_due(day(10))
    schedule_store.set_paused(schedule, False, day(11))
    schedule_store.run_due(day(11, "13:00"))
    schedule_store.run_due(day(12))
    assert slots(schedule_store) == [day(9, "02:30"), day(12, "02:30")]


def test_a_slot_without_data_is_flagged(schedule_store, store):
    catalogue = Catalogue(store, "ana")
    catalogue.delete_versions([catalogue.version("trips")])
    schedule_store.run_due(day(2))
    assert [(list(run.flags), run.error.code) for run in runs(schedule_store)] == [(["failed"], "not_found")]


def test_a_damaged_result_holds_up_no_other_schedule(schedule_store, store, manager):
    schedule_store = ScheduleStore(store, manager, max_schedules=2)
    other = schedule_store.create(replace(NIGHTLY, name="other"), day(1))
    folder = manager.folder(schedule_store.run_now(schedule_store.find("ana", "nightly"), ""))
    store.write(folder.prefix + "result.json", b"{")
    folder.finish("succeeded")
    schedule_store.run_due(day(2))
    assert len(schedule_store.history(other).keys()) == 1
    assert [run.error.code for run in runs(schedule_store) if run.manual] == ["damaged_record"]


def test_a_run_keeps_its_outcome_if_its_job_is_deleted_at_once(schedule_store, manager):
    job = schedule_store.run_now(schedule_store.find("ana", "nightly"), "")
    manager.folder(job).finish("failed", Failure("DataError", "blank", "Row 3 is blank."))
    manager.delete(job)
    assert [run.error.code for run in runs(schedule_store)] == ["blank"]


def test_creation_can_be_retried_but_not_changed_or_overdone(schedule_store):
    assert schedule_store.create(NIGHTLY, day(5)).created == day(1)
    with pytest.raises(AlreadyExistsError):
        schedule_store.create(replace(NIGHTLY, cron="0 3 * * *"), day(5))
    with pytest.raises(QuotaError):
        schedule_store.create(replace(NIGHTLY, name="weekly"), day(5))


def test_the_history_shows_how_estimates_move_and_flags_drift_and_failure(client):
    trips, schedules = pd.read_csv(TRIPS), client.schedules
    versions = [trips, trips[4:], trips.assign(gc=None), trips[4:].assign(gc=trips.gc / 10)]
    client.datasets.publish("moving", trips)
    schedules.create("moving", NESTED, "moving", cron="0 0 29 2 *", time_zone="Asia/Tokyo", bootstrap=40)
    schedules.pause("moving")
    assert schedules.list().set_index("name").paused["moving"]
    for version in versions:
        client.datasets.publish("moving", version)
        last = schedules.run("moving").wait()

    history = schedules.history("moving")
    assert list(history.runs["flags"]) == ["", "", "failed", "drift"]
    assert list(history.runs.dataset_version) == [2, 3, 4, 5]
    cost = history.estimates.query("name == 'b_cost'").reset_index()
    assert cost.value[2] == pytest.approx(10 * cost.value[1], rel=1e-4)
    assert cost.change[2] == cost.value[2] - cost.value[1]
    assert [*cost.loc[2, ["lower", "upper"]]] == [*last.result().intervals().loc["b_cost", ["lower", "upper"]]]
    assert list(cost.drift) == [False, False, True]
    assert list(history.estimates.query("name == 'b_wait'").drift) == [False] * 3

    last.delete()
    assert list(schedules.history("moving", limit=1).runs["flags"]) == ["drift"]
    schedules.delete("moving")
    with pytest.raises(NotFoundError):
        schedules.history("moving")


def test_a_schedule_that_could_never_run_is_refused(client):
    client.datasets.publish("fixed", TRIPS)
    with pytest.raises(NotFoundError, match="Did you mean 'fixed'"):
        client.schedules.create("bad", NESTED, "fixd", cron="0 2 * * *")
    with pytest.raises(logsum.ModelError, match="gcc"):
        client.schedules.create("bad", NESTED | {"utility": {"all": "b_cost * gcc"}}, "fixed", cron="0 2 * * *")
    assert "bad" not in list(client.schedules.list().name)
