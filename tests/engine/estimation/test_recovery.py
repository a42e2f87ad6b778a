"""Every family gets back the values that its choices were drawn from, with no start given."""

import numpy as np
import pandas as pd
import pytest

import logsum

NAMES = ["a", "b", "c", "d"]
BASE = {"alternatives": NAMES, "parameters": ["b_*"], "utility": {"all": "b_x * x_{alt} + b_cents * cents_{alt}"}}
TRUTH = {"b_x": 1.0, "b_cents": -0.004}
PANEL = {"data": {"choice": "y", "panel": "id"}, "draws": {"count": 256}}
NEST = {"nests": {"n": {"lambda": "b_lambda", "members": ["a", "b"]}}}


def mixed(distribution, width="sd", **keys):
    term = {"distribution": distribution, "mean": "b_x", width: "b_s"} | keys
    return PANEL | {"utility": {"all": "r * x_{alt} + b_cents * cents_{alt}"}, "random": {"r": term}}


FAMILIES = {
    "nested": (NEST, {"b_lambda": 0.4}),
    "lambda by observation": (
        {"nests": {"n": {"lambda": "1 / (1 + exp(b_l + b_age * age))", "members": ["a", "b"]}}},
        {"b_l": -1, "b_age": 2},
    ),
    "cross-nested": (
        {
            "nests": {
                "n": {"lambda": "b_l", "members": {"a": 1, "b": "b_a"}},
                "m": {"lambda": "b_m", "members": {"b": "1 - b_a", "c": 1}},
            }
        },
        {"b_l": 0.3, "b_m": 0.5, "b_a": 0.35},
    ),
    "normalised at the bottom": (
        {"scale": "b_mu", "nests": {"n": {"lambda": "b_mu", "members": ["a", "b"]}}},
        {"b_mu": 0.5},
    ),
    "ogev": ({"structure": {"type": "ogev", "lambda": "b_rho"}}, {"b_rho": 0.4}),
    "pcl": ({"structure": {"type": "pcl", "lambda": "b_rho"}}, {"b_rho": 0.4}),
    "het-genl": (
        {"scale": "exp(b_g * age)", "structure": {"type": "genl", "sizes": [2], "extra_scale": "exp(b_d + b_e * age)"}},
        {"b_g": 0.5, "b_d": 0.3, "b_e": 1.0},
    ),
    "normal": (mixed("normal"), {"b_s": 0.8}),
    "censored": (mixed("censored_normal"), {"b_s": 1.2}),
    "uniform": (mixed("uniform", "spread"), {"b_s": 1.5}),
    "triangular": (mixed("triangular", "spread"), {"b_s": 2.0}),
    "mixed nested": (mixed("normal") | NEST, {"b_s": 0.8, "b_lambda": 0.5}),
    "mixed ogev": (mixed("normal") | {"structure": {"type": "ogev", "lambda": "b_rho"}}, {"b_s": 0.8, "b_rho": 0.5}),
    "cross-section": (mixed("normal") | {"data": {"choice": "y"}}, {"b_s": 1.0}),
    "error component": (
        PANEL | {"utility": BASE["utility"] | {"a, b": "e"}, "random": {"e": {"distribution": "normal", "sd": "b_s"}}},
        {"b_s": 1.5},
    ),
    "willingness to pay": (
        PANEL
        | {
            "draws": {"count": 2048},  # with fewer, simulation noise inflates the robust errors
            "utility": {"all": "price * (cents_{alt} - value * x_{alt})"},
            "random": {
                "price": {"distribution": "lognormal", "sign": -1, "mean": "b_cents", "sd": "b_s"},
                "value": {"distribution": "normal", "mean": "b_x", "sd": "b_t", "loadings": {"price": "b_l"}},
            },
        },
        {"b_cents": -5.5, "b_s": 0.5, "b_x": 250, "b_t": 120, "b_l": -80},
    ),
}


def attributes(size=4000):
    rng = np.random.default_rng(1)
    person = np.sort(rng.integers(size // 8, size=size))
    columns = {f"x_{a}": rng.normal(size=size) for a in NAMES} | {
        f"cents_{a}": rng.uniform(100, 900, size) for a in NAMES
    }
    return pd.DataFrame(columns | {"id": person, "age": person % 10 / 10})


def assert_recovered(estimates, truth):
    """Errors are capped relative to the truth, so that no estimate passes by being vague, and 0 never passes."""
    assert (abs(estimates.value - truth) < 3.5 * estimates.se).all(), estimates
    assert (estimates.se < 0.25 * truth.abs()).all(), estimates
    assert estimates.se.b_cents < 0.1 * abs(truth.b_cents), estimates


@pytest.mark.parametrize("family", FAMILIES)
def test_the_truth_is_recovered(family):
    keys, truth = FAMILIES[family]
    model, truth = BASE | {"data": {"choice": "y"}} | keys, pd.Series(TRUTH | truth)
    size = 32_000 if family == "het-genl" else 4000  # its extra scales take many choices to measure
    result = logsum.estimate(model, logsum.sample(model, attributes(size), truth, seed=1))
    estimates = result.parameters.loc[truth.index]
    assert result.converged
    assert_recovered(estimates, truth)
    np.testing.assert_allclose(estimates.robust_se, estimates.se, rtol=0.35)


def test_latent_classes_part_from_the_default_start():
    model = BASE | NEST | {"data": PANEL["data"], "utility": {"all": "b_x_{class} * x_{alt} + b_cents * cents_{alt}"}}
    model["classes"] = {"p": "b_0 + b_age * age", "q": 0}
    truth = pd.Series({"b_x_p": 2.0, "b_x_q": -0.3, "b_cents": -0.004, "b_lambda": 0.6, "b_0": -0.5, "b_age": 2.0})
    estimates = logsum.estimate(model, logsum.sample(model, attributes(16_000), truth)).parameters.loc[truth.index]
    if estimates.value.b_x_p < estimates.value.b_x_q:
        truth[["b_x_p", "b_x_q", "b_0", "b_age"]] = -0.3, 2.0, 0.5, -2.0
    assert_recovered(estimates, truth)
