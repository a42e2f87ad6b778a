import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from logsum_engine.core.errors import DataError, InputError, LimitError
from logsum_engine.readers import text_blocks
from logsum_engine.readers.cells import as_labels, as_numbers
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.parquet_files import column_names, frame_of, stored_columns
from logsum_engine.readers.reading import read_table
from logsum_engine.readers.writing import write_parquet


def test_a_clean_frame_passes_through():
    frame = pd.DataFrame({"a": [1.0], "cost.car": [[1, 2]]})
    assert read_table(frame) is frame


def test_an_untidy_frame_is_neither_copied_nor_changed():
    frame = pd.DataFrame(np.ones((2, 4)), columns=[" a", 7, "b", "b"], index=[5, 3])
    before = frame.copy()
    table = read_table(frame)
    assert list(table.columns) == ["a", "7", "b#1", "b#2", "b"]
    assert table.index.equals(pd.RangeIndex(2))
    assert np.shares_memory(table.a.to_numpy(), frame[" a"].to_numpy())
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("drop", [True, False])
def test_a_named_index_becomes_columns(drop):
    frame = pd.DataFrame({"case": [1, 1], "alt": ["a", "b"], "x": [3, 4]})
    assert read_table(frame.set_index(["case", "alt"], drop=drop)).equals(frame)


def test_a_named_range_index_survives_parquet(tmp_path):
    pd.DataFrame({"x": [3, 4]}, index=pd.RangeIndex(10, 14, 2, name="case")).to_parquet(tmp_path / "data")
    assert list(read_table(tmp_path / "data").case) == [10, 12]


def test_options_apply_to_a_frame():
    frame = pd.DataFrame({"text": ["1,5", "1.200"], "mixed": [1.234, "2,5"], "coded": [-99, 3]})
    table = read_table(frame, ReadOptions(decimal=",", missing="-99"))
    np.testing.assert_array_equal([as_numbers(table[name]) for name in frame], [[1.5, 1200], [1.234, 2.5], [np.nan, 3]])
    with pytest.raises(InputError, match="not for a DataFrame"):
        read_table(frame, ReadOptions(last_data_line=2))


@pytest.mark.parametrize("frame", [pd.DataFrame({"a": []}), pd.DataFrame(index=[1])])
def test_an_empty_frame_is_refused(frame):
    with pytest.raises(DataError, match="The DataFrame has no"):
        read_table(frame)


def test_long_ids_with_blanks_stay_exact(tmp_path):
    ids = [2**62 + 1, 2**62 + 2, None]
    pq.write_table(pa.table({"id": ids}), tmp_path / "foreign", row_group_size=2)
    tables = [read_table(tmp_path / "foreign"), frame_of(pq.read_table(tmp_path / "foreign"))]
    for source in (tmp_path / "foreign", pd.DataFrame({"id": pd.array(ids, "Int64")})):
        write_parquet(source, tmp_path / "copy")
        tables.append(pq.read_table(tmp_path / "copy").to_pandas())
    for table in tables:
        assert as_labels(table.id)[1] == [str(ids[0]), str(ids[1])]


def test_a_foreign_file_read_by_columns_matches_read_table(tmp_path):
    stored = pa.table({" a": [1], "b": [2], "b ": [3], "list": [[1]], "bytes": [b"car"], "null": [None]})
    pq.write_table(stored, tmp_path / "data")
    whole = read_table(tmp_path / "data")
    assert column_names(stored.schema) == list(whole.columns)
    for name in whole.columns.drop("list"):
        assert frame_of(stored.select(stored_columns(stored.schema, [name])))[name].equals(whole[name])
    for table in (whole, frame_of(stored)):
        with pytest.raises(DataError, match="an object of type list"):
            as_numbers(table["list"])


def test_a_partitioned_folder_whose_parts_differ(tmp_path):
    parts = {"wave=2": {"x": [1], "y": pa.array([1], pa.int8())}, "wave=10": {"y": [300], "x": [0.1], "z": [5]}}
    for folder, columns in parts.items():
        (tmp_path / folder).mkdir()
        pq.write_table(pa.table(columns), tmp_path / folder / "000")
    table = read_table(tmp_path)
    found = [as_numbers(table[name]) for name in ("wave", "x", "y", "z")]
    np.testing.assert_array_equal(found, [[2, 10], [1, 0.1], [1, 300], [np.nan, 5]])
    (tmp_path / "more.csv").touch()
    with pytest.raises(DataError, match=r"holds 'more\.csv'"):
        read_table(tmp_path)


def test_row_groups_are_moderate_and_the_bytes_repeat(tmp_path, monkeypatch):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 300_000)
    (tmp_path / "data").write_text("a,b\n" + "1,2\n" * 300_000 + "x,2.5\n")
    for copy in ("first", "second"):
        assert write_parquet(tmp_path / "data", tmp_path / copy) == (300_001, ["a", "b"])
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    about = pq.read_metadata(tmp_path / "first")
    assert [about.row_group(group).num_rows for group in range(about.num_row_groups)] == [131_072, 131_072, 37_857]


def _one_text_in_every_row(path):
    cells = pa.DictionaryArray.from_arrays(np.zeros(20_000, np.int32), ["x" * 500_000])
    pq.write_table(pa.table({"a": cells}), path, store_schema=False, write_statistics=False)


BOMBS = {
    "gzip": lambda path: path.write_bytes(gzip.compress(b"a,b\n" + b"1,2\n" * 500_000)),
    "parquet rows": lambda path: pq.write_table(pa.table({"a": pa.nulls(500_000, pa.int8())}), path),
    "parquet text": _one_text_in_every_row,
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_a_bomb_is_refused_and_leaves_nothing(bomb, tmp_path):
    BOMBS[bomb](tmp_path / "bomb")
    with pytest.raises(LimitError, match="1,000,000 bytes"):
        write_parquet(tmp_path / "bomb", tmp_path / "copy", max_unpacked_bytes=1_000_000)
    assert [path.name for path in tmp_path.iterdir()] == ["bomb"]
