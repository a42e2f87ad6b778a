"""No command or call replaces a file that it read. The data are simulated."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command

MODEL = {"alternatives": ["bus", "car"], "data": {"choice": "mode"}, "parameters": ["b"], "constants": "car"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Afterwards, every input must hold what it held."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    trips = pd.DataFrame({"x": rng.normal(size=80), "mode": rng.choice(["bus", "car"], 80)})
    Path("parts").mkdir()
    trips.to_parquet("parts/0.parquet")
    trips.to_csv("parameters.csv", index=False)
    Path("model.json").write_text(json.dumps(MODEL | {"utility": {"bus": "b * x"}}))
    Path("values.json").write_text('{"b": 1, "asc_bus": 0}')
    Path("targets.json").write_text('{"bus": 0.3}')
    Path("scenarios.json").write_text('{"scenarios": {"more": {"x": "x + 1"}}}')
    Path("soft.csv").symlink_to("parameters.csv")
    os.link("parameters.csv", "hard.csv")
    os.link("parts/0.parquet", "part.json")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    yield
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("path", ["parameters.csv", "parts/../parameters.csv", "soft.csv", "hard.csv"])
@pytest.mark.parametrize("words", [["estimate"], ["simulate", "--values", "values.json"]])
def test_a_command_refuses_before_it_runs(words, path):
    done = CliRunner().invoke(command, [*words, "model.json", "parameters.csv", "--report", path])
    assert (done.exit_code, done.stdout) == (2, "")
    assert "parameters.csv', which would be lost" in done.stderr


def test_a_fit_keeps_its_inputs_from_any_folder(monkeypatch):
    fit = logsum.estimate("model.json", "parameters.csv")
    monkeypatch.chdir("parts")
    for write, path in (fit.save, "../model.json"), (fit.export, "../hard.csv"), (fit.export, "../"):
        with pytest.raises(logsum.InputError, match="would be lost"):
            write(path)
    assert not Path("../statistics.csv").exists()


def test_policy_results_keep_their_inputs():
    given = "model.json", "parameters.csv", "values.json"
    calibrated = logsum.calibrate(*given, "targets.json")
    simulated = logsum.simulate(*given[:2], calibrated, "scenarios.json")
    for result, path in (calibrated, "values.json"), (simulated, "scenarios.json"), (simulated, "targets.json"):
        with pytest.raises(logsum.InputError, match=path):
            result.save(path)


def test_a_table_of_cases_keeps_its_inputs():
    with pytest.raises(logsum.InputError, match="would be lost"):
        logsum.report(logsum.sample("model.json", "parameters.csv", "values.json"), "parameters.csv")


def test_a_report_keeps_the_saved_result_that_it_reads():
    logsum.estimate("model.json", "parameters.csv").save("fit.json")
    Path("fit.html").symlink_to("fit.json")
    with pytest.raises(logsum.InputError, match=r"fit\.json"):
        logsum.report("fit.json", "fit.html")


def test_the_parts_of_a_folder_are_kept_and_other_outputs_are_replaced():
    fit = logsum.estimate("model.json", "parts")
    for write, path in (fit.save, "parts/0.parquet"), (fit.save, "part.json"), (fit.export, "parts/"):
        with pytest.raises(logsum.InputError, match="in the folder"):
            write(path)
    for _ in range(2):
        fit.save("parts/fit.json")
        logsum.load("parts/fit.json").save("parts/fit.json")
        assert fit.export("tables.csv").read_text().count("asc_bus") == 1
