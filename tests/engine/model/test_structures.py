"""Generated nests against the published closed forms, and the special cases that they collapse to."""

import itertools

import numpy as np
import pandas as pd
import pytest

import logsum
from support.engine import log_probabilities, model_of

MODES, PERIODS = ["car", "bus"], ["p1", "p2", "p3", "p4"]
NAMES = [f"{mode}.{period}" for mode in MODES for period in PERIODS]
V = np.random.default_rng(0).normal(size=(2, 4))
TABLE = pd.DataFrame([dict(zip((f"v_{name.replace('.', '_')}" for name in NAMES), V.ravel(), strict=True))])
OGEV = {"type": "ogev", "order": "period", "lambda": "rho_p", "within": "mode", "within_lambda": "rho_b"}


def joint(**keys):
    model = {"dimensions": {"mode": MODES, "period": PERIODS}, "data": {"choice": "y"}, "utility": {"all": "v_{alt}"}}
    return model | {"parameters": ["rho*", "mu"]} | keys


def predicted(values=(), **keys):
    return logsum.predict(joint(**keys), TABLE, dict(values))[NAMES].to_numpy().reshape(2, 4)


def by_definition(nests, scale=1.0):
    logs = log_probabilities(dict(zip(NAMES, scale * V.ravel(), strict=True)), nests)
    return np.exp(list(logs.values())).reshape(2, 4)


def test_mnl_ogev_equals_equation_8_of_bhat_1998():
    rho_p, rho_b = 0.445, 0.812
    y = np.pad(np.exp(V / rho_p), [(0, 0), (1, 1)])
    pairs = (y[:, :-1] + y[:, 1:]) / 2
    within = (pairs ** (rho_p / rho_b)).sum(axis=1, keepdims=True)
    mode = within**rho_b / (within**rho_b).sum()
    period = y[:, 1:-1] / 2 * (pairs[:, :-1] ** (rho_p / rho_b - 1) + pairs[:, 1:] ** (rho_p / rho_b - 1)) / within
    np.testing.assert_allclose(predicted({"rho_p": rho_p, "rho_b": rho_b}, structure=OGEV), mode * period, rtol=1e-13)


def test_ogev_collapses_to_nested_logit_and_that_to_mnl():
    nested = {"type": "nested", "by": "mode", "lambda": "rho"}
    y = np.exp(V / 0.6)
    sums = y.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(predicted({"rho": 0.6}, structure=nested), y / sums * sums**0.6 / (sums**0.6).sum())
    np.testing.assert_allclose(
        predicted({"rho_p": 0.6, "rho_b": 0.6}, structure=OGEV), predicted({"rho": 0.6}, structure=nested)
    )
    np.testing.assert_allclose(predicted({"rho": 1}, structure=nested), np.exp(V) / np.exp(V).sum())
    np.testing.assert_allclose(predicted(), np.exp(V) / np.exp(V).sum())


def test_a_wider_ogev_alone_has_shortened_runs_at_both_ends():
    runs = [PERIODS[max(first, 0) : first + 3] for first in range(-2, 4)]
    nests = {f"{m}{run}": (0.5, {f"{m}.{p}": 1 / 3 for p in run}) for m in MODES for run in runs}
    structure = {"type": "ogev", "order": "period", "lambda": "rho", "width": 3}
    np.testing.assert_allclose(predicted({"rho": 0.5}, structure=structure), by_definition(nests))


def test_genl_adds_its_extra_scale_to_the_roots():
    runs = [[p] for p in PERIODS] + [list(pair) for pair in itertools.pairwise(PERIODS)]
    extra = {"p1_p2": 0.5, "p2_p3": 1.0, "p3_p4": 2.0}
    nests = {
        f"{m}{r}": (1.5 / (1.5 + extra.get("_".join(r), 9)), {f"{m}.{p}": 1 for p in r}) for m in MODES for r in runs
    }
    structure = {"type": "genl", "order": "period", "sizes": [1, 2], "extra_scale": "rho_{nest}"}
    values = {"mu": 1.5} | {f"rho_{name}": value for name, value in extra.items()}
    np.testing.assert_allclose(predicted(values, structure=structure, scale="mu"), by_definition(nests, 1.5))


def test_pcl_and_cross_nested_allocate_equally():
    pairs = {str(pair): (0.4, dict.fromkeys(pair, 1 / 7)) for pair in itertools.combinations(NAMES, 2)}
    np.testing.assert_allclose(
        predicted({"rho": 0.4}, structure={"type": "pcl", "lambda": "rho"}), by_definition(pairs)
    )
    values = {f"rho_{level}": 0.3 + index / 10 for index, level in enumerate(MODES + PERIODS)}
    nests = {level: (values[f"rho_{level}"], {n: 0.5 for n in NAMES if level in n}) for level in MODES + PERIODS}
    structure = {"type": "cross_nested", "by": ["mode", "period"], "lambda": "rho_{nest}"}
    np.testing.assert_allclose(predicted(values, structure=structure), by_definition(nests))


def test_normalised_at_the_bottom_utilities_within_a_nest_are_unscaled():
    sums = np.exp(V).sum(axis=1, keepdims=True)
    found = predicted({"mu": 0.4}, structure={"type": "nested", "by": "mode", "lambda": "mu"}, scale="mu")
    np.testing.assert_allclose(found, np.exp(V) / sums * sums**0.4 / (sums**0.4).sum())


def test_a_generated_nest_of_one_member_takes_no_parameter():
    model = model_of(joint(structure=OGEV | {"lambda": "rho_{nest}"}), [*TABLE, "y"])
    assert set(model.parameter_names) == {"rho_p1_p2", "rho_p2_p3", "rho_p3_p4", "rho_b"}
    assert {each.text for each in model.constraints} == {
        f"{name} <= rho_b" for name in model.parameter_names if name != "rho_b"
    }


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"type": "ogve"}, "Did you mean 'ogev'"),
        ({"type": "ogev", "lambda": "rho"}, "'order' is missing"),
        (OGEV | {"width": 5}, "width of 5"),
        (OGEV | {"within": "period"}, "another dimension"),
        ({"type": "ogev", "order": "period", "lambda": "rho", "within": "mode"}, "go together"),
        ({"type": "nested", "by": "mdoe", "lambda": "rho"}, "Did you mean 'mode'"),
        ({"type": "genl", "order": "period", "sizes": [5], "extra_scale": "1"}, "sizes from 1 to 4"),
    ],
)
def test_refusals(structure, message):
    with pytest.raises(logsum.ModelError, match=message):
        model_of(joint(structure=structure), [*TABLE, "y"])
