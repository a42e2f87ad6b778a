"""Ana and Bo are in the team `planning`. Cy is not."""

import hashlib
import json
from types import SimpleNamespace

import pandas as pd
import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command
from logsum_proto.v1 import jobs_pb2
from logsum_service.tokens import Authenticator, Caller, join_team, leave_team, revoke_tokens
from logsum_workers.errors import ForbiddenError, NotFoundError, StateError, TokenError
from support.office import NEVER
from support.service_models import NESTED


@pytest.fixture
def team(office, trips):
    ana, bo, cy = office.client("ana", "planning"), office.client("bo", "planning"), office.client("cy", "transit")
    ana.datasets.publish("trips", trips)
    ana.datasets.publish("trips2", trips[4:])
    ana.schedules.create("nightly", NESTED, "trips", cron=NEVER)
    job = office.succeed(ana.labelled("base").estimate(NESTED, "dataset:trips"))
    return SimpleNamespace(ana=ana, bo=bo, cy=cy, job=job)


def share_all(team, right):
    team.job.share("planning", right)
    team.ana.datasets.share("trips", "planning", right)
    team.ana.schedules.share("nightly", "planning", right)


def attempts(client, job_id, folder, dataset="ana/trips", schedule="ana/nightly"):
    """Every call on another's things, by the right that it needs."""
    job, connection = logsum.Job(client._connection, jobs_pb2.Job(id=job_id)), client._connection
    datasets, schedules = client.datasets, client.schedules
    return {
        "read": [
            *(job.refresh, job.submitted, job.rerun),
            lambda: logsum.Job(connection, jobs_pb2.Job(id=job_id)).wait(progress=False),
            lambda: connection.call(connection.jobs.GetResult, jobs_pb2.GetResultRequest(id=job_id)),
            lambda: connection.persist(job._download),
            lambda: client.estimate(NESTED, f"dataset:{dataset}@1"),
            lambda: datasets.download(dataset, folder / "saved.parquet", overwrite=True),
            lambda: datasets.publish("copy", f"dataset:{dataset}"),
            lambda: schedules.create("mine", NESTED, dataset, cron=NEVER),
            lambda: schedules.get(schedule),
            lambda: schedules.history(schedule),
            lambda: client.jobs(schedule=schedule),
        ],
        "own": [
            *(lambda: job.share("planning"), lambda: job.unshare("planning")),
            *(lambda: datasets.share(dataset, "planning"), lambda: datasets.unshare(dataset, "planning")),
            *(lambda: schedules.share(schedule, "planning"), lambda: schedules.unshare(schedule, "planning")),
        ],
        "manage": [
            *(lambda: job.label("renamed"), job.cancel, job.delete),
            *(lambda: schedules.pause(schedule), lambda: schedules.resume(schedule)),
            lambda: schedules.edit(schedule, cron="0 1 29 2 *"),
            lambda: schedules.run(schedule).cancel(),
            lambda: schedules.delete(schedule),
            lambda: datasets.publish(dataset, pd.DataFrame({"a": [1]})),
            lambda: datasets.delete(dataset),
        ],
    }


def refusals(calls):
    found = []
    for call in calls:
        with pytest.raises(logsum.InputError) as caught:
            call()
        found.append((type(caught.value), str(caught.value)))
    return found


def everything(client, team, folder):
    return [call for calls in attempts(client, team.job.id, folder).values() for call in calls]


def lists(client):
    others = [client.datasets.list(shared=True).query("name != ''"), client.datasets.list("ana/trips")]
    return [len(each) for each in (client.jobs(shared=True), *others, client.schedules.list(shared=True))]


def test_what_is_not_shared_answers_just_as_if_it_did_not_exist(office, team, tmp_path):
    unshared = refusals(everything(team.bo, team, tmp_path))
    assert {kind for kind, _ in unshared} == {NotFoundError}
    assert lists(team.bo) == [0, 0, 0, 0]

    share_all(team, "manage")
    administrator = office.client("root", admin=True)
    for outsider in (team.cy, administrator):
        assert refusals(everything(outsider, team, tmp_path)) == unshared
        assert (lists(outsider), len(outsider.shares()), outsider.jobs(owner="ana")) == ([0, 0, 0, 0], 0, [])

    team.job.delete()
    team.ana.schedules.delete("nightly")
    team.ana.datasets.delete("trips")
    assert refusals(everything(team.bo, team, tmp_path)) == unshared
    assert office.store.entries("shares/") == []


@pytest.mark.parametrize("right", ["read", "manage"])
def test_a_right_allows_its_calls_and_no_others(team, tmp_path, right):
    share_all(team, "manage")
    share_all(team, right)
    assert lists(team.bo) == [1, 1, 1, 1]
    # So that a program which tidies up after its owner does not come upon a teammate's things.
    assert (team.bo.jobs(), len(team.bo.datasets.list()), len(team.bo.schedules.list())) == ([], 0, 0)
    for needed, calls in attempts(team.bo, team.job.id, tmp_path).items():
        if needed in ("read", right):
            for call in calls:
                call()
        else:
            assert {kind for kind, _ in refusals(calls)} == {ForbiddenError}
    assert list(team.ana.schedules.list().name) == ([] if right == "manage" else ["nightly"])
    assert team.ana.jobs(owner="bo") == []


