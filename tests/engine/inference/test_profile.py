import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import expit, log_expit, logit
from scipy.stats import chi2

import logsum
from benchmarks.coverage_designs import DESIGNS
from logsum_engine.core.monitor import Monitor
from logsum_engine.jobs.plan import run_unit
from logsum_engine.jobs.request import JobRequest, Profile
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import TableSource
from support.engine import objective_of
from support.families import NESTED, codes

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

BINARY = {
    "alternatives": ["bus", "car"],
    "data": {"choice": "mode"},
    "parameters": {"b_time": 0, "b_cost": 0},
    "constants": "car",
    "utility": {"bus": "b_time * time + b_cost * cost"},
    "derived": {"value_of_time": "b_time / b_cost", "share": "1 / (1 + exp(-asc_bus))"},
}


def binary_sample(size=150, b_cost=-0.8):
    random = np.random.default_rng(1)
    table = pd.DataFrame(random.normal(size=(size, 2)), columns=["time", "cost"])
    return table.assign(
        mode=np.where(random.random(size) < expit(0.3 - table.time + b_cost * table.cost), "bus", "car")
    )


def profiled(model, table, *names, **options):
    return logsum.profile(logsum.estimate(model, table, starts=1), table, names, **options)


def ends(result):
    return result.profile_intervals[["lower", "upper"]]


@pytest.mark.parametrize(
    ("name", "coefficients", "reach"),
    [
        ("b_cost", lambda held, a, b: (a, b, held), (-3, 1)),
        ("value_of_time", lambda held, a, b: (a, held * b, b), (0.1, 20)),
        ("share", lambda held, a, b: (logit(held), a, b), (0.1, 0.9)),
    ],
)
def test_ends_are_those_of_a_logit_written_by_hand(name, coefficients, reach):
    table = binary_sample()
    result = profiled(BINARY, table, name, level=0.9)
    columns = np.column_stack([np.ones(len(table)), table.time, table.cost]) * np.where(table[["mode"]] == "bus", 1, -1)

    def excess(held):
        best = minimize(lambda free: -log_expit(columns @ coefficients(held, *free)).sum(), [0, -0.5])
        return 2 * (result.loglik + best.fun) - chi2.ppf(0.9, 1)

    estimate = result.profile_intervals.loc[name, "value"]
    right = [brentq(excess, *sorted((estimate, far))) for far in reach]
    assert ends(result).loc[name].tolist() == pytest.approx(right, abs=1e-3 * (right[1] - right[0]))


@pytest.mark.parametrize(
    ("design", "name"), [("mixed", "sd_time"), ("classes", "g_income"), ("probit", "rho"), ("ogev", "rho_p")]
)
def test_a_fit_held_at_either_end_has_the_critical_likelihood_ratio(design, name):
    table, model = DESIGNS[design].sample(2), DESIGNS[design].model
    result = profiled(model, table, name)
    objective = objective_of(result.to_dict()["model"], table)
    parameters, estimates = objective.model.parameters, result.parameters["value"].to_numpy()
    scale, index = result.parameters["se"].to_numpy(), objective.model.parameter_names.index(name)
    for end in ends(result).loc[name]:
        # SciPy's optimiser, in standard errors from the estimates. No other bound or constraint is within reach.
        bounds = [
            ((each.lower - at) / se, (each.upper - at) / se)
            for each, at, se in zip(parameters, estimates, scale, strict=True)
        ]
        bounds[index] = ((end - estimates[index]) / scale[index],) * 2

        def loss(move):
            loglik, gradient = objective.at(estimates + move * scale)
            return result.loglik - loglik, -gradient * scale

        best = minimize(loss, np.zeros(len(scale)), jac=True, bounds=bounds, method="SLSQP", options={"maxiter": 300})
        assert 2 * best.fun == pytest.approx(chi2.ppf(0.95, 1), abs=0.02)


@pytest.mark.parametrize(
    "limit", [{"parameters": {"b_time": 0, "b_cost": {"upper": -1.2}}}, {"constraints": ["b_cost <= -1.2"]}]
)
def test_an_estimate_on_a_bound_has_an_interval_that_starts_there(limit):
    table = binary_sample()
    result = profiled(BINARY | limit, table, "b_cost")
    lower, upper = ends(result).loc["b_cost"]
    held = logsum.estimate(BINARY | {"parameters": {"b_time": 0, "b_cost": {"start": lower, "fixed": True}}}, table)
    assert upper == pytest.approx(-1.2) and "upper end is a bound" in result.profile_intervals.loc["b_cost", "note"]
    assert 2 * (result.loglik - held.loglik) == pytest.approx(chi2.ppf(0.95, 1), abs=0.01)


def test_a_deviation_estimated_at_nothing_still_has_an_upper_end():
    model = DESIGNS["mixed"].model
    values = {name: DESIGNS["mixed"].truth[name] for name in model["parameters"]} | {"sd_time": 0}
    table = logsum.sample(model, DESIGNS["mixed"].sample(0).drop(columns="mode"), values, seed=1)
    for data in (model["data"], model["data"] | {"cluster": "floor(person / 2)"}):
        result = profiled(model | {"data": data}, table, "sd_time")
        lower, upper = ends(result).loc["sd_time"]
        assert result.parameters.loc["sd_time", "value"] < 0.2 and lower == 0 and 0.3 < upper < 0.9


