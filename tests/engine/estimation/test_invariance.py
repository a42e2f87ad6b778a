"""Units, origins, the order of entries and the way a model is written change neither the fit nor the verdict."""

import functools

import numpy as np
import pandas as pd
import pytest

from benchmarks.recovery.families import CHOICE_FAMILIES, problem_of
from support.commuters import GENERIC, LOGIT, MODES, check, codes, commuters, estimate, model, normal, only

SEED = 60


@functools.cache
def fitted(family):
    problem = problem_of(family, SEED)
    return problem, estimate(problem.model, problem.data)


def assert_same(result, wanted, within=0.02):
    assert result.loglik == pytest.approx(wanted.loglik, abs=within)
    assert (result.converged, codes(result)) == (wanted.converged, codes(wanted))
    assert result.parameters.se.isna().sum() == wanted.parameters.se.isna().sum()


@pytest.mark.parametrize("family", CHOICE_FAMILIES)
def test_other_units(family):
    (problem, wanted), random = fitted(family), np.random.default_rng(list(family.encode()))
    data = problem.data.copy()
    for name in ("cost", "time", "wait", "walk", "income"):
        data[data.columns[data.columns.str.startswith(name)]] *= 10.0 ** random.choice([-4, -2, 3, 5])
    assert wanted.converged and "unidentified" not in codes(wanted)
    assert_same(estimate(problem.model, data), wanted)


@pytest.mark.parametrize("family", CHOICE_FAMILIES)
def test_another_origin(family):
    problem, wanted = fitted(family)
    costs = problem.data.filter(like="cost_")
    assert_same(estimate(problem.model, problem.data.assign(**(costs + 1e4 * costs.std().max()))), wanted)


@pytest.mark.parametrize("family", CHOICE_FAMILIES)
def test_another_order_of_entries(family):
    problem, wanted = fitted(family)
    keys = ["parameters", "utility", "nests", "classes", *["random"] * (family != "correlated")]
    turned = {key: dict(reversed(problem.model[key].items())) for key in keys if key in problem.model}
    assert_same(estimate(problem.model | turned, problem.data), wanted)


@pytest.mark.parametrize(
    "utility",
    [
        "b_1 * (b_2 * time_{alt} + cost_{alt})",
        "-b_1 * (cost_{alt} - b_2 * time_{alt})",
        "b_1 * (time_{alt} + cost_{alt} / b_2)",
        "(b_2 * time_{alt} + cost_{alt}) / b_1",
        "-exp(b_1) * (cost_{alt} + exp(b_2) * time_{alt})",
        "b_1 * (cost_{alt} + exp(b_2) * time_{alt})",
        "b_1 * (time_{alt} + cost_{alt} / exp(b_2))",
        "b_1 * b_2 * time_{alt} + b_1 * cost_{alt}",
        "b_1 * (b_2 * time_{alt} + (1 - b_2) * cost_{alt})",
    ],
)
@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_a_logit_in_other_parameters(utility, unit):
    trips = commuters()
    wanted = estimate(LOGIT, trips)
    trips[[f"cost_{mode}" for mode in MODES]] *= unit
    assert_same(estimate(model(utility={"all": utility}), trips), wanted, within=1e-5)


@pytest.mark.parametrize("starts", [None, 1])
def test_a_start_of_the_wrong_sign_crosses_the_ridge(starts):
    spec = model(utility={"all": "b_1 * (b_2 * time_{alt} + cost_{alt})"}, parameters={"b_1": 0.5})
    assert_same(estimate(spec, commuters(), starts=starts), estimate(LOGIT, commuters()), within=1e-5)


def test_a_factor_that_may_not_take_the_sign_that_the_data_want_has_no_maximum():
    spec = model(utility={"all": "b_1 * (b_2 * time_{alt} + cost_{alt})"}, parameters={"b_1": {"lower": 0}})
    result = estimate(spec, commuters())
    assert not result.converged and set(only(result, "no_finite_maximum").parameters) == {"b_1", "b_2"}


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("keys", [{}, {"nests": {"n": {"lambda": "lambda_n", "members": ["bus", "train"]}}}])
def test_a_polynomial_in_the_calendar_year(degree, keys):
    trips = commuters().assign(t=lambda table: np.random.default_rng(0).integers(-10, 11, len(table)))

    def fit(year):
        terms = " + ".join(f"b_{power} * {year} ** {power}" for power in range(1, degree + 1))
        spec = model(utility={"bus": terms}, data={"cluster": "person"}, **keys)
        return estimate(spec, trips.assign(year=trips.t + 2010), bootstrap=8)

    result, wanted = fit("year"), fit("t")
    assert_same(result, wanted, within=1e-5)
    rows, columns = [f"b_{degree}", "b_time"], ["value", "se", "robust_se", "bootstrap_se"]
    pd.testing.assert_frame_equal(*(each.parameters.loc[rows, columns] for each in (result, wanted)), rtol=0.02)


def test_true_collinearity_is_still_named_beside_a_calendar_year():
    trips = commuters().assign(year=lambda table: 2000 + table.index % 21, male=lambda table: 1 - table.female)
    result = estimate(
        model(utility={"bus": "b_1 * year + b_2 * year ** 2", "train": "b_f * female + b_m * male"}), trips
    )
    assert set(only(result, "unidentified").parameters) == {"asc_train", "b_f", "b_m"}
    assert result.converged and result.parameters.se[["b_1", "b_2"]].notna().all()


@pytest.mark.parametrize("spread", ["b_time", "-b_time", "0.5 * b_time"])
def test_a_spread_that_is_tied_to_a_negative_mean(spread):
    random = {"haste": {"distribution": "triangular", "mean": "b_time", "spread": spread}}
    spec = model(utility={"all": GENERIC.replace("b_time", "haste")}, random=random, draws={"count": 64})
    result = estimate(model(spec, data={"panel": "person"}), commuters())
    assert not result.warnings and result.parameters.value.b_time == pytest.approx(-1.7, abs=0.3)


def test_a_random_scale_with_random_tastes_is_identified():
    random = {"size": {"distribution": "lognormal", "mean": "-sd_size ** 2 / 2", "sd": "sd_size"}, "e": normal("sd_e")}
    utility = f"size * ({GENERIC}) + (g_1 + (1 - g_1) * size) * e * time_{{alt}}"
    spec = model(utility={"all": utility}, random=random, data={"panel": "person"})
    assert not check(spec, commuters()).warnings


@pytest.mark.parametrize("bounds", [{}, {"lower": 0, "upper": 1}])
def test_shares_inside_a_logarithm_start_where_it_exists(bounds):
    trips, random = commuters(), np.random.default_rng(1)
    for mode in MODES:
        kind = random.integers(0, 3, len(trips))
        trips[f"near_{mode}"] = np.exp(-trips[f"time_{mode}"]) * (kind != 0)
        trips[f"cheap_{mode}"] = np.exp(-trips[f"cost_{mode}"] / 2) * (kind != 1)
    spec = model(utility={"all": "log(g_1 * near_{alt} + (1 - g_1) * cheap_{alt})"}, parameters={"g_1": bounds})
    wanted = estimate(model(spec, parameters={"g_1": {"start": 0.6} | bounds}), trips, starts=1)
    assert_same(estimate(spec, trips), wanted, within=1e-5)
