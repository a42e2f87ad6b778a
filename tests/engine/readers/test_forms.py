"""Every way of saving a survey gives the cells of the clean one, directly and through Parquet."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from logsum_engine.readers import text_blocks
from logsum_engine.readers.cells import as_hours, as_labels, as_numbers
from logsum_engine.readers.labels import spellings
from logsum_engine.readers.reading import read_table
from logsum_engine.readers.writing import write_parquet
from support.survey_files import FORMS, TEXTS, pandas_types, survey

SURVEY = survey()


def assert_is_the_survey(table):
    table = table.rename(columns=str.lower)
    expected = SURVEY.loc[table.index]
    for name in ("cost_car", "distance", "income", "female", "has_bike", "bike_time"):
        np.testing.assert_array_equal(as_numbers(table[name]), expected[name], err_msg=name)
    minutes = [int(time[:2]) * 60 + int(time[3:]) for time in expected.depart]
    np.testing.assert_array_equal(as_hours(table.depart), np.array(minutes) / 60)
    codes, labels = as_labels(table.person)
    assert [labels[code] for code in codes] == list(expected.person)
    codes, labels = as_labels(table["mode"])
    assert all(mode in spellings(labels[code]) for code, mode in zip(codes, expected["mode"], strict=True))


@pytest.mark.parametrize("form", [form for form in FORMS if form != "spss"])
def test_a_file_and_its_parquet_copy_hold_the_survey(form, tmp_path):
    FORMS[form](SURVEY, tmp_path / "saved")
    rows, columns = write_parquet(tmp_path / "saved", tmp_path / "copy")
    copy = pq.read_table(tmp_path / "copy").to_pandas()
    assert (rows, columns) == (len(SURVEY), list(copy.columns))
    assert_is_the_survey(copy)
    assert_is_the_survey(copy[5::17])
    if form != "stata":  # it and SPSS cost a process each time, and the tests of the fit read both directly
        assert read_table(tmp_path / "saved").equals(copy)


@pytest.mark.parametrize("form", ["crlf", "cr", "padded title", "anything unused", "thousands commas", "utf-16"])
def test_the_ends_of_blocks_change_nothing(form, tmp_path, monkeypatch):
    FORMS[form](SURVEY, tmp_path / "saved")
    whole = read_table(tmp_path / "saved")
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 997)
    assert read_table(tmp_path / "saved").equals(whole)


def test_a_line_end_split_between_blocks_counts_once(read, monkeypatch):
    text = TEXTS["crlf"](SURVEY).encode()
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", text.index(b"\r", 900) + 1)
    assert len(read(text, last_data_line=101)) == 100


def test_a_frame_of_pandas_types_holds_the_survey(tmp_path):
    assert_is_the_survey(read_table(pandas_types(SURVEY)))
    write_parquet(pandas_types(SURVEY), tmp_path / "copy")
    assert_is_the_survey(pq.read_table(tmp_path / "copy").to_pandas())
