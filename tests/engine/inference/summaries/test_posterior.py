"""Posterior means and deviations, against sums over a fine grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, log_expit, softmax

import logsum
from logsum_engine.inference.summaries import posterior
from logsum_engine.jobs.request import Posterior, Values
from support.resampling import BucketSource, run_job

PEOPLE, GRID = 40, np.linspace(-7, 7, 2801)
LAWS = {
    "normal": ({"sd": 2}, 0.5 + 2 * GRID),
    "lognormal": ({"sd": 1}, np.exp(0.5 + GRID)),
    "censored_normal": ({"sd": 2}, np.maximum(0.5 + 2 * GRID, 0)),
    "triangular": ({"spread": 3}, stats.triang(0.5, -2.5, 6).ppf(stats.norm.cdf(GRID))),
}


def panel(terms, tasks):
    """Each task varies one attribute, so that the posteriors of independent terms are independent too."""
    random = np.random.default_rng(0)
    x, tastes = random.normal(size=(PEOPLE, terms, tasks)), random.normal(0.5, 2, (PEOPLE, terms, 1))
    yes = random.random(x.shape) < expit(tastes * x)
    columns = {f"x{each}": (x * (np.arange(terms) == each)[:, None]).ravel() for each in range(terms)}
    table = pd.DataFrame(columns).assign(person=np.repeat(np.arange(PEOPLE), terms * tasks), chosen=yes.ravel() * 1)
    return table, x * (2 * yes - 1)


def mixed(names, distribution="normal", **more):
    term = {"distribution": distribution, "mean": "b_mean"} | LAWS[distribution][0]
    return {
        "alternatives": {"no": 0, "yes": 1},
        "data": {"choice": "chosen", "panel": "person"},
        "parameters": ["b_mean"],
        "random": dict.fromkeys(names, term),
        "utility": {"yes": " + ".join(f"{name} * x{index}" for index, name in enumerate(sorted(names)))},
    } | more


def on_grid(signed, values, log_prior):
    weights = softmax(log_expit(signed[..., None] * values).sum(axis=-2) + log_prior, axis=-1)
    return weights, weights @ values, np.sqrt(weights @ values**2 - (weights @ values) ** 2)


@pytest.mark.parametrize(("distribution", "terms"), [*((each, 2) for each in LAWS), ("normal", 10)])
def test_means_and_deviations_after_many_choices(distribution, terms):
    (table, signed), names = panel(terms, 20), [f"r{each}" for each in range(terms)]
    _, means, deviations = on_grid(signed, LAWS[distribution][1], -(GRID**2) / 2)
    found = logsum.posterior(mixed(names, distribution), table, {"b_mean": 0.5})
    assert list(found) == ["person", *names, *(f"{name}_sd" for name in names)]
    for columns, wanted in ((names, means), ([f"{name}_sd" for name in names], deviations)):
        assert np.sqrt(np.mean((found[columns].to_numpy() - wanted) ** 2) / np.mean(deviations**2)) < 0.05


def test_the_deviation_of_a_lognormal_whose_tail_the_choices_leave_open():
    table, signed = panel(1, 3)
    spec = mixed(["r"], random={"r": {"distribution": "lognormal", "mean": "b_mean", "sd": 2}})
    _, *wanted = on_grid(signed[:, 0], np.exp(2 * GRID), -(GRID**2) / 2)
    np.testing.assert_allclose(logsum.posterior(spec, table, {"b_mean": 0})[["r", "r_sd"]].T, wanted, rtol=0.02)


def test_a_term_within_classes():
    table, signed = panel(1, 30)
    term = {"distribution": "normal", "mean": "b_{class}", "sd": 0.5}
    spec = mixed(["r"], classes={"a": 1, "b": 0}, parameters=["b_*"], random={"r": term})
    found = logsum.posterior(spec, table, {"b_a": 2, "b_b": -1})
    values, log_prior = np.r_[2 + GRID / 2, GRID / 2 - 1], np.r_[1 - GRID**2 / 2, -(GRID**2) / 2]
    weights, means, deviations = on_grid(signed[:, 0], values, log_prior)
    wanted = np.column_stack([means, weights[:, : len(GRID)].sum(axis=1), deviations])
    np.testing.assert_allclose(found[["r", "class_a", "r_sd"]], wanted, atol=0.01)


def test_neither_partitions_nor_order_change_anything_and_names_stay_apart():
    table, _ = panel(2, 10)
    wanted = logsum.posterior(mixed(["r", "r_sd"]), table, {"b_mean": 0.5})
    assert list(wanted) == ["person", "r", "r_sd", "r_sd_", "r_sd_sd"]
    found = run_job(mixed(["r_sd", "r"]), BucketSource(table, "person"), Posterior(Values(("b_mean",), (0.5,))))
    pd.testing.assert_frame_equal(found[list(wanted)], wanted, atol=1e-8)


def test_people_whose_draws_stay_too_few_are_named(monkeypatch):
    monkeypatch.setattr(posterior, "_MOST_ROUNDS", 1)
    with pytest.warns(logsum.LogsumWarning, match=r"40 of 40 people lie \(person 0, 1"):
        logsum.posterior(mixed(list("abcdef")), panel(6, 20)[0], {"b_mean": 0.5})
