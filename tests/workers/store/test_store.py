import errno
import io
import os
import secrets
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from logsum_engine.core.errors import DataError, InputError
from logsum_workers.data import DataFile, Dataset
from logsum_workers.errors import UnavailableError
from logsum_workers.store import open_store
from logsum_workers.stored_rows import read_columns
from support.s3 import BUCKET, S3Server


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with S3Server(tmp_path_factory.mktemp("s3")) as server, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in server.environment.items():
            patch.setenv(name, value)
        yield server


@pytest.fixture(params=["folder", "s3"])
def blank(request, tmp_path):
    if request.param == "folder":
        return open_store(str(tmp_path / "a store"))
    request.getfixturevalue("s3")
    return open_store(f"s3://{BUCKET}/{secrets.token_hex(4)}")


@pytest.fixture
def store(blank):
    blank.initialise()
    return blank


def test_one_of_many_creators_wins(store):
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda number: store.create("a/key", b"%d" % number), range(8)))
    assert sum(won) == 1
    assert store.read("a/key") == b"%d" % won.index(True)


def test_listing_writing_and_deleting(store, tmp_path):
    (tmp_path / "file").write_bytes(b"from a file")
    store.write("a/b/one", tmp_path / "file")
    store.write("a/two", b"old")
    store.write("a/two", b"new!")
    store.write("ab/three", b"")
    assert [(entry.key, entry.size) for entry in store.entries("a/")] == [("a/b/one", 11), ("a/two", 4)]
    assert store.children("a/") == ["b", "two"]

    store.delete("a/two")
    store.delete("a/two")
    assert store.read("a/two") is None
    store.delete_all("a/")
    assert store.entries("a/") == []
    assert store.read("ab/three") == b""


def test_a_version_changes_with_the_content(store):
    store.write("key", b"one")
    before = store.stat("key").version
    assert store.entries("")[0].version == before
    store.write("key", b"another")
    assert store.stat("key").version != before


def test_parquet_is_read_through_the_store(store):
    table = pd.DataFrame({"a": range(1000), "b": 0.5})
    store.write("t.parquet", table.to_parquet())
    with store.open("t.parquet") as file:
        pd.testing.assert_frame_equal(pd.read_parquet(file, columns=["a"]), table[["a"]])
    with pytest.raises(FileNotFoundError):
        store.open("other.parquet")


@pytest.mark.parametrize("good_reads", [0, 1])
@pytest.mark.parametrize("fault", [OSError(errno.ESTALE, "Stale file handle"), UnavailableError("It is out of reach.")])
def test_an_outage_in_the_middle_of_a_file_is_not_blamed_on_the_data(tmp_path, monkeypatch, fault, good_reads):
    class Failing(io.BytesIO):
        reads = 0

        def read(self, size=-1):
            self.reads += 1
            if self.reads > good_reads:
                raise fault
            return super().read(size)

    store, table = open_store(str(tmp_path)), pd.DataFrame({"a": range(100_000)})
    dataset = Dataset((DataFile("t.parquet", len(table)),), ("a",), 0, 0)
    monkeypatch.setattr(type(store), "open", lambda *_: Failing(table.to_parquet()))
    with pytest.raises(UnavailableError, match="out of reach"):
        read_columns(store.url, dataset, ["a"])

    monkeypatch.setattr(type(store), "open", lambda *_: io.BytesIO(b"PAR1" + bytes(1000) + table.to_parquet()[1004:]))
    with pytest.raises(DataError, match="cannot be read as Parquet"):
        read_columns(store.url, dataset, ["a"])


def test_a_store_that_is_not_there_is_an_outage_and_not_an_empty_store(blank):
    for look in (blank.read, blank.entries, blank.children, blank.open):
        with pytest.raises(UnavailableError, match="out of reach"):
            look("jobs/")


def test_a_folder_that_has_gone_is_not_made_again(tmp_path):
    store = open_store(str(tmp_path / "store"))
    store.initialise()
    store.root.rename(tmp_path / "away")
    with pytest.raises(UnavailableError):
        store.create("jobs/a", b"")
    assert not store.root.exists()


def test_local_writes_are_synced_before_they_are_visible(tmp_path, monkeypatch):
    store = open_store(str(tmp_path / "store"))
    store.initialise()
    target, synced, fsync = store.root / "jobs" / "a", [], os.fsync

    def record(descriptor):
        synced.append((os.fstat(descriptor).st_ino, target.exists()))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", record)
    store.create("jobs/a", b"content")
    root, folder, file = (path.stat().st_ino for path in (store.root, target.parent, target))
    assert synced == [(root, False), (file, False), (folder, True)]


def test_an_unknown_kind_of_store_is_refused():
    with pytest.raises(InputError, match="s3://BUCKET/PREFIX"):
        open_store("ftp://127.0.0.1/store")
