import json

import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command
from support.service_models import NESTED, TRIPS


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, nests in (("nested", NESTED["nests"]), ("logit", {})):
        (tmp_path / f"{name}.yaml").write_text(json.dumps(NESTED | {"name": "trips", "nests": nests}))

    def invoke(line, status=0, into=None):
        ran = CliRunner().invoke(command, [str(TRIPS) if each == "DATA" else each for each in line.split()])
        assert ran.exit_code == status, ran.output
        if into:
            (tmp_path / into).write_text(ran.stdout)
        return ran

    return invoke


def test_a_saved_bootstrap_is_extended_to_what_one_command_gives(run):
    run("estimate nested.yaml DATA --starts 3 --bootstrap 5 --strata hinc>30 --seed 2 --json", into="five.json")
    extended = run("bootstrap five.json DATA --replicates 12")
    assert (
        extended.stdout == run("estimate nested.yaml DATA --starts 3 --bootstrap 12 --strata hinc>30 --seed 2").stdout
    )
    assert "3 reached the best" in extended.stdout and "within hinc>30: 12 replicates" in extended.stdout


def test_compare_labels_by_file_and_its_json_loads(run):
    for name in ("logit", "nested"):
        run(f"estimate {name}.yaml DATA --json", into=f"{name}.json")
    line = "compare logit.json nested.json --wald lambda_ground=1"
    run(f"{line} --json", into="both.json")
    comparison = logsum.load("both.json")
    assert run(line).stdout == comparison.to_text() + "\n"
    assert comparison.likelihood_ratio["general"][0] == comparison.wald["model"][0] == "nested"
    assert "not the result of an estimation" in run("compare both.json logit.json", status=2).stderr


def test_cross_validate_prints_each_fold(run):
    assert len(json.loads(run("cross-validate nested.yaml DATA --folds 3 --json").stdout)["folds"]) == 3
    assert "limit of 100" in run("cross-validate nested.yaml DATA --folds 500", status=2).stderr


def test_a_fit_that_did_not_converge_is_printed_and_reported(run, tmp_path):
    (tmp_path / "perfect.yaml").write_text(json.dumps(NESTED | {"utility": {"all": "b_x * choice"}, "derived": {}}))
    ran = run("estimate perfect.yaml DATA --bootstrap 5 --report fit.html", status=3)
    assert "NOT CONVERGED" in ran.stdout and "bootstrap_skipped" in ran.stderr
    assert "b_x" in (tmp_path / "fit.html").read_text()
