"""The commands that manage a service."""

import json

import pytest
from click.testing import CliRunner

from logsum.cli import command
from logsum.remote import connection
from logsum_service.launcher.children import free_port
from support.service_models import NESTED, TRIPS, mixed


@pytest.fixture
def run(service):
    def run(*arguments, status=0):
        outcome = CliRunner().invoke(command, [*map(str, arguments)], env={"LOGSUM_SERVER": service.address})
        assert outcome.exit_code == status, outcome.output
        assert not isinstance(outcome.exception, Exception)
        return outcome.stderr if status else outcome.stdout

    return run


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "nested \x1b[31m.json"
    path.write_text(json.dumps(NESTED))
    return path


def test_a_job_prints_the_same_here_through_the_service_and_afterwards(service, run, model):
    for flags in ([], ["--json"]):
        here = run("estimate", model, TRIPS, *flags)
        assert run("estimate", model, TRIPS, *flags, "--server", service.address) == here
        (job,) = json.loads(run("jobs", "list", "--limit", 1, "--json"))
        assert run("jobs", "result", job["id"], *flags) == here
    for shown in (run("jobs", "list"), run("jobs", "show", job["id"]), run("jobs", "watch", job["id"])):
        assert job["id"] in shown
        assert "succeeded" in shown
        assert "\x1b" not in shown


def test_jobs_are_cancelled_and_deleted(run, client):
    job = client.estimate(mixed(100_000), TRIPS, starts=50)
    assert job.id in run("jobs", "list", "--unfinished")
    assert run("jobs", "cancel", job.id) == f"{job.id}  cancelled\n"
    assert "[cancelled]" in run("jobs", "result", job.id, status=1)
    run("jobs", "delete", job.id)
    assert "[not_found]" in run("jobs", "show", job.id, status=2)


def test_data_sets_and_schedules(service, run, model):
    assert run("datasets", "publish", "by-command", TRIPS, "--read", "delimiter=comma") == "dataset:by-command@1\n"
    assert [row["rows"] for row in json.loads(run("datasets", "list", "by-command", "--json"))] == [840]
    assert "dataset:by-command@1" in run("datasets", "list")
    assert "b_cost" in run("estimate", model, "dataset:by-command", "--server", service.address)

    timetable = ("--cron", "30 2 29 2 *", "--time-zone", "Asia/Tokyo")
    created = run(
        "schedules", "create", "by-command", model, "by-command", *timetable, "--bootstrap", 10, "--starts", 2
    )
    assert "-02-28T17:30:00" in created
    for verb, paused in (("pause", True), ("resume", False)):
        run("schedules", verb, "by-command")
        assert {row["name"]: row["paused"] for row in json.loads(run("schedules", "list", "--json"))}[
            "by-command"
        ] is paused
    run("jobs", "watch", run("schedules", "run", "by-command").strip())
    assert [each["state"] for each in json.loads(run("schedules", "history", "by-command", "--json"))["runs"]] == [
        "succeeded"
    ]
    assert "value_of_waiting" in run("schedules", "history", "by-command")

    run("schedules", "delete", "by-command")
    run("datasets", "delete", "by-command")
    assert "by-command" not in run("schedules", "list") + run("datasets", "list")


def test_tokens(run, tmp_path):
    file = ("--tokens", tmp_path / "tokens.json")
    assert len({run("tokens", "create", owner, *file) for owner in ("ana", "ana", "bo")}) == 3
    assert run("tokens", "revoke", "ana", *file) == "Tokens revoked: 2\n"
    assert [line.split()[1] for line in run("tokens", "list", *file).splitlines()[2:]] == ["bo"]
    assert "[bad_name]" in run("tokens", "create", "../bo", *file, status=2)


def test_a_service_that_is_not_there(run, monkeypatch):
    monkeypatch.setattr(connection, "FIRST_CONTACT_SECONDS", 0)
    assert "Is it running?" in run("jobs", "list", "--server", f"127.0.0.1:{free_port()}", status=1)
    assert "HOST:PORT" in run("jobs", "list", "--server", "50051", status=2)
