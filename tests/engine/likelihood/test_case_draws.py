"""Random terms that each of a person's cases draws anew."""

import numpy as np
import pytest
from scipy.special import softmax

import logsum
from logsum_engine.jobs.request import Estimate
from support.commuters import MODES, check, codes, commuters, estimate, model, normal
from support.engine import assert_gradient_is_exact, loglik, objective_of, point_of
from support.resampling import BucketSource, run_job

TRUTH = {"b_time": -2.0, "b_cost": -0.8, "sd_person": 1.0, "sd_case": 2.5}


def within(**keys):
    random = {"habit": normal("sd_person"), "mood": normal("sd_case") | {"per": "case"}}
    utility = {"all": "(b_time + habit + mood) * time_{alt} + b_cost * cost_{alt}"}
    return model(utility=utility, constants=None, random=random, data={"panel": "person"}, **keys)


def test_the_likelihood_is_the_nested_integral():
    trips = commuters(120)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights = weights / weights.sum()
    times, costs = (trips[[f"{name}_{mode}" for mode in MODES]].to_numpy() for name in ("time", "cost"))
    tastes = TRUTH["b_time"] + TRUTH["sd_person"] * nodes[:, None] + TRUTH["sd_case"] * nodes
    shares = softmax(tastes[..., None, None] * times + TRUTH["b_cost"] * costs, axis=-1)
    chosen = shares[..., np.arange(len(trips)), trips["mode"].map(MODES.index)]
    by_person = np.einsum("j,ijn->in", weights, chosen).reshape(len(nodes), -1, 6).prod(axis=2)
    simulated = loglik(within(draws={"count": 1024, "case_count": 64}), trips, TRUTH)
    assert simulated == pytest.approx(np.log(weights @ by_person).sum(), abs=0.03)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"nests": {"n": {"lambda": "lambda_n", "members": ["bus", "train"]}}},
        {"classes": {"a": "g_1 * income", "b": 0}, "scale": 'exp(g_1 * ("{class}" == "a"))'},
    ],
)
def test_the_gradient_is_exact(keys):
    objective = objective_of(within(draws={"count": 8, "case_count": 4}, **keys), commuters(120).iloc[3:])
    assert_gradient_is_exact(objective, point_of(objective, TRUTH | {"lambda_n": 0.6, "g_1": 0.3}))


def test_the_gradient_is_exact_where_probabilities_underflow():
    objective = objective_of(within(draws={"count": 8, "case_count": 4}), commuters(60))
    assert_gradient_is_exact(objective, point_of(objective, TRUTH | {"b_cost": -150}))


def test_both_deviations_are_identified_and_recovered_on_any_partitions():
    spec = within(draws={"count": 64, "case_count": 16})
    trips = logsum.sample(spec, commuters(4800), TRUTH, seed=1)
    assert not check(spec, trips).warnings
    result = estimate(spec, trips, starts=1)
    assert set(codes(result)) <= {"few_draws"}
    for name, value in TRUTH.items():
        assert abs(result.parameters.value[name] - value) < 3 * result.parameters.se[name] < 0.75 * abs(value)
    started = model(spec, parameters=result.parameters.value.to_dict())
    split = run_job(started, BucketSource(trips, "person"), Estimate(starts=1))
    assert split.loglik == pytest.approx(result.loglik, abs=1e-6)


def test_two_terms_of_the_case_on_one_attribute_are_not():
    spec = within()
    spec["random"]["habit"]["per"] = "case"
    assert codes(check(spec, commuters())) == ["unidentified"]
