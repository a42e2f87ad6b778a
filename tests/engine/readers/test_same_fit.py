"""Every way of saving a survey gives the fit of the clean one, to the bit."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command
from logsum_engine.core.errors import DataError
from logsum_engine.readers.writing import write_parquet
from support.survey_files import FORMS, TEXTS, as_text, pandas_types, survey

SURVEY = survey()
MODEL = """\
name: Fußgänger
data: {choice: mode, cluster: person}
alternatives: [car, vélo, park and ride]
periods:
  period: {time: depart, starts: {day: "07:00", night: "7:00 PM"}}
parameters: [b_*]
utility:
  car: b_car + b_cost * cost_car + b_income * income / 10000 + b_night * (period == "night")
  vélo: b_bike + b_time * bike_time + b_female * female
  park and ride: b_distance * distance
available:
  vélo: has_bike
"""


def figures(result):
    return result.loglik, result.parameters[["value", "se", "robust_se"]].to_dict()


@pytest.fixture(scope="module")
def clean():
    """Fitted with a night dummy that is worked out here, so that the clock times are checked too."""
    night = (SURVEY.depart >= "19:00") | (SURVEY.depart < "07:00")
    result = logsum.estimate(MODEL.replace('(period == "night")', "night"), SURVEY.assign(night=night * 1.0))
    assert result.converged
    return figures(result)


@pytest.mark.parametrize("form", FORMS)
def test_files(form, clean, tmp_path):
    FORMS[form](SURVEY, tmp_path / "saved")
    assert figures(logsum.estimate(MODEL, tmp_path / "saved")) == clean


def test_pandas_types_and_their_parquet_copy(clean, tmp_path):
    write_parquet(pandas_types(SURVEY), tmp_path / "copy")
    for data in (pandas_types(SURVEY), pd.read_parquet(tmp_path / "copy")):
        assert figures(logsum.estimate(MODEL, data)) == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_model_files_from_windows(encoding, clean, tmp_path):
    (tmp_path / "model.yaml").write_bytes(MODEL.replace("\n", "\r\n").encode(encoding))
    assert figures(logsum.estimate(tmp_path / "model.yaml", SURVEY)) == clean


def test_the_option_that_a_message_names_settles_the_file(clean, tmp_path):
    dotted = SURVEY.assign(income=[f"{income:,}".replace(",", ".") for income in SURVEY.income])
    (tmp_path / "data.tsv").write_text(as_text(dotted, sep="\t", decimal=","), encoding="utf-8")
    (tmp_path / "model.yaml").write_text(MODEL, encoding="utf-8")
    arguments = ["estimate", str(tmp_path / "model.yaml"), str(tmp_path / "data.tsv"), "--json"]
    refused = CliRunner().invoke(command, arguments)
    assert refused.exit_code == 2
    assert "--read thousands=." in refused.stderr
    assert json.loads(CliRunner().invoke(command, [*arguments, "--read", "thousands=."]).stdout)["loglik"] == clean[0]
    assert figures(logsum.estimate(MODEL, tmp_path / "data.tsv", read={"thousands": "."})) == clean


def test_a_row_of_units_is_refused_until_it_is_skipped(clean, tmp_path):
    header, rows = TEXTS["plain"](SURVEY).split("\n", 1)
    (tmp_path / "data").write_text(f"{header}\n-,EUR,km,EUR,-,-,hh:mm,min,-\n{rows}", encoding="utf-8")
    with pytest.raises(DataError, match=r"row 1\b"):
        logsum.estimate(MODEL, tmp_path / "data")
    assert figures(logsum.estimate(MODEL, tmp_path / "data", read={"first_data_line": 3})) == clean
