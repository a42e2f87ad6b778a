import numpy as np
import pytest

import logsum
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.estimation.multistart.optima import best_output
from logsum_engine.estimation.multistart.points import place_starts
from logsum_engine.estimation.multistart.symmetry import with_labels_of
from logsum_engine.estimation.multistart.trials import Trial, trial_batch
from logsum_engine.inference.resampling.refit import FullSampleFit, refit
from support import families
from support.engine import objective_of, point_of
from support.families import codes
from support.resampling import FAMILIES, binary, drawn

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def curve(utility, parameter, yes=80, no=20):
    """The likelihood rises with `utility` up to its log-odds, so that the optima can be read off the expression."""
    model, table = binary([1] * yes + [0] * no)
    return {key: model[key] for key in ("alternatives", "data")} | {
        "parameters": {"b": parameter},
        "utility": {"yes": utility},
    }, table


def loglik_at(utility, yes=80, no=20):
    return yes * utility - (yes + no) * np.log1p(np.exp(utility))


TWO_HILLS = "0.5 * exp(-4 * (b - 1) ** 2) + exp(-4 * (b + 1) ** 2)"


def test_the_better_of_two_optima_is_found_from_a_start_at_the_worse():
    problem = curve(TWO_HILLS, {"start": 1.2, "lower": -2, "upper": 2})
    assert logsum.estimate(*problem, starts=1).loglik == pytest.approx(loglik_at(0.5), abs=1e-4)
    result = logsum.estimate(*problem, starts=16)
    np.testing.assert_allclose(result.optima["loglik"], [loglik_at(1), loglik_at(0.5)], atol=1e-4)
    assert result.loglik == pytest.approx(loglik_at(1), abs=1e-4) and codes(result) == ["several_optima"]
    assert result.starts["optimum"].value_counts().to_dict() == result.optima["starts"].to_dict()
    np.testing.assert_allclose(result.table("start_estimates")["b"], 2 * result.starts["optimum"] - 3, atol=1e-3)
    assert f"2 distinct optima; {result.optima['starts'][1]} reached the best" in result.to_text()


def test_a_best_that_only_one_start_reached_is_warned_of():
    narrow = "0.5 * exp(-(b - 1) ** 2) + exp(-10000 * (b - 3) ** 2)"
    result = logsum.estimate(*curve(narrow, {"start": 3.001, "lower": -1, "upper": 4}), starts=4)
    assert result.optima["starts"][1] == 1 and codes(result) == ["best_found_once"]


def test_equally_high_optima_with_other_estimates_are_distinct():
    result = logsum.estimate(*curve("b * b", 1), starts=16)
    np.testing.assert_allclose(result.optima["loglik"], [loglik_at(np.log(4))] * 2)


def test_a_start_that_runs_away_neither_beats_nor_hides_an_optimum():
    runaway = "0.5 * exp(-4 * (b + 1) ** 2) + 1 - exp(-((b + 1) ** 2) / 4)"
    result = logsum.estimate(*curve(runaway, -1.2), starts=16)
    assert result.converged and result.parameters.loc["b", "value"] == pytest.approx(-1, abs=0.01)
    assert result.starts["loglik"].max() == pytest.approx(loglik_at(1), abs=1e-3)
    assert "higher_unconverged" in codes(result)


def test_separation_is_still_reported_from_many_starts():
    result = logsum.estimate(*binary([1] * 20), starts=8)
    assert not result.converged and result.optima.empty and set(result.starts["status"]) == {"separation"}


def test_failed_starts_do_not_fail_the_job_unless_all_fail():
    result = logsum.estimate(*curve("log(b)", -0.1), starts=12)
    assert result.converged and result.parameters.loc["b", "value"] == pytest.approx(4)
    assert result.starts["status"][1] == "failed" and np.isnan(result.starts["loglik"][1])
    assert "failed_starts" in codes(result)
    with pytest.raises(logsum.ModelError, match="cannot be computed at the start"):
        logsum.estimate(*curve("log(-1 - b * b)", 1), starts=3)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_default_start_keeps_its_result_where_it_is_best(family):
    plain, result = logsum.estimate(*drawn(family)), logsum.estimate(*drawn(family), starts=6)
    assert result.optima["starts"][1] >= 4 and result.to_dict()["multistart"]["reported_start"] == 1
    np.testing.assert_allclose(result.parameters[["value", "se"]], plain.parameters[["value", "se"]], rtol=1e-4)


