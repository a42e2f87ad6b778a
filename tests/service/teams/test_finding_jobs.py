"""Names, tags, search, and getting back what was submitted."""

import json
from datetime import datetime

import grpc
import pandas as pd
import pytest

import logsum
from logsum_proto.v1 import datasets_pb2, jobs_pb2, schedules_pb2, teams_pb2
from logsum_service import paging
from logsum_workers.errors import NotFoundError
from support.office import NEVER
from support.service_models import NESTED

MODEL = "# Überlandbus\t(2030)\n" + json.dumps(NESTED) + "\n"


@pytest.fixture
def ana(office, trips):
    ana = office.client("ana", "planning")
    ana.datasets.publish("trips", trips)
    return ana


def ids(jobs):
    return {job.id for job in jobs}


def test_a_search_meets_every_condition(office, ana, trips):
    base = ana.labelled("Base year: Straße café", tags=["ring", "2030"]).estimate(NESTED, "dataset:trips")
    toll = office.fail(ana.labelled("Toll", tags="ring").check(NESTED, trips))
    plain = ana.estimate(NESTED, trips[4:])
    assert (base.name, base.tags, plain.name, plain.tags) == ("Base year: Straße café", ("2030", "ring"), "", ())
    for conditions, expected in [
        ({}, [base, toll, plain]),
        ({"search": "YEAR base"}, [base]),
        ({"search": "strasse cafe\u0301"}, [base]),
        ({"search": "base toll"}, []),
        ({"search": ".*"}, []),
        ({"search": "trips"}, [base]),
        ({"search": toll.id[-12:]}, [toll]),
        ({"tags": "ring"}, [base, toll]),
        ({"tags": ["ring", "2030"]}, [base]),
        ({"tags": "rin"}, []),
        ({"state": "failed"}, [toll]),
        ({"state": ["queued", "succeeded"], "tags": "ring"}, [base]),
        ({"unfinished": True, "state": "failed"}, []),
        ({"task": "estimate"}, [base, plain]),
        ({"since": "2001-01-01", "until": datetime(2999, 1, 1)}, [base, toll, plain]),
        ({"since": "2999-01-01"}, []),
        ({"until": "2001-01-01"}, []),
        ({"owner": "bo"}, []),
    ]:
        assert ids(ana.jobs(**conditions)) == ids(expected), conditions
    for bad in ({"state": "done"}, {"task": "estimat"}, {"since": "Monday"}, {"tags": 3}, {"search": "x" * 2000}):
        with pytest.raises(logsum.InputError):
            ana.jobs(**bad)


def test_labels_change_in_any_state_and_bad_ones_are_refused(office, ana):
    job = office.fail(ana.labelled("first", tags=["a", "b"]).estimate(NESTED, "dataset:trips"))
    job.label(tags="<b>", remove_tags=["a", "absent"])
    assert (ana.job(job.id).name, job.tags) == ("first", ("<b>", "b"))
    assert "<b>" not in job._repr_html_()
    assert job.label("").name == ""
    too_many = [str(number) for number in range(32)]
    for bad in ({"name": "a\nb"}, {"name": "\x1b[2J"}, {"name": "x" * 201}, {"tags": "a,b"}, {"tags": too_many}):
        with pytest.raises(logsum.InputError) as caught:
            job.label(**bad)
        assert caught.value.code == "bad_name"
    assert job.refresh().tags == ("<b>", "b")


def test_a_search_is_whole_across_short_pages_and_new_jobs(ana, monkeypatch):
    monkeypatch.setattr(paging, "_MAX_KEYS_TRIED", 2)
    jobs = [ana.labelled(tags=f"t{number % 5}").estimate(NESTED, "dataset:trips") for number in range(7)]
    connection = ana._connection
    pages = connection.pages(connection.jobs.ListJobs, jobs_pb2.ListJobsRequest(tags=["t0"], page_size=1), "jobs")
    first = next(pages)
    ana.labelled(tags="t0").estimate(NESTED, "dataset:trips")
    assert [each.id for each in (first, *pages)] == sorted([jobs[0].id, jobs[5].id], reverse=True)


def test_a_page_token_serves_only_the_list_that_gave_it(ana):
    for name in ("one", "two"):
        ana.datasets.publish(name, "dataset:trips")
        ana.schedules.create(name, NESTED, name, cron=NEVER)
        ana.schedules.share(name, "planning")
        ana.schedules.run("one")
    connection = ana._connection
    lists = [
        (connection.jobs.ListJobs, jobs_pb2.ListJobsRequest()),
        (connection.datasets.ListDatasets, datasets_pb2.ListDatasetsRequest()),
        (connection.schedules.ListSchedules, schedules_pb2.ListSchedulesRequest()),
        (connection.schedules.ListRuns, schedules_pb2.ListRunsRequest(name="one")),
        (connection.teams.ListShares, teams_pb2.ListSharesRequest()),
    ]

    def status(method, request, token):
        request.page_size, request.page_token = 1, token
        return connection.start(method.future, request).code()

    assert {status(*each, "") for each in lists} == {grpc.StatusCode.OK}
    tokens = [connection.call(*each).next_page_token for each in lists]
    for each, own in zip(lists, tokens, strict=True):
        assert status(*each, own) == grpc.StatusCode.OK
        others = {*tokens, own[:-1], own + "A", "?? é ??"} - {own}
        assert {status(*each, token) for token in others} == {grpc.StatusCode.INVALID_ARGUMENT}