def test_copies_narrow_an_interval_as_frequency_weights_but_not_as_clusters():
    table = binary_sample(600).assign(copies=4, person=range(600))
    copied = table.loc[table.index.repeat(4)]

    def with_data(rows, **keys):
        return profiled(BINARY | {"data": BINARY["data"] | keys}, rows)

    counted = with_data(table, weight="copies", weight_type="frequency")
    np.testing.assert_allclose(ends(counted), ends(with_data(copied)), rtol=2e-3)
    once = with_data(table)
    plain, errors = ends(once).diff(axis=1)["upper"], pd.concat([once.parameters, once.derived])
    widening = errors["robust_se"] / errors["se"]  # of these 600 cases by themselves, by chance
    for honest in (
        with_data(copied, cluster="person"),
        with_data(copied, panel="person"),
        with_data(table, weight="copies"),
    ):
        np.testing.assert_allclose(ends(honest).diff(axis=1)["upper"], plain * np.maximum(widening, 1), rtol=5e-3)


def test_with_clusters_a_wrong_model_s_interval_is_as_wide_as_its_robust_error_says():
    table = binary_sample(4000).assign(person=np.arange(4000) // 2)
    table.loc[:99, "cost"] *= 10  # outliers that the model cannot explain
    result = profiled(BINARY | {"data": {"choice": "mode", "cluster": "person"}}, table, "b_cost")
    (lower, upper), row = ends(result).loc["b_cost"], result.parameters.loc["b_cost"]
    assert row["robust_se"] > 1.3 * row["se"] and upper - lower == pytest.approx(2 * 1.96 * row["robust_se"], rel=0.02)


def test_the_design_effect_is_known_on_a_bound():
    table = binary_sample().assign(person=range(150))
    model = BINARY | {"parameters": {"b_time": 0, "b_cost": {"upper": -1.2}}}
    clustered = profiled(model | {"data": {"choice": "mode", "cluster": "person"}}, pd.concat([table] * 3), "b_cost")
    np.testing.assert_allclose(ends(clustered), ends(profiled(model, table, "b_cost")), rtol=2e-3)


def test_a_ratio_whose_denominator_may_be_zero_has_no_ends_and_survives_json(tmp_path):
    result = profiled(BINARY, binary_sample(b_cost=-0.2))
    assert ends(result).loc["b_cost"].prod() < 0
    assert ends(result).loc["value_of_time"].tolist() == [-np.inf, np.inf]
    result.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(logsum.load(tmp_path / "fit.json").profile_intervals, result.profile_intervals)
    assert "the denominator may be 0" in result.to_text()
    assert "Profile-likelihood intervals" in result.export(tmp_path / "fit.html").read_text()


def test_a_denominator_that_is_bounded_at_zero_leaves_one_end():
    model = BINARY | {"parameters": {"b_time": 0, "b_cost": {"start": -0.1, "upper": 0}}}
    lower, upper = ends(profiled(model, binary_sample(b_cost=-0.2))).loc["value_of_time"]
    assert 0 < lower < 10 and upper == np.inf


def test_what_is_fixed_or_unidentified_gets_a_note_and_no_ends():
    model = BINARY | {"utility": {"bus": "b_time * time + b_cost * cost + b_twin * cost + b_set * time"}}
    model["parameters"] = {"b_*": 0, "b_set": {"start": 0.1, "fixed": True}}
    found = profiled(model, binary_sample(), "b_twin", "b_set", "b_time").profile_intervals
    assert found["lower"].isna().tolist() == [True, True, False]
    assert found["note"].tolist() == ["the data do not determine it", "it is fixed", ""]


def test_a_higher_point_on_the_way_is_reported():
    table = binary_sample()
    # A fit that a bound kept from the optimum stands in for a local optimum.
    short = logsum.estimate(BINARY | {"parameters": {"b_time": 0, "b_cost": {"upper": -1.2}}}, table).to_dict()
    result = logsum.profile(short | {"model": json.dumps(BINARY)}, table, "b_cost")
    assert "profile_higher_optimum" in codes(result)
    assert codes(profiled(BINARY, table)) == []


def test_a_resumed_unit_gives_the_same_interval():
    table = logsum.sample(*NESTED)
    fit = logsum.estimate(NESTED.model, table, starts=1)
    workspace = Workspace(JobRequest(fit.to_dict()["model"], Profile(fit.to_json(), ("b_cost",))), TableSource(table))
    earlier, checkpoints = {"anchor": run_unit("anchor", workspace, {}.get, Monitor())}.get, []

    class Saving(Monitor):
        def tick(self, loglik=None):
            checkpoints.append(json.dumps(self.state, default=lambda array: array.tolist()))

    whole = run_unit("intervals-1-1", workspace, earlier, Saving()).record
    for checkpoint in checkpoints[3::5]:
        assert run_unit("intervals-1-1", workspace, earlier, Monitor(json.loads(checkpoint))).record == whole


def test_bad_requests_are_refused():
    table = binary_sample()
    fit = logsum.estimate(BINARY, table)
    with pytest.raises(logsum.InputError, match="Did you mean 'b_cost'"):
        logsum.profile(fit, table, "b_cots")
    with pytest.raises(logsum.InputError, match="between 0 and 1"):
        logsum.profile(fit, table, level=95)
    with pytest.raises(logsum.DataError, match="not the data"):
        logsum.profile(fit, table.iloc[1:])
    with pytest.raises(logsum.InputError, match="did not converge"):
        logsum.profile(fit.to_dict() | {"converged": False}, table)
    with pytest.raises(logsum.InputError, match="Run `profile`"):
        _ = fit.profile_intervals
