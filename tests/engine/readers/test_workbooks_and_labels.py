import datetime
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from logsum_engine.core.errors import DataError, LimitError
from logsum_engine.readers.cells import as_hours, as_labels, as_numbers
from logsum_engine.readers.labels import spellings
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.reading import read_table
from logsum_engine.readers.statistical import read_statistical
from logsum_engine.readers.writing import write_parquet
from support.survey_files import save_xlsx


def test_between_two_tables_the_user_chooses(tmp_path):
    save_xlsx(tmp_path / "book", people=[["a", "b"], [1, 2]], Trips=[["a", "b"], [3, 4]])
    with pytest.raises(DataError, match=r"'people', 'Trips'.*--read sheet=people"):
        read_table(tmp_path / "book")
    assert [read_table(tmp_path / "book", ReadOptions(sheet=sheet)).a[0] for sheet in ("trips", "1")] == [3, 1]
    with pytest.raises(DataError, match="Did you mean 'Trips'"):
        read_table(tmp_path / "book", ReadOptions(sheet="trip"))


def test_only_text_in_a_workbook_can_be_ambiguous(tmp_path):
    save_xlsx(tmp_path / "book", data=[["number", "text", "error"], [1.234, "1.234", "#DIV/0!"]])
    table = read_table(tmp_path / "book")
    assert as_numbers(table.number)[0] == 1.234
    for name, message in (("text", "thousands"), ("error", "#DIV/0!")):
        with pytest.raises(DataError, match=message):
            as_numbers(table[name])
    table = read_table(tmp_path / "book", ReadOptions(thousands="."))
    assert (table.number[0], table.text[0]) == (1.234, 1234)


def test_a_workbook_with_a_margin_units_and_totals(tmp_path):
    times = [datetime.datetime(2024, 3, 5, 7, 30), datetime.timedelta(hours=25, minutes=30)]
    rows = [[], [None, "start\ntime", "x"], [None, "h", "min"], [None, times[0], 1], [], [None, times[1], 2], [0, 0, 3]]
    save_xlsx(tmp_path / "book", data=rows)
    table = read_table(tmp_path / "book", ReadOptions(first_data_line=4, last_data_line=6))
    assert (list(as_hours(table["start time"])), list(table.x)) == ([7.5, 25.5], [1, 2])


def test_a_workbook_that_understates_its_rows_loses_none(tmp_path):
    save_xlsx(tmp_path / "book", data=[["a", "b"], [1, 2], [3, 4]])
    with zipfile.ZipFile(tmp_path / "book") as book, zipfile.ZipFile(tmp_path / "wrong", "w") as wrong:
        assert b'"A1:B3"' in book.read("xl/worksheets/sheet1.xml")
        for name in book.namelist():
            wrong.writestr(name, book.read(name).replace(b'"A1:B3"', b'"A1:B2"'))
    assert list(read_table(tmp_path / "wrong").a) == [1, 3]


def test_a_workbook_bomb_and_a_plain_archive_are_refused(tmp_path):
    save_xlsx(tmp_path / "book", data=[["a", "b"]] + [[1, "x" * 30_000]] * 50)
    with pytest.raises(LimitError):
        write_parquet(tmp_path / "book", tmp_path / "copy", max_unpacked_bytes=1_000_000)
    with zipfile.ZipFile(tmp_path / "archive", "w") as archive:
        archive.writestr("data.csv", "a\n1\n")
    with pytest.raises(DataError, match="Unpack it"):
        read_table(tmp_path / "archive")


def read_labelled(path, program="Stata", **options):
    return read_statistical(str(path), program, ReadOptions(**options), 10**9).to_pandas()


def test_a_labelled_value_answers_to_its_code_and_its_label(tmp_path):
    frame = pd.DataFrame({"mode": [2, 1, 9, 3]})
    labels, missing = {"mode": {1: "Car", 2: "Train", 9: "Refused"}}, {"mode": [9]}
    pyreadstat.write_sav(frame, str(tmp_path / "data"), variable_value_labels=labels, missing_ranges=missing)
    column = read_labelled(tmp_path / "data", "SPSS")["mode"]
    np.testing.assert_array_equal(as_numbers(column), [2, 1, np.nan, 3])
    assert [spellings(label) for label in as_labels(column)[1]] == [("1", "car"), ("2", "train"), ("3",)]


def test_labels_that_are_other_numbers_need_the_option(tmp_path):
    pd.DataFrame({"cars": pd.Categorical(["1", "4"])}).to_stata(tmp_path / "data", write_index=False)
    for interpret in (as_numbers, as_labels):
        with pytest.raises(DataError, match="value_labels=codes"):
            interpret(read_labelled(tmp_path / "data").cars)
    assert list(as_numbers(read_labelled(tmp_path / "data", value_labels="codes").cars)) == [0, 1]
    assert list(as_numbers(read_labelled(tmp_path / "data", value_labels="labels").cars)) == [1, 4]


def test_a_stata_file_past_the_limit(tmp_path):
    pd.DataFrame({"a": np.zeros(1000, np.int8)}).to_stata(tmp_path / "data")
    with pytest.raises(LimitError, match="1,000 bytes"):
        write_parquet(tmp_path / "data", tmp_path / "copy", max_unpacked_bytes=1000)


def test_a_file_that_crashes_the_spss_library_is_refused(tmp_path):
    frame = pd.DataFrame({"a": [1, 2, 3.5], "b": ["x", "yy", "z" * 300], "c": [1, 2, 1]})
    pyreadstat.write_sav(
        frame, str(tmp_path / "data"), variable_value_labels={"c": {1: "a", 2: "b"}}, row_compress=True
    )
    continuation = b"\x02\0\0\0\xff\xff\xff\xff"  # of a long text; the damage gives it an enormous width
    (tmp_path / "data").write_bytes(
        (tmp_path / "data").read_bytes().replace(continuation, continuation[:-1] + b"\0", 1)
    )
    with pytest.raises(DataError, match="cannot be read as SPSS"):
        read_table(tmp_path / "data")
