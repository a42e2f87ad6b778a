"""Data in awkward shapes give the fit of the tidy ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp, softmax

import logsum
from logsum_engine.data.identifiers import numbered_as_seen
from logsum_engine.readers.cells import ranked
from support.commuters import LOGIT, LONG, MODES, commuters, estimate, long_form, model, normal, quietly

VALUES = {"asc_bus": 0.2, "asc_train": -0.1, "asc_walk": 0.3, "b_time": -1.5, "b_cost": -0.4}
RAGGED = model(available={"all": "has_{alt}"})


def ragged():
    """Choice sets of one to four alternatives."""
    trips, random = commuters(300), np.random.default_rng(3)
    return trips.assign(**{f"has_{mode}": (random.random(300) < 0.6) | (trips["mode"] == mode) for mode in MODES})


def ragged_long(wide):
    rows = long_form(wide)
    return rows[[row[f"has_{row['alt']}"] for row in rows.to_dict("records")]]


def utilities(trips, values):
    columns = [
        values.get(f"asc_{mode}", 0)
        + values["b_time"] * trips[f"time_{mode}"]
        + values["b_cost"] * trips[f"cost_{mode}"]
        for mode in MODES
    ]
    return np.where(trips[[f"has_{mode}" for mode in MODES]], np.transpose(columns), -np.inf)


def assert_same_fit(result, wanted):
    assert result.converged and result.warnings == wanted.warnings
    assert result.n_observations == wanted.n_observations
    assert result.loglik == pytest.approx(wanted.loglik, abs=1e-8)
    pd.testing.assert_frame_equal(result.parameters, wanted.parameters, rtol=1e-4, atol=1e-6)


def test_ragged_choice_sets_wide_or_long_follow_the_logit_formula():
    trips = ragged()
    result = estimate(RAGGED, trips)
    at_estimates = utilities(trips, result.parameters.value)
    chosen = at_estimates[np.arange(len(trips)), trips["mode"].map(MODES.index)]
    assert set(trips.filter(like="has_").sum(axis=1)) == {1, 2, 3, 4}
    assert result.loglik == pytest.approx((chosen - logsumexp(at_estimates, axis=1)).sum(), abs=1e-9)
    assert not result.warnings
    assert_same_fit(estimate(LONG, ragged_long(trips)), result)


@pytest.mark.parametrize(
    "rename",
    [lambda id: id, lambda id: f"trip #{id}", lambda id: id * 10**15 + 7, lambda id: 150 - id, lambda id: id / 10],
    ids=["as they are", "text", "sparse", "through zero", "decimal"],
)
def test_shuffled_rows_with_any_ids(rename):
    rows = ragged_long(ragged())
    shuffled = rows.assign(trip=rows.trip.map(rename)).sample(frac=1, random_state=1)
    assert_same_fit(estimate(LONG, shuffled), estimate(LONG, rows))


def test_an_alternative_coded_0():
    trips, coded = commuters(300), {"car": 7, "bus": 0, "train": -1, "walk": 100}
    wanted, rows = estimate(LOGIT, trips), long_form(trips)
    assert_same_fit(estimate(model(alternatives=coded), trips.assign(mode=trips["mode"].map(coded))), wanted)
    assert_same_fit(estimate(model(LONG, alternatives=coded), rows.assign(alt=rows.alt.map(coded))), wanted)


@pytest.mark.parametrize(
    "mixing",
    [
        {"utility": {"bus, train": "liking"}, "random": {"liking": normal("sd_liking")}, "draws": {"count": 64}},
        {
            "utility": {"bus, train": "b_transit_{class}"},
            "classes": {"a": "g_a", "b": 0},
            "parameters": {"b_transit_b": {"fixed": True}},
        },
    ],
    ids=["random", "classes"],
)
def test_interleaved_panels_of_unequal_length(mixing):
    trips = commuters().sample(frac=0.7, random_state=2).assign(person=lambda table: "p" + table.person.astype(str))
    assert trips.person.value_counts().nunique() >= 5
    wide, long = (model(each, data={"panel": "person"}, **mixing) for each in (LOGIT, LONG))
    wanted = estimate(wide, trips.sort_values("person"))
    assert wanted.to_dict()["n_people"] == trips.person.nunique()
    assert_same_fit(estimate(wide, trips), wanted)
    assert_same_fit(estimate(long, long_form(trips).sample(frac=1, random_state=3)), wanted)


@pytest.mark.parametrize("blank", [np.nan, np.inf, None, 0.0, -1.0])
@pytest.mark.parametrize(
    "term", ["b_log * log(time_bus)", "b_ratio * cost_bus / time_bus", "boxcox(time_bus, g_power)"]
)
def test_anything_may_stand_in_an_unavailable_alternative(blank, term):
    trips, spec = ragged(), model(RAGGED, utility={"bus": term})
    holed = trips.assign(time_bus=trips.time_bus.astype(object if blank is None else float).where(trips.has_bus, blank))
    assert_same_fit(estimate(spec, holed), estimate(spec, trips))


def test_a_blank_that_is_guarded_filtered_out_or_unused_is_fine():
    trips = commuters(300).assign(notes=np.nan)
    holed = trips.assign(income=trips.income.where(trips.female == 1))
    wanted = estimate(model(utility={"bus": "b_income * income * female"}), trips)
    for term in ("b_income * where(blank(income), 0, income)", "where(female, b_income * income, 0)"):
        assert_same_fit(estimate(model(utility={"bus": term}), holed), wanted)
    women = model(utility={"bus": "b_income * income"}, data={"filter": "female == 1"})
    assert_same_fit(estimate(women, holed), estimate(women, trips))


def test_cases_without_a_choice_or_a_weight_change_no_estimate():
    trips = ragged()
    open_ = trips.filter(like="has_").sum(axis=1) > 1
    wanted = estimate(RAGGED, trips[open_]).parameters
    pd.testing.assert_frame_equal(estimate(RAGGED, trips).parameters, wanted, rtol=1e-4)
    counted = model(RAGGED, data={"weight": "female", "weight_type": "frequency"})
    result = estimate(counted, trips)
    assert not result.warnings
    pd.testing.assert_frame_equal(result.parameters, estimate(RAGGED, trips[trips.female == 1]).parameters, rtol=1e-4)


@pytest.mark.parametrize("data", [{}, {"weight": "income"}])
def test_prediction_needs_no_choice_column_and_takes_weights(data):
    trips = ragged()
    wanted = softmax(utilities(trips, VALUES), axis=1)
    wide = quietly(logsum.predict, model(RAGGED, data=data), trips.drop(columns="mode"), VALUES)
    long = quietly(logsum.predict, model(LONG, data=data), ragged_long(trips).drop(columns="chosen"), VALUES)
    np.testing.assert_allclose(wide[MODES], wanted, atol=1e-14)
    np.testing.assert_allclose(long[MODES], wanted, atol=1e-14)


def test_prediction_on_data_that_lack_an_alternative():
    trips = commuters(60).assign(has_car=True, has_bus=False, has_train=True, has_walk=True)
    wanted, rows = softmax(utilities(trips, VALUES), axis=1), long_form(trips)
    long = quietly(logsum.predict, LONG, rows[rows.alt != "bus"], VALUES)
    wide = quietly(logsum.predict, RAGGED, trips.assign(time_bus=None, cost_bus=np.nan), VALUES)
    np.testing.assert_allclose(long[MODES], wanted, atol=1e-14)
    np.testing.assert_allclose(wide[MODES], wanted, atol=1e-14)


@pytest.mark.parametrize("values", [[], [7], [1, 1, 2, 5, 5], [3, 1, 3, 0], [-2, -2, 0, 9], [2, 0, 1, 1, 0]])
def test_the_short_ways_to_number_whole_values_agree_with_hashing(values):
    values = np.array(values, np.int64)
    for found, sort in ((numbered_as_seen(values), False), (ranked(values), True)):
        for ours, wanted in zip(found, pd.factorize(values, sort=sort), strict=True):
            np.testing.assert_array_equal(ours, wanted)
