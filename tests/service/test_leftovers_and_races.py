"""Deleting: on a full disk, beside a new job, and what a dead process left half done."""

import errno
import io
import itertools
import os
import tempfile
import time
from contextlib import suppress
from dataclasses import replace

import pytest

from logsum_service.datasets.catalogue import Catalogue
from logsum_service.job_manager import Submission
from logsum_service.leftovers import clear_leftovers
from logsum_service.retention import sweep
from logsum_workers.errors import FullError, NotFoundError, StateError
from logsum_workers.store.folder import FolderStore
from support.service_models import add_trips, estimate_request

DAY = 86_400


def submit(manager, dataset, owner="ana"):
    return manager.submit(owner, Submission(estimate_request(), dataset.id), "", lambda: dataset)


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_jobs_and_data_are_deleted_on_a_full_disk(store, manager, tmp_path, monkeypatch):
    catalogue = Catalogue(store, "ana")
    dataset = catalogue.publish("trips", add_trips(catalogue, tmp_path, 8), "")
    ended, unfinished = submit(manager, dataset), submit(manager, dataset)
    manager.cancel(ended)

    def no_room(path, mode="r", *arguments, plain=io.open, **options):
        if set(mode) & set("wxa"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return plain(path, mode, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(io, "open", no_room)
        with pytest.raises(FullError, match="is full: No space left on device"):
            submit(manager, dataset)
        store.initialise()  # so a front end can still start
        for job in (ended, unfinished):
            manager.delete(job)
        catalogue.delete_versions([catalogue.version("trips")])
    assert files_under(store.root) == {"logsum-store.json", "datasets/ana/trips/000000001.deleted"}
    assert catalogue.publish("trips", dataset, "").version == 2


def test_a_copying_tools_files_do_not_stop_a_publication(store, tmp_path):
    catalogue = Catalogue(store, "ana")
    for key in (
        "datasets/ana/Thumbs.db",
        "datasets/ana/trips/Thumbs.db",
        "datasets/ana/trips/a.json",
        "data/ana/a.json",
    ):
        store.write(key, b"")
    catalogue.publish("trips", add_trips(catalogue, tmp_path, 8), "")
    assert ([each.version for each in catalogue.published()], list(catalogue.unnamed())) == ([1], [])


@pytest.mark.parametrize("route", ["by id", "by version"])
def test_a_job_that_arrives_at_any_step_of_a_sweep_keeps_its_data(manager, store, tmp_path, monkeypatch, route):
    """As a client does, it uploads the data again if the service says that it does not have them."""
    catalogue, content = Catalogue(store, "ana"), tmp_path / "content"
    newest, sample = add_trips(catalogue, tmp_path, 8), add_trips(catalogue, tmp_path, 16)
    content.write_bytes(store.read(sample.files[0].key))
    plain = {name: getattr(FolderStore, name) for name in ("delete", "bury", "stat", "_read", "_scan")}
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)

    def upload():
        return catalogue.add(content, sample.id, sample.rows, sample.columns)

    def arrive(version):
        with suppress(NotFoundError):
            return submit(manager, catalogue.version("trips", version) if version else catalogue.content(sample.id))
        return submit(manager, upload())

    for step in itertools.count():
        for prefix in ("data/", "datasets/", "used/", "jobs/", "active/"):
            store.delete_all(prefix)
        old, steps, jobs = upload(), itertools.count(), []
        version = route == "by version" and catalogue.publish("trips", old, "").version
        catalogue.publish("trips", replace(newest, id=""), "")
        with monkeypatch.context() as patch:
            for name, method in plain.items():

                def interrupted(*arguments, method=method, step=step, steps=steps, jobs=jobs, version=version):
                    if next(steps) == step:
                        jobs.append(arrive(version))
                    return method(*arguments)

                patch.setattr(FolderStore, name, interrupted)
            sweep(store, manager, time.time() + 1)
        if not jobs:
            break
        assert store.stat(jobs[0].dataset.files[0].key), step
        assert catalogue.content(sample.id).files == jobs[0].dataset.files
    assert step > 10 and not store.entries("data/")


def test_data_stay_for_the_job_of_a_teammate(store, manager, tmp_path):
    catalogue = Catalogue(store, "ana")
    dataset = add_trips(catalogue, tmp_path, 8)
    job = submit(manager, dataset, owner="ben")
    with pytest.raises(StateError, match="still needs"):
        catalogue.expire(dataset, time.time() + 60)
    cutoff = time.time()
    manager.cancel(job)
    sweep(store, manager, cutoff)
    assert store.stat(dataset.files[0].key)


def test_what_was_left_half_done_goes_once_it_is_old_and_nothing_else_does(store, manager, tmp_path, monkeypatch):
    catalogue = Catalogue(store, "ana")
    dataset = catalogue.publish("trips", add_trips(catalogue, tmp_path, 8), "")
    ended, unfinished, half_deleted = (manager.folder(submit(manager, catalogue.version("trips"))) for _ in range(3))
    for folder in (ended, half_deleted):
        folder.finish("cancelled")
    unfinished.save_checkpoint("fit", {"iteration": 1})
    for key in ("schedules/ana/kept/schedule.json", "schedules/ana/kept/a/switch.json", ".a file of the operator"):
        store.write(key, b"{}")
    (tmp_path / "tmp").mkdir()
    (tmp_path / "tmp/another program's").touch()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    doomed = (half_deleted.prefix, half_deleted.job().receipt)
    kept = {file for file in files_under(tmp_path) if not file.removeprefix("store/").startswith(doomed)}

    store.delete(half_deleted.prefix + "job.json")
    for file in (
        "tmp/logsum-upload-a/trips.csv",
        "store/data/ana/.0123456789abcdef",
        "store/jobs/ana/.0123456789abcdef/result.json",
        f"store/data/ana/{'a' * 64}.parquet",
        f"store/data/ana/{dataset.id}.01234567.parquet",
        f"store/used/ana/{'b' * 64}",
        "store/schedules/ana/deleted/a/runs/1.json",
        "store/rollcalls/a",
    ):
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_text("half")
    everything = files_under(tmp_path)
    ended.save_checkpoint("fit", {"iteration": 1})

    clear_leftovers(store, time.time() - DAY)
    assert files_under(tmp_path) == everything
    clear_leftovers(store, time.time() + DAY)
    assert files_under(tmp_path) == kept
