import gzip
import os
import threading

import numpy as np
import pytest

from logsum_engine.core.errors import DataError, InputError, LimitError
from logsum_engine.readers import text_blocks
from logsum_engine.readers.cells import as_hours, as_labels, as_numbers
from logsum_engine.readers.reading import read_table


def labels_of(column):
    codes, labels = as_labels(column)
    return [labels[code] if code >= 0 else None for code in codes]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a,x\n1,1.234\n2,950\n", {}, [1.234, 950]),
        ("a\tx\n1\t1.234\n2\t2.500\n", {}, [1.234, 2.5]),
        ("a  x\n1 \t 1.234\n 2 2.500 \n", {}, [1.234, 2.5]),
        ("a;x\n0,5;1.234\n2;950\n", {}, [1234, 950]),
        ("a;x\n0.5;1.234\n2;950\n", {}, [1.234, 950]),
        ("a;x\n0,5;1,234\n2;950\n", {}, [1.234, 950]),
        ("a;x\n1;1.234\n2;1.234.567\n", {}, [1234, 1234567]),
        ("a;x\n1;-1.234,5\n2;0,125\n", {}, [-1234.5, 0.125]),
        ('a,x\n1,"1,234"\n2,950\n', {}, [1234, 950]),
        ('a,x\n1,"1,23,456.5"\n2,\u22123\n', {}, [123456.5, -3]),
        ("a;x\n1;1'234.5\n2;+7\n", {}, [1234.5, 7]),
        ("a;x\n1;1.234\n2;950\n", {"decimal": "."}, [1.234, 950]),
        ("a;x\n1;1.234\n2;950\n", {"thousands": "."}, [1234, 950]),
        ("a;x\n1;1,234\n2;950\n", {"decimal": ","}, [1.234, 950]),
        ("a;x\n1;1,234\n2;950\n", {"thousands": ","}, [1234, 950]),
        ("a;x\n1,5;1.234\n2;0.5\n", {"decimal": ","}, [1.234, 0.5]),
        ("a,x\n1,-99\n2,-99.0\n3,?\n4,-990\n", {"missing": "-99, ?"}, [np.nan, np.nan, np.nan, -990]),
        ("a,x\nid,min\n1,5\n2,6\nTotal,11\n", {"first_data_line": 3, "last_data_line": 4}, [5, 6]),
        ("p,q\n7,8\na,x\n1,5\n", {"header_line": 3}, [5]),
        ("a:x\n1:5\n", {"delimiter": ":"}, [5]),
        ("a,x\n'b,c',5\n", {"quote": "'"}, [5]),
        ("x\n1\n\n2\n", {}, [1, 2]),
        ("a,x\n1,NA\nNA,NA\n3,4\n", {}, [np.nan, np.nan, 4]),
        ("a,b,x\nNA,NA,NA\n1,2,3\n4,5,6\n", {}, [np.nan, 3, 6]),
        ("x,1,2,3\n5,6,7,8\n6,7,8,9\n", {}, [5, 6]),
        ("Survey of trips in 2024\na b x\n1 2 3\n4 5 6\n", {}, [3, 6]),
    ],
)
def test_numbers(read, text, options, expected):
    np.testing.assert_array_equal(as_numbers(read(text, **options).x), expected)


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ("a;x\n1;950\n2;1.234\n", "."),
        ("a;x\n1;950\n2;1,234\n", ","),
        ("a\tx\n1\t950\n2\t1.234\n", "."),
        ('a,x\n1,2\n2,"1,234"\n', ","),
        ('a,b,x\n1,"1,2",950\n2,"3,4",1.234\n', "."),
        ("a;b;c;x\n1;0,5;0.5;2\n2;1;1;1.234\n", "."),
    ],
)
def test_an_ambiguous_separator_stops_only_the_cells_that_have_it(read, text, mark):
    table = read(text)
    assert list(as_numbers(table.a)) == [1, 2]
    assert as_numbers(table.x[:1])[0] in (2, 950)
    assert labels_of(table.x)[1] == f"1{mark}234"
    with pytest.raises(DataError, match=rf"'x'.*row 2.*'1[{mark}]234'.*--read decimal=[{mark}].*thousands=[{mark}]"):
        as_numbers(table.x)


def test_evidence_in_the_last_block_settles_the_first(read, monkeypatch):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 200)
    table = read("id;x;y\n" + "7;1.250;3\n" * 100 + "a7;0,5;3,5\n")
    assert list(as_numbers(table.x)[[0, -1]]) == [1250, 0.5]
    assert list(as_numbers(table.y)[[0, -1]]) == [3, 3.5]
    assert as_labels(table.id)[1] == ["7", "a7"]


def test_one_word_among_decimal_commas_is_the_only_cell_refused(read):
    table = read("a;x\n1;1,5\n2;refused\n3;2,25\n")
    assert list(as_numbers(table.x[[0, 2]])) == [1.5, 2.25]
    with pytest.raises(DataError, match=r"1 value .* row 2\b.*'refused'.*--read missing="):
        as_numbers(table.x)


@pytest.mark.parametrize(
    "ids",
    [
        ["9007199254740993", "9007199254740992"],
        ["9007199254740993", "9007199254740992", None],
        ["18446744073709551615", "123456789012345678901234567890"],
        ["9007199254740993", "0.5"],
        ["007", "7"],
        ["0x1F", "31"],
        ["1.1", "1.10"],
        ["aB", "Ab", "12e3", "120e2"],
    ],
)
def test_different_ids_stay_different(read, ids):
    assert labels_of(read("a,id\n" + "".join(f"1,{text or ''}\n" for text in ids)).id) == ids


