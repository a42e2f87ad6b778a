"""Moments of terms that are built on others, against closed forms."""

import numpy as np
import pytest

from logsum_engine.inference.summaries.random_terms import mixture_sections
from support.commuters import commuters, model, normal
from support.engine import objective_of

TRIPS = commuters(240)


def lognormal(sd, mean=0, **more):
    return {"distribution": "lognormal", "mean": mean, "sd": sd, **more}


def moments(**random):
    objective = objective_of(model(utility={"bus": "term"}, random=random, draws={"count": 1}), TRIPS)
    found = mixture_sections(objective, np.zeros(len(objective.model.parameters)))["random_terms"]["term"]
    return found["mean"], found["sd"]


def of_raw(first, second):
    return np.mean(first), np.sqrt(np.mean(second) - np.mean(first) ** 2)


@pytest.mark.parametrize("sd", [0.5, 1.7, 3])
def test_a_multiple_of_a_lognormal_plus_noise(sd):
    wanted = of_raw(-2 * np.exp(sd**2 / 2), 4 * np.exp(2 * sd**2) + 1)
    assert moments(cost=lognormal(sd, sign=-1), term=normal(1, "2 * cost")) == pytest.approx(wanted, rel=1e-3)


def test_covariates_in_the_mean_and_the_deviation_of_the_lognormal():
    mean, sd = -0.3 * TRIPS.income, 1.2 + 0.8 * TRIPS.female
    wanted = of_raw(np.exp(mean + sd**2 / 2), np.exp(2 * mean + 2 * sd**2) + 1)
    found = moments(cost=lognormal("1.2 + 0.8 * female", "-0.3 * income"), term=normal(1, "cost"))
    assert found == pytest.approx(wanted, rel=0.01)


def test_products_ratios_sums_and_random_deviations():
    two = {"a": lognormal(1.5), "b": lognormal(2)}
    for text in ("a * b", "a / b"):
        assert moments(**two, term=normal(0, text)) == pytest.approx(of_raw(np.exp(3.125), np.exp(12.5)), rel=0.01)
    wanted = np.exp(1.125) - np.exp(2), np.sqrt(np.exp(4.5) - np.exp(2.25) + np.exp(8) - np.exp(4))
    assert moments(**two, term=normal(0, "a - b")) == pytest.approx(wanted, rel=0.01)
    assert moments(b=lognormal(2), term=normal("b * (income > 0)", 5)) == pytest.approx((5, np.exp(4)), rel=0.02)
    assert moments(a=normal(1.2), term=lognormal(1.6, "a")) == pytest.approx(of_raw(np.exp(2), np.exp(8)), rel=0.01)


def test_a_lognormal_with_many_loadings():
    others = {f"r{each}": normal(1) for each in range(7)}
    cost = lognormal(0.7, "0 * income", loadings=dict.fromkeys(others, 0.7))
    wanted = of_raw(np.exp(1.96), np.exp(7.84) + 1)
    assert moments(**others, cost=cost, term=normal(1, "cost")) == pytest.approx(wanted, rel=0.03)


def test_moments_that_do_not_exist_are_null():
    assert moments(cost=normal(0.3, -1), term=normal(1, "1 / cost")) == (None, None)
    assert moments(cost=lognormal(0.5), term=lognormal(1, "cost")) == (None, None)
    bounded = {"distribution": "uniform", "mean": 2, "spread": 1}
    assert moments(cost=bounded, term=normal(0, "1 / cost")) == pytest.approx(of_raw(np.log(3) / 2, 1 / 3), rel=1e-3)