def test_a_job_gives_back_its_model_and_options_and_runs_again_on_the_same_data(office, ana, trips):
    options = {"starts": 3, "bootstrap": 20, "strata": "psize", "seed": 7, "partitions": 2}
    job = ana.labelled("base", tags="a").estimate(MODEL, "dataset:trips", **options)
    submitted = job.submitted()
    assert (submitted.task, submitted.model) == ("estimate", MODEL)
    assert options.items() <= submitted.options.items()
    assert ana.estimate(submitted.model, "dataset:trips", **submitted.options).submitted() == submitted

    ana.datasets.publish("trips", trips[4:])
    again = job.rerun(tags="b")
    assert (again.name, again.tags, again.to_dict()["data"]) == ("base", ("a", "b"), "dataset:trips@1")
    assert (again.id != job.id, again.submitted()) == (True, submitted)
    assert job.rerun("dataset:trips", name="newer").to_dict()["data"] == "dataset:trips@2"

    for each in ana.jobs():
        each.cancel()
    ana.datasets.delete("trips@1")
    with pytest.raises(NotFoundError):
        job.rerun()


def test_a_repeated_rerun_makes_one_job(ana):
    connection, job = ana._connection, ana.estimate(NESTED, "dataset:trips")
    request = jobs_pb2.RerunJobRequest(id=job.id, request_id="once")
    assert len({connection.call(connection.jobs.RerunJob, request).job.id for _ in range(2)}) == 1


def test_a_data_set_is_downloaded_whole_or_not_at_all(office, ana, trips, tmp_path):
    ana.datasets.publish("trips", trips[4:])
    assert pd.read_parquet(ana.datasets.download("trips@1", tmp_path / "a.parquet")).equals(trips)
    assert pd.read_csv(ana.datasets.download("trips", tmp_path / "a.csv")).equals(trips[4:].reset_index(drop=True))
    for name, words in (("a.csv", "exists"), ("a.xlsx", "Parquet or CSV"), ("absent/a.csv", "cannot be written")):
        with pytest.raises(logsum.InputError, match=words):
            ana.datasets.download("trips", tmp_path / name)

    for entry in office.store.entries("data/ana/"):
        if entry.key.endswith(".parquet"):
            office.store.write(entry.key, b"PAR1 rot")
    with pytest.raises(logsum.LogsumError, match="not those that were stored"):
        ana.datasets.download("trips", tmp_path / "a.parquet", overwrite=True)
    assert pd.read_parquet(tmp_path / "a.parquet").equals(trips)


def test_the_files_under_a_url_are_downloaded_as_one_until_they_change(open_office, trips, tmp_path):
    (folder := tmp_path / "survey").mkdir()
    trips[:8].to_parquet(folder / "0.parquet", index=False)
    trips[8:][trips.columns[::-1]].to_parquet(folder / "1.parquet", index=False)
    ana = open_office(data_prefixes=folder.as_uri()).client("ana")
    ana.datasets.publish("survey", folder.as_uri())
    job = ana.estimate(NESTED, folder.as_uri())
    assert pd.read_parquet(ana.datasets.download("survey", tmp_path / "all.parquet")).equals(trips)
    assert job.rerun().to_dict()["data"] == folder.as_uri()

    trips[:4].to_parquet(folder / "0.parquet", index=False)
    for attempt in (job.rerun, lambda: ana.datasets.download("survey", tmp_path / "later.parquet")):
        with pytest.raises(logsum.DataError, match="changed"):
            attempt()


def test_the_commands_label_find_fetch_and_repeat(ana, run, tmp_path):
    job = ana.estimate(MODEL, "dataset:trips", bootstrap=20)
    ana.check(NESTED, "dataset:trips")
    run(ana, "jobs", "label", job.id, "--name", "Base year", "--tag", "ring", "--tag", "old", "--untag", "old")
    found = run(ana, "jobs", "list", "year", "base", "--tag", "ring", "--state", "queued", "--json")
    assert [(each["id"], each["tags"]) for each in found] == [(job.id, ["ring"])]
    assert "Base year" in run(ana, "jobs", "list")
    assert run(ana, "jobs", "model", job.id) == MODEL
    assert json.loads(run(ana, "jobs", "options", job.id))["options"]["bootstrap"] == 20
    run(ana, "datasets", "download", "trips", tmp_path / "trips.csv")
    assert ana.job(run(ana, "jobs", "rerun", job.id, tmp_path / "trips.csv").strip()).name == "Base year"


def test_a_search_that_an_older_service_passes_over_is_refused(ana, monkeypatch):
    as_then = jobs_pb2.ListJobsResponse(jobs=[{"id": "20260105-093000-3961c81786e1"}])
    monkeypatch.setattr(ana._connection, "call", lambda *_: as_then)
    assert len(ana.jobs(unfinished=True)) == 1
    with pytest.raises(logsum.LogsumError, match="older logsum"):
        ana.jobs(tags="scratch")


def test_a_job_command_labels_its_job(ana, run, tmp_path, monkeypatch):
    monkeypatch.setattr(logsum.Job, "result", lambda job: pd.DataFrame())  # no worker would end it
    (tmp_path / "model.yaml").write_text(MODEL)
    words = ("estimate", tmp_path / "model.yaml", "dataset:trips", "--job-name", "Base", "--tag", "a", "--tag", "b")
    assert "--server" in run(ana, *words, status=2)
    run(ana, *words, "--server", ana.address)
    assert [(job.name, job.tags) for job in ana.jobs()] == [("Base", ("a", "b"))]
