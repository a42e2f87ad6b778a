import numpy as np
import pytest
from scipy.stats import norm

import logsum
from logsum import InputError, LimitError
from logsum_engine.simulation.intervals import normal_draws
from support.engine import model_of
from support.families import LOGIT, NESTED, NETWORK, PROBIT, TOLL, as_long, codes, predicted_shares


def fitted(family, errors, statuses=None, **record):
    """A result in which the parameters without an error have null rows, and the order is not the model's."""
    names = sorted(family.values)
    status = {name: "estimated" if name in errors else "fixed" for name in names} | (statuses or {})
    covariance = [[errors[a] ** 2 * (a == b) if a in errors and b in errors else None for a in names] for b in names]
    parameters = {name: {"value": family.values[name], "status": status[name]} for name in names}
    return family._replace(values={"parameters": parameters, "robust_covariance": covariance} | record)


def test_a_covariance_interval_is_the_image_of_the_parameters_own():
    result = logsum.simulate(*fitted(LOGIT, {"asc_bus": 0.3}), TOLL, intervals="covariance", interval_draws=4000)
    for end, z in (("low", -1.96), ("high", 1.96)):
        exact = logsum.simulate(*LOGIT.changed({"asc_bus": -0.3 + 0.3 * z}), TOLL)
        np.testing.assert_allclose(result.by(measure=f"share_{end}")["bus"], exact.shares["bus"], rtol=0.03)
        opposite = "high" if end == "low" else "low"
        np.testing.assert_allclose(result.by(measure=f"change_{opposite}")["train"], exact.changes["train"], rtol=0.03)
    assert not result.warnings


def test_a_bootstrap_interval_takes_percentiles_over_the_replicates_that_did_not_fail():
    costs = np.linspace(-0.9, -0.2, 25)
    table = {name: [None, *[value] * 25] for name, value in LOGIT.values.items()} | {"b_cost": [None, *costs]}
    family = fitted(LOGIT, {}, tables={"replicates": table})
    result = logsum.simulate(*family, TOLL, intervals="bootstrap", money="-b_cost")
    each = [logsum.simulate(*LOGIT.changed({"b_cost": cost}), TOLL, money="-b_cost") for cost in costs]
    for ours, theirs in [
        (
            result.welfare.loc["toll", ["surplus_low", "surplus_high"]],
            [r.welfare["surplus_change"]["toll"] for r in each],
        ),
        (result.tables()["shares"].iloc[4][["change_low", "change_high"]], [r.changes["car"]["toll"] for r in each]),
    ]:
        np.testing.assert_allclose(ours.astype(float), np.quantile(theirs, [0.025, 0.975], method="median_unbiased"))


def draws_of(family, covariance, count=2000):
    model = model_of(family.model, family.data.columns)
    names = list(covariance)
    point = np.array([family.values[name] for name in model.parameter_names])
    draws = normal_draws(model, point, names, np.array(list(covariance.values())), count, 0)
    return dict(zip(model.parameter_names, draws.T, strict=True))


def test_a_draw_beyond_a_bound_ends_where_a_bounded_estimate_would():
    draws = draws_of(NESTED.changed({"lambda_t": 0.9}), {"lambda_t": (0.04, 0.018), "b_cost": (0.018, 0.01)})
    on_bound = draws["lambda_t"] > 1 - 1e-9
    assert draws["lambda_t"].max() <= 1 and on_bound.mean() == pytest.approx(norm.sf(0.5), abs=0.03)
    # The distribution of the other parameter, given a lambda of 1.
    assert draws["b_cost"][on_bound].mean() == pytest.approx(-0.5 + 0.45 * 0.1, abs=0.006)
    assert draws["b_cost"][on_bound].std() == pytest.approx(np.sqrt(0.01 - 0.018**2 / 0.04), rel=0.1)


def test_draws_keep_the_constraints_between_lambdas():
    draws = draws_of(NETWORK, {"lambda_t": (0.09, 0), "lambda_m": (0, 0.09)})
    assert (draws["lambda_t"] <= np.minimum(draws["lambda_m"], 0.8) + 1e-9).all() and draws["lambda_t"].min() >= 0.01
    tied = draws_of(NETWORK.changed({"lambda_t": 0.6}), {"lambda_t": (1e-3, 1e-3), "lambda_m": (1e-3, 1e-3)})
    np.testing.assert_allclose(tied["lambda_t"], tied["lambda_m"], atol=1e-12)
    assert tied["lambda_t"].std() == pytest.approx(1e-3**0.5, rel=0.05)


def test_a_parameter_on_a_bound_is_held_but_an_unidentified_one_allows_no_interval():
    held, lost = (
        logsum.simulate(*fitted(NESTED, {"b_cost": 0.1}, {"lambda_t": status}), TOLL, intervals="covariance")
        for status in ("at_bound", "unidentified")
    )
    assert not held.warnings and (held.by(measure="share_low") < held.by(measure="share_high")).all(axis=None)
    assert codes(lost) == ["values_undetermined", "no_interval"] and lost.warnings[1].parameters == ("lambda_t",)
    assert lost.by(measure="share_low").isna().all(axis=None) and lost.shares.equals(held.shares)


