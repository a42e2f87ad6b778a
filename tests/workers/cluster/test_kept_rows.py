"""Tables of cases go from the partitions to the result through the store, and are never held whole."""

import pickle

import numpy as np
import pandas as pd
import pytest

from logsum_engine.core.long_table import CaseRows, LongTable
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.results import joining
from logsum_engine.results.joining import joined_cases, stacked
from logsum_workers import records
from logsum_workers.cluster.kept_rows import StoredRows, pickled_result
from logsum_workers.cluster.shards import JobStorage
from logsum_workers.data import Dataset
from logsum_workers.jobs import frame_of
from logsum_workers.store import open_store

BATCH_BYTES = 4_000


@pytest.fixture
def storage(tmp_path, monkeypatch):
    monkeypatch.setattr(joining, "BATCH_BYTES", BATCH_BYTES)
    store = open_store(str(tmp_path))
    store.initialise()
    storage = JobStorage(store.url, "local", "job", Dataset((), (), size=0, created=0))
    store.write(storage.folder.prefix + "job.json", records.EMPTY)
    return storage


def kept(storage, tables):
    return [pickle.loads(pickled_result(CaseRows(each), storage, len(tables))) for each in tables]  # noqa: S301


def scattered(cases=1_000, rows_each=3, partitions=4):
    """The whole table, and its cases dealt out at random. The last partition gets none."""
    random, position = np.random.default_rng(0), np.repeat(np.arange(cases), rows_each)
    table = pd.DataFrame({"row": np.arange(len(position)), "p": random.random(len(position))}, position)
    part = random.integers(partitions - 1, size=cases)[position]
    return table.reset_index(drop=True), [table[part == each] for each in range(partitions)]


def test_the_rows_come_in_the_order_of_the_data_a_batch_at_a_time(storage, monkeypatch):
    whole, parts = scattered()
    assert len(pickled_result(CaseRows(parts[0]), storage, len(parts))) < parts[0].memory_usage().sum() / 5
    read, reads, given, most_held = StoredRows.read, [], [], 0
    monkeypatch.setattr(StoredRows, "read", lambda *arguments: reads.append(read(*arguments)) or reads[-1])
    table = joined_cases(kept(storage, parts))
    for batch in table.batches():
        most_held = max(most_held, sum(map(len, reads)) - sum(map(len, given)))
        given.append(batch)
    assert 24 * most_held < 3 * BATCH_BYTES < 24 * len(whole) / 5
    assert len(table) == len(whole)
    pd.testing.assert_frame_equal(table.whole(), whole)


def test_the_blocks_of_a_partition_are_stored_as_one(storage):
    whole, blocks = scattered()
    results = pickle.loads(pickled_result([(CaseRows(each), 1) for each in blocks], storage, 1))  # noqa: S301
    assert len(storage.store.children(storage.key(""))) == 1
    pd.testing.assert_frame_equal(joined_cases([rows for rows, _ in results]).whole(), whole)


def test_columns_whose_types_differ_between_partitions_are_joined_as_in_memory(storage):
    parts = [
        pd.DataFrame({"id": [7, 9], "x": [1, 2], "note": [None, None]}, [0, 2]),
        pd.DataFrame({"id": ["a"], "x": [0.5], "note": ["late"]}, [1]),
        pd.DataFrame({"id": [], "x": pd.array([], str), "note": []}, np.zeros(0, int)),
    ]
    found, wanted = joined_cases(kept(storage, parts)).whole(), joined_cases([CaseRows(each) for each in parts])
    pd.testing.assert_frame_equal(found[["id", "x"]], wanted[["id", "x"]])
    assert found["note"].fillna("").tolist() == ["", "late", ""]


def test_the_tables_of_units_become_the_result_without_being_read_whole(storage, monkeypatch):
    (whole, parts), folder = scattered(), storage.folder
    monkeypatch.delattr(LongTable, "whole")
    for unit in ("base", "scenario"):
        output = UnitOutput({}, {"shares": whole[:2]}).with_table("cases", joined_cases(kept(storage, parts)))
        folder.save_unit(unit, output, seconds=0)
    outputs = [folder.output(unit) for unit in ("base", "scenario")]
    assert [list(each.tables) for each in outputs] == [["shares"]] * 2
    folder.save_result(UnitOutput({}).with_table("cases", stacked([each.table("cases") for each in outputs])))
    found = frame_of(folder.file(folder.end().tables["cases"]))
    pd.testing.assert_frame_equal(found, pd.concat([whole, whole], ignore_index=True))
    assert not storage.store.children(storage.key(""))
