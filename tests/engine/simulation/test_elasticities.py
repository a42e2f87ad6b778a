import itertools

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum import InputError
from support.families import CLASSES, GENL, LOGIT, MIXED, MODES, NESTED, PROBIT, WIDE, as_long, codes, predicted_shares

B_COST, STEP = -0.6, 1e-5


def one_trip(modes, periods, structure, values):
    """Its utilities by [mode, period], and its elasticities by [mode, period] that change and that respond."""
    costs = np.random.default_rng(0).uniform(0.5, 3, (modes, periods))
    dimensions = {"mode": [f"m{i}" for i in range(modes)], "period": [f"p{j}" for j in range(periods)]}
    data = pd.DataFrame({f"cost_m{i}_p{j}": [cost] for (i, j), cost in np.ndenumerate(costs)})
    model = {"dimensions": dimensions, "parameters": [*values, "b"], "utility": {"all": "b * cost_{alt}"}}
    result = logsum.elasticities(
        model | {"structure": structure}, data, values | {"b": B_COST}, "cost_{mode}_{period}", per_case=True
    )
    np.testing.assert_allclose(result.matrix().to_numpy().ravel(), result.cases["elasticity"])
    return B_COST * costs, result.cases["elasticity"].to_numpy().reshape(modes, periods, modes, periods)


def test_the_mnl_ogev_papers_equations_10_to_13():
    rho_p, rho_b = 0.445, 0.812
    structure = {"type": "ogev", "order": "period", "lambda": "rho_p", "within": "mode", "within_lambda": "rho_b"}
    utilities, ours = one_trip(3, 5, structure, {"rho_p": rho_p, "rho_b": rho_b})
    y = np.exp(utilities / rho_p)
    pairs = np.pad(y, ((0, 0), (1, 0))) + np.pad(y, ((0, 0), (0, 1)))  # of period j with the one before it
    el, em = pairs ** (rho_p / rho_b - 2), pairs ** (rho_p / rho_b - 1)
    both_l, both_m, nests = el[:, :-1] + el[:, 1:], em[:, :-1] + em[:, 1:], (pairs ** (rho_p / rho_b)).sum(axis=1)
    within = y * both_m / nests[:, None]
    joint = within * (nests**rho_b / (nests**rho_b).sum())[:, None]
    for (i, j, s, k), elasticity in np.ndenumerate(ours):
        nested, gap = (1 - rho_b) / rho_b * within[i, j] + joint[i, j], 1 / rho_p - 1 / rho_b
        if s != i:
            factor = -joint[i, j]
        elif k == j:
            factor = 1 / rho_p - nested - gap * both_l[i, j] / both_m[i, j] * y[i, j]
        elif abs(k - j) > 1:
            factor = -nested
        else:
            factor = -(nested + gap * (y[i, j] + y[i, k]) ** (rho_p / rho_b - 2) / both_m[i, k] * y[i, j])
        assert elasticity == pytest.approx(factor * utilities[i, j], rel=1e-9)


def test_the_joint_cnl_papers_equations_6_and_7():
    mu = np.array([0.9, 0.5, 0.35, 0.7, 0.6, 0.25])
    lambdas = {f"l_{name}": each for name, each in zip(["m0", "m1", "m2", "m3", "p0", "p1"], mu, strict=True)}
    utilities, ours = one_trip(4, 2, {"type": "cross_nested", "by": ["mode", "period"], "lambda": "l_{nest}"}, lambdas)
    v = utilities.ravel()
    allocations = np.vstack([np.repeat(np.eye(4), 2, axis=1), np.tile(np.eye(2), 4)]) / 2
    terms = (allocations * np.exp(v)) ** (1 / mu[:, None])
    within, nests = terms / terms.sum(axis=1, keepdims=True), terms.sum(axis=1) ** mu
    nests /= nests.sum()
    p = nests @ within
    for (k, other), elasticity in np.ndenumerate(ours.reshape(8, 8)):
        direct = (nests * within[:, k] * (1 - p[k] + (1 / mu - 1) * (1 - within[:, k]))).sum() / p[k]
        cross = -(p[k] + ((1 / mu - 1) * nests * within[:, k] * within[:, other]).sum() / p[other])
        assert elasticity == pytest.approx((direct if k == other else cross) * v[k], rel=1e-9)


@pytest.mark.parametrize(
    ("family", "column"),
    [*itertools.product(WIDE.values(), ["cost_car"]), (GENL, "income"), (CLASSES, "income"), (NESTED, "time_bike")],
)
def test_slopes_equal_finite_differences_by_every_route(family, column):
    result, data = logsum.elasticities(*family, column, per_case=True), family.data

    def at(cells):
        return family.on(data.assign(**{column: cells}))

    up, down = (predicted_shares(at(data[column] * (1 + step))) for step in (STEP, -STEP))
    np.testing.assert_allclose(result.matrix().iloc[0], np.log(up / down) / (2 * STEP), atol=1e-8)
    up, down = (logsum.predict(*at(data[column] + step)).set_index("row") for step in (STEP, -STEP))
    slopes = (up - down) / (2 * STEP)
    by_case = result.cases.pivot(index="row", columns="alternative", values="marginal_effect").fillna(0)
    np.testing.assert_allclose(by_case[slopes.columns], slopes, atol=1e-8)
    np.testing.assert_allclose(
        result.matrix("marginal_effect").iloc[0], np.average(slopes, 0, data["weight"]), atol=1e-8
    )
    assert not result.warnings