@pytest.mark.parametrize("ending", ["unshare", "leave"])
def test_a_right_ends_at_once_also_for_a_watch_and_a_schedule(office, team, tmp_path, ending):
    before = refusals(everything(team.bo, team, tmp_path))
    share_all(team, "manage")
    team.bo.schedules.create("theirs", NESTED, "ana/trips", cron=NEVER)
    team.bo.schedules.run("theirs").delete()
    waiting, connection = team.ana.schedules.run("nightly"), team.bo._connection
    watch = connection.start(connection.jobs.WatchJob, jobs_pb2.WatchJobRequest(id=waiting.id))
    assert next(watch).job.owner == "ana"

    if ending == "leave":
        leave_team(office.tokens, "bo", "planning")
    else:
        team.job.unshare("planning")
        team.ana.datasets.unshare("trips", "planning")
        team.ana.schedules.unshare("nightly", "planning")
    assert refusals(everything(team.bo, team, tmp_path)) == before
    for attempt in (lambda: connection.persist(lambda: list(watch)), lambda: team.bo.schedules.run("theirs")):
        with pytest.raises(NotFoundError):
            attempt()


def test_a_shared_job_or_schedule_does_not_open_or_name_its_data(office, team, trips):
    ana, bo = team.ana, team.bo
    team.job.share("planning", "manage")
    ana.schedules.share("nightly", "planning", "manage")
    assert (bo.job(team.job.id).to_dict()["data"], bo.schedules.get("ana/nightly").dataset) == (None, "")
    assert bo.jobs("trips", shared=True) == []
    with pytest.raises(NotFoundError, match="not shared with you"):
        bo.job(team.job.id).rerun()
    assert bo.job(team.job.id).rerun(trips).owner == "bo"

    present, absent = refusals(lambda n=n: bo.schedules.edit("ana/nightly", dataset=f"ana/trips{n}") for n in "23")
    assert present[1].replace("2", "3") == absent[1]
    ana.datasets.delete("trips")
    told = refusals([lambda: bo.schedules.run("ana/nightly"), lambda: bo.schedules.edit("ana/nightly", seed=2)])
    office.backend.schedules.run_due(4e9)
    assert "trips" not in f"{told} {bo.schedules.history('ana/nightly').runs.error[0]}"


def test_a_schedule_shares_the_jobs_of_its_runs_and_no_others(team):
    earlier = team.ana.schedules.run("nightly")
    team.ana.schedules.share("nightly", "planning")
    later = team.ana.schedules.run("nightly")
    assert {job.id for job in team.bo.jobs(shared=True)} == {earlier.id, later.id}
    assert refusals([team.bo.job(later.id).cancel])[0][0] is ForbiddenError
    assert refusals([lambda: team.bo.job(team.job.id)])[0][0] is NotFoundError


def test_a_name_that_is_used_again_is_not_shared(office, team, trips):
    share_all(team, "read")
    stale = {entry.key: office.store.read(entry.key) for entry in office.store.entries("shares/")}
    team.ana.schedules.delete("nightly")
    team.ana.datasets.delete("trips")
    for key, content in stale.items():  # as if sharing had raced with the deletion
        office.store.write(key, content)
    told = refusals(
        [lambda: team.bo.estimate(NESTED, "dataset:ana/trips"), lambda: team.bo.schedules.get("ana/nightly")]
    )
    assert "trips2" not in str(told)
    team.ana.datasets.publish("trips", trips)
    team.ana.schedules.create("nightly", NESTED, "trips", cron=NEVER)
    assert list(team.bo.shares().kind) == ["job"]


def test_data_that_cross_between_owners_are_copied(team, trips, tmp_path):
    ana, bo = team.ana, team.bo
    ana.datasets.share("trips", "planning", "manage")
    bo.datasets.publish("mine", "dataset:ana/trips")
    assert bo.datasets.publish("ana/trips", trips[8:]) == "dataset:ana/trips@2"
    bo.datasets.delete(bo.datasets.list().id.iloc[-1])
    assert len(pd.read_parquet(ana.datasets.download("trips", tmp_path / "ana.parquet"))) == 32

    hidden = ana.estimate(NESTED, "dataset:trips")
    with pytest.raises(StateError) as caught:
        bo.datasets.delete("ana/trips")
    assert hidden.id not in str(caught.value)
    hidden.cancel()
    bo.estimate(NESTED, "dataset:ana/trips")
    ana.datasets.delete("trips")  # a teammate's job does not stand in the way
    assert pd.read_parquet(bo.datasets.download("mine", tmp_path / "bo.parquet")).equals(trips)


