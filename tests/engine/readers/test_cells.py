import datetime
import decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from logsum_engine.core.errors import DataError
from logsum_engine.readers.cells import as_hours, as_labels, as_numbers
from logsum_engine.readers.clock import parse_clock
from logsum_engine.readers.labels import canonical_label, spellings

DTYPES = ["float64", "float32", "Int8", "UInt64", "Float64", "category", object, "int64[pyarrow]", "Sparse[float]"]


@pytest.mark.parametrize(
    "column",
    [pd.Series([10, None, 2, 10], dtype=dtype) for dtype in DTYPES]
    + [pd.Series([" 10", "NA", "2.0", "1.0e+01"], dtype=dtype) for dtype in ("string", object, "category")]
    + [pd.Series([decimal.Decimal("10.00"), pd.NA, np.int8(2), "\uff11\uff10"])],
    ids=lambda column: str(column.dtype),
)
def test_every_dtype_gives_the_same_numbers_and_labels(column):
    np.testing.assert_array_equal(as_numbers(column), [10, np.nan, 2, 10])
    codes, labels = as_labels(column)
    assert (list(codes), labels, codes.dtype) == ([1, -1, 0, 1], ["2", "10"], np.intp)
    assert as_labels(column[:1])[1] == ["10"]
    assert as_labels(column[:0])[1] == list(as_numbers(column[:0])) == list(as_hours(column[:0])) == []


def test_floats_are_not_copied():
    column = pd.Series(np.arange(5.0))
    assert np.shares_memory(as_numbers(column), column.to_numpy())


@pytest.mark.parametrize(
    "column", [[True, False], pd.array([True, False]), ["TRUE", "false"], ["Yes", " no"], [np.True_, "N"]], ids=str
)
def test_truth_values(column):
    assert list(as_numbers(pd.Series(column))) == [1, 0]


def test_a_refusal_gives_the_column_count_rows_and_value():
    column = pd.Series(["1", "soon", *"abcdeg"], index=range(100, 108), name="cost")
    with pytest.raises(DataError, match=r"'cost' has 7 values.*rows 102, 103, 104, 105, 106, \.\.\..*102 holds 'soon'"):
        as_numbers(column[::-1])


@pytest.mark.parametrize(
    ("value", "remedy"),
    [
        ("1,5", "decimal=,"),
        ("1.234.567", "thousands=."),
        ("12%", "only the number"),
        ("07:55", "periods"),
        (pd.Timedelta(minutes=5), r"hours\(x\)"),
        ("1,2,4", "ticked boxes"),
        ([1, 2], "an object of type list"),
        (1j, "an object of type complex"),
        ("1_000", "only the number|Correct"),
        ("\x1b[31m", r"\\x1b"),
    ],
)
def test_what_is_no_number_gets_a_remedy(value, remedy):
    with pytest.raises(DataError, match=remedy):
        as_numbers(pd.Series([value], name="x"))


def test_canonical_labels():
    assert {canonical_label(value) for value in (1, 1.0, "1.0", " 1\xa0", "+1", True, "TRUE", np.float32(1))} == {"1"}
    assert {canonical_label(value) for value in (0, -0.0, "-0", False)} == {"0"}
    assert canonical_label("ve\u0301lo") == "vélo"
    for text in ("aB", "007", "None", "0.1", str(2**64 + 1), "9" * 5000):
        assert canonical_label(text) == text


def test_spellings():
    assert spellings("Car") == ("car",)
    assert spellings("01") == ("01", "1")
    assert spellings("Yes") == ("yes", "1")


def test_ids_too_long_for_their_float_type_are_refused():
    for column in (pd.Series([2.0**53]), pd.Series([2.0**24], dtype="float32")):
        with pytest.raises(DataError, match="may have merged"):
            as_labels(column)
    assert as_labels(pd.Series([2**63 + 1, None], dtype="UInt64"))[1] == [str(2**63 + 1)]


@pytest.mark.parametrize(
    "value",
    [
        *["19:55", "7:55 PM", "7:55pm", "7.55 p.m.", "7:55\u202fPM", "19h55", "19:55:00.000", "0 days 19:55:00"],
        *["2024-03-05 19:55:00", "2024-03-05T19:55-05:00", "3/5/2024 7:55 PM", "05.03.2024 19:55", "5 Mar 2024 19:55"],
        1195 / 60,
        datetime.time(19, 55),
        datetime.datetime(2024, 3, 5, 19, 55),
        datetime.timedelta(hours=19, minutes=55),
        np.timedelta64(1195, "m"),
        pd.Timestamp("1950-07-05 19:55", tz="Europe/London"),
    ],
    ids=str,
)
def test_every_spelling_of_a_time_gives_the_same_float(value):
    for column in (pd.Series([value, None]), pd.Series([value, None], dtype=object)):
        np.testing.assert_array_equal(as_hours(column), [1195 / 60, np.nan])


def test_arrow_times():
    column = pd.Series([datetime.time(7, 30)], dtype=pd.ArrowDtype(pa.time64("ns")))
    assert list(as_hours(column)) == [7.5]


def test_midnight_and_noon():
    times = ["12:00 AM", "12:30 am", "12 PM", "24:00", "25:30"]
    assert [parse_clock(time) for time in times] == [0, 0.5, 12, 24, 25.5]


@pytest.mark.parametrize("text", ["", "7", "7.55", "7:60", "13:00 PM", "49:00", "2024-03-05", "07:00-09:00", "-1:00"])
def test_what_is_no_clock_time(text):
    with pytest.raises(ValueError, match=r"clock|later"):
        parse_clock(text)


@pytest.mark.parametrize(
    ("value", "remedy"),
    [
        (755, "hhmm=start"),
        ("0030", "hhmm=start"),
        (-1, "07:55"),
        (True, "07:55"),
        ("yes", "07:55"),
        (datetime.date(2024, 3, 5), "07:55"),
        (45365.135, "spreadsheet's date"),
        (0.329861111, "fractions of a day"),
    ],
)
def test_what_is_no_time_gets_a_remedy(value, remedy):
    with pytest.raises(DataError, match=remedy):
        as_hours(pd.Series([value], name="start"))


def test_decimal_hours_just_after_midnight_are_no_fractions_of_a_day():
    hours = (np.arange(60) / 60).round(9)
    np.testing.assert_array_equal(as_hours(pd.Series(hours)), hours)
