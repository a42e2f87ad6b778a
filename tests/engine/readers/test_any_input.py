"""Seeded property tests: any input gives a table or one of the project's errors, and Parquet changes no cell."""

import contextlib
import datetime
import decimal
import os
import random

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from logsum_engine.core.errors import DataError, InputError
from logsum_engine.readers.cells import as_hours, as_labels, as_numbers
from logsum_engine.readers.decoding import decode_text
from logsum_engine.readers.labels import spellings
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.reading import read_table
from logsum_engine.readers.writing import write_parquet
from support.survey_files import FORMS, survey

EFFORT = int(os.environ.get("LOGSUM_FUZZ_EFFORT", "1"))  # multiplies the number of cases
TEXTS = [
    *["1", "-0", "+7", "950", "007", "1.5", "1,5", "1.234", "1,234", "1.234,5", "1 234", "1.10", "1.1", "1.", ".5"],
    *["1e999", "1e-999", "1,5e999", "inf", "nan", "0x1F", "9" * 19, "9" * 400, "9007199254740993", "1.2E+11", "1e22"],
    *["", " ", "NA", ".", "yes", "TRUE", "car", "é", "\u0663", "²", "07:55", "7 PM", "2024-03-05 07:55:00", "\ufdd0L"],
]
SYNTAX = [*',,,;;\t |\n\n\n\r""\'', "\r\n", "\0", "\ufeff", "sep=;\n", "a,b,c\n"]
OBJECTS = [
    *[
        None,
        pd.NA,
        pd.NaT,
        True,
        np.False_,
        1,
        2**70,
        10**5000,
        0.1,
        1e300,
        -np.inf,
        np.float32(0.1),
        1j,
        b"\xff",
        b"a",
    ],
    *[[1], {"a": 1}, (1, 2), np.ones(2), object, "\ud800", decimal.Decimal("1.50"), decimal.Decimal("sNaN")],
    *[datetime.date.min, datetime.datetime.max, datetime.time(7), datetime.timedelta.min, np.timedelta64(1, "Y")],
    *[pd.Timestamp("2024-03-05 07:55", tz="Asia/Tokyo"), pd.Period("2024"), pd.Interval(0, 1), np.datetime64("NaT")],
]
OPTIONS = [
    *[{}] * 8,
    *[{"decimal": ","}, {"thousands": ","}, {"missing": "1, é, ("}, {"hhmm": "a"}, {"delimiter": " "}, {"quote": "'"}],
    *[{"header_line": 2}, {"first_data_line": 3}, {"last_data_line": 2}, {"encoding": "utf-16"}, {"delimiter": "\\"}],
]


def meaning(column):
    """All that a model can learn from a column."""
    found = []
    for interpret in (as_numbers, as_hours, as_labels):
        try:
            result = interpret(column)
        except DataError:
            found.append("refused")
            continue
        if interpret is as_labels:
            found.append([(result[1][code], spellings(result[1][code])) if code >= 0 else None for code in result[0]])
        else:
            found.append([repr(value + 0.0) for value in result.tolist()])
    return found


def check(source, options, copy):
    """Returns whether the source was read."""
    try:
        table = read_table(source, options)
    except InputError as error:
        assert str(error).isprintable()
        return False
    assert table.columns.is_unique
    assert table.index.equals(pd.RangeIndex(len(table)))
    assert write_parquet(source, copy, options) == (len(table), list(table.columns))
    copied = pq.read_table(copy).to_pandas()
    for name in table.columns[:4]:
        assert meaning(copied[name]) == meaning(table[name]), table[name].tolist()
    return True


def test_any_text(tmp_path):
    accepted = 0
    for seed in range(90 * EFFORT):
        chance = random.Random(seed)
        delimiter, columns = chance.choice(",;\t"), [chance.sample(TEXTS, 3) for _ in range(3)]
        pieces = [delimiter.join("abc"), "\n"]
        for _ in range(4):
            pieces += [delimiter.join(f'"{chance.choice(column)}"' for column in columns), "\n"]
        for _ in range(chance.choice([0, 0, 1, 2, 30])):
            pieces.insert(chance.randrange(len(pieces)), chance.choice(chance.choice([SYNTAX, TEXTS])))
        content = "".join(pieces).encode(chance.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
        (tmp_path / "data").write_bytes(content)
        options = ReadOptions(**chance.choice(OPTIONS))
        try:
            read_table(tmp_path / "data", options)
        except InputError as error:
            assert error.__cause__ is None, content  # text is parsed by our own code, so nothing is unforeseen
        else:
            accepted += check(tmp_path / "data", options, tmp_path / "copy")
    assert accepted > 30 * EFFORT


def test_a_cell_means_the_same_in_a_file_as_alone(read):
    plain = [text for text in TEXTS if text not in ("1,5", "1,234", "1.234,5", "1,5e999", "1.10", "1.", ".5", "1 234")]
    for seed in range(40 * EFFORT):
        cells = random.Random(seed).sample(plain, 2)
        column = read("a,x\n" + "".join(f"1,{cell}\n" for cell in cells)).x
        for row, cell in enumerate(cells):
            assert meaning(column[row : row + 1])[0] == meaning(pd.Series([cell]))[0], cells


def test_any_frame(tmp_path):
    accepted = 0
    for seed in range(40 * EFFORT):
        chance = random.Random(seed)
        columns = []
        for _ in range(3):
            kinds = chance.sample(chance.choice([OBJECTS, OBJECTS + TEXTS]), chance.choice([1, 1, 2]))
            column = pd.Series([chance.choice(kinds) for _ in range(3)], dtype=object)
            with contextlib.suppress(Exception):  # what pandas cannot convert stays as it is
                column = chance.choice([column.copy, column.infer_objects, column.convert_dtypes])()
                column = column.astype("category") if chance.random() < 0.2 else column
            columns.append(column)
        frame = pd.concat(columns, axis=1)
        frame.columns = pd.Index(chance.choices(["a", "a ", "b", "", 1, None, ("x", 1), "a#1"], k=3), dtype=object)
        accepted += check(frame, ReadOptions(**chance.choice(OPTIONS[:11])), tmp_path / "copy")
    assert accepted == 40 * EFFORT


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.choice([1, 3, 10])):
        content[chance.randrange(4, len(content))] = chance.choice([0, 127, 255, chance.randrange(256)])
    return bytes(content[: chance.randrange(len(content))] if chance.random() < 0.2 else content)


@pytest.mark.parametrize(("form", "cases"), [("gzip", 20), ("utf-16", 15), ("parquet", 30), ("xlsx", 15), ("xls", 15)])
def test_any_damage_to_a_file(form, cases, tmp_path):
    FORMS[form](survey(6), tmp_path / "whole")
    refused = 0
    for seed in range(cases * EFFORT):
        (tmp_path / "data").write_bytes(damaged((tmp_path / "whole").read_bytes(), random.Random(seed + 2)))
        refused += not check(tmp_path / "data", ReadOptions(), tmp_path / "copy")
    assert refused


def test_any_bytes_as_a_model_file():
    for seed in range(300 * EFFORT):
        chance = random.Random(seed)
        start = chance.choice([b"", b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf", b"\xff\xfe\0\0", b"a\0b\0"])
        ending = chance.choice([b"", b"\r", b"\r\n", b"\r\0"])  # random bytes seldom hold a line end
        try:
            text = decode_text(start + chance.randbytes(chance.randrange(8)) + ending, "model")
        except InputError as error:
            assert str(error).startswith("model")
        else:
            assert b"\r" not in text.encode()
