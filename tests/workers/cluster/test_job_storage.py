import pytest

from logsum_workers import records
from logsum_workers.cluster.shards import JobStorage
from logsum_workers.data import Dataset
from logsum_workers.errors import UnavailableError
from logsum_workers.store import folder, open_store


def test_a_write_whose_folder_is_cleared_under_it_says_that_the_job_has_ended(tmp_path, monkeypatch):
    store = open_store(str(tmp_path))
    store.initialise()
    storage = JobStorage(store.url, "local", "job", Dataset((), (), size=0, created=0))
    store.write(storage.folder.prefix + "job.json", records.EMPTY)
    storage.folder.finish("cancelled")
    replace = folder.os.replace

    def after_another_worker_has_cleared_up(*paths):
        store.delete_all(storage.key(""))
        replace(*paths)

    monkeypatch.setattr(folder.os, "replace", after_another_worker_has_cleared_up)
    with pytest.raises(UnavailableError, match="has ended"):
        storage.write("shard", b"rows")
    assert not store.children(storage.key(""))
