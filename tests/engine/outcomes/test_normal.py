"""Continuous outcomes against least squares and SciPy's densities."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import logsum
from support.commuters import codes, estimate, quietly
from support.engine import assert_gradient_is_exact, loglik, objective_of
from support.respondents import alone, continuous, latent, measures, respondents

TRUTH = {"b_0": 8, "b_x": 0.5, "s_hour": 0.7}


@pytest.mark.parametrize("unit", [1e-5, 1, 3600])
def test_a_fit_is_least_squares_in_any_unit(unit):
    table = respondents().eval(f"hour = hour * {unit}")
    result, line = estimate(alone(continuous()), table), stats.linregress(table.x, table.hour)
    residuals = table.hour - line.intercept - line.slope * table.x
    found = {name: each["value"] for name, each in result.to_dict()["parameters"].items()}
    assert not codes(result)
    assert found == pytest.approx({"b_0": line.intercept, "b_x": line.slope, "s_hour": residuals.std(ddof=0)}, 1e-5)
    assert result.loglik == pytest.approx(stats.norm.logpdf(residuals, scale=residuals.std(ddof=0)).sum())


def test_a_shared_term_makes_the_values_jointly_normal():
    table = respondents(120)
    values = {"b_0": 0.1, "b_1": 0.2, "l_0": 0.9, "l_1": -0.5, "s_0": 0.7, "s_1": 0.8}
    law = stats.multivariate_normal([0.1, 0.2], np.outer([0.9, -0.5], [0.9, -0.5]) + np.diag([0.49, 0.64]))
    expected = law.logpdf(table.drop_duplicates("person")[["y0", "y1"]]).sum()
    assert loglik(latent(measures(2), 0, draws={"type": "quadrature"}), table, values) == pytest.approx(expected, 1e-9)


def test_the_gradient_is_exact_with_draws_and_classes():
    trips = continuous("8 + b_{class} * x + attitude", "exp(s_hour + s_x * x)", when="female")
    objective = objective_of(latent(measures(1) | {"hour": trips}, classes={"a": 0, "b": "g_b"}), respondents(120))
    assert_gradient_is_exact(objective, np.linspace(0.2, 0.8, len(objective.model.parameters)))


def test_values_are_drawn_around_the_predicted_mean():
    table = logsum.sample(alone(continuous()), respondents(3000).drop(columns="hour"), TRUTH, seed=1)
    predicted = quietly(logsum.predict, alone(continuous()), table, TRUTH)["answer"]
    np.testing.assert_allclose(predicted, 8 + 0.5 * table.x)
    assert stats.kstest((table.hour - predicted.to_numpy()) / 0.7, "norm").pvalue > 0.01


def test_a_blank_is_refused_only_where_the_outcome_counts():
    table = respondents(60)
    table.loc[4, "hour"] = np.nan
    with pytest.raises(logsum.InputError, match=r"hour.*row 5"):
        loglik(alone(continuous()), table, TRUTH)
    expected = loglik(alone(continuous()), table.drop(4), TRUTH)
    assert loglik(alone(continuous(when="not blank(hour)")), table, TRUTH) == pytest.approx(expected)


@pytest.mark.parametrize(
    "sd", ["s_0 + s_female * female", "s_0 * exp(s_female * female)", "sqrt(s_0 + s_female * female)"]
)
def test_a_deviation_that_varies_needs_no_start(sd):
    result = estimate(alone(continuous(sd=sd)), respondents())
    assert not codes(result)
    assert result.loglik == pytest.approx(
        estimate(alone(continuous(sd="exp(s_0 + s_f * female)")), respondents()).loglik
    )


def test_classes_that_differ_in_their_deviation_need_no_start():
    random, person = np.random.default_rng(0), np.arange(600) // 6
    x, is_first = random.normal(size=600), (random.random(100) < 0.5)[person]
    hour = 100 + np.where(is_first, x, -x) + np.where(is_first, 0.2, 0.6) * random.normal(size=600)
    keys = {"data": {"panel": "person"}, "classes": {"a": "g_0", "b": 0}}
    fit = estimate(
        alone(continuous("b_0 + b_x_{class} * x", "s_{class}"), **keys),
        pd.DataFrame({"person": person, "x": x, "hour": hour}),
    )
    assert sorted(fit.parameters.value[["s_a", "s_b"]]) == pytest.approx([0.2, 0.6], rel=0.1)
    assert not codes(fit)
