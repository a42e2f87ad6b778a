"""Elasticities, surplus and their warnings, where what changes is a field of an input."""

import functools

import numpy as np
import pytest

import logsum
from support.commuters import normal
from support.region import INPUTS, TRUTH, destinations, mode_choice, region

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
VALUES = TRUTH | {"b_x": -0.1, "b_y": 0.2, "b_logsum": 0.6, "b_time": -0.05, "sd_x": 0.2}
THROUGH = destinations("b_logsum * mode.logsum[dest = {zone}]", inputs=INPUTS | {"mode": "fit"})
FARE = "b_fare * households.FARE[HHID]"


@functools.cache
def tables():
    households = region().households.assign(FARE=lambda each: each.HHID % 5)
    households = households.assign(LOW=(households.INCOME < 2) * 1, HIGH=(households.INCOME > 4) * 1)
    return region().inputs | {"households": households}


@functools.cache
def mode_fit(scale=None):
    model = mode_choice(FARE) | {"parameters": {"b_*": 0, "b_fare": {"start": -0.4, "fixed": True}}}
    return logsum.estimate(model | ({"scale": scale} if scale else {}), region().trips, inputs=tables())


def run(job, model, *arguments, values=VALUES, inputs=None, **options):
    inputs = tables() | ({"mode": mode_fit()} if "mode" in model["inputs"] else {}) | (inputs or {})
    return job(model, region().trips, values, *arguments, inputs=inputs, **options)


def codes(result):
    return {each.code for each in result.warnings} - {"unused_value"}


@pytest.mark.parametrize(
    ("model", "field"),
    [
        (destinations("b_x * sqrt(skims.DIST[{zone}, stop])"), "skims.DIST"),
        (destinations("b_x * max(skims.TIME_car[home, {zone}], 9)", modes=True), "skims.TIME_car"),
        (destinations(modes=True), "skims.TIME_bus"),
        (destinations(), "zones.JOBS"),
        (destinations("b_x * households.INCOME[HHID] * skims.DIST[home, {zone}]"), "households.INCOME"),
        (THROUGH, "skims.TIME_bus"),
        (THROUGH, "households.INCOME"),
    ],
)
def test_slopes_in_a_field_are_those_of_small_scenarios(model, field):
    found = run(logsum.elasticities, model, field)
    steps = {"up": "* 1.00001", "down": "* 0.99999"}
    steps |= {"more": "+ 0.00001 * (zones.JOBS > 0)" if field == "zones.JOBS" else "+ 0.00001"}
    steps["less"] = steps["more"].replace("+", "-")
    shares = run(
        logsum.simulate, model, {"scenarios": {key: {field: f"{field} {each}"} for key, each in steps.items()}}
    )
    shares = shares.shares.loc[:, lambda each: each.loc["base"] > 0]
    expected = np.log(shares.loc["up"] / shares.loc["down"]) / 2e-5
    assert expected.abs().max() > 0.01
    assert found.matrix().loc[field, shares.columns].values == pytest.approx(expected.values, abs=1e-5)
    expected = (shares.loc["more"] - shares.loc["less"]) / 2e-5
    assert found.matrix("marginal_effect").loc[field, shares.columns].values == pytest.approx(expected.values, abs=1e-7)
    assert "stepwise_column" not in codes(found)


def test_a_mode_choice_has_exact_slopes_in_its_skims():
    found = run(logsum.elasticities, mode_choice(FARE), "skims.TIME_{alt}", values=mode_fit()).matrix()
    scenario = {"scenarios": {"up": {"skims.TIME_bus": "1.000001 * skims.TIME_bus"}}}
    shares = run(logsum.simulate, mode_choice(FARE), scenario, values=mode_fit()).shares
    assert found.index.tolist() == ["skims.TIME_car", "skims.TIME_bus"]
    assert found.values[1] == pytest.approx(np.log(shares.values[1] / shares.values[0]) / 1e-6, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [("HHID", "no slope"), ("households.HOME", "no slope"), ("zones.X", "uses 'zones.X'"), ("zones.JOBS[3]", "keys")],
)
def test_keys_and_unused_fields_have_no_elasticity(name, message):
    with pytest.raises(logsum.InputError, match=message):
        run(logsum.elasticities, destinations(), name)


