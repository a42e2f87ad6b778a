"""Tables and fits as inputs: their kinds, their read options and their hashes."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from logsum_engine.core.errors import DataError, InputError
from logsum_engine.readers.cells import as_numbers
from logsum_engine.readers.input_files import open_input
from logsum_engine.readers.options import ReadOptions, about_input, options_by_input
from logsum_engine.readers.table_digest import table_digest

ZONES = pd.DataFrame({"TAZ": [30, 7, 12], "JOBS": [1.5, np.nan, 0.0], "NAME": ["a", None, "Zoë"]})
CALIBRATION = {"kind": "calibration", "model": "name: mode\n", "parameters": {"b": {"value": -1.0}}}


def test_a_table_has_one_hash_in_every_format(tmp_path):
    ZONES.to_csv(tmp_path / "a.csv.gz", index=False)
    ZONES.to_csv(tmp_path / "b.txt", index=False, sep=";", decimal=",", encoding="utf-16")
    ZONES.to_parquet(tmp_path / "c.parquet")
    ZONES.to_excel(tmp_path / "d.xlsx", index=False)
    frames = [ZONES, ZONES.set_index("NAME"), ZONES.astype({"TAZ": str, "JOBS": "f4", "NAME": "category"})]
    tables = [open_input(each) for each in (*tmp_path.iterdir(), *frames)]
    assert {each.digest for each in tables} == {table_digest([ZONES[:1], ZONES[1:]])}
    assert all(each.load(["JOBS", "JOBS"]).equals(ZONES[["JOBS"]]) for each in tables[:-1])


def test_any_change_to_a_table_changes_its_hash():
    tables = [
        ZONES,
        ZONES[::-1],
        ZONES.rename(columns={"JOBS": "SHOPS"}),
        ZONES.fillna({"JOBS": 0}),
        *(ZONES.assign(NAME=names) for names in (["aZ", None, "oë"], [None, "a", "Zoë"], ["a", None, "Zoe"])),
        *(ZONES.assign(TAZ=ids) for ids in ([2**60, 7, 12], [2**60 + 1, 7, 12], ["30", "07", "12"])),
    ]
    assert len({table_digest([each]) for each in tables}) == len(tables)


def test_a_hash_does_not_depend_on_which_batch_holds_a_blank_or_a_long_id():
    whole = pd.DataFrame({"id": ["7", str(2**60), None], "flag": [True, False, None]})
    assert table_digest([pd.DataFrame({"id": [7], "flag": [True]}), whole[1:]]) == table_digest([whole])


def test_a_fit_is_the_same_input_however_it_was_saved(tmp_path):
    text = json.dumps(CALIBRATION | {"tables": {"targets": {}}}, indent=2)
    for name, content in {"a": text.encode("utf-16"), "b": text.encode("utf-8-sig")}.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "c").write_bytes(gzip.compress(text.encode()))
    fits = [open_input(each) for each in (CALIBRATION, *tmp_path.iterdir())]
    assert len({(each.result_json, each.digest) for each in fits}) == 1
    assert json.loads(fits[0].result_json) == CALIBRATION
    assert open_input(CALIBRATION | {"warnings": []}).digest == fits[0].digest
    assert open_input(CALIBRATION | {"parameters": {"b": {"value": -1.1}}}).digest != fits[0].digest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"kind": "estima', "not valid JSON"),
        ('{"b": -1}', "not the result of an estimation"),
        ('{"kind": "estimation", "format": 1}', "is damaged"),
        ('{"kind": "calibration"}', "lacks its model"),
    ],
)
def test_json_that_is_no_fit_is_refused(tmp_path, text, message):
    (path := tmp_path / "mode.json").write_text(text)
    with pytest.raises(InputError, match=message):
        open_input(path)


def test_an_input_has_read_options_of_its_own():
    read = {"decimal": ",", "missing.JOBS": "9", "zones.sheet": "Zones", "zones.missing.JOBS": "-1"}
    of_data, by_input = options_by_input(read, ["zones", "missing"])
    assert of_data.to_mapping() == {"decimal": ",", "missing.JOBS": "9"}
    assert by_input == {"zones": ReadOptions(sheet="Zones", column_missing=(("JOBS", "-1"),)), "missing": ReadOptions()}
    with pytest.raises(InputError, match="Read options are for tables"):
        open_input(CALIBRATION, by_input["zones"])


def test_a_refusal_names_the_input_and_its_own_option(tmp_path):
    (path := tmp_path / "zones.csv").write_text("TAZ;JOBS\n1;1,234\n")
    message = r"""^Input 'zones': .* --read zones.decimal=, \(in Python, read={"zones.decimal": ","}\)"""
    with pytest.raises(DataError, match=message), about_input("zones"):
        as_numbers(open_input(path).load(["JOBS"])["JOBS"])
