"""Inputs on a service: stored once, published, followed by schedules, and kept while they are needed."""

import json
import time
from dataclasses import replace

import h5py
import pytest

import logsum
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.datasets.uploads import store_upload
from logsum_service.job_manager import Submission
from logsum_service.retention import sweep
from logsum_service.schedules import Schedule, ScheduleStore
from logsum_workers import stored_inputs
from logsum_workers.data import DataName
from logsum_workers.errors import QuotaError, StateError, UnavailableError
from logsum_workers.store.s3 import _RangeReader
from support.region import INPUTS, destinations, mode_choice, region

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

REGION = region()
REQUEST = JobRequest(json.dumps(destinations()), Estimate())


@pytest.fixture
def stored(store, tmp_path):
    """The trips and the inputs, as ana's uploads."""
    files = {"skims": REGION.omx}
    for name in ("trips", "households", "zones"):
        getattr(REGION, name).to_csv(files.setdefault(name, tmp_path / name), index=False)
    return {name: store_upload(Catalogue(store, "ana"), path, {}, 2**30) for name, path in files.items()}


def test_a_job_gives_what_it_gives_in_process_and_uploads_each_input_once(client):
    mode = logsum.estimate(mode_choice(), REGION.trips, inputs=REGION.inputs)
    model = destinations("b_logsum * mode.logsum[dest = {zone}]", inputs=INPUTS | {"mode": "fit"})
    inputs = REGION.inputs | {"mode": mode}
    here, job = logsum.estimate(model, REGION.trips, inputs=inputs), client.estimate(model, REGION.trips, inputs=inputs)
    assert job.result().loglik == pytest.approx(here.loglik, rel=1e-12)
    assert job.result().to_dict()["inputs"] == here.to_dict()["inputs"]

    held = set(client.datasets.list()["id"])
    named = {name: client.datasets.publish(f"region-{name}", each) for name, each in inputs.items()}
    assert len(client.bootstrap(here, REGION.trips, 2, inputs=named).result().replicates) == 2
    listed = client.datasets.list()
    assert set(listed["id"]) == held
    assert listed.set_index("reference")["kind"][list(named.values())].tolist() == ["table", "table", "matrices", "fit"]
    with pytest.raises(logsum.DataError, match="The data must be a table"):
        client.check(model, named["skims"], inputs=named)
    with pytest.raises(logsum.InputError, match="Input 'zones': You have no data set named 'region-zone'"):
        client.check(model, REGION.trips, inputs=named | {"zones": "dataset:region-zone"})


def test_a_schedule_reads_the_newest_version_of_an_input(client):
    later = REGION.zones.assign(JOBS=REGION.zones.JOBS * 2)
    client.datasets.publish("region-trips", REGION.trips)
    client.datasets.publish("employment", REGION.zones)
    inputs = REGION.inputs | {"zones": "dataset:employment"}
    client.schedules.create("destinations", destinations(), "region-trips", cron="0 0 29 2 *", inputs=inputs)
    client.datasets.publish("employment", later)
    found = client.schedules.run("destinations").result()
    assert client.schedules.history("destinations").runs["input_versions"].tolist() == ["zones@2"]
    client.schedules.delete("destinations")
    wanted = logsum.estimate(destinations(), REGION.trips, inputs=inputs | {"zones": later})
    assert found.parameters["value"].to_dict() == pytest.approx(wanted.parameters["value"].to_dict())


def test_inputs_stay_while_a_job_needs_them(store, manager, stored):
    catalogue, trips = Catalogue(store, "ana"), stored.pop("trips")
    job = manager.submit("ana", Submission(REQUEST, trips.id), "", lambda: trips, find_inputs=lambda: stored)
    assert manager.find("ana", job.id).inputs == stored
    with pytest.raises(StateError, match="still needs"):
        catalogue.delete_upload(stored["skims"].id)
    sweep(store, manager, time.time() + 60)
    assert len(list(catalogue.unnamed())) == 4
    manager.delete(job)
    for each in (trips, *stored.values()):
        catalogue.delete_upload(each.id)
    assert not store.entries("data/")


def test_an_upload_or_a_version_stays_while_a_schedule_names_it(store, manager, stored):
    catalogue, schedules = Catalogue(store, "ana"), ScheduleStore(store, manager, 1)
    for name, content in (("trips", "trips"), ("zones", "zones"), ("zones", "trips")):
        catalogue.publish(name, stored[content], "")
    inputs = {name: DataName(stored[name].id) for name in ("skims", "households")} | {"zones": DataName("", "zones", 1)}
    schedule = schedules.create(Schedule("ana", "nightly", "0 0 * * *", "UTC", "trips", REQUEST, inputs=inputs), 0)
    sweep(store, manager, time.time() + 60)
    with pytest.raises(StateError, match="The schedule 'nightly'"):
        catalogue.delete_upload(stored["skims"].id)
    with pytest.raises(StateError, match="The schedule 'nightly'"):
        catalogue.delete_versions([catalogue.version("zones", 1)])

    catalogue.publish("skims", stored["skims"], "")
    schedules.update(schedule, {"inputs": inputs | {"skims": DataName(name="skims")}}, 0)
    catalogue.delete_versions([catalogue.version("skims")])
    assert catalogue.pinned() == {stored["households"].id, stored["zones"].id}


def test_a_process_reads_each_column_and_matrix_once_and_only_if_it_is_used(store, stored, monkeypatch):
    read, asked = stored_inputs.read_columns, []
    monkeypatch.setattr(stored_inputs, "read_columns", lambda *given: asked.append(given[2]) or read(*given))
    one, other = (
        stored_inputs.open_inputs(store.url, {name: replace(each) for name, each in stored.items()}) for _ in "ab"
    )
    assert other["zones"].load(["TAZ"]).equals(REGION.zones[["TAZ"]])
    assert one["zones"].load(["JOBS", "TAZ"])["JOBS"].tolist() == REGION.zones["JOBS"].tolist()
    assert asked == [["TAZ"], ["JOBS"]]
    assert one["skims"].matrix("DIST") is other["skims"].matrix("DIST")
    assert (one["skims"].matrix("DIST") == REGION.matrices["DIST"]).all()


def test_matrices_are_read_from_a_bucket_by_ranges_and_an_outage_is_no_damage(store, stored, monkeypatch):
    content, outages = REGION.omx.read_bytes(), []

    def fetch(start, end):
        if outages:
            raise outages.pop()
        return content[start:end]

    monkeypatch.setattr(type(store), "open", lambda *_: _RangeReader(len(content), fetch))
    skims = stored_inputs.open_inputs(store.url, {"skims": stored["skims"]})["skims"]
    outages.append(UnavailableError("No answer."))
    with pytest.raises(UnavailableError):
        skims.matrix("DIST")
    assert (skims.matrix("DIST") == REGION.matrices["DIST"]).all()


def test_an_unsafe_omx_file_is_refused_when_it_is_uploaded(store, tmp_path):
    with h5py.File(path := tmp_path / "skims.omx", "w") as file:
        file.create_dataset("data/TIME", (5_000, 5_000), "f8", chunks=True)
    with pytest.raises(QuotaError, match=r"^skims\.omx unpacks to 200,000,000 bytes"):
        store_upload(Catalogue(store, "ana"), path, {}, 2**20)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(logsum.DataError, match=r"^skims\.omx cannot be read as OMX"):
        store_upload(Catalogue(store, "ana"), path, {}, 2**20)
    assert not store.entries("data/")