def test_a_looked_up_dummy_is_set_against_its_base_group():
    model = destinations("(b_x * households.LOW[HHID] + b_y * households.HIGH[HHID]) * skims.DIST[home, {zone}]")
    found = run(logsum.elasticities, model, "households.LOW")
    groups = {name: {"households.LOW": flag, "households.HIGH": 0} for name, flag in (("low", 1), ("middle", 0))}
    shares = run(logsum.simulate, model, {"scenarios": groups}).shares
    assert found.matrix("discrete_effect").values[0] == pytest.approx((shares.loc["low"] - shares.loc["middle"]).values)


@pytest.mark.parametrize(
    ("model", "field", "money", "is_sound"),
    [
        (
            destinations("b_x * (skims.TIME_car[home, {zone}] + skims.TIME_car[{zone}, home])"),
            "skims.TIME_car",
            "-b_x",
            1,
        ),
        (destinations("b_x * skims.TIME_car[home, {zone}] / 100"), "skims.TIME_car", "-b_x", 0),
        (destinations("b_x * log(skims.TIME_car[home, {zone}])"), "skims.TIME_car", "-b_x", 0),
        (THROUGH, "households.FARE", "b_logsum * 0.4", 1),
        (THROUGH, "households.FARE", "0.4", 0),
        (THROUGH, "households.FARE", "b_logsum * 0.2", 0),
    ],
)
def test_money_is_checked_against_skims_and_through_a_logsum(model, field, money, is_sound):
    result = run(logsum.simulate, model, {"scenarios": {"dear": {field: f"{field} + 1"}}}, money=money)
    assert ("money_mismatch" not in codes(result)) == is_sound


def test_a_change_of_the_inner_scale_has_no_surplus():
    inputs = {"mode": mode_fit("1 + households.LOW[HHID]")}
    changes = {"scenarios": {"poor": {"households.LOW": 1}, "dear": {"households.FARE": "households.FARE + 1"}}}
    welfare = run(logsum.simulate, THROUGH, changes, money="b_logsum * 0.4", inputs=inputs).welfare
    assert "scale, lambda or class membership of the fit 'mode'" in welfare.loc["poor", "note"]
    assert -1 < welfare.loc["dear", "surplus_change"] < 0


def test_new_categories_in_tables_are_reported():
    terms = "b_x * (households.KIND[HHID] == 'family') * skims.DIST[home, {zone}]"
    model = destinations(terms, "b_y * (zones.DISTRICT[{zone}] == 'north')")
    fit = logsum.estimate(model, region().trips, inputs=tables(), starts=1)
    assert "unseen_category" not in codes(run(logsum.simulate, model, values=fit))
    renamed = {"households": tables()["households"].replace("family", "families")}
    assert "unseen_category" in codes(run(logsum.simulate, model, values=fit, inputs=renamed))
    assert "unseen_category" in codes(
        run(logsum.simulate, model, {"scenarios": {"new": {"zones.DISTRICT": "'west'"}}}, values=fit)
    )


def test_a_minus_sign_is_a_slip_only_in_a_field_that_is_never_negative():
    model, change = destinations("b_x * zones.X[{zone}]"), {"scenarios": {"less": {"zones.X": "-2"}}}
    assert "signed_change" in codes(run(logsum.simulate, model, change))
    centred = {"zones": region().zones.assign(X=region().zones.X - 6)}
    assert "signed_change" not in codes(run(logsum.simulate, model, change, inputs=centred))


def test_a_random_taste_correlates_zones_by_their_attributes():
    zones = region().zones.iloc[1:5]
    model = destinations("taste * zones.X[{zone}]", random={"taste": normal("sd_x")})
    matrix = run(logsum.correlations, model, inputs={"zones": zones}).matrix()
    covariance = np.outer(0.2 * zones.X, 0.2 * zones.X) + np.eye(4) * np.pi**2 / 6
    assert matrix.values == pytest.approx(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)), abs=1e-6)


def test_mode_constants_are_calibrated_over_all_zones_by_segment():
    model = destinations(modes=True, utility={"bus": "b_x + b_y * (households.KIND[HHID] == 'family')"})
    targets, segment = {"family": {"bus": 0.1}, "single": {"bus": 0.3}}, "households.KIND[HHID]"
    calibrated = run(logsum.calibrate, model, targets, segment=segment)
    shares = run(logsum.simulate, model, values=calibrated, segments=segment).by("mode", segment)
    assert shares["bus"].values == pytest.approx([0.1, 0.3])
