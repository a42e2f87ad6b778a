import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL, DATA = EXAMPLES / "travelmode.yaml", EXAMPLES / "data" / "travelmode.csv"
WIDE = {"alternatives": ["a", "=1+1"], "data": {"choice": "y"}, "parameters": ["b"], "utility": {"a": "b * x"}}


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def written(folder, name, content):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return folder / name


def test_a_saved_fit_predicts_its_own_loglik(tmp_path):
    fit = run("estimate", MODEL, DATA, "--json")
    predicted = run("predict", MODEL, DATA, "--values", written(tmp_path, "fit.json", fit.stdout))
    table, trips = pd.read_csv(io.StringIO(predicted.stdout)), pd.read_csv(DATA)
    assert list(table) == ["individual", "air", "train", "bus", "car"]
    chosen = table.iloc[:, 1:].to_numpy().ravel()[trips.choice == 1]
    assert np.log(chosen).sum() == pytest.approx(logsum.load(tmp_path / "fit.json").loglik)


def test_rows_keep_their_numbers_and_a_filter_can_be_replaced(tmp_path):
    model = written(tmp_path, "model.json", WIDE | {"data": {"choice": "y", "filter": "y != 'none'"}})
    arguments = [
        "predict",
        model,
        written(tmp_path, "x.csv", "x\n0\n1\n2\n"),
        "--values",
        written(tmp_path, "v", {"b": 0}),
    ]
    refused = run(*arguments)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "--filter" in refused.stderr
    assert run(*arguments, "--filter", "x != 1").stdout == "row,a,'=1+1\n1,0.5,0.5\n3,0.5,0.5\n"


def test_sampling_is_seeded_and_keeps_the_other_columns():
    table = pd.DataFrame({"x": np.linspace(-3, 3, 4000), "note": "kept"})
    first, again, other = (logsum.sample(WIDE, table, {"b": 1}, seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    pd.testing.assert_frame_equal(first[["x", "note"]], table)
    assert (first.y != other.y).any()
    assert (first.y == "a")[table.x > 0].mean() == pytest.approx(
        (1 / (1 + np.exp(-table.x[table.x > 0]))).mean(), abs=0.03
    )


def test_prediction_needs_neither_weights_nor_the_values_of_an_unavailable_alternative():
    model = WIDE | {"data": {"choice": "y", "weight": "w"}, "utility": {"a": "b * x / 60"}, "available": {"a": "has"}}
    assert logsum.predict(model, pd.DataFrame({"x": [0, 1e300], "has": [1, 0]}), {"b": 1}).a.tolist() == [0.5, 0]


def test_long_data_get_one_drawn_choice_a_case():
    drawn = logsum.sample(MODEL, pd.read_csv(DATA).drop(columns="choice"), logsum.estimate(MODEL, DATA))
    assert (drawn.groupby("individual").choice.sum() == 1).all()


@pytest.mark.parametrize(
    ("values", "message"), [({"c": 1}, "lack b"), ({"b": "1"}, "finite number"), ({"b": np.nan}, "finite")]
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(logsum.InputError, match=message):
        logsum.predict(WIDE, pd.DataFrame({"x": [1.0]}), values)


def test_a_fit_without_a_maximum_exits_with_3_and_warns_whoever_predicts_from_it(tmp_path):
    model, data = written(tmp_path, "m.json", WIDE), written(tmp_path, "d.csv", "x,y\n1,a\n2,a\n-1,=1+1\n")
    fit = run("estimate", model, data, "--json")
    assert (fit.exit_code, json.loads(fit.stdout)["converged"]) == (3, False)
    assert "[separation]" in fit.stderr
    assert (
        "[values_not_converged]" in run("predict", model, data, "--values", written(tmp_path, "f", fit.stdout)).stderr
    )


def test_a_services_data_set_needs_a_service():
    assert "--server" in run("estimate", MODEL, "dataset:trips").stderr


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from logsum.cli import command; command(['--help'], standalone_mode=False);"
        "command(['estimate', '--help'], standalone_mode=False);"
        "assert not {'numpy', 'pandas', 'numba', 'grpc', 'celery', 'dask'} & set(sys.modules)"
    )
    assert (
        "Estimate a model"
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    )


def test_an_alternative_that_is_never_offered_needs_no_columns():
    model = WIDE | {"available": {"a": "has"}}
    assert logsum.predict(model, pd.DataFrame({"has": [0]}), {"b": 1}).a.tolist() == [0]
    with pytest.raises(logsum.ModelError, match="'x' is neither a column"):
        logsum.predict(model, pd.DataFrame({"has": [0, 1]}), {"b": 1})


@pytest.mark.parametrize(
    "changes",
    [
        {"utility": {"a": "x * (log(b) > 0)"}},
        {"utility": {"a": "where(log(b), x, 0)"}},
        {"available": {"=1+1": 0}, "nests": {"n": {"lambda": 1, "members": {"a": 0}}}},
    ],
)
def test_values_that_give_no_probabilities_are_refused(changes):
    with pytest.raises(logsum.InputError, match="no probabilities"):
        logsum.predict(WIDE | changes, pd.DataFrame({"x": [1.0]}), {"b": -1})


def test_codes_with_leading_zeros_and_json_escapes(tmp_path):
    model = written(tmp_path, "m.json", WIDE | {"name": "\N{BUS}", "alternatives": {"a": "01", "c": "02"}})
    fit = logsum.estimate(model, pd.DataFrame({"x": 1.0, "y": [1, 2, 2]}))
    assert (fit.name, fit.parameters.value["b"]) == ("\N{BUS}", pytest.approx(np.log(0.5)))


def test_a_filter_does_not_hide_a_second_choice():
    trips = pd.read_csv(DATA).assign(choice=lambda rows: rows.choice | (rows.index == 0))
    with pytest.raises(logsum.DataError, match=r"(?i)more than one alternative is chosen in 1 case \(case 1\)"):
        logsum.estimate(MODEL.read_text().replace("choice: choice", "choice: choice, filter: mode != 1"), trips)
