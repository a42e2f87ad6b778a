"""An indicator without error, and the causes that are named for latent variables and classes."""

import numpy as np
import pandas as pd
import pytest

import logsum
from support.commuters import quietly


def answers(error, size):
    random = np.random.default_rng(0)
    z, *noise = random.normal(size=(4, size))
    return pd.DataFrame({"a": z + error * noise[0], "b": z + 0.5 * noise[1], "c": 0.5 * noise[2] - z})


def measuring(**term):
    outcomes = {
        f"of_{each}": {"type": "normal", "value": each, "mean": f"c_{each} + l_{each} * z", "sd": f"s_{each}"}
        for each in "abc"
    }
    random = {"z": {"distribution": "normal", "sd": 1} | term}
    return {"parameters": ["c_*", "l_*", "s_*"], "random": random, "draws": {"count": 128}, "outcomes": outcomes}


@pytest.mark.parametrize("repeats", [1, 2])
@pytest.mark.parametrize(("error", "expected"), [(0, [["s_a"]]), (0.35, [])])
def test_a_deviation_that_draws_hold_above_0_is_told_from_a_small_one(error, expected, repeats):
    written, data = measuring(), answers(error, 400)
    if repeats > 1:
        outcomes = {name: each | {"per": "person"} for name, each in written["outcomes"].items()}
        written |= {"data": {"panel": "person"}, "outcomes": outcomes}
        data = data.loc[data.index.repeat(repeats)].reset_index(names="person")
    fit = quietly(logsum.estimate, written, data, starts=1)
    assert 0.1 < fit.parameters.value["s_a"] < 0.5 * abs(fit.parameters.value["l_a"])
    assert [list(each.parameters) for each in fit.warnings if each.code == "vanishing_deviation"] == expected


def test_a_lognormal_latent_variable_takes_its_scale_from_its_mean():
    written = measuring(distribution="lognormal", mean="c_z", sd="s_z")
    (warning,) = quietly(logsum.check, written, answers(1, 100)).warnings
    assert "'z' has no scale" in warning.message
    assert "Fix c_z at 0" in warning.message


def test_a_common_constant_beside_those_of_the_classes_is_named():
    day = {"type": "mdcev", "alternatives": ["home", "out"], "outside": "home", "constants": "home", "gamma": 1}
    day |= {"quantity": {"home": "exp(a)", "out": "max(b, 0)"}, "utility": {"out": "c_{class} + x_{class} * c"}}
    written = {"parameters": ["c_*", "x_*"], "classes": {"one": 0, "two": "c_0"}, "outcomes": {"day": day}}
    (warning,) = quietly(logsum.check, written, answers(1, 100)).warnings
    assert "the common asc_out adds nothing" in warning.message
