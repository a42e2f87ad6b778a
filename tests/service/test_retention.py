import time

from logsum_service.datasets.catalogue import Catalogue
from logsum_service.job_manager import Submission
from logsum_service.retention import sweep
from support.service_models import add_trips, estimate_request


def test_what_is_old_and_unneeded_goes(store, manager, tmp_path):
    catalogue = Catalogue(store, "ana")
    superseded, newest, of_ended, of_unfinished, of_recent = (
        add_trips(catalogue, tmp_path, 8 * n) for n in range(1, 6)
    )
    for dataset in (superseded, newest):
        catalogue.publish("trips", dataset, "")
    ended, unfinished, recent = (
        manager.submit("ana", Submission(estimate_request(), dataset.id), "", lambda dataset=dataset: dataset)
        for dataset in (of_ended, of_unfinished, of_recent)
    )
    manager.cancel(ended)
    cutoff = time.time()
    manager.cancel(recent)
    fresh = add_trips(catalogue, tmp_path)

    sweep(store, manager, cutoff)
    assert set(manager.ids("ana")) == {unfinished.id, recent.id}
    assert len(store.entries("requests/")) == 2
    assert catalogue.versions("trips") == [2]
    kept = {name.partition(".")[0] for name in store.children("data/ana/")}
    assert kept == {dataset.id for dataset in (newest, of_unfinished, of_recent, fresh)}


def test_a_damaged_job_keeps_the_data_and_does_not_stop_the_sweep(store, manager, tmp_path):
    dataset = add_trips(Catalogue(store, "ana"), tmp_path)
    damaged, sound = (
        manager.submit("ana", Submission(estimate_request(), dataset.id), "", lambda: dataset) for _ in range(2)
    )
    manager.cancel(sound)
    store.write(manager.folder(damaged).prefix + "job.json", b"{")
    sweep(store, manager, time.time() + 1)
    assert manager.ids("ana") == [damaged.id]
    assert store.children("data/ana/")


def test_old_data_that_are_taken_up_during_a_sweep_stay(store, manager, tmp_path, monkeypatch):
    catalogue = Catalogue(store, "ana")
    submitted, published, unused = (add_trips(catalogue, tmp_path, 8 * n) for n in (1, 2, 3))
    unnamed = Catalogue.unnamed

    def listed_just_too_early(self):
        listed = list(unnamed(self))
        manager.submit("ana", Submission(estimate_request(), submitted.id), "", lambda: submitted)
        catalogue.publish("trips", published, "")
        return listed

    monkeypatch.setattr(Catalogue, "unnamed", listed_just_too_early)
    sweep(store, manager, time.time() + 1)
    assert [bool(store.stat(each.files[0].key)) for each in (submitted, published, unused)] == [True, True, False]
