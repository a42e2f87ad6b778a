from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from logsum_workers.errors import FullError, QuotaError
from support.office import NEVER
from support.service_models import NESTED


def noise(seed):
    """A little under 0.4 MiB, once stored."""
    return pd.DataFrame({"noise": np.random.default_rng(seed).random(42_000)})


def accepted(calls):
    """How many, when all are made at once."""

    def attempt(call):
        with suppress(QuotaError):
            return bool(call())
        return False

    with ThreadPoolExecutor(len(calls)) as pool:
        return sum(pool.map(attempt, calls))


def test_uploads_stop_at_the_quota_of_their_owner_alone(open_office):
    office = open_office(max_stored_mb=1)
    ana, bo = office.client("ana", "planning"), office.client("bo", "planning")
    assert accepted([lambda n=n: ana.datasets.publish("noise", noise(n)) for n in range(4)]) == 2
    assert ana.whoami().stored_bytes <= ana.whoami().max_stored_bytes == 2**20

    ana.datasets.share("noise", "planning", "manage")
    bo.datasets.publish("noise", noise(9))
    with pytest.raises(QuotaError, match=r"'ana' past this service's limit of 1 MiB.*Delete.*--max-stored-mb"):
        bo.datasets.publish("ana/noise", "dataset:noise")
    ana.datasets.delete("noise@1")
    bo.datasets.publish("ana/noise", "dataset:noise")


def test_results_count_and_stop_new_jobs_until_something_is_deleted(open_office, trips):
    office = open_office(max_stored_mb=1)
    ana = office.client("ana")
    ana.datasets.publish("trips", trips)
    ana.schedules.create("nightly", NESTED, "trips", cron=NEVER)
    job = ana.estimate(NESTED, "dataset:trips")
    office.store.write(office.folder(job).prefix + "checkpoints/start.json", bytes(2**20))
    job.rerun().delete()

    office.store.write(office.folder(office.succeed(job)).prefix + "result.cases.parquet", bytes(2**20))
    assert accepted([job.rerun, lambda: ana.schedules.run("nightly"), lambda: ana.estimate(NESTED, trips)]) == 0
    office.backend.schedules.run_due(4e9)
    assert "--max-stored-mb" in ana.schedules.list().problem[0]
    job.delete()
    assert ana.schedules.run("nightly").state == "queued"


def test_submissions_at_once_take_no_more_than_the_free_places(open_office, trips):
    ana = open_office(max_queued_jobs=3).client("ana")
    job = ana.estimate(NESTED, trips)
    assert accepted([job.rerun] * 6) == 2
    assert (ana.whoami().unfinished_jobs, ana.whoami().max_unfinished_jobs) == (3, 3)


def test_deleting_and_unsharing_need_no_write_and_no_sound_record(office, trips, monkeypatch):
    ana = office.client("ana", "planning")
    ana.datasets.publish("trips", trips)
    for name in ("nightly", "damaged"):
        ana.schedules.create(name, NESTED, "trips", cron=NEVER)
        ana.schedules.share(name, "planning")
    jobs = [office.succeed(ana.schedules.run("nightly")), ana.schedules.run("nightly"), ana.check(NESTED, trips)]
    jobs[0].share("planning")
    for key in (office.folder(jobs[2]).prefix + "job.json", "schedules/ana/damaged/schedule.json"):
        office.store.write(key, b"{")

    def full(*_):
        raise FullError("No space is left.")

    monkeypatch.setattr(office.store, "write", full)
    monkeypatch.setattr(office.store, "create", full)
    monkeypatch.setattr("logsum.remote.connection.PATIENCE_SECONDS", -1)
    assert ["damaged" in problem for problem in ana.schedules.list().problem] == [True, False]
    ana.schedules.unshare("nightly", "planning")
    for job in jobs:
        job.delete()
    for name in ("nightly", "damaged"):
        ana.schedules.delete(name)
    assert [office.store.entries(top) for top in ("jobs/", "active/", "schedules/", "shares/")] == [[]] * 4
