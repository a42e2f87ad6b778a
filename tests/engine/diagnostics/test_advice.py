"""A message names the bound that binds, and what is sound gets none."""

import re

import numpy as np
import pandas as pd
import pytest

from logsum_engine.diagnostics.bounds import bound_notices
from support.commuters import PROBIT, TRANSIT, check, codes, commuters, estimate, model, normal, only
from support.engine import model_of

TRIPS = commuters()
RANDOM = {"random": {"r": normal("sd_r")}, "utility": {"bus": "r"}}
GENL = {"structure": {"type": "genl", "sizes": [1, 2], "extra_scale": "g_extra"}}


def nests(inner="lambda_in", outer="lambda_out", share=1):
    found = {"in": {"lambda": inner, "members": {"bus": share, "train": 1}}}
    return {"nests": found | {"out": {"lambda": outer, "members": {"in": 1, "car": 1, "bus": f"1 - {share}"}}}}


def declared(name, **settings):
    return {"parameters": {name: settings}}


@pytest.mark.parametrize(
    ("changes", "values", "advice"),
    [
        (nests(), {"lambda_out": 1}, "declare an `upper` above 1"),
        (nests() | declared("lambda_out", upper=1), {"lambda_out": 1}, "raise its `upper`"),
        (nests() | declared("lambda_out", lower=1, upper=10), {"lambda_out": 1}, "declared `lower` binds.*reciprocal"),
        (nests() | declared("lambda_out", lower=1), {"lambda_out": 1}, "nothing was estimated.*reciprocal"),
        (nests() | declared("lambda_in", lower=0.3), {"lambda_in": 0.3}, "declared `lower` binds"),
        (nests() | declared("lambda_in", upper=0.3), {"lambda_in": 0.3}, "declared `upper` binds"),
        (nests(), {"lambda_in": 0.01}, "all but determined"),
        (nests(), {"lambda_in": 0.9}, "may not exceed its parent's"),
        (nests(outer=0.7), {"lambda_in": 0.7}, "may not exceed its parent's"),
        (nests(outer="1 - g_out", inner=0.2), {"g_out": 0}, "lambda of 1 adds nothing"),
        (nests() | {"constraints": ["lambda_in >= 0.4"]}, {"lambda_in": 0.4}, "`lambda_in >= 0.4` sets that bound"),
        (nests(share="alpha_bus"), {"alpha_bus": 1}, "write that allocation as a number"),
        (nests(share="alpha_bus") | declared("alpha_bus", lower=0.2), {"alpha_bus": 0.2}, "declared `lower` binds"),
        (RANDOM, {"sd_r": 0}, "No variation"),
        (RANDOM | declared("sd_r", upper=2), {"sd_r": 2}, "declared `upper` binds"),
        (GENL, {"g_extra": 0}, "extra scale of 0"),
        ({"constraints": ["2 * b_cost <= -1"]}, {"b_cost": -0.5}, "`2 \\* b_cost <= -1` sets that bound"),
        ({"constraints": ["b_cost <= -1"]} | declared("b_cost", lower=-2), {"b_cost": -2}, "declared `lower` binds"),
        ({"constraints": ["b_cost <= b_time"]}, {"b_cost": -1, "b_time": -1}, "entry of `constraints`"),
    ],
)
def test_the_advice_fits_the_bound(changes, values, advice):
    bound = model_of(model(**changes), TRIPS.columns)
    point = np.array([values.get(each.name, each.start) for each in bound.parameters], float)
    (notice,) = bound_notices(bound, point)
    assert set(values) <= set(notice.parameters) and re.search(advice, notice.message)


def test_a_declared_bound_of_a_correlation_and_parameters_that_are_meant_to_be_fixed():
    spec = PROBIT | {"parameters": {"b_*": {}, "rho": {"upper": 0}}}
    assert "declared `upper` binds" in only(estimate(spec, TRIPS), "at_bound").message
    for changes in (declared("lambda_transit", lower=0.5, upper=0.5), {"constraints": ["lambda_transit == 0.5"]}):
        assert not estimate(model(nests=TRANSIT, **changes), TRIPS).warnings


def destinations(banned=None):
    random, zones = np.random.default_rng(2), [f"z{each}" for each in range(30)]
    distance = random.uniform(0, 6, (600, 30)) + 0.4 * np.arange(30)
    chosen = (random.gumbel(size=distance.shape) - distance - 99 * (np.arange(30) == banned)).argmax(axis=1)
    table = pd.DataFrame(distance, columns=zones).assign(zone=np.array(zones)[chosen])
    spec = {"alternatives": zones, "data": {"choice": "zone"}, "parameters": ["b_*"], "utility": {"all": "b_d * {alt}"}}
    return spec, table


def test_unchosen_zones_are_named_only_where_they_are_a_surprise_or_do_harm():
    spec, table = destinations()
    assert table.zone.nunique() < 25 and not estimate(spec, table).warnings and not check(spec, table).warnings
    message = only(estimate(*destinations(banned=3)), "never_chosen").message
    assert message.startswith("Nobody chooses z3 (available in 600), although")
    warning = only(check(spec | {"utility": spec["utility"] | {"z29": "b_far"}}, table), "never_chosen")
    assert warning.parameters == ("b_far",) and "z28" not in warning.message


@pytest.mark.parametrize(
    ("scale", "guessing", "warned"),
    [
        ("mu_{class}", 0, False),
        ("mu_{class} * exp(0.1 * income)", 0, False),
        ("mu_{class}", -1, True),
        ("mu_{class} * female", 0, True),
    ],
)
def test_a_class_may_choose_at_random(scale, guessing, warned):
    fixed = {"mu_careful": {"start": 1, "fixed": True}, "mu_guessing": {"start": guessing, "fixed": True}}
    spec = model(scale=scale, classes={"careful": "g_0", "guessing": 0}, parameters=fixed)
    assert ("scale_not_positive" in codes(check(spec, TRIPS))) == warned
