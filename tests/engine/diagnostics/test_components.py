"""The rank condition of error components."""

import numpy as np
import pytest

from examples.tokyo import sample as tokyo
from support.commuters import LONG, MODES, check, codes, commuters, estimate, long_form, model, normal, only

TRIPS = commuters()
PANEL = {"panel": "person"}


def components(*groups, **changes):
    utility = {group: f"shock_{index}" for index, group in enumerate(groups)}
    random = {f"shock_{index}": normal(f"sd_{index}") for index in range(len(groups))}
    return model(utility=utility, random=random, draws={"count": 64}, **changes)


SPLIT = components("bus, train", "car, walk", data=PANEL)
ONE = components("bus, train", data=PANEL)
TASTES = {"all": "(first + second) * time_{alt} + b_cost * cost_{alt}"}
TRANSIT_ONLY = TRIPS[TRIPS["mode"].isin(["bus", "train"])]
BINARY = {"alternatives": ["bus", "train"], "constants": "bus"}


@pytest.mark.parametrize(
    ("spec", "trips", "parameters"),
    [
        (SPLIT, TRIPS, {"sd_0", "sd_1"}),
        (components("bus, train", "car, walk"), TRIPS, {"sd_0", "sd_1"}),
        (model(SPLIT, data=LONG["data"], utility=LONG["utility"]), long_form(TRIPS), {"sd_0", "sd_1"}),
        (components("bus, train", "car, walk", "bus", data=PANEL), TRIPS, {"sd_0", "sd_1"}),
        (
            model(
                utility={"bus, train": "sd_0 * first", "car, walk": "sd_1 * second"},
                random={"first": normal(1), "second": normal(1)},
            ),
            TRIPS,
            {"sd_0", "sd_1"},
        ),
        (
            model(utility=TASTES, random={"first": normal("sd_0", "b_time"), "second": normal("sd_1")}),
            TRIPS,
            {"sd_0", "sd_1"},
        ),
        (components(*MODES), TRIPS, {"sd_0", "sd_1", "sd_2", "sd_3"}),
        (components("train", **BINARY), TRANSIT_ONLY, {"sd_0"}),
        (components("bus", "train", data=PANEL, **BINARY), TRANSIT_ONLY, {"sd_0", "sd_1"}),
        (ONE, TRIPS, set()),
        (components("bus, train"), TRIPS, set()),
        (components("bus, train", "car", "walk"), TRIPS, set()),
        (components(*MODES[1:]), TRIPS, set()),
        (components(*MODES, data=PANEL), TRIPS, set()),
        (components("train", data=PANEL, **BINARY), TRANSIT_ONLY, set()),
        (components("train", parameters={"b_cost": {"start": -0.5, "fixed": True}}, **BINARY), TRANSIT_ONLY, set()),
        (model(SPLIT, parameters={"sd_1": {"fixed": True}}), TRIPS, set()),
        (model(SPLIT, constraints=["sd_0 == sd_1"]), TRIPS, set()),
        (
            model(
                utility={"all": "first * time_{alt} + second * cost_{alt}"},
                random={
                    "first": normal("sd_0", "b_0"),
                    "second": normal("sd_1", "b_1") | {"loadings": {"first": "g_0"}},
                },
            ),
            TRIPS,
            set(),
        ),
    ],
)
def test_the_rank_condition(spec, trips, parameters):
    warnings = check(model(spec, draws={"count": 16}), trips).warnings
    assert [(each.code, set(each.parameters)) for each in warnings] == [("unidentified", parameters)] * bool(parameters)


def test_a_two_way_split_has_errors_only_for_the_sum_of_its_variances():
    draws = {"count": 256}
    result = estimate(model(SPLIT, derived={"total": "sqrt(sd_0 ** 2 + sd_1 ** 2)"}, draws=draws), TRIPS)
    wanted = estimate(model(ONE, draws=draws), TRIPS).parameters
    assert "sum of two variances" in only(result, "unidentified").message
    assert result.parameters.loc[["sd_0", "sd_1"], ["se", "robust_se"]].isna().all(axis=None)
    assert result.derived.value.total == pytest.approx(wanted.value.sd_0, abs=0.02)
    assert result.derived.se.total == pytest.approx(wanted.se.sd_0, rel=0.05)
    np.testing.assert_allclose(result.parameters.se[:5], wanted.se[:5], rtol=0.02)


@pytest.mark.parametrize("name", ["mode", "punctuality", "arrival", "delay"])
def test_of_the_tokyo_models_only_that_by_mode_fails(name):
    result = check(tokyo.FOLDER / f"components_{name}.yaml", tokyo.trips("mnl"))
    assert ("unidentified" in codes(result)) == (name == "mode")
