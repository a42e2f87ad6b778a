"""A sample split over a real Dask cluster is the sample that one process sees, however untidy its ids."""

import secrets
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from logsum.temporary_cluster import TemporaryCluster
from logsum_engine.core.errors import DataError, LimitError, LogsumError
from logsum_engine.inference.resampling.groups import BUCKET_BITS
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import LocalPartitions, Partition, TableSource
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.reading import read_table
from logsum_workers.cluster import grouping
from logsum_workers.data import DataFile, Dataset
from logsum_workers.errors import UnavailableError
from logsum_workers.stored_rows import read_columns
from support import partition_tasks as tasks
from support.engine import model_of
from support.service import wait_for

LONG = {"case": "trip", "alternative": "mode", "choice": "chosen"}
WIDE = {"choice": "mode"}
PANEL, CLUSTER = {"panel": "person"}, {"cluster": "household"}
LAYOUTS = [base | more for base in (WIDE, LONG) for more in ({}, PANEL, CLUSTER, PANEL | CLUSTER)]
UNREADABLE = "1.23457E+15"


@pytest.fixture(scope="module")
def cluster():
    with pytest.MonkeyPatch.context() as patch:
        tasks.importable_by_children(patch)
        patch.setenv("LOGSUM_THREADS", "2")
        patch.setattr("logsum_engine.core.threads._requested", None)
        patch.setattr(grouping, "_CHUNK_BYTES", 6_000)  # so that a small table is regrouped in several steps
        with TemporaryCluster(most_workers=2) as cluster:
            yield cluster