def test_sharing_needs_a_team_of_ones_own_and_something_to_share(office, team):
    for attempt, kind in (
        (lambda: team.job.share("transit"), ForbiddenError),
        (lambda: team.job.share("../planning"), logsum.InputError),
        (lambda: team.job.share("planning", "own"), logsum.InputError),
        (lambda: team.ana.datasets.share("later", "planning"), NotFoundError),
        (lambda: team.ana.schedules.share("later", "planning"), NotFoundError),
        (lambda: team.job.unshare("planning"), NotFoundError),
    ):
        assert refusals([attempt])[0][0] is kind
    team.job.share("planning")
    leave_team(office.tokens, "ana", "planning")
    assert team.ana.shares().to_numpy().tolist() == [["job", team.job.id, "ana", "planning", "read"]]
    team.job.unshare("planning")
    assert team.bo.shares().empty


def test_only_an_administrator_sees_each_owners_use(office, team, run):
    team.ana.estimate(NESTED, "dataset:trips")
    with pytest.raises(ForbiddenError):
        team.ana.overview()
    shown = run(root := office.client("root", admin=True), "overview", "--json")
    files = [path for top in ("data", "jobs") for path in (office.store.root / top).rglob("*") if path.is_file()]
    size = sum(path.stat().st_size for path in files)
    counts = {"queued_jobs": 1, "running_jobs": 0, "jobs": 2, "datasets": 2, "schedules": 1, "stored_bytes": size}
    assert [each.items() >= (counts | {"owner": "ana"}).items() for each in shown["owners"]] == [True]
    assert sum(queue["units"] for queue in shown["queues"]) >= 1
    assert "queued jobs" in run(root, "overview")
    assert run(team.ana, "teams", "whoami", "--json")["stored_bytes"] == size


def test_a_token_file_of_the_first_release_works_and_takes_teams(tmp_path):
    grant = {"owner": "ana", "sha256": hashlib.sha256(b"logsum_old").hexdigest(), "created": 1.7e9}
    (path := tmp_path / "tokens.json").write_text(json.dumps({"format": 1, "tokens": [grant]}))
    authenticator = Authenticator(str(path))
    assert authenticator.caller("Bearer logsum_old") == Caller("ana", (), admin=False)
    join_team(path, "ana", "planning")
    caller = authenticator.caller("Bearer logsum_old")
    assert caller == Caller("ana", ("planning",), admin=False)
    revoke_tokens(path, "ana")
    assert authenticator.member("ana").teams == ()
    with pytest.raises(TokenError):
        authenticator.renewed(caller)


def test_the_commands_keep_teams_and_share(office, team, run):
    def tokens(*words):
        return CliRunner().invoke(command, ["tokens", *words, "--tokens", str(office.tokens)], catch_exceptions=False)

    token = tokens("create", "di", "--team", "transit", "--team", "rail", "--admin").stdout.strip()
    assert [tokens(*words).exit_code for words in (("join", "di", "planning"), ("leave", "di", "rail"))] == [0, 0]
    assert [tokens(*words).exit_code for words in (("join", "dy", "planning"), ("leave", "di", "rail"))] == [2, 2]
    assert "planning, transit" in tokens("list").stdout
    di = SimpleNamespace(address=office.address, token=token)
    assert "di (administrator)" in run(di, "teams", "whoami")

    for group, name in (("jobs", team.job.id), ("datasets", "trips"), ("schedules", "nightly")):
        run(team.ana, group, "share", name, "planning", "--manage")
        assert name in run(di, group, "list", "--shared")
        assert [each["right"] for each in run(di, "teams", "shares", "--json")] == ["manage"]
        run(team.ana, group, "unshare", name, "planning")
        assert run(di, group, "list", "--shared", "--json") == []


def test_inputs_follow_the_rules_for_data(team):
    ana, bo = team.ana, team.bo
    ana.datasets.publish("fares", pd.DataFrame({"mode": [1, 2, 3, 4], "fare": [9.0, 4.0, 2.0, 3.0]}))
    model = NESTED | {
        "inputs": {"fares": {"key": "mode"}},
        "utility": {"all": "b_cost * fares.fare[mode] + b_wait * ttme"},
    }
    job = ana.estimate(model, "dataset:trips", inputs={"fares": "dataset:fares"})
    ana.schedules.edit("nightly", model=model, inputs={"fares": "dataset:fares"})
    share_all(team, "manage")
    job.share("planning")

    def named():
        return bo.job(job.id).to_dict()["inputs"]["fares"], bo.schedules.get("ana/nightly").inputs["fares"]

    assert named() == (None, None)
    calls = [bo.job(job.id).rerun, lambda: bo.schedules.edit("ana/nightly", inputs={"fares": "dataset:ana/fares"})]
    assert {kind for kind, _ in refusals(calls)} == {NotFoundError}
    bo.schedules.edit("ana/nightly", seed=3)

    ana.datasets.share("fares", "planning")
    assert named() == ("dataset:ana/fares@1", "dataset:ana/fares")
    assert calls[0]().to_dict()["inputs"] == {"fares": "dataset:ana/fares@1"}
    calls[1]()
    assert ana.schedules.get("nightly").inputs == {"fares": "dataset:fares"}
