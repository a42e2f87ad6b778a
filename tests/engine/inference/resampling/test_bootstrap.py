import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import logsum
from logsum_engine.core.monitor import Monitor
from logsum_engine.inference.resampling.resamples import Resamples
from logsum_engine.jobs.plan import stages_of
from logsum_engine.jobs.request import Bootstrap, Estimate, JobRequest, Resampling
from logsum_engine.likelihood.partition import TableSource
from support.engine import objective_of
from support.families import codes
from support.resampling import FAMILIES, BucketSource, binary, drawn, run_job, with_data

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def ratios(result, key="robust_se"):
    return (result.parameters["bootstrap_se"] / result.parameters[key]).to_numpy()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_replicate_is_the_cold_fit_of_its_resample(family):
    model, table = drawn(family)
    model = with_data(model, cluster="person")
    result, objective = logsum.estimate(model, table, bootstrap=2, seed=4), objective_of(model, table)
    view = Resamples(objective, 4, None, ()).view(2, None)
    (sample,) = objective.partitions.map(view.sample_of)
    counts = dict(zip(sample.clusters.values, sample.weights, strict=True))
    resample = with_data(model, weight="count", weight_type="frequency")
    cold = logsum.estimate(resample, table.assign(count=table["person"].map(counts)))
    if family == "classes":
        assert result.table("replicate_fits")["loglik"][2] == pytest.approx(cold.loglik, abs=1e-3)
    else:
        gaps = (result.replicates.loc[2] - cold.parameters["value"]) / result.parameters["se"]
        assert gaps.abs().max() < 0.03


@pytest.mark.parametrize("family", ["long", "mixed", "probit"])
@pytest.mark.parametrize(
    ("data", "parametric"),
    [
        ({"weight": "copies"}, False),
        ({"weight": "copies", "weight_type": "frequency"}, False),
        ({"weight": "copies"}, True),
        ({"weight": "copies", "weight_type": "frequency"}, True),
    ],
    ids=["sampling", "frequency", "parametric-sampling", "parametric-frequency"],
)
def test_errors_agree_with_the_sandwich_where_the_model_is_true(family, data, parametric):
    model, table = drawn(family)
    if family == "probit":  # its instrument is weak, so that the asymptotic errors are no guide
        model = model | {"parameters": {"b_*": 0, "rho": {"start": -0.5, "fixed": True}}}
    result = logsum.estimate(with_data(model, **data), table, bootstrap=80, parametric=parametric)
    found = ratios(result)[result.parameters["status"] != "fixed"]
    assert 0.85 < found.mean() < 1.17 and (np.abs(np.log(found)) < 0.35).all()


def test_clustered_errors_are_within_a_fifth_of_the_clustered_sandwich():
    model, table = drawn("nested")
    result = logsum.estimate(with_data(model, cluster="trip"), pd.concat([table] * 4), bootstrap=200)
    np.testing.assert_allclose(ratios(result), 1, atol=0.2)
    assert (ratios(result, "se") > 1.6).all()


@pytest.mark.skipif("LOGSUM_REFERENCE" not in os.environ, reason="the Swissmetro data are not in the repository")
def test_swissmetro_clustered_by_person_is_within_a_fifth_of_the_clustered_sandwich():
    folder = Path(os.environ["LOGSUM_REFERENCE"])
    model = with_data(yaml.safe_load((folder / "cases/swissmetro_nested.yaml").read_text()), cluster="ID")
    np.testing.assert_allclose(
        ratios(logsum.estimate(model, folder / "data/swissmetro.csv", bootstrap=500)), 1, atol=0.2
    )


def test_the_figures_are_those_of_the_stored_replicates():
    model, table = drawn("nested")
    result = logsum.estimate(model | {"derived": {"vot": "b_time / b_cost"}}, table, bootstrap=39)
    replicates, intervals = result.replicates, result.intervals()
    np.testing.assert_allclose(replicates["vot"], replicates["b_time"] / replicates["b_cost"])
    np.testing.assert_allclose(intervals["se"], replicates.std())
    np.testing.assert_allclose(intervals["bias"], replicates.mean() - intervals["value"])
    np.testing.assert_allclose(intervals[["lower", "upper"]].T, [replicates.min(), replicates.max()])
    np.testing.assert_allclose(result.intervals(0.5)["lower"], np.sort(replicates, axis=0)[9])
    np.testing.assert_allclose(result.bootstrap_covariance, replicates.drop(columns="vot").cov())
    assert result.derived.loc["vot", "bootstrap_se"] == intervals.loc["vot", "se"]
    assert "39 replicates, 0 failed" in result.to_text()


