"""Missing codes for each column, and rows of question text under the header."""

import numpy as np
import pandas as pd
import pytest

from logsum_engine.core.errors import DataError
from logsum_engine.readers.cells import as_numbers
from logsum_engine.readers.notes import Note, noted
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.reading import read_table

NAN = np.nan


def numbers(source, **options):
    return np.transpose(
        [as_numbers(cells) for _, cells in read_table(source, ReadOptions.from_mapping(options)).items()]
    )


@pytest.mark.parametrize(
    "options",
    [{"missing": {"AGE": 99, "time_*": [-1, -9.9]}}, {"missing.age": "99", "missing.time_a": "-1", "missing": -9.9}],
)
def test_missing_codes_for_each_column(tmp_path, options):
    frame = pd.DataFrame({"age": [99, -1], "time_a": [99, -1], "time_b": [-9.9, 99]})
    frame.to_csv(tmp_path / "trips.csv", index=False, float_format="%.3f")
    for source in frame, tmp_path / "trips.csv":
        np.testing.assert_array_equal(numbers(source, **options), [[NAN, 99, NAN], [-1, NAN, 99]])
    given = ReadOptions.from_mapping(options)
    assert ReadOptions.from_mapping(given.to_mapping()) == given


def test_missing_codes_for_no_column_are_refused():
    with pytest.raises(DataError, match="Did you mean 'age'"):
        numbers(pd.DataFrame({"age": [1]}), missing={"agee": 1})


def test_a_missing_code_is_matched_by_its_value(tmp_path):
    (path := tmp_path / "trips.csv").write_text("income;fare\n99.000;-9,90\n99;99,000\n1.250.000;0,5\n")
    np.testing.assert_array_equal(numbers(path, missing="99,-9.9"), [[99_000, NAN], [NAN, NAN], [1_250_000, 0.5]])


def test_a_missing_code_may_be_named_by_its_label():
    frame = pd.DataFrame({"age": ["40", noted("999", Note.LABEL, "Refused")]})
    np.testing.assert_array_equal(numbers(frame, missing={"age": "refused"}), [[40], [NAN]])


QUESTIONS = ["Response ID", "How old are you?", "Which way, in the end,\ndid you go?", "Cost of the trip"]
ANSWERS = [[f"R_{each}", 20 + each, ["car", "bus"][each % 2], each / 2] for each in range(12)]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ([QUESTIONS], 0),
        ([QUESTIONS, [f'{{"ImportId":"QID{each}"}}' for each in range(4)]], 0),
        ([["", "Open-Ended Response", "Response", "Open-Ended Response"]], 0),
        ([["R_a", "no answer", "on foot", "no answer"]], 1),
        ([["R_a", "rather not say", "car", "do not know"]], 1),
    ],
)
def test_question_texts_are_skipped_and_no_respondent_is(tmp_path, suffix, rows, kept):
    frame, path = pd.DataFrame(rows + ANSWERS, columns=["id", "Q1", "Q2", "Q3"]), tmp_path / f"survey.{suffix}"
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path, index=False)
    table = read_table(path)
    assert (list(table), table["id"].tolist()[kept:]) == (list(frame), [row[0] for row in ANSWERS])