@pytest.mark.parametrize("rounded", ["1.23457E+11", "1.23456789012346e+17"])
def test_ids_that_a_spreadsheet_rounded_are_numbers_but_no_ids(read, rounded):
    table = read(f"a,id\n1,{rounded}\n")
    assert as_numbers(table.id)[0] == float(rounded)
    with pytest.raises(DataError, match="ids may have merged"):
        as_labels(table.id)


def test_a_repeated_heading_stops_only_a_model_that_uses_it(read):
    table = read("cost,a,cost \n1,2,3\n")
    assert (table["cost#1"][0], table.a[0], table["cost#2"][0]) == (1, 2, 3)
    for interpret in (as_numbers, as_labels, as_hours):
        with pytest.raises(DataError, match=r"More than one column is named 'cost'.*`cost#2`"):
            interpret(table.cost)


@pytest.mark.parametrize(("word", "encoding"), [("автобус", "cp1251"), ("Łódź", "cp1250"), ("電車", "cp932")])
def test_another_code_page_must_be_named_where_its_text_is_used(read, word, encoding):
    content = f"a,mode\n1,{word}\n".encode(encoding)
    assert read(content).a[0] == 1
    with pytest.raises(DataError, match="--read encoding="):
        as_labels(read(content)["mode"])
    assert labels_of(read(content, encoding=encoding)["mode"]) == [word]


def test_a_stray_byte_leaves_the_other_cells_in_utf8(read):
    assert labels_of(read("a,mode,note\n1,vélo,".encode() + b"\x81\xff\n")["mode"]) == ["vélo"]


def test_hhmm_times(read):
    table = read("a,Start\n1,755\n2,0030\n3,\n4,2510\n5,775\n6,7.5\n", hhmm="start")
    np.testing.assert_array_equal(as_hours(table.Start[:4]), [475 / 60, 0.5, np.nan, 1510 / 60])
    with pytest.raises(DataError, match="rows 5, 6"):
        as_hours(table.Start)


def test_quotes_inside_a_field_are_text(read):
    assert labels_of(read('a,b,c\n1,6" tall,2\n2,say "hi,3\n4,"two\nlines",5\n').b) == [
        '6" tall',
        'say "hi',
        "two\nlines",
    ]


@pytest.mark.parametrize("last", ["x", 'say "hi"', '"'])
def test_a_stray_quote_swallows_no_rows(read, last):
    text = f'a,b,note\n1,2,x\n3,4,"\n5,6,x\n7,8,{last}\n'
    with pytest.raises(DataError, match=r"line 3: a quotation mark.*quote=none"):
        read(text)
    assert list(read(text, quote="none").a) == [1, 3, 5, 7]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "no rows"),
        ("1,2\n3,4\n", {}, "no line of column names"),
        ("1,2,3\n4,5,6\n7,x,9\n1,2,3\n1,2,3\n1,2,3\n", {}, "no line of column names"),
        ("a,b\n1,2\n\n3,4,5\n6,7\n8,9\n", {}, "line 4: the row has 3 fields where the header has 2"),
        ("a,b,c\n1,2,\n3,4,5,\n6,7,\n8,9,\n", {}, "line 3: the row has 4 fields"),
        ("a,b\n1,2,5\n3,4,5\n", {}, "line 2: the row has 3 fields"),
        ("a,b\n1,2\n3,4\n5,6\nSource: survey\n", {}, "line 5.*last_data_line=4"),
        ("цена,время\n1,2\n".encode("cp1251"), {}, "line 1.*encoding="),
        (b"a,b\n1,2\n\xff,3\n", {"encoding": "utf-8"}, "line 3: the text is not valid utf-8"),
        ("a,b\n1,2\n", {"header_line": 9}, "nothing from line 9"),
        ("a,b\n1,2\n", {"hhmm": "bb"}, "Did you mean 'b'"),
        ('[{"a": 1, "b": 2}]', {}, "JSON"),
        (bytes(range(1, 256)), {}, "not a data file"),
        (gzip.compress(b"a,b\n" + b"1,2\n" * 99, mtime=0)[:-9], {}, "cut short"),
        (b"\xfd7zXZ\0", {}, "packed with xz"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(DataError, match=message):
        read(content, **options)


def test_endless_lines_and_rows_are_refused(read):
    with pytest.raises(LimitError, match="a line of more than"):
        read(gzip.compress(b"a" * (25 << 20), 1))
    with pytest.raises(LimitError, match="60,001 columns"):
        read("a," * 60_000 + "a\n" + "1," * 60_000 + "1\n")


def test_paths_that_hold_no_data(tmp_path):
    (tmp_path / "trips.csv").touch()
    with pytest.raises(DataError, match=r"does not exist. Did you mean 'trips.csv'"):
        read_table(tmp_path / "trip.csv")
    with pytest.raises(DataError, match="is not a file"):
        read_table(os.devnull)
    with pytest.raises(InputError, match="path or a pandas DataFrame, not dict"):
        read_table({"a": [1]})


def test_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=["a,b\n1,2\n"], daemon=True).start()
    assert read_table(tmp_path / "pipe").to_dict("list") == {"a": [1], "b": [2]}
