"""A folder of Parquet files gives each of its current rows once."""

import json
import os

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from logsum_engine.core.errors import DataError
from logsum_engine.readers.reading import read_table
from logsum_service.datasets.urls import UrlAllowlist, dataset_at
from logsum_workers.errors import ForbiddenError
from logsum_workers.stored_rows import read_columns


@pytest.fixture(params=["in process", "by URL"])
def rows(request, tmp_path):
    def read(folder):
        if request.param == "in process":
            return read_table(folder)["x"].tolist()
        places = UrlAllowlist(tmp_path.as_uri(), (tmp_path / "store").as_uri())
        return read_columns(places.store_url, dataset_at(places, "ada", folder.as_uri()), ["x"])["x"].tolist()

    return read


def part(path, *values):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"x": values}).to_parquet(path)


def commit(table, version, *actions):
    (table / "_delta_log").mkdir(parents=True, exist_ok=True)
    (table / f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def test_links_are_followed_and_no_row_is_read_twice(tmp_path, rows):
    for place, value in ("trips/wave=1", 1), ("archive", 2), ("trips/wave=3", 3):
        part(tmp_path / place / "0.parquet", value)
    for link, target in (
        ("wave=2", "../archive"),
        ("latest", "wave=3"),
        ("wave=1/up", ".."),
        ("a.pq", "latest/0.parquet"),
    ):
        (tmp_path / "trips" / link).symlink_to(target)
    assert rows(tmp_path / "trips") == [1, 2, 3]


@pytest.mark.parametrize("target", ["nowhere", "wave=1"])
def test_a_broken_or_repeated_partition_is_named(tmp_path, rows, target):
    part(tmp_path / "trips/wave=1/0.parquet", 1)
    (tmp_path / "trips/wave=2").symlink_to(target)
    with pytest.raises(DataError, match="wave=2"):
        rows(tmp_path / "trips")


def test_an_unreadable_partition_is_named(tmp_path, rows, monkeypatch):
    def listdir(path, real=os.listdir):  # permissions would not stop root
        if str(path).endswith("wave=2"):
            raise PermissionError(13, "Permission denied")
        return real(path)

    for wave in 1, 2:
        part(tmp_path / f"trips/wave={wave}/0.parquet", wave)
    monkeypatch.setattr(os, "listdir", listdir)
    with pytest.raises(DataError, match=r"wave=2.*Permission denied"):
        rows(tmp_path / "trips")


def test_a_service_follows_no_link_out_of_its_allowed_places(tmp_path):
    part(tmp_path / "other/secret.parquet", 1)
    (tmp_path / "trips").mkdir()
    (tmp_path / "trips/wave=2").symlink_to("../other")
    url = (tmp_path / "trips").as_uri()
    with pytest.raises(ForbiddenError, match=r"wave%3D2\. "):
        dataset_at(UrlAllowlist(url, (tmp_path / "store").as_uri()), "ada", url)


@pytest.fixture
def table(tmp_path):
    table = tmp_path / "lake/trips"
    for value in range(4):
        part(table / f"wave=a b/{value}.parquet", value)
    added = [{"add": {"path": f"wave=a%20b/{value}.parquet", "partitionValues": {"wave": "a b"}}} for value in range(3)]
    commit(table, 0, *added[:2])
    commit(table, 1, added[2], {"remove": {"path": "wave=a%20b/0.parquet"}})
    return table


def test_a_delta_table_gives_the_rows_that_its_log_leaves(table, rows):
    assert rows(table) == rows(table.parent) == [1, 2]
    assert read_table(table)["wave"].tolist() == ["a b"] * 2


def test_a_delta_log_is_read_from_its_last_checkpoint(table, rows):
    (table / f"_delta_log/{0:020}.json").unlink()
    with pytest.raises(DataError, match="gap in its log"):
        rows(table)
    added = [{"add": {"path": f"wave=a%20b/{value}.parquet"}} for value in (0, 1)]
    pq.write_table(pa.Table.from_pylist(added), table / f"_delta_log/{0:020}.checkpoint.parquet")
    assert rows(table) == [1, 2]


@pytest.mark.parametrize(
    ("action", "words"),
    [
        ({"add": {"path": "wave=a%20b/1.parquet", "deletionVector": {"cardinality": 1}}}, "deletion vectors"),
        ({"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}, "column mapping"),
        ({"protocol": {"readerFeatures": ["v2Checkpoint"]}}, "v2Checkpoint"),
        ({"add": {"path": "gone.parquet"}}, "lacks its file"),
    ],
)
def test_a_delta_table_whose_files_do_not_show_its_rows_is_refused(table, rows, action, words):
    commit(table, 2, action)
    with pytest.raises(DataError, match=words):
        rows(table)


def test_one_partition_of_a_delta_table_is_refused(table, rows):
    with pytest.raises(DataError, match="one partition of a Delta"):
        rows(table / "wave=a b")


@pytest.mark.parametrize(("marker", "kind"), [("metadata/v1.metadata.json", "Iceberg"), (".hoodie/1.commit", "Hudi")])
def test_other_versioned_tables_are_refused(tmp_path, rows, marker, kind):
    part(tmp_path / "trips/data/0.parquet", 1)
    part(tmp_path / "trips" / marker, 0)
    with pytest.raises(DataError, match=kind):
        rows(tmp_path / "trips")
