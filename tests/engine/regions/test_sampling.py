"""Sampled zones: McFadden's correction, and a sample that depends on the case alone."""

import numpy as np
import pytest

import logsum
from logsum_engine.data.zone_sampling import drawn_zone
from support.commuters import codes, normal, quietly
from support.engine import assert_gradient_is_exact, point_of
from support.region import TRUTH, destinations, objective_with, region

SAMPLING = {"count": 6, "weight": "(zones.SHOPS[{zone}] + 5) * exp(-0.2 * skims.DIST[home, {zone}])"}
NESTS = {"type": "nested", "lambda": "lambda_nest"}


def drawn_ids(objective, place):
    """[case, turn]."""
    ((cases, count),) = objective.partitions.map(lambda each: (each.prepare().cases, each.model.layout.sampled.count))
    return place.zones.TAZ.to_numpy()[np.column_stack([cases.rows.given[drawn_zone(each)] for each in range(count)])]


@pytest.mark.parametrize("lambda_", [None, 0.6])
def test_the_likelihood_has_the_correction(lambda_):
    place, structure = region(), {"structure": NESTS | {"by": "zone"}} if lambda_ else {}
    objective = objective_with(destinations(modes=True, sampling=SAMPLING, **structure), place.trips, place.inputs)
    rows, drawn = place.long(["car", "bus"]).query("TIME == TIME"), drawn_ids(objective, place)
    times = (drawn[rows.trip - 1] == rows.TAZ.to_numpy()[:, None]).sum(axis=1) + (rows.dest == rows.TAZ)
    rows = rows.assign(correction=np.log(np.maximum(times, 1) / (rows.SHOPS + 5)) + 0.2 * rows.DIST)[times > 0]
    utility = -0.3 * rows.DIST + 0.8 * np.log(rows.SHOPS + np.exp(-0.7) * rows.JOBS) - 0.05 * rows.TIME
    inner = np.log(np.exp(utility / (lambda_ or 1)).groupby([rows.trip, rows.TAZ]).transform("sum"))
    logs = utility / (lambda_ or 1) + ((lambda_ or 1) - 1) * inner + rows.correction

    def loglik(logs):
        return logs[rows.chosen].sum() - np.log(np.exp(logs).groupby(rows.trip).sum()).sum()

    point = point_of(objective, TRUTH | {"b_time": -0.05, "lambda_nest": lambda_})
    assert objective.at(point)[0] == pytest.approx(loglik(logs), rel=1e-12)
    assert objective.null_loglik == pytest.approx(loglik(rows.correction), rel=1e-12)
    assert_gradient_is_exact(objective, point)


def test_zones_are_drawn_in_proportion_to_their_weights():
    place = region()
    model = destinations(sampling={"count": 50, "weight": "zones.SHOPS[{zone}] + 5"})
    drawn = drawn_ids(objective_with(model, place.trips, place.inputs), place)
    counts, weights = (drawn.ravel() == place.zones.TAZ.to_numpy()[:, None]).sum(axis=1), place.zones.SHOPS[1:] + 5
    expected = drawn.size * weights / weights.sum()
    assert counts[0] == 0, "an empty zone is never drawn"
    assert ((counts[1:] - expected) ** 2 / expected).sum() < 67  # chi-squared on 35 degrees, at 0.1%


def test_the_estimates_are_near_those_of_all_zones_and_forecasts_use_them_all():
    place, model = region(trips=3000), destinations(sampling=SAMPLING)
    sampled, whole = (logsum.estimate(each, place.trips, inputs=place.inputs) for each in (model, destinations()))
    assert not codes(sampled)
    for name, estimate in whole.to_dict()["parameters"].items():
        assert abs(sampled.to_dict()["parameters"][name]["value"] - estimate["value"]) < 1.5 * estimate["se"]
    scored = logsum.score(model, place.trips, whole, inputs=place.inputs)
    assert scored.loglik == pytest.approx(whole.loglik) and not codes(scored)
    with pytest.raises(logsum.InputError, match="the zones that `sampling` drew differ"):
        logsum.compare({"sampled": sampled, "whole": whole})


def test_the_sample_follows_the_seed_and_the_case_but_no_order_of_rows():
    place = region()

    def loglik(trips=place.trips, zones=place.zones, **settings):
        model = destinations(sampling=SAMPLING | settings)
        objective = objective_with(model, trips.reset_index(drop=True), place.inputs | {"zones": zones})
        return objective.at(point_of(objective, TRUTH))[0]

    assert loglik(place.trips[::-1]) == pytest.approx(loglik(), rel=1e-13)
    assert loglik(zones=place.zones[::-1]) == pytest.approx(loglik(), rel=1e-13)
    assert loglik(place.trips.assign(later=1)) == loglik() != loglik(seed=1)


def test_rows_that_are_all_alike_get_samples_of_their_own():
    place = region()
    twins = place.trips.iloc[[0] * 20].reset_index(drop=True)
    drawn = drawn_ids(objective_with(destinations(sampling=SAMPLING), twins, place.inputs), place)
    assert len(np.unique(drawn, axis=0)) == 20


def test_where_the_correction_fails_every_zone_is_used_or_the_fit_says_so():
    place, nests = region(), {"structure": NESTS | {"by": "zones.DISTRICT"}}
    asked, whole = (
        quietly(logsum.estimate, destinations(**nests, **keys), place.trips, inputs=place.inputs, starts=1)
        for keys in ({"sampling": SAMPLING}, {})
    )
    assert asked.loglik == whole.loglik and set(codes(asked)) - set(codes(whole)) == {"sampling_unused"}
    mixed = destinations("taste * zones.X[{zone}]", sampling=SAMPLING, random={"taste": normal("sd_taste")})
    assert "sampling_inexact" in codes(quietly(logsum.check, mixed, place.trips, inputs=place.inputs))


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("skims.DIST[home, {zone}] - 3", "is negative"),
        ("skims.DIST[home, {zone}] < 3", "the chosen zone has a weight of 0"),
        ("skims.TIME_bus[home, {zone}]", "where the weight of `sampling` needs a value"),
    ],
)
def test_bad_weights_are_refused(weight, message):
    with pytest.raises(logsum.DataError, match=f"(?i){message}"):
        logsum.check(destinations(sampling={"count": 3, "weight": weight}), region().trips, inputs=region().inputs)