def survey(layout, seed=0, trips=240):
    """Four trips a person and two people a household, with the rows in no order."""
    random = np.random.default_rng(seed)
    trip, mode = np.divmod(np.arange(3 * trips), 3)
    chosen = mode == random.integers(3, size=trips)[trip]
    table = pd.DataFrame({"trip": trip, "person": trip // 4, "household": [f"h{each // 8}" for each in trip]})
    table = table.assign(mode=mode, chosen=chosen * 1, x=random.normal(size=len(trip)), kept=1, weight=1.0)
    return table[chosen | ("case" in layout)].sample(frac=1, random_state=seed).reset_index(drop=True)


def model_for(table, layout, **more):
    data = layout | {"filter": "kept", "weight": "weight"} | more
    text = {"alternatives": {"a": 0, "b": 1, "c": 2}, "data": data, "parameters": ["b_*"], "constants": "a"}
    return model_of(text | {"utility": {"b": "b_x * x"}}, table.columns)


def stored(cluster, tables, partitions=5):
    """A source of a file for each table, with small row groups."""
    source, files = cluster.source(pd.DataFrame({"x": [0]}), ReadOptions(), partitions), []
    for table in tables:
        files.append(DataFile(f"{secrets.token_hex(8)}.parquet", len(table)))
        arrow = table if isinstance(table, pa.Table) else pa.Table.from_pandas(table, preserve_index=False)
        pq.write_table(arrow, cluster.folder / "store" / files[-1].key, row_group_size=50)
    dataset = Dataset(tuple(files), tuple(pa.table(tables[0]).column_names), size=0, created=0, id="test")
    return replace(source, storage=replace(source.storage, dataset=dataset))


def split(cluster, table, model, partitions=5):
    return stored(cluster, [table[:70], table[70:]], partitions).split(model)


def assert_same_sample(model, table, partitions):
    whole, parts = Objective(model, TableSource(table).split(model)), Objective(model, partitions)
    for field in ("rows", "cases", "people", "clusters", "digests", "dropped"):
        assert getattr(parts.summary, field) == getattr(whole.summary, field), field
    point = np.array([0.3, -0.2, 0.5])
    ours, theirs = parts.scores(point, meat=True), whole.scores(point, meat=True)
    assert ours.loglik == pytest.approx(theirs.loglik, rel=1e-12)
    np.testing.assert_allclose(ours.meat, theirs.meat, rtol=1e-10)


@pytest.mark.parametrize("layout", LAYOUTS, ids="-".join)
def test_every_row_is_in_one_partition_and_buckets_are_whole(cluster, layout):
    table = survey(layout)
    model = model_for(table, layout)
    partitions = split(cluster, table, model)
    assert_same_sample(model, table, partitions)
    positions, keys = zip(*partitions.map(tasks.groups), strict=True)
    assert sorted(np.concatenate(positions)) == list(range(len(table)))
    assert all(len(each) and (np.diff(each) > 0).all() for each in positions)
    buckets = np.concatenate([np.unique(each >> (np.uint64(64) - BUCKET_BITS)) for each in keys])
    assert (np.diff(buckets.astype(int)) > 0).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layout", LAYOUTS[1:], ids="-".join)
def test_untidy_ids_drop_the_cases_that_one_process_drops(cluster, layout, seed):
    table, random = survey(layout, seed), np.random.default_rng(seed)
    table["person"] = table.person.astype(str)

    def some(share=0.03):
        return random.random(len(table)) < share

    table.loc[some(0.1), "kept"] = 0
    table.loc[some(0.01), "mode"] = 7
    table.loc[some(0.01), "weight"] = -1
    table.loc[some(0.01), "x"] = np.nan
    for column in ("person", "household"):
        table[column] = table[column].mask(some(), random.permutation(table[column])).mask(some(0.01))
        in_filtered_rows = [None, UNREADABLE if seed % 2 else None, table[column].dropna().iloc[0]]
        table[column] = table[column].mask(table.kept == 0, random.choice(in_filtered_rows, len(table)))
    table["trip"] = table.trip.mask(some(0.01))
    model = model_for(table, layout, drop_invalid=True)
    assert_same_sample(model, table, split(cluster, table, model))


@pytest.mark.parametrize(
    ("layout", "column", "rows", "value"),
    [
        (LONG | PANEL, "person", "trip == 5 and mode == 1", 33),
        (LONG | CLUSTER, "household", "trip == 5 and mode == 1", "h20"),
        (LONG | PANEL | CLUSTER, "household", "trip == 5", "h20"),
        (WIDE | PANEL | CLUSTER, "household", "trip == 5", "h20"),
        (WIDE | PANEL, "weight", "trip == 5", 2.0),
        (WIDE | CLUSTER, "household", "trip == 5", None),
        (WIDE | CLUSTER, "household", "trip == 5", UNREADABLE),
        (LONG, "trip", "trip == 5 and mode == 1", 6),
    ],
)
def test_a_fault_is_refused_in_the_words_of_one_process(cluster, layout, column, rows, value):
    table = survey(layout)
    table.loc[table.eval(rows), column] = value
    model = model_for(table, layout)
    with pytest.raises(DataError) as whole:
        Objective(model, TableSource(table).split(model))
    with pytest.raises(DataError) as parts:
        Objective(model, split(cluster, table, model))
    assert (str(parts.value), parts.value.code) == (str(whole.value), whole.value.code)


def test_a_refusal_says_when_its_count_is_of_one_partition(cluster):
    table = survey(WIDE).assign(x=np.nan)
    with pytest.raises(DataError, match="other partitions have faults too") as refusal:
        Objective(model := model_for(table, WIDE), split(cluster, table, model))
    assert refusal.value.code == "missing_value"


def test_partitions_may_be_empty_and_so_may_the_data(cluster):
    table = survey(LONG, trips=16)
    model = model_for(table, LONG | CLUSTER)
    assert_same_sample(model, table, split(cluster, table, model, partitions=9))
    with pytest.raises(DataError, match="no rows"):
        Objective(model, split(cluster, table[:0], model))


def test_any_column_can_be_loaded_as_one_process_reads_it(cluster, tmp_path):
    """The files disagree on types, and a long id must not pass through a float."""
    table = pa.Table.from_pandas(survey(WIDE), preserve_index=False)
    extras = [
        {"code": 2**60 + np.arange(120), "flag": [True] * 120, "town": pa.array(["Ulm"] * 120).dictionary_encode()},
        {"town": ["Aue", None] * 60, "code": [1, None] * 60, "flag": [None] * 120},
    ]
    tables = [pa.table(table[120 * at : 120 * at + 120].to_pydict() | extra) for at, extra in enumerate(extras)]
    source = stored(cluster, tables)
    model, columns = model_for(survey(WIDE), WIDE), ["code", "flag", "town", "x"]
    for at, each in enumerate(tables):
        pq.write_table(each, tmp_path / f"part-{at}.parquet")
    expected = read_table(tmp_path)[columns]
    loaded = pd.concat(source.split(model).map(tasks.rows, columns)).sort_index()
    pd.testing.assert_frame_equal(loaded[columns], expected)
    whole = LocalPartitions([Partition(model, partial(read_columns, source.storage.store_url, source.storage.dataset))])
    pd.testing.assert_frame_equal(whole.map(tasks.rows, columns)[0], expected)


def test_the_units_of_a_job_share_partitions_that_stay_on_their_workers(cluster):
    table = survey(WIDE)
    source = stored(cluster, [table], partitions=4)
    first, second = (source.split(model_for(table, WIDE)).map(tasks.visits) for _ in range(2))
    assert second == [(pid, 1, 2) for pid, _, _ in first]
    assert len({pid for pid, _, _ in first}) == 2
    other_model = source.split(model_for(table, WIDE, filter="x > 0"))
    assert [count for _, _, count in other_model.map(tasks.visits)] == [1] * 4


@pytest.mark.parametrize("error", [LimitError("Too many.", "special"), ZeroDivisionError("Oops.")])
def test_an_error_is_raised_as_itself(cluster, error):
    table = survey(WIDE)
    with pytest.raises(type(error), match=str(error)) as raised:
        split(cluster, table, model_for(table, WIDE)).map(tasks.fail, error)
    assert getattr(raised.value, "code", None) == getattr(error, "code", None)


def test_the_workers_let_go_of_a_job_that_has_ended(cluster):
    table = survey(WIDE)
    source = stored(cluster, [table])
    partitions = source.split(model_for(table, WIDE))
    partitions.map(tasks.groups)
    assert source.storage.store.children(source.storage.key(""))

    def held():
        return list(cluster.client.broadcast(tasks.holds, source.storage.job_id).values())

    assert held() == [True, True]
    source.storage.folder.finish("cancelled")
    wait_for(lambda: held() == [False, False])
    with pytest.raises(UnavailableError, match="has ended"):
        partitions.map(tasks.groups)
    assert not source.storage.store.children(source.storage.key(""))


def test_a_step_that_always_kills_its_worker_is_given_up(cluster):
    table = survey(WIDE)
    with pytest.raises(LogsumError, match="died 3 times"):
        split(cluster, table, model_for(table, WIDE), partitions=1).map(tasks.die)
