import json
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import logsum
from logsum_service.names import time_key
from logsum_workers.errors import NotFoundError, StateError, UnavailableError
from support.office import NEVER
from support.service_models import NESTED

LOGIT = {key: value for key, value in NESTED.items() if key != "nests"} | {"parameters": ["b_*"]}


@pytest.fixture
def ana(office, trips):
    ana = office.client("ana")
    ana.datasets.publish("trips", trips)
    ana.schedules.create("nightly", NESTED, "trips", cron=NEVER, bootstrap=20, strata="psize", seed=5)
    return ana


def test_an_edit_changes_what_is_given_and_keeps_the_history(office, ana):
    schedules, before = ana.schedules, ana.schedules.get("nightly")
    office.succeed(schedules.run("nightly"), 1.0)
    schedules.pause("nightly")
    schedules.edit("nightly", model=LOGIT)
    schedules.edit("nightly", starts=2, time_zone="Asia/Tokyo")
    schedules.edit("nightly", starts=2)
    after = schedules.get("nightly")
    assert (json.loads(after.model), after.options) == (LOGIT, before.options | {"starts": 2})
    assert (after.revision, after.paused, after.cron, after.time_zone) == (3, True, NEVER, "Asia/Tokyo")

    assert office.succeed(schedules.run("nightly"), 2.0).submitted().model == after.model
    runs = schedules.history("nightly").runs
    assert (list(runs.revision), list(runs["flags"])) == ([1, 3], ["", "drift"])
    schedules.edit("nightly", bootstrap=0)
    assert "strata" not in schedules.get("nightly").options


def test_an_edit_that_could_never_run_changes_nothing(ana):
    before = ana.schedules.get("nightly")
    for changes, kind in (
        ({}, logsum.InputError),
        ({"cron": "often"}, logsum.InputError),
        ({"dataset": "trips@1"}, logsum.InputError),
        ({"dataset": "absent"}, NotFoundError),
        ({"notify_on": "late"}, logsum.InputError),
        ({"cron": "0 3 * * *", "model": NESTED | {"utility": {"all": "b_cost * gcc"}}}, logsum.ModelError),
    ):
        with pytest.raises(kind):
            ana.schedules.edit("nightly", **changes)
    assert ana.schedules.get("nightly") == before


def test_a_new_timetable_makes_up_no_slot_from_before_the_edit(office, ana):
    schedules, noon = office.backend.schedules, (time.time() // 86_400 + 2.5) * 86_400
    schedule = schedules.update(schedules.find("ana", "nightly"), {"cron": "0 2 * * *"}, noon)
    schedules.run_due(noon + 60)
    assert schedules.history(schedule).keys() == []
    schedules.update(schedule, {"partitions": 2}, noon + 86_400)  # the timetable stays, and so does the missed slot
    schedules.run_due(noon + 86_400)
    assert schedules.history(schedule).keys() == [time_key(noon + 14 * 3600)]


def test_edits_at_once_are_all_kept_unless_one_rests_on_an_old_revision(office, ana):
    schedules = office.backend.schedules
    stale, edits = schedules.find("ana", "nightly"), [{"cron": "0 3 29 2 *"}, {"partitions": 2}, {"time_zone": "CET"}]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda changes: schedules.update(stale, changes, 0), edits))
    found = schedules.find("ana", "nightly")
    assert (found.cron, found.partitions, found.time_zone, found.revision) == ("0 3 29 2 *", 2, "CET", 4)
    with pytest.raises(StateError):
        schedules.update(stale, {"partitions": 3}, 0, revision=1)


def test_front_ends_on_either_side_of_an_edit_make_one_run(office, ana):
    schedules = office.backend.schedules
    schedule = schedules.find("ana", "nightly")
    assert schedules.run_now(schedule, "slot").id == schedules.run_now(replace(schedule, partitions=2), "slot").id


def test_the_list_and_health_show_a_failure_until_a_run_succeeds(office, ana):
    def shown():
        row = ana.schedules.list().iloc[0]
        return row.last_state, row.problem, [failure.code for failure in office.backend.schedules.failing()]

    office.fail(ana.schedules.run("nightly"))
    ana.schedules.run("nightly").cancel()
    under_way = ana.schedules.run("nightly")
    assert shown() == ("failed", "Row 3 is blank.", ["blank"])
    ana.schedules.pause("nightly")
    assert shown() == ("failed", "Row 3 is blank.", [])
    ana.schedules.resume("nightly")
    office.succeed(under_way)
    assert shown() == ("succeeded", "", [])


def test_the_commands_edit_and_show(ana, run, tmp_path):
    (tmp_path / "logit.json").write_text(json.dumps(LOGIT))
    assert "T03:00" in run(
        ana, "schedules", "edit", "nightly", "--model", tmp_path / "logit.json", "--cron", "0 3 * * *"
    )
    assert json.loads(run(ana, "schedules", "model", "nightly")) == LOGIT
    assert run(ana, "schedules", "show", "nightly", "--json")["options"]["bootstrap"] == 20
    assert "psize" in run(ana, "schedules", "show", "nightly")
    assert "Say what to change" in run(ana, "schedules", "edit", "nightly", status=2)


def test_no_schedule_holds_up_another_and_any_refusal_shows(office, ana, trips):
    bo = office.client("bo", "planning")
    for name in ("damaged", "trips"):
        bo.datasets.publish(name, trips)
        bo.schedules.create(name, NESTED, name, cron=NEVER)
    bo.datasets.share("trips", "planning")
    office.client("ana", "planning").schedules.edit("nightly", dataset="bo/trips")
    office.store.write("datasets/bo/damaged/000000001.json", b"{")
    tokens = office.tokens.read_text()
    office.tokens.write_text("")
    with pytest.raises(UnavailableError, match="token file"):
        office.backend.schedules.run_due(4e9)
    office.tokens.write_text(tokens)
    assert [list(bo.schedules.history(name).runs.state) for name in ("damaged", "trips")] == [["failed"], ["queued"]]
    office.backend.schedules.run_due(4e9)
    assert list(ana.schedules.history("nightly").runs.state) == ["queued"]
