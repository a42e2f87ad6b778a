"""Random terms and latent classes against quadrature and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logsumexp

import logsum
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import LocalPartitions, Partition
from support.engine import assert_gradient_is_exact, loglik, objective_of, point_of

GRID = (np.arange(20_000) + 0.5) / 20_000


def panel(people=45, longest=9, seed=0):
    rng = np.random.default_rng(seed)
    person = rng.permutation(np.repeat(np.arange(people), rng.integers(1, longest + 1, people)))
    table = pd.DataFrame(rng.normal(size=(len(person), 3)), columns=["x", "w", "v"])
    return table.assign(id=[f"p{each}" for each in person], age=person / people, y=rng.integers(2, size=len(person)))


def binary(**keys):
    return {"alternatives": {"no": 0, "yes": 1}, "data": {"choice": "y", "panel": "id"}, "parameters": ["b_*"]} | keys


def person_logliks(table, utilities):
    """[person, node] from the utilities of `yes`, [case, node]."""
    signed = (2 * table.y.to_numpy()[:, None] - 1) * utilities
    return pd.DataFrame(-np.logaddexp(0, -signed)).groupby(table.id.to_numpy()).sum()


DISTRIBUTIONS = {
    "normal": ({"sd": "b_s"}, 0.3 + 0.8 * stats.norm.ppf(GRID)),
    "lognormal": ({"sd": "b_s", "sign": -1}, -np.exp(0.3 + 0.8 * stats.norm.ppf(GRID))),
    "censored_normal": ({"sd": "b_s"}, np.maximum(0.3 + 0.8 * stats.norm.ppf(GRID), 0)),
    "uniform": ({"spread": "b_s"}, stats.uniform(-0.5, 1.6).ppf(GRID)),
    "triangular": ({"spread": "b_s"}, stats.triang(0.5, -0.5, 1.6).ppf(GRID)),
}


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_each_distribution_matches_quadrature(distribution):
    keys, nodes = DISTRIBUTIONS[distribution]
    term = {"distribution": distribution, "mean": "b_m"} | keys
    model, table = binary(utility={"yes": "r * x + b_w * w"}, random={"r": term}, draws={"count": 8192}), panel()
    values = {"b_m": 0.3, "b_s": 0.8, "b_w": -0.4}
    logs = person_logliks(table, table[["x"]].to_numpy() * nodes - 0.4 * table[["w"]].to_numpy())
    assert loglik(model, table, values) == pytest.approx((logsumexp(logs, axis=1) - np.log(len(GRID))).sum(), abs=0.02)
    weights = np.exp(logs.to_numpy() - logsumexp(logs, axis=1, keepdims=True))
    posterior = logsum.posterior(model, table, values).set_index("id").r
    np.testing.assert_allclose(posterior[logs.index], weights @ nodes, atol=0.02)
    wanted = expit(table[["x"]].to_numpy() * nodes - 0.4 * table[["w"]].to_numpy()).mean(axis=1)
    np.testing.assert_allclose(logsum.predict(model, table, values).yes, wanted, atol=1e-3)


@pytest.mark.parametrize(("kind", "slack"), [("sobol", 0.02), ("halton", 0.02), ("mlhs", 0.15), ("pseudo", 0.3)])
def test_correlated_terms_match_gauss_hermite_under_every_type_of_draws(kind, slack):
    random = {
        "r": {"distribution": "normal", "mean": "b_m + b_age * age", "sd": "b_s"},
        "q": {"distribution": "normal", "sd": "b_t * exp(age)", "loadings": {"r": "b_l"}},
    }
    model = binary(utility={"yes": "r * x + q * w"}, random=random, draws={"count": 8192, "type": kind})
    table, values = panel(), {"b_m": 0.3, "b_age": -0.5, "b_s": 0.8, "b_t": 0.3, "b_l": -0.6}
    z, mass = np.polynomial.hermite_e.hermegauss(40)
    first, second, mass = np.repeat(z, 40), np.tile(z, 40), np.outer(mass, mass).ravel() / (2 * np.pi)
    x, w, age = (table[[name]].to_numpy() for name in ("x", "w", "age"))
    utilities = (0.3 - 0.5 * age + 0.8 * first) * x + (0.3 * np.exp(age) * second - 0.6 * first) * w
    wanted = logsumexp(person_logliks(table, utilities), axis=1, b=mass).sum()
    assert loglik(model, table, values) == pytest.approx(wanted, abs=slack)


def test_latent_classes_match_their_closed_form():
    model = binary(utility={"yes": "b_{class} * x + b_w * w"}, classes={"a": "b_0 + b_age * age", "b": "b_1", "c": 0})
    table, values = panel(), {"b_a": 1.5, "b_b": -0.5, "b_c": 0.1, "b_w": 0.3, "b_0": 0.2, "b_age": -1, "b_1": 0.4}
    logs = person_logliks(table, table[["x"]].to_numpy() * [1.5, -0.5, 0.1] + 0.3 * table[["w"]].to_numpy())
    age = table.groupby("id").age.first().to_numpy()
    prior = np.stack([0.2 - age, 0.4 + 0 * age, 0 * age], axis=1)
    joint = logs + prior - logsumexp(prior, axis=1, keepdims=True)
    assert loglik(model, table, values) == pytest.approx(logsumexp(joint, axis=1).sum(), rel=1e-13)
    posterior = logsum.posterior(model, table, values).set_index("id").loc[logs.index]
    np.testing.assert_allclose(posterior, np.exp(joint - logsumexp(joint, axis=1, keepdims=True)), rtol=1e-11)


EVERYTHING = """
alternatives: [a, b, c]
data: {choice: choice, panel: id, weight: 1 + age}
parameters: [b_*, l_*, alpha]
utility:
  a: cost * (x + wtp * w) + component
  b: b_v_{class} * v + component
  c: cost * boxcox(exp(v), b_power)