@pytest.mark.parametrize("options", [{"strata": "zone"}, {"parametric": True}], ids=str)
def test_at_once_later_extended_and_cut_short_are_one_result(options, tmp_path):
    model, table = drawn("nested")
    at_once = logsum.estimate(model, table, starts=2, bootstrap=23, seed=5, **options)
    logsum.bootstrap(logsum.estimate(model, table, starts=2, seed=5), table, 7, **options).save(tmp_path / "7.json")
    assert logsum.bootstrap(tmp_path / "7.json", table, 23).to_json() == at_once.to_json()
    assert logsum.bootstrap(at_once, table, 7).to_json() == logsum.load(tmp_path / "7.json").to_json()
    assert (logsum.bootstrap(at_once, table, 7, seed=6).replicates != at_once.replicates[:7]).all(axis=None)


def test_an_extension_runs_only_the_new_replicates():
    result = logsum.estimate(*drawn("nested"), bootstrap=10)

    def units(seed):
        return stages_of(JobRequest("", Bootstrap(result.to_json(), Resampling(17)), seed))[1].units

    assert units(0) == ("replicates-11-15", "replicates-16-17")
    assert units(1)[0] == "replicates-1-5"


@pytest.mark.parametrize(("family", "parametric"), [("mixed", False), ("mixed", True), ("nested", True)])
def test_partitions_change_no_replicate(family, parametric):
    model, table = drawn(family)
    model = with_data(model, panel="person", weight="copies", weight_type="frequency")
    task = Estimate(2, Resampling(3, parametric))
    whole, split = (run_job(model, each, task) for each in (TableSource(table), BucketSource(table, "person")))
    np.testing.assert_allclose(whole.replicates, split.replicates, rtol=1e-5)


def test_units_that_are_stopped_again_and_again_resume_to_the_same_result():
    class Stopping(Monitor):
        ticks = 0

        def tick(self, loglik=None):
            self.ticks += 1
            if self.ticks == 9:
                raise logsum.CancelledError(json.dumps(self.state, default=lambda array: array.tolist()))

    stopped = set()

    def resuming(unit, attempt):
        state = None
        while True:
            try:
                return attempt(Stopping(state) if unit.startswith(("starts", "replicates")) else Monitor())
            except logsum.CancelledError as stop:
                state = json.loads(str(stop))
                stopped.add(unit.split("-")[0])

    (model, table), task = drawn("nested"), Estimate(3, Resampling(7))
    resumed = run_job(model, TableSource(table), task, run=resuming)
    assert resumed.to_json() == run_job(model, TableSource(table), task).to_json()
    assert stopped == {"starts", "replicates"}


@pytest.mark.parametrize("rare", [[0, 1], [0, 1, 1, 1, 1, 1, 1, 1]], ids=len)
def test_exactly_the_resamples_without_a_finite_estimate_fail(rare):
    model, table = binary([*rare, *[0, 1] * 100], rare=np.arange(len(rare) + 200) < len(rare))
    model |= {"parameters": ["b"], "utility": {"yes": "b * rare"}}
    result, objective = logsum.estimate(model, table, bootstrap=40), objective_of(model, table)
    resamples, expected = Resamples(objective, 0, None, ()), []
    for number in range(1, 41):
        (sample,) = objective.partitions.map(resamples.view(number, None).sample_of)
        outcomes = len({*np.array(rare)[sample.weights[: len(rare)] > 0]})
        expected.append(["unidentified", "separation", "converged"][outcomes])
    assert list(result.table("replicate_fits")["status"]) == expected
    assert list(result.replicates["b"].notna()) == [each == "converged" for each in expected]
    assert result.to_dict()["bootstrap"]["failed"] == 40 - expected.count("converged") > 0
    assert "failed_replicates" in codes(result)