def test_starts_fill_the_allowed_region_in_each_parameters_own_scale():
    model = families.NETWORK.model | {"constraints": ["b_time <= asc_bus"]}
    table = drawn("nested")[1]
    cents = table.assign(**{f"cost_{mode}": 100 * table[f"cost_{mode}"] for mode in families.MODES})
    objective = objective_of(model, table)
    points = place_starts(objective, 65, 0, Monitor())
    start = dict(zip(objective.model.parameter_names, points.T, strict=True))
    assert (start["lambda_t"] <= np.minimum(start["lambda_m"], start["lambda_g"]) + 1e-9).all()
    assert (start["b_time"] <= start["asc_bus"] + 1e-9).all() and start["lambda_m"].max() <= 1
    assert np.histogram(start["alpha"][1:], 8, (0.02, 0.98))[0].tolist() == [8] * 8
    scales = np.where(np.array(objective.model.parameter_names) == "b_cost", 100, 1)
    np.testing.assert_allclose(place_starts(objective_of(model, cents), 65, 0, Monitor()) * scales, points, atol=1e-6)
    np.testing.assert_array_equal(place_starts(objective, 9, 0, Monitor()), points[:9])
    assert (place_starts(objective, 9, 1, Monitor()) != points[:9])[1:].any(axis=1).all()


def test_class_labels_make_no_distinct_optima():
    result = logsum.estimate(*drawn("classes"), starts=12)
    best = result.table("start_estimates")[result.starts["optimum"] == 1]
    assert (best["b_cost_rich"] > best["b_cost_poor"]).nunique() == 2
    assert (result.optima["loglik"].diff().dropna() < -0.01).all()


def test_signs_of_deviations_make_no_distinct_optima():
    model, table = drawn("mixed")
    model = model | {"parameters": {"b_*": 0, "sd_cost": {"start": -0.5, "lower": -5}}}
    result = logsum.estimate(model, table, starts=6, bootstrap=5)
    assert np.sign(result.table("start_estimates")["sd_cost"]).nunique() == 2 and len(result.optima) == 1
    assert result.loglik == pytest.approx(result.starts["loglik"].max())
    assert (result.replicates["sd_cost"] * result.parameters.loc["sd_cost", "value"] > 0).all()


def test_relabelling_three_classes_carries_their_membership_along():
    model, table = drawn("classes")
    model = model | {"classes": {"a": "g_a + g_income_a * income", "b": "g_b + g_income_b * income", "c": 0}}
    objective, common = objective_of(model, table), families.LOGIT.values
    names = ["b_cost_a", "b_cost_b", "b_cost_c", "g_a", "g_income_a", "g_b", "g_income_b"]
    target, turned = (
        point_of(objective, common | dict(zip(names, each, strict=True)))
        for each in ([-2, -1, 0, 1, 0.2, 3, -0.5], [-1, 0, -2, 2, -0.7, -1, -0.2])
    )
    np.testing.assert_allclose(with_labels_of(objective, turned, target, np.ones(len(target))), target, atol=1e-9)


def test_classes_that_the_model_treats_differently_keep_their_labels():
    model, table = drawn("classes")
    objective = objective_of(model | {"classes": {"rich": "0.5 * income", "poor": 0}}, table)
    point, target = (
        point_of(objective, families.LOGIT.values | {"b_cost_rich": rich, "b_cost_poor": poor})
        for rich, poor in ((-2, 0), (0, -2))
    )
    np.testing.assert_array_equal(with_labels_of(objective, point, target, np.ones(len(point))), point)


def test_a_replicate_whose_classes_swap_gets_its_labels_back():
    model, table = drawn("classes")
    fitted, objective = logsum.estimate(model, table).parameters["value"], objective_of(model, table)
    full_fit = FullSampleFit.at(objective, fitted.to_numpy(), Monitor())
    swapped = fitted.rename({"b_cost_rich": "b_cost_poor", "b_cost_poor": "b_cost_rich"})
    swapped[["g_rich", "g_income"]] *= -1
    # A checkpoint puts the trial at the mirrored optimum, as if it had wandered there.
    monitor = Monitor()
    refit(objective, full_fit, monitor)
    monitor.state["warm"]["point"] = point_of(objective, swapped)
    full_fit.largest_move[:] = np.inf
    np.testing.assert_allclose(refit(objective, full_fit, monitor)[2], fitted, atol=1e-5)
    assert "fit/0" not in monitor.state


def test_an_optimum_that_the_diagnosis_rejects_gives_way_to_the_next():
    objective = objective_of(*curve(TWO_HILLS, {"start": 1.2, "lower": -2, "upper": 2}))
    batch = trial_batch("starts-1-2", objective, np.array([[1.2], [-1.2]]), Monitor())

    def describe(fit, monitor):
        return UnitOutput({"converged": fit.point[0] > 0, "loglik": fit.loglik, "warnings": []})

    output = best_output(objective, [Trial.of(each) for each in batch.record["climbs"]], describe, Monitor())
    assert output.record["loglik"] == pytest.approx(loglik_at(0.5), abs=1e-4)
    assert output.tables["starts"]["status"].tolist() == ["converged", "not_converged"]
    assert "higher_unconverged" in [each["code"] for each in output.record["warnings"]]
