"""`logsum check`, and the warnings about the sample."""

import json

import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command
from logsum_engine.core.monitor import Monitor
from logsum_engine.diagnostics import after_fit
from logsum_engine.estimation.fit import maximise
from logsum_engine.estimation.start import staged_start
from support.commuters import GENERIC, LOGIT, MODES, TRANSIT, check, codes, commuters, estimate, model, only
from support.engine import objective_of

TRIPS = commuters().assign(rail=lambda table: (table["mode"] == "train") | (table.female == 1))
CANCELLING = model(available={"train": "rail"}, utility={"all": GENERIC + " + b_income * income"})


@pytest.fixture
def run(tmp_path):
    def run(name, spec, *flags, trips=TRIPS):
        (tmp_path / "model.json").write_text(json.dumps(spec))
        trips.to_csv(tmp_path / "trips.csv", index=False)
        return CliRunner().invoke(command, [name, str(tmp_path / "model.json"), str(tmp_path / "trips.csv"), *flags])

    return run


def test_counts_of_available_and_chosen(tmp_path):
    with pytest.warns(logsum.LogsumWarning, match=r"\[unidentified\] b_income"):
        result = logsum.check(CANCELLING, TRIPS)
        result.save(tmp_path / "check.json")
        assert logsum.load(tmp_path / "check.json").to_text() == result.to_text()
    assert result.alternatives.available.tolist() == [900, 900, TRIPS.rail.sum(), 900]
    assert result.alternatives.chosen.to_dict() == TRIPS["mode"].value_counts().to_dict()


def test_the_command_prints_counts_and_warns_on_standard_error(run):
    done = run("check", CANCELLING)
    assert done.exit_code == 0 and "warning: [unidentified] b_income" in done.stderr
    line = next(line for line in done.stdout.splitlines() if line.startswith("train"))
    assert line.split()[1:3] == [str(TRIPS.rail.sum()), str((TRIPS["mode"] == "train").sum())]
    record = json.loads(run("check", CANCELLING, "--json").stdout)
    assert list(record["alternatives"]) == MODES and record["warnings"][0]["code"] == "unidentified"


def test_exit_statuses(run):
    refused = run("check", LOGIT, trips=TRIPS.head(3))
    assert refused.exit_code == 2 and "[too_many_parameters]" in refused.stderr
    unfinished = run("estimate", LOGIT, "--json", trips=TRIPS[TRIPS["mode"] != "walk"])
    assert unfinished.exit_code == 3 and "[never_chosen]" in unfinished.stderr
    assert json.loads(unfinished.stdout)["parameters"]["asc_walk"]["se"] is None


def test_check_refuses_what_a_fit_could_not_start_from():
    for spec, code in (
        (model(utility={"bus": "log(-income - b_1 * b_1)"}), "bad_start"),
        (model(constraints=["b_time <= b_cost - 1", "b_cost <= b_time"]), "infeasible"),
    ):
        with pytest.raises(logsum.ModelError) as refusal:
            check(spec, TRIPS)
        assert refusal.value.code == code


def test_a_model_with_nothing_to_estimate():
    spec = model(constants=None, utility={"all": "-time_{alt}"})
    assert not check(spec, TRIPS).warnings and not estimate(spec, TRIPS).warnings


@pytest.mark.parametrize("call", [estimate, check])
def test_a_declared_parameter_that_nothing_uses(call):
    (warning,) = call(model(parameters={"b_wait": -0.1}), TRIPS).warnings
    assert (warning.code, warning.parameters) == ("unused_parameter", ("b_wait",))


@pytest.mark.parametrize("call", [estimate, check])
def test_few_clusters(call):
    assert "2 clusters" in only(call(model(data={"cluster": "female"}), TRIPS), "few_clusters").message
    assert codes(call(model(data={"panel": "person"}), TRIPS[TRIPS.person < 29])) == ["few_clusters"]
    assert not call(model(data={"panel": "person"}), TRIPS[TRIPS.person < 30]).warnings


def test_sampling_weights_of_0_shrink_the_classical_errors_and_the_result_says_so():
    result, wanted = estimate(model(data={"weight": "female"}), TRIPS), estimate(LOGIT, TRIPS[TRIPS.female == 1])
    assert f"in {(TRIPS.female == 0).sum()} of 900" in only(result, "zero_weights").message
    assert result.parameters.se.b_time < 0.9 * wanted.parameters.se.b_time
    assert result.parameters.robust_se.b_time == pytest.approx(wanted.parameters.robust_se.b_time, rel=1e-4)


def test_a_clean_fit_is_diagnosed_without_touching_the_data():
    objective = objective_of(model(nests=TRANSIT, scale="exp(g_1 * female)"), TRIPS)
    fit = maximise(objective, staged_start(objective, Monitor()), Monitor())
    objective.partitions = None
    assert not after_fit.diagnose(objective, fit, Monitor())[1]