available: {c: x < 1 or choice == "c"}
scale: exp(b_scale * w)
nests:
  one: {lambda: "l_{class}", members: {a: 1, b: alpha}}
  two: {lambda: l_two, members: {b: 1 - alpha, c: 1}}
random:
  cost: {distribution: lognormal, sign: -1, mean: b_cost + b_age * age, sd: b_sd}
  wtp: {distribution: triangular, mean: "b_wtp_{class}", spread: b_spread, loadings: {cost: b_load}}
  component: {distribution: normal, sd: b_component}
classes: {p: b_p + b_p_age * age, q: 0}
draws: {count: 20}
"""


def three_way():
    table = panel(people=70)
    return table.assign(choice=np.random.default_rng(5).choice(list("abc"), len(table)))


def test_gradient_of_classes_over_draws_over_a_network():
    objective = objective_of(EVERYTHING, three_way())
    assert_gradient_is_exact(objective, np.random.default_rng(0).uniform(0.3, 0.8, len(objective.model.parameters)))


def test_draws_follow_the_person_through_any_order_and_partition():
    table = three_way()
    whole = objective_of(EVERYTHING, table)
    point = np.random.default_rng(0).uniform(0.3, 0.8, len(whole.model.parameters))
    shuffled = table.sample(frac=1, random_state=1).reset_index(drop=True)
    parts = [shuffled[shuffled.id.str[-1].isin(list(digits))] for digits in ("012", "", "3456789")]
    split = Objective(whole.model, LocalPartitions([Partition(whole.model, lambda _, p=part: p) for part in parts]))
    np.testing.assert_allclose(split.at(point)[1], whole.at(point)[1], rtol=1e-10)
    np.testing.assert_allclose(split.scores(point, meat=True).meat, whole.scores(point, meat=True).meat, rtol=1e-9)
    assert split.summary.data_hash == whole.summary.data_hash
    reseeded = objective_of(EVERYTHING.replace("count: 20", "count: 20, seed: 1"), table)
    assert abs(reseeded.at(point)[0] - whole.at(point)[0]) > 1e-3


def test_a_deviation_of_zero_gives_the_kernel():
    table = three_way()
    closed = {
        "alternatives": ["a", "b", "c"],
        "data": {"choice": "choice", "panel": "id"},
        "parameters": ["b_*", "lam"],
        "utility": {"a": "b_m * x", "b": "b_m * w"},
        "nests": {"n": {"lambda": "lam", "members": ["a", "b"]}},
    }
    mixed = closed | {
        "utility": {"a": "r * x", "b": "r * w"},
        "random": {"r": {"distribution": "normal", "mean": "b_m", "sd": "b_s"}},
    }
    values = {"b_m": 0.7, "b_s": 0.0, "lam": 0.5}
    assert loglik(mixed, table, values) == pytest.approx(loglik(closed, table, values), rel=1e-13)


def test_long_panels_do_not_underflow():
    table = panel(people=3, longest=6000)
    model = binary(utility={"yes": "b_{class} * x"}, classes={"a": "b_0", "b": 0})
    values = {"b_a": 3.0, "b_b": -40.0, "b_0": 0.0}
    logs = person_logliks(table, table[["x"]].to_numpy() * [3.0, -40.0])
    assert logs.to_numpy().max() < -1000
    assert loglik(model, table, values) == pytest.approx((logsumexp(logs, axis=1) - np.log(2)).sum(), rel=1e-12)
    objective = objective_of(model, table)
    assert_gradient_is_exact(objective, point_of(objective, values), step=1e-5)


def test_a_panel_mixture_is_weighted_once_a_person():
    table = panel()
    model = binary(utility={"yes": "b_{class} * x"}, classes={"a": "b_0", "b": 0})
    model["data"]["weight"] = "1 + age"
    logs = logsumexp(person_logliks(table, table[["x"]].to_numpy() * [1.0, -1.0]), axis=1) - np.log(2)
    wanted = logs @ (1 + table.groupby("id").age.first())
    assert loglik(model, table, {"b_a": 1, "b_b": -1, "b_0": 0}) == pytest.approx(wanted, rel=1e-13)


def test_posterior_means_take_covariates_from_the_rows_that_use_them_in_any_order():
    wide = panel(people=12).rename_axis("case").reset_index()
    rows = pd.concat([wide.assign(alt=0, y=1 - wide.y, v=np.nan), wide.assign(alt=1)], ignore_index=True)
    term = {"distribution": "normal", "mean": "b_m + b_v * v", "sd": "b_s"}
    model = binary(utility={"yes": "r * x"}, random={"r": term}, draws={"count": 8})
    model["data"] |= {"case": "case", "alternative": "alt"}
    for table in (rows, rows[::-1].reset_index(drop=True)):
        means = logsum.posterior(model, table, {"b_m": 1, "b_v": 2, "b_s": 0}).set_index("id").r.sort_index()
        np.testing.assert_allclose(means, 1 + 2 * wide.groupby("id").v.mean())
