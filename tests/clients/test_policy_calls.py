import json
import warnings
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command
from support.families import CLASSES, LOGIT, PROBIT, TOLL
from support.service import shared_service

DATA = str(Path(__file__).parents[2] / "examples/data/travelmode.csv")
MODEL = {
    "data": {"case": "individual", "alternative": "mode", "choice": "choice"},
    "alternatives": {"air": 1, "train": 2, "bus": 3, "car": 4},
    "parameters": ["b_*", "lambda_ground"],
    "constants": "car",
    "utility": {"all": "b_gc * gc + b_ttme * ttme"},
    "nests": {"ground": {"lambda": "lambda_ground", "members": ["train", "bus", "car"]}},
}
SCENARIOS = """
scenarios:
  air_tax: {gc: {air: gc + 20}}
sweeps:
  waiting:
    over: {factor: [0.5, 0.8]}
    change:
      ttme:
        train, bus: factor * ttme
"""
OPTIONS = {
    "simulate": [
        *("--scenarios", "scenarios.yaml", "--segment", "hinc > 30", "--money", "-b_gc", "--monte-carlo", "5"),
        *("--intervals", "bootstrap", "--seed", "2"),
    ],
    "elasticities": ["--column", "gc", "--column", "ttme", "--intervals", "covariance", "--interval-draws", "20"],
    "correlations": [],
    "calibrate": ["--targets", "targets.yaml"],
}


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings(action="ignore", category=logsum.LogsumWarning):  # a replicate may end on a bound
        return logsum.estimate(MODEL, DATA, bootstrap=24)


@pytest.fixture
def run(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("fit.json")
    Path("model.json").write_text(json.dumps(MODEL))
    Path("scenarios.yaml").write_text(SCENARIOS)
    Path("targets.yaml").write_text("air: 0.14\ntrain: 0.13\nbus: 0.09\ncar: 0.64\n")

    def invoke(name, *options, values="fit.json", status=0):
        outcome = CliRunner().invoke(command, [name, "model.json", DATA, "--values", values, *options])
        assert outcome.exit_code == status, outcome.output or outcome.exception
        return outcome

    return invoke


@pytest.mark.parametrize("name", OPTIONS)
def test_a_service_prints_the_same_and_the_json_loads_again(run, name):
    printed = run(name, *OPTIONS[name], "--json").stdout
    assert run(name, *OPTIONS[name], "--json", "--server", shared_service().address).stdout == printed
    Path("saved.json").write_text(printed)
    with warnings.catch_warnings(action="ignore", category=logsum.LogsumWarning):  # of replicates on a bound
        assert logsum.load("saved.json").to_text() + "\n" == run(name, *OPTIONS[name]).stdout


def test_the_json_has_the_shares_at_the_top(run):
    shares = json.loads(run("simulate", "--scenarios", "scenarios.yaml", "--json").stdout)["shares"]
    assert list(shares) == ["base", "air_tax", "waiting(factor=0.5)", "waiting(factor=0.8)"]
    assert shares["base"]["air"] == pytest.approx(58 / 210) and shares["air_tax"]["air"] < 0.25


def test_calibrated_values_serve_another_command(run):
    Path("calibrated.json").write_text(run("calibrate", "--targets", "targets.yaml", "--json").stdout)
    shares = json.loads(run("simulate", "--json", values="calibrated.json").stdout)["shares"]
    assert shares["base"] == pytest.approx({"air": 0.14, "train": 0.13, "bus": 0.09, "car": 0.64})


def test_each_cases_figures_are_csv_and_a_report_is_written(run):
    lines = run("elasticities", "--column", "gc", "--per-case").stdout.splitlines()
    assert lines[0].startswith("individual,column,changed,alternative,") and len(lines) == 1 + 210 * 5 * 4
    run("correlations", "--report", "report.html")
    assert "ground" in Path("report.html").read_text()


@pytest.mark.parametrize("served", [False, True])
def test_a_bad_scenario_is_bad_input(run, served):
    Path("scenarios.yaml").write_text("scenarios:\n  toll: {gcost: 1}\n")
    route = ["--server", shared_service().address] if served else []
    outcome = run("simulate", "--scenarios", "scenarios.yaml", *route, status=2)
    assert "[unknown_column] scenario file, line 2 (scenarios.toll.gcost)" in outcome.stderr and not outcome.stdout


@pytest.mark.parametrize(("family", "money"), [(CLASSES, "-b_cost_{class}"), (PROBIT, None)])
def test_a_job_gives_the_same_tables_as_a_call(family, money):
    options = {"segments": "purpose", "monte_carlo": 2, "money": money, "per_case": True}
    with shared_service().client() as client:
        served = client.simulate(*family, TOLL, **options).result(progress=False).tables()
    here = logsum.simulate(*family, TOLL, **options).tables()
    assert list(served) == list(here)
    for name, table in here.items():
        pd.testing.assert_frame_equal(served[name], table, check_exact=True)


def test_names_cannot_steer_a_terminal():
    scenarios = {"scenarios": {"\x1b[2Jtoll": {"cost_car": "cost_car + 1"}}}
    assert "\x1b" not in logsum.simulate(*LOGIT, scenarios, monte_carlo=1).to_text()


@pytest.mark.parametrize(
    ("call", "further"),
    [
        *((each, ()) for each in ("predict", "sample", "simulate", "correlations")),
        ("elasticities", ("gc",)),
        ("calibrate", ({"air": 0.2},)),
    ],
)
def test_a_mask_is_no_filter(fit, call, further):
    trips = pd.read_csv(DATA)
    with pytest.raises(logsum.InputError, match="`filter` must be an expression as text"):
        getattr(logsum, call)(MODEL, trips, fit, *further, filter=trips.hinc > 30)


def test_what_is_mistaken_for_values_is_named(fit):
    with pytest.raises(logsum.InputError, match="cannot be a DataFrame"):
        logsum.predict(MODEL, DATA, fit.parameters)
    assert logsum.predict(MODEL, DATA, fit.parameters["value"]).equals(logsum.predict(MODEL, DATA, fit))
    with pytest.raises(logsum.InputError, match="kind 'simulation' has no parameter values"):
        logsum.predict(MODEL, DATA, logsum.simulate(MODEL, DATA, fit))
    with shared_service().client() as client, pytest.raises(logsum.InputError, match=r"Give `job\.result\(\)`"):
        client.predict(MODEL, DATA, client.check(MODEL, DATA))


def test_slips_on_the_command_line_get_a_remedy(run):
    Path("empty.json").touch()
    assert "'empty.json' is empty" in run("simulate", values="empty.json", status=2).stderr
    Path("targets.yaml").write_text("targets:\n  air: 0.14\n")
    assert "under no heading" in run("calibrate", "--targets", "targets.yaml", status=2).stderr
    assert "Did you mean 'elasticities'?" in run("elasticity", status=2).stderr