def test_draws_that_give_no_figure_are_reported():
    vague = logsum.simulate(*fitted(LOGIT, {"b_cost": 0.5}), TOLL, intervals="covariance", money="-b_cost")
    assert codes(vague) == ["no_interval"] and vague.welfare["surplus_low"].isna().all()
    rooted = LOGIT.changed({"g_x": 0.1}, scale="sqrt(g_x)")
    result = logsum.simulate(*fitted(rooted, {"g_x": 0.1}), TOLL, intervals="covariance")
    assert codes(result) == ["unusable_draws"] and result.by(measure="share_low").notna().all(axis=None)


def test_doubtful_values_are_used_with_a_warning_that_calibration_hands_on():
    family = fitted(LOGIT, {}, converged=False)
    result = logsum.simulate(*family)
    np.testing.assert_allclose(result.shares.loc["base"], predicted_shares(LOGIT))
    calibrated = logsum.calibrate(*family, {"car": 0.5})
    assert codes(result) == codes(logsum.simulate(*family[:2], calibrated)) == ["values_not_converged"]
    assert codes(logsum.simulate(*NETWORK.changed({"lambda_t": 0.7}))) == ["values_out_of_bounds"]


@pytest.mark.parametrize(
    ("family", "options", "error", "reason"),
    [
        (LOGIT, {"intervals": "covariance"}, InputError, "no covariance"),
        (fitted(LOGIT, {}), {"intervals": "bootstrap"}, InputError, "0 usable bootstrap replicates"),
        (fitted(LOGIT, {}), {"intervals": True}, InputError, "'covariance' or 'bootstrap'"),
        (fitted(LOGIT, {}), {"interval_draws": 50}, InputError, "needs `intervals`"),
        (fitted(LOGIT, {}), {"intervals": "covariance", "interval_draws": 3}, InputError, "at least 20"),
        (fitted(LOGIT, {}), {"intervals": "covariance", "interval_draws": 10**6}, LimitError, "10,000"),
        (fitted(LOGIT, {}, robust_covariance=[[1]]), {"intervals": "covariance"}, InputError, "damaged"),
        (fitted(LOGIT, {}, robust_covariance=1 - np.eye(5)), {"intervals": "covariance"}, InputError, "semi-definite"),
    ],
)
def test_intervals_that_cannot_be_taken_are_refused(family, options, error, reason):
    with pytest.raises(error, match=reason):
        logsum.simulate(*family, **options)


@pytest.mark.parametrize("family", [NESTED, as_long(LOGIT), PROBIT], ids=["nested", "long", "probit"])
def test_an_elasticitys_interval_takes_percentiles_over_the_replicates(family):
    if "utility" in family.model:
        family = family.changed(utility=family.model["utility"] | {"bus": "b_cost * female"})
    costs, columns = np.linspace(-0.9, -0.2, 21), ["cost" if "cost" in family.data else "cost_car", "female"]
    table = {name: [value] * 21 for name, value in family.values.items()} | {"b_cost": list(costs)}
    result = logsum.elasticities(*fitted(family, {}, tables={"replicates": table}), columns, intervals="bootstrap")
    each = [logsum.elasticities(*family.changed({"b_cost": cost}), columns) for cost in costs]
    for measure in ("elasticity", "marginal_effect", "discrete_effect"):
        ends = np.quantile([one.matrix(measure) for one in each], [0.025, 0.975], axis=0, method="median_unbiased")
        assert (ends[0] < ends[1]).any()  # NaN would equal NaN below
        np.testing.assert_allclose([result.matrix(f"{measure}_{end}") for end in ("low", "high")], ends, atol=1e-12)


def test_an_elasticitys_covariance_interval_is_the_image_of_the_parameters_own(tmp_path):
    options = {"intervals": "covariance", "interval_draws": 1000}
    result = logsum.elasticities(*fitted(LOGIT, {"b_cost": 0.05}), "cost_car", **options)
    for end, z in (("low", -1.96), ("high", 1.96)):
        exact = logsum.elasticities(*LOGIT.changed({"b_cost": -0.5 + 0.05 * z}), "cost_car").matrix()
        np.testing.assert_allclose(result.matrix(f"elasticity_{end}")["car"], exact["car"], rtol=0.03)
    shown = "{:.4f} [{:.4f}, {:.4f}]".format(
        *(result.matrix(f"elasticity{end}").iloc[0, 1] for end in ("", "_low", "_high"))
    )
    page = result.export(tmp_path / "page.html").read_text(encoding="utf-8")
    assert shown in result.to_text() and shown in page.replace("<small>", "")


def test_elasticities_have_no_interval_where_shares_have_none():
    family = fitted(LOGIT, {"b_time": 0.1}, {"b_cost": "unidentified"})
    result = logsum.elasticities(*family, "cost_car", intervals="covariance")
    assert "no_interval" in codes(result) and result.matrix("elasticity_low").isna().all(axis=None)
    with pytest.raises(InputError, match="no covariance"):
        logsum.elasticities(*LOGIT, "cost_car", intervals="covariance")
