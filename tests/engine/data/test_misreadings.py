"""Cells that pass for numbers which they are not get a warning, and sound ones get none. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

from logsum_engine.data.misreadings import misreading_notices
from logsum_engine.data.summary import merge_summaries
from logsum_engine.likelihood.partition import Partition
from logsum_engine.readers.cells import as_hours, as_numbers
from logsum_engine.readers.notes import Note, noted
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.reading import read_table
from support.engine import model_of


def warned(table, term, **more):
    """The messages by code, which must not depend on how the rows are split."""
    model = {"alternatives": ["a", "b"], "data": {"choice": '"b"'}, "parameters": ["b_*"], "utility": {"a": term}}
    model = model_of(model | more, table.columns)
    found = []
    for count in 1, 3:
        parts = [Partition(model, lambda _, rows=table[at::count]: rows).summary for at in range(count)]
        found.append({each.code: each.message for each in misreading_notices(merge_summaries(parts).misreadings)})
    assert found[0] == found[1]
    return found[0]


def read(tmp_path, header, cells, row="{}", **options):
    (path := tmp_path / "data.csv").write_text("\n".join([header, *map(row.format, cells)]))
    return read_table(path, ReadOptions.from_mapping(options))


MINUTES = np.random.default_rng(0).integers(600, 900, 60)


@pytest.mark.parametrize(
    ("cells", "doubtful"),
    [
        ([f"{each // 60}.{each % 60:02}" for each in MINUTES], True),
        ([f"{each // 60},{each % 60:02}" for each in MINUTES], True),
        (["7.3", "8", "8.3", "9"], True),
        (["07.55", "08.00", "08.00"], True),
        (["7:10", "8:20", "8.40"], True),
        ([f"{each / 60:.2f}" for each in MINUTES], False),
        ([f"{each / 60:.1f}" for each in MINUTES], False),
        ([f"{each / 60}" for each in MINUTES], False),
        (["07.00", "07.25", "07.50", "08.50"], False),
    ],
)
def test_clock_times_with_a_dot(tmp_path, cells, doubtful):
    table = read(tmp_path, "id;left", cells, "1;{}")
    assert list(warned(table, "b_t * hours(left)")) == ["dotted_times"] * doubtful
    if ":" not in cells[0]:
        assert not warned(table, "b_t * left")


def test_the_option_reads_dotted_times(tmp_path):
    table = read(tmp_path, "id;left", ["07.55", "8.3", "9", "10,05", "11:15"], "1;{}", dotted_times="left")
    np.testing.assert_allclose(60 * as_hours(table["left"]), [475, 510, 540, 605, 675])
    assert not warned(table, "b_t * hours(left)")


@pytest.mark.parametrize(
    ("cells", "other", "doubtful"),
    [
        ("1 2 3 1,3 2,3", "7", True),
        ("1,2 1,3 2,3 2,4 3,4", "2,50", True),
        ("1 2 3 4 2,1 1,3 4,2 3,2 1,4 3,4", "7", True),
        ("1 2 2,5", "0.5", True),
        ("1 1,5 2 2,5 3,5 5", "7", False),
        ("1 2 1,2 1,3 1,5", "7", False),
        ("1 2 3 0,5 1,2 1,3", "7", False),
    ],
)
def test_lists_of_ticked_boxes(tmp_path, cells, other, doubtful):
    table = read(tmp_path, "other;used", cells.split(), other + ";{}")
    assert as_numbers(table["used"]).tolist() == [float(each.replace(",", ".")) for each in cells.split()]
    for term in "b_u * used", "b_u * (used == 1)":
        assert list(warned(table, term)) == ["ticked_boxes"] * doubtful
    assert not warned(table, 'b_u * (used == "1,3")')
    assert not warned(read(tmp_path, "other;used", cells.split(), other + ";{}", decimal=","), "b_u * used")


def test_ticked_boxes_say_nothing_of_other_columns_marks(tmp_path):
    table = read(tmp_path, "km;used", ["1", "2", "3", "1,3", "2,3"], "1.234;{}")
    with pytest.raises(ValueError, match="decimals or thousands"):
        as_numbers(table["km"])


def ages(label="Refused", code="999"):
    cells = ["20", "45", noted(code, Note.LABEL, label), "70", "33", "81"]
    return pd.DataFrame({"age": cells, "asked": [1, 1, 0, 1, 1, 1]})


@pytest.mark.parametrize(
    ("label", "code", "doubtful"),
    [
        ("Don't know", "-8", True),
        ("keine Angabe", "0", True),
        ("ei vastausta", "9999", True),
        ("99 or more", "99", False),
        ("999 or more", "999", False),
        ("Under one year", "0", False),
    ],
)
def test_a_label_that_says_missing(label, code, doubtful):
    found = warned(ages(label, code), "b_age * age")
    assert [f"{code} ({label!r}) in 1 row" in each for each in found.values()] == [True] * doubtful


@pytest.mark.parametrize(
    ("term", "more", "doubtful"),
    [
        ("b_age * (age > 65)", {}, True),
        ("b_age * log(age)", {}, True),
        ('b_age * age * ("{class}" == "y")', {"classes": {"x": 0, "y": "b_y"}}, True),
        ("b_0", {"data": {"choice": '"b"', "weight": "age"}}, True),
        ("b_age * age + b_refused * (age == 999)", {}, False),
        ('b_age * where(age == "refused", 0, age)', {}, False),
        ("b_age * age * (age < 120)", {}, False),
        ("b_age * age * asked", {}, False),
        ("b_age * (age == 20)", {}, False),
        ("b_age * age", {"available": {"a": "asked"}}, False),
        ("b_age * age", {"data": {"choice": '"b"', "filter": "asked"}}, False),
    ],
)
def test_a_missing_code_counts_only_where_it_is_taken_for_a_quantity(term, more, doubtful):
    assert list(warned(ages(), term, **more)) == ["missing_code"] * doubtful