def test_replicates_on_a_bound_are_kept_counted_and_warned_of():
    model, table = drawn("nested")
    declared = {"b_*": 0, "lambda_t": 0.9, "b_cost": {"start": -0.5, "fixed": True}}
    estimate = logsum.estimate(model | {"parameters": declared}, table).parameters.loc["lambda_t", "value"]
    result = logsum.estimate(model | {"parameters": declared | {"lambda_t": {"upper": estimate}}}, table, bootstrap=30)
    section = result.to_dict()["bootstrap"]
    assert 5 < section["on_bound"] == (result.replicates["lambda_t"] == estimate).sum() < 25
    assert section["failed"] == 0 and section["parameters"]["b_cost"]["se"] is None
    assert [each.parameters for each in result.warnings if each.code == "bootstrap_at_bound"] == [("lambda_t",)]


def test_what_is_not_identified_or_not_defined_gets_no_silent_figure():
    model, table = binary([0, 1] * 50 + [1])
    derived = {"both": "a + b", "half": "a / 2", "root": "sqrt(a + b)"}
    model = {key: model[key] for key in ("alternatives", "data")}
    model |= {"parameters": ["a", "b"], "utility": {"yes": "a + b"}, "derived": derived}
    result = logsum.estimate(model, table, bootstrap=30)
    assert result.intervals()["se"].notna().to_dict() == {
        "a": False,
        "b": False,
        "both": True,
        "half": False,
        "root": True,
    }
    assert [each.parameters for each in result.warnings if each.code == "bootstrap_undefined"] == [("root",)]


def test_designs_that_understate_errors_are_warned_of():
    model, table = binary([0, 1, 1, 0] * 10, home=np.arange(40) // 2)
    model = with_data(model, cluster="home")
    lone = logsum.estimate(model, table, bootstrap=3, strata="home == 0")
    assert "bootstrap_lone_strata" in codes(lone)
    replaced = codes(logsum.bootstrap(lone, table, 3, parametric=True))
    assert "bootstrap_ignores_clusters" in replaced and "bootstrap_lone_strata" not in replaced


def test_a_fit_that_did_not_converge_is_not_bootstrapped():
    model, table = binary([1] * 20)
    result = logsum.estimate(model, table, bootstrap=5)
    assert not result.converged and "bootstrap_skipped" in codes(result) and not hasattr(result, "replicates")
    with pytest.raises(logsum.InputError, match="did not converge"):
        logsum.bootstrap(result, table)


def test_other_data_and_altered_results_are_refused():
    model, table = drawn("nested")
    record = logsum.estimate(model, table, bootstrap=3).to_dict()
    with pytest.raises(logsum.DataError, match="not the data that the result was fitted to"):
        logsum.bootstrap(record, table.assign(cost_car=table["cost_car"] + 1))
    moved = record["parameters"] | {"b_time": record["parameters"]["b_time"] | {"value": 0}}
    for change, words in [
        ({"parameters": moved}, "do not give its log-likelihood"),
        ({"parameters": {"b_time": 1}}, "`b_time` is missing or altered"),
        ({"model": None}, "`model` is missing"),
        ({"kind": "check"}, "not the result of an estimation"),
        ({"tables": {"replicates": {}, "replicate_fits": {}}}, "replicates are damaged"),
    ]:
        with pytest.raises(logsum.InputError, match=words):
            logsum.bootstrap(record | change, table, 4)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"starts": 0}, logsum.InputError),
        ({"starts": 10_001}, logsum.LimitError),
        ({"bootstrap": 1}, logsum.InputError),
        ({"bootstrap": True}, logsum.InputError),
        ({"bootstrap": 100_001}, logsum.LimitError),
        ({"strata": "zone"}, logsum.InputError),
        ({"bootstrap": 9, "strata": ["zone"]}, logsum.InputError),
        ({"bootstrap": 9, "strata": "zone", "parametric": True}, logsum.InputError),
    ],
    ids=str,
)
def test_bad_options_are_refused(options, error):
    with pytest.raises(error):
        logsum.estimate(*drawn("nested"), **options)
