"""Utilities that are not linear reach, from no start, the optimum that a good start reaches."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import logsum

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
TRIPS = pd.read_csv(Path(__file__).parents[3] / "examples" / "data" / "travelmode.csv")


def fit(utility, **starts):
    model = {
        "data": {"case": "individual", "alternative": "mode", "choice": "choice"},
        "alternatives": {"air": 1, "train": 2, "bus": 3, "car": 4},
        "parameters": {"b_*": 0 if starts else None, "p": None} | starts,
        "constants": "car",
        "utility": {"all": utility},
    }
    return logsum.estimate(model, TRIPS)


@pytest.mark.parametrize(
    ("utility", "start"),
    [
        ("b_t * (ttme - gc / p)", -6),
        ("gc / p + b_t * ttme", -60),
        ("b_gc * gc ** p + b_t * ttme", -1),
        ("b_gc * exp(p * gc) + b_t * ttme", -0.02),
        ("b_gc * gc + b_t * (ttme - p) ** 2", 60),
        ("b_gc * gc + b_t * abs(ttme - p)", 64),
        ("b_gc * gc + b_t * ttme + b_more * max(ttme - p, 0)", 60),
        ("b_gc * gc - sqrt(p * ttme)", 2),
    ],
)
def test_no_start_is_needed(utility, start):
    found = fit(utility)
    assert found.loglik == pytest.approx(fit(utility, p=start).loglik, abs=0.01)
    assert abs(found.parameters.value["p"]) < 100


def test_a_start_on_the_wrong_side_of_a_pole_reaches_the_other():
    right = fit("b_t * ttme + b_gc * gc")
    found = fit("b_t * (ttme - gc / p)", p=1)
    assert found.converged and found.loglik == pytest.approx(right.loglik, abs=1e-4)


@pytest.mark.study
def test_the_error_of_a_knot_is_near_its_spread_over_samples_and_comes_with_a_warning():
    model = {
        "alternatives": {"no": 0, "yes": 1},
        "data": {"choice": "y"},
        "parameters": ["b_*", "knot"],
        "utility": {"yes": "b_0 + b_1 * x + b_2 * max(x - knot, 0)"},
    }
    table, truth = pd.DataFrame({"x": np.linspace(0, 10, 2000)}), {"b_0": -1, "b_1": 0.5, "b_2": -1.0, "knot": 5}
    fits = [logsum.estimate(model, logsum.sample(model, table, truth, seed=seed), starts=1) for seed in range(40)]
    knots = pd.DataFrame([each.parameters.loc["knot"] for each in fits if each.converged])
    assert len(knots) >= 36
    for column in ("se", "robust_se"):
        assert knots[column].median() == pytest.approx(knots.value.std(), rel=0.3)
    assert "corners" in [each.code for each in fits[0].warnings]
