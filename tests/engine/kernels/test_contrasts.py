"""The short way through a mixed logit against the general one, which the quadrature tests also cover."""

import numpy as np
import pandas as pd
import pytest

from logsum_engine.likelihood import runner
from logsum_engine.likelihood.objective import unit_scores
from support.engine import assert_gradient_is_exact, objective_of

RANDOM = {
    "r": {"distribution": "normal", "mean": "b_r", "sd": "b_s"},
    "q": {"distribution": "lognormal", "sign": -1, "mean": "b_q", "sd": "b_t", "loadings": {"r": "b_l"}},
}
LINEAR = {
    "coefficients": {"a": "r * x + q * w", "b": "b_0 + r * w + b_v * v", "c": "q * v + r * x + r * w", "d": 0},
    "components": {"a": "b_0 + r", "b": "r + q + b_v * v", "c": "r", "d": "b_v * x"},
    "willingness to pay": {"a": "q * (x + r * w)", "b": "q * (v + r * x + b_0)", "c": "q * w", "d": "b_v"},
    "covariates": {"a": "(r + b_0 * v) * x", "b": "(r + b_0 * v) * w", "c": "(q * exp(v) + b_v) * x / 2", "d": 0},
    "a curved fixed part": {"a": "b_v * boxcox(exp(v), b_0) + r * x", "b": "q * w", "c": "exp(b_v * x)", "d": 0},
}
CURVED = {"a": "boxcox(exp(v), r) + b_0", "b": "q * w", "c": "b_v * x", "d": 0}


def choices(longest):
    rng = np.random.default_rng(0)
    person = rng.permutation(np.repeat(np.arange(70), rng.integers(1, longest + 1, 70)))
    table = pd.DataFrame(rng.normal(size=(len(person), 3)), columns=["x", "w", "v"])
    return table.assign(id=person, choice=rng.choice(list("abcd"), len(person)))


def mixed(utility):
    return {
        "alternatives": list("abcd"),
        "data": {"choice": "choice", "panel": "id", "weight": "where(id == 3, 0, 1 + id / 50)"},
        "available": {"a": 'w < 1 or choice == "a"', "c": 'x < 0 or choice == "c"'},
        "parameters": ["b_*"],
        "utility": utility,
        "random": RANDOM,
        "draws": {"count": 24},
    }


def sample_of(objective):
    return objective.partitions.map(lambda partition: partition.sample)[0]


def point_for(objective):
    return np.random.default_rng(1).uniform(0.2, 0.8, len(objective.model.parameters))


def assert_both_ways_agree(model, table, monkeypatch):
    short = objective_of(model, table)
    assert len(sample_of(short).runner.compiled.loadings[0])
    monkeypatch.setattr(runner, "_DRAWS_WORTH_CONTRASTS", np.inf)
    general, point = objective_of(model, table), point_for(short)
    wanted = unit_scores(sample_of(general), point)
    assert np.isfinite(wanted).all()
    np.testing.assert_allclose(unit_scores(sample_of(short), point), wanted, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("longest", [1, 9, 600])
@pytest.mark.parametrize("name", LINEAR)
def test_each_persons_likelihood_and_score_are_those_of_the_general_way(name, longest, monkeypatch):
    assert_both_ways_agree(mixed(LINEAR[name]), choices(longest), monkeypatch)


@pytest.mark.parametrize("name", LINEAR)
def test_the_gradient_is_exact(name):
    objective = objective_of(mixed(LINEAR[name]), choices(9))
    assert_gradient_is_exact(objective, point_for(objective))


def test_a_huge_contrast_in_some_groups_loses_nothing(monkeypatch):
    table = choices(9)
    table.loc[table.id == 5, "x"] *= 2000
    assert_both_ways_agree(mixed(LINEAR["coefficients"]), table, monkeypatch)


def test_panels_too_long_for_the_table_take_the_general_way(monkeypatch):
    monkeypatch.setattr(runner, "_CONTRAST_ROWS", 90)
    assert_both_ways_agree(mixed(LINEAR["coefficients"]), choices(9), monkeypatch)


@pytest.mark.parametrize(
    "change",
    [
        {"utility": CURVED},
        {"scale": "exp(b_scale * w)"},
        {"nests": {"n": {"lambda": "b_lambda", "members": ["a", "b"]}}},
    ],
)
def test_other_mixtures_are_not_taken_for_linear(change):
    objective = objective_of(mixed(LINEAR["coefficients"]) | change, choices(3))
    assert not len(sample_of(objective).runner.compiled.loadings[0])
