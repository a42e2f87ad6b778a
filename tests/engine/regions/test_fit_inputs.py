"""A fit's logsum, as an input of another model, is the one that a forecast with that fit gives."""

import json

import numpy as np
import pytest

import logsum
from support.commuters import codes, normal, only, quietly
from support.region import INPUTS, TRUTH, destinations, mode_choice, region

NESTED = {"type": "nested", "lambda": "lambda_nest"}
WITH_MODE = destinations("b_logsum * mode.logsum[dest = {zone}]", inputs=INPUTS | {"mode": "fit"})
VALUES = TRUTH | {"asc_bus": 0.3, "b_time": -0.1, "b_income": 0.2, "b_logsum": 0.7, "lambda_nest": 0.6}
VALUES |= {"g_scale": 0.2, "sd_taste": 0.5, "g_keen": 0.4, "b_bus_keen": 1.0, "b_bus_rest": -1.0}


def as_fit(model, **record):
    values = {name: {"value": value} for name, value in VALUES.items()}
    return {
        "format": 1,
        "kind": "calibration",
        "model": json.dumps(model),
        "parameters": values,
        "warnings": [],
    } | record


def logsums(model, trips, **inputs):
    result = quietly(logsum.simulate, model, trips, VALUES, per_case=True, inputs=region().inputs | inputs)
    return result.tables()["cases"].logsum.to_numpy()


def read_through(fit, trips, reference="other.logsum", **inputs):
    """The log-odds of a binary logit that has nothing else."""
    model = {"inputs": {"other": "fit"}, "alternatives": ["go", "stay"], "utility": {"go": reference}}
    shares = quietly(logsum.predict, model, trips, {}, inputs=region().inputs | inputs | {"other": fit})
    return np.log(shares.go / shares.stay).to_numpy()


@pytest.mark.parametrize(
    "model",
    [
        mode_choice() | {"scale": "exp(g_scale * weight)"},
        mode_choice("b_bus_{class}") | {"classes": {"keen": "g_keen * weight", "rest": 0}},
        mode_choice("taste") | {"random": {"taste": normal("sd_taste")}, "draws": {"type": "quadrature", "count": 20}},
        destinations(),
        destinations(modes=True, structure=NESTED | {"by": "zone"}),
        destinations(modes=True, structure=NESTED | {"type": "cross_nested", "by": ["zones.DISTRICT", "mode"]}),
    ],
    ids=["scale", "classes", "random term", "zones", "nests in zones", "crossed nests over zones"],
)
def test_the_logsum_is_that_of_a_forecast(model):
    trips = region().trips[:40]
    tolerance = 1e-3 if "random" in model else 1e-10
    np.testing.assert_allclose(read_through(as_fit(model), trips), logsums(model, trips), atol=tolerance)


def test_a_column_is_replaced_first_and_need_not_be_in_the_data_and_the_filter_does_not_count():
    trips, zone = region().trips[:40], region().zones.TAZ[7]
    fit = as_fit(mode_choice() | {"data": {"choice": "mode", "filter": "weight == 1"}})
    wanted = logsums(mode_choice(), trips.assign(dest=zone))
    np.testing.assert_allclose(read_through(fit, trips[["HHID"]], f"other.logsum[dest = {zone}]"), wanted)
    np.testing.assert_allclose(read_through(fit, trips, f'other.logsum[DEST = "{zone}"]'), wanted)


def test_a_fit_may_have_a_fit_among_its_own_inputs():
    trips, mode = region().trips[:20].drop(columns="dest"), as_fit(mode_choice())
    np.testing.assert_allclose(read_through(as_fit(WITH_MODE), trips, mode=mode), logsums(WITH_MODE, trips, mode=mode))


def test_a_toll_and_a_slope_reach_destinations_through_the_logsum():
    place, trips = region(), region().trips[:60]
    inputs, zone = place.inputs | {"mode": as_fit(mode_choice("b_income * weight"))}, place.trips.dest.mode()[0]
    toll = {"scenarios": {"toll": {"skims.TIME_car": f"skims.TIME_car + 30 * (skims.to == {zone})"}}}
    shares = quietly(logsum.simulate, WITH_MODE, trips, VALUES, toll, inputs=inputs).shares[str(zone)]

    rows = place.long().query("trip <= 60 and SHOPS + JOBS > 0")

    def share(toll=0, factor=1):
        bus = np.exp(0.3 - 0.1 * rows.TIME_bus + 0.2 * (rows.INCOME + factor * rows.weight)).fillna(0)
        modes = np.exp(-0.1 * (rows.TIME_car + toll * (zone == rows.TAZ))) + bus
        weights = modes**0.7 * np.exp(-0.3 * rows.DIST) * (rows.SHOPS + np.exp(-0.7) * rows.JOBS) ** 0.8
        return (weights / weights.groupby(rows.trip).transform("sum"))[zone == rows.TAZ].mean()

    assert shares.tolist() == pytest.approx([share(), share(toll=30)])
    slope = quietly(logsum.elasticities, WITH_MODE, trips, VALUES, "weight", inputs=inputs).matrix()[str(zone)]
    assert slope.iloc[0] == pytest.approx(np.log(share(factor=1 + 1e-5) / share(factor=1 - 1e-5)) / 2e-5, rel=1e-5)


def test_a_zone_that_no_mode_reaches_is_unavailable():
    place = region()
    by_bus = mode_choice() | {"available": mode_choice()["available"] | {"car": "0"}}
    inputs, trips = place.inputs | {"mode": as_fit(by_bus)}, place.trips[:1]
    shares = quietly(logsum.predict, WITH_MODE, trips, VALUES, inputs=inputs)[place.zones.TAZ.astype(str)].iloc[0]
    rows = place.long().query("trip == 1")
    assert (shares > 0).tolist() == (rows.TIME_bus.notna() & (rows.SHOPS + rows.JOBS > 0)).tolist()


def test_the_result_says_that_the_fit_is_taken_as_known_and_hands_on_its_doubts():
    place = region()
    mode = logsum.estimate(mode_choice(), place.trips, inputs=place.inputs)
    fit = quietly(logsum.estimate, WITH_MODE, place.trips, inputs=place.inputs | {"mode": mode})
    assert codes(fit) == ["fit_taken_as_known"]
    assert not codes(logsum.simulate(WITH_MODE, place.trips, fit, inputs=place.inputs | {"mode": mode}))
    doubtful = as_fit(mode_choice(), warnings=[{"code": "separation", "message": "b_time runs off."}])
    checked = quietly(logsum.check, WITH_MODE, place.trips, inputs=place.inputs | {"mode": doubtful})
    assert "The input 'mode' has the warning `separation`" in only(checked, "doubtful_fit").message


@pytest.mark.parametrize(
    ("model", "reference", "message"),
    [
        (mode_choice(), "other.logsum[destination = 1]", "does not read 'destination'"),
        (mode_choice(), "other.utility", "a fit gives only its logsum"),
        (mode_choice(), "other.logsum[dest]", "name each column that is replaced"),
        (mode_choice("b_income * weight"), 'other.logsum[weight = "heavy"]', "reads as a number"),
        (mode_choice("b_new * weight"), "other.logsum", "has no value for b_new"),
        (mode_choice() | {"inputs": INPUTS | {"other": "fit"}}, "other.logsum", "is an input of itself"),
        (mode_choice() | {"data": {"case": "trip", "alternative": "mode"}}, "other.logsum", "fitted to long data"),
    ],
)
def test_mistakes_are_refused_by_name(model, reference, message):
    with pytest.raises(logsum.ModelError, match=message):
        read_through(as_fit(model), region().trips, reference)