@pytest.mark.parametrize("family", [NESTED, MIXED])
def test_long_data_give_a_row_for_each_alternative_and_one_for_all(family):
    wide, long = logsum.elasticities(*family, "cost_{alt}"), logsum.elasticities(*as_long(family), "cost")
    assert list(long.matrix().index) == [*(f"cost[{mode}]" for mode in MODES), "cost"]
    np.testing.assert_allclose(long.matrix(), [*wide.matrix().to_numpy(), wide.matrix().sum()])
    for table in (wide.tables()["elasticities"], long.tables()["elasticities"][:16]):
        np.testing.assert_array_equal(table["kind"] == "direct", np.eye(4).ravel())


def test_in_long_data_a_column_of_the_scale_changes_for_the_whole_case():
    family = NESTED.changed({"g_income": 0.2}, scale="exp(g_income * income)")
    long = logsum.elasticities(*as_long(family), "income").matrix()
    pd.testing.assert_frame_equal(long, logsum.elasticities(*family, "income").matrix())


def test_a_levels_elasticity_is_that_of_its_total_share():
    def solo(factor):
        return predicted_shares(PROBIT.on(PROBIT.data.eval(f"cost_car = cost_car * {factor}")))[[1, 3]].sum()

    ours = logsum.elasticities(*PROBIT, "cost_car").matrix(dimension="solo").loc["cost_car", "1"]
    assert ours == pytest.approx(np.log(solo(1 + STEP) / solo(1 - STEP)) / (2 * STEP))


def with_term(term, **values):
    return LOGIT.changed({"b_x": 0.7} | values, utility=LOGIT.model["utility"] | {"bus": term})


@pytest.mark.parametrize("family", [PROBIT, with_term("b_x * (female == 1)")])
def test_a_flag_also_has_its_effect_from_0_to_1(family):
    result = logsum.elasticities(*family, ["female", "cost_car"])
    men, women = (predicted_shares(family.on(family.data.assign(female=flag))) for flag in (0, 1))
    np.testing.assert_allclose(result.matrix("discrete_effect").loc["female"], women - men)
    assert result.matrix("discrete_effect").loc["cost_car"].isna().all()
    assert result.matrix().loc["female"].isna().all() == (family is not PROBIT)


def test_steps_that_a_slope_leaves_out_are_reported():
    assert codes(logsum.elasticities(*with_term("b_x * (cost_bus > 2)"), "cost_bus")) == ["stepwise_column"]
    assert not logsum.elasticities(*with_term("b_x * where(blank(time_bike), 0, time_bike)"), "time_bike").warnings


@pytest.mark.parametrize("term", ["b_x * sqrt(x)", "boxcox(x, b_x)", "x ** b_x", "thrift * x ** b_x"])
def test_an_infinite_slope_gives_an_elasticity_but_no_marginal_effect(term):
    family = with_term(term) if "thrift" not in term else MIXED.changed({"b_x": 0.7})
    family = family.changed(utility=family.model["utility"] | {"bus": term})
    family = family.on(family.data.eval("x = income * female"))
    result = logsum.elasticities(*family, "x")
    up, down = (predicted_shares(family.on(family.data.eval(f"x = x * {1 + step}"))) for step in (STEP, -STEP))
    np.testing.assert_allclose(result.matrix().iloc[0], np.log(up / down) / (2 * STEP), atol=1e-8)
    assert codes(result) == ["infinite_slope"] and result.matrix("marginal_effect").isna().all(axis=None)


@pytest.mark.parametrize("term", ["sqrt(income * female)", "boxcox(income * female, b_x)", "(income * female) ** b_x"])
def test_a_term_that_is_switched_off_has_no_slope(term):
    family = with_term(term)
    result = logsum.elasticities(*family, "income")
    up, down = (predicted_shares(family.on(family.data.eval(f"income = income + {step}"))) for step in (STEP, -STEP))
    np.testing.assert_allclose(result.matrix("marginal_effect").iloc[0], (up - down) / (2 * STEP), atol=1e-8)


@pytest.mark.parametrize(
    ("family", "columns", "reason"),
    [
        (LOGIT, "cots_car", "no column 'cots_car'. Did you mean 'cost_car'"),
        (LOGIT, "income", "no utility, availability or scale uses the column 'income'"),
        (LOGIT, "fare_{alt}", "stands for no column"),
        (LOGIT, [], "need a column"),
        (GENL, "burden", "is a variable"),
        (PROBIT, "solo", "is an outcome"),
        (with_term("b_x * (income > 3)"), "income", "only compares the column 'income'"),
        (with_term("b_x * (purpose == 'work')"), "purpose", "only compares the column 'purpose'"),
    ],
)
def test_a_column_without_a_slope_is_refused_rather_than_given_zeros(family, columns, reason):
    with pytest.raises(InputError, match=reason):
        logsum.elasticities(*family, columns)
