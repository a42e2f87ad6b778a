"""Other ways to write a region's ids, sizes and levels give the same fit, or a word on why they cannot."""

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum_engine.readers.omx_writing import write_omx
from support.commuters import codes, normal, only, quietly
from support.region import DISTANCE, INPUTS, TRUTH, destinations, mode_choice, region

ZONES, TRIPS = region().zones, region().trips
SHOPS, JOBS = "zones.SHOPS[{zone}]", "zones.JOBS[{zone}]"


def estimate(model, trips=TRIPS, **inputs):
    return quietly(logsum.estimate, model, trips, inputs=region().inputs | inputs)


def score(model, values, trips=TRIPS, **inputs):
    return quietly(logsum.score, model, trips, values, inputs=region().inputs | inputs)


@pytest.mark.parametrize("spell", [lambda ids: "Z" + ids.astype(str), lambda ids: ids + 2**59], ids=["text", "long"])
def test_a_column_is_compared_with_the_zone_whatever_the_ids(spell):
    model = destinations(utility={"all": "b_stop * (stop == {zone})"})
    trips = TRIPS.assign(stop=spell(TRIPS.stop.astype(int)), dest=spell(TRIPS.dest))
    stays, others = (TRIPS.stop == TRIPS.dest).sum(), len(ZONES) - 1
    fit = estimate(model, trips, zones=ZONES.assign(TAZ=spell(ZONES.TAZ)))
    assert fit.parameters.value["b_stop"] == pytest.approx(np.log(others * stays / (len(TRIPS) - stays)), abs=1e-6)


def test_a_code_for_no_answer_is_found_in_a_utility_that_zones_share(tmp_path):
    trips = TRIPS.assign(age=np.where(TRIPS.trip < 9, 999, TRIPS.trip % 50 + 20))
    trips.to_stata(tmp_path / "trips.dta", value_labels={"age": {999: "Refused"}})
    fit = estimate(destinations("b_age * age * zones.X[{zone}]"), tmp_path / "trips.dta")
    assert "in 8 rows" in only(fit, "missing_code").message


def test_a_lookup_that_numbers_the_zones_otherwise_is_pointed_out(tmp_path):
    count = region().skim_ids.max()
    matrices, ids = {"DIST": np.ones((count, count))}, np.arange(1, count + 1)
    model = destinations(inputs=INPUTS | {"skims": {}})
    write_omx(tmp_path / "reversed.omx", matrices, {"ID": ids[::-1], "COUNTY": ids // 9})
    write_omx(tmp_path / "plain.omx", matrices, {"ID": ids, "OLD": ids[::-1], "COUNTY": ids // 9})
    assert "{zones: ID}" in only(score(model, TRUTH, skims=tmp_path / "reversed.omx"), "unread_lookup").message
    assert codes(score(model, TRUTH, skims=tmp_path / "plain.omx")) == []
    with pytest.raises(logsum.DataError, match="unless it is given `zones: ID`"):
        score(model, TRUTH)


def test_a_weight_fixed_at_zero_leaves_zones_empty():
    weighted = destinations(utility={"all": f"{DISTANCE} + b_size * log({SHOPS} + g_jobs * {JOBS})"})
    weighted["parameters"] = {"b_*": 0, "g_jobs": {"start": 0, "fixed": True}}
    zones = ZONES.assign(JOBS=ZONES.JOBS + 5)
    plain = estimate(destinations(utility={"all": f"{DISTANCE} + b_size * log({SHOPS})"}))
    assert estimate(weighted, zones=zones).loglik == pytest.approx(plain.loglik)
    with pytest.raises(logsum.InputError, match="fixes g_jobs at 0"):
        score(weighted, TRUTH, zones=zones)
    in_exponent = destinations(parameters=weighted["parameters"])
    assert score(in_exponent, TRUTH).loglik == pytest.approx(score(destinations(), TRUTH).loglik)


def test_the_larger_of_two_empty_sizes_is_empty():
    model = destinations(utility={"all": f"log(max({SHOPS}, exp(g_jobs) * {JOBS}))"})
    sizes = np.maximum(ZONES.SHOPS, np.exp(-0.7) * ZONES.JOBS).set_axis(ZONES.TAZ)
    fit = estimate(model | {"parameters": {"g_jobs": {"start": -0.7, "fixed": True}}})
    assert fit.loglik == pytest.approx(np.log(sizes[TRIPS.dest] / sizes.sum()).sum())


def test_a_size_in_long_data_may_be_looked_up_by_the_column_of_alternatives():
    model = destinations(utility={"all": "b_size * log(zones.SHOPS[TAZ])"})
    model["data"] = {"choice": "chosen", "case": "trip", "alternative": "TAZ"}
    shops = ZONES.set_index("TAZ").SHOPS
    fit = score(model, {"b_size": 1}, region().long()[["trip", "HHID", "TAZ", "chosen"]])
    assert fit.loglik == pytest.approx(np.log(shops[TRIPS.dest] / shops.sum()).sum())


def test_a_district_in_another_letter_case_is_the_same_nest():
    model = destinations(structure={"type": "nested", "by": "zones.DISTRICT", "lambda": 0.5})
    mixed = ZONES.assign(DISTRICT=ZONES.DISTRICT.where(ZONES.index % 2 == 0, ZONES.DISTRICT.str.title()))
    assert score(model, TRUTH, zones=mixed).loglik == pytest.approx(score(model, TRUTH).loglik)


@pytest.mark.parametrize(("levels", "is_unmatched"), [(["am", "pm"], False), ({"am": 1, "pm": 2}, True)])
def test_levels_that_a_fit_knows_by_other_names_are_pointed_out(levels, is_unmatched):
    trips = TRIPS.assign(period=np.where(TRIPS.trip % 2, "am", "pm"))
    mode = estimate(mode_choice('b_peak * (period == "am")'), trips)
    model = {"data": {"choice": "period"}, "inputs": {"mode": "fit"}, "alternatives": levels, "parameters": ["b"]}
    model["utility"] = {"all": "b * mode.logsum[period = {alt}]"}
    assert ("unmatched_text" in codes(estimate(model, trips, mode=mode))) == is_unmatched


def test_a_lookup_is_refused_where_only_parameters_may_stand():
    jobs = f"zones.JOBS[{ZONES.TAZ[1]}]"
    with pytest.raises(logsum.ModelError, match="only parameters and numbers"):
        estimate(destinations(derived={"total": f"b_size * {jobs}"}))
    with pytest.raises(logsum.ModelError, match="no equation between parameters"):
        estimate(destinations()).wald(f"b_size = {jobs}")


def test_an_outcome_is_no_covariate_for_sharing_a_key_with_one():
    trips = pd.DataFrame({"HHID": region().households.HHID, "late": np.arange(len(region().households)) % 2})
    inputs, rich = {"households": region().households}, "b_income * households.INCOME[HHID]"
    common = {"inputs": {"households": INPUTS["households"]}, "parameters": ["b_*", "rho"]}
    common["variables"] = {"family": 'households.KIND[HHID] == "family"'}
    probit = common | {"probit": {"equations": {"family": rich, "late": "b_late"}, "correlation": "rho"}}
    assert "outcome_as_covariate" not in codes(quietly(logsum.check, probit, trips, inputs=inputs))

    def forecast(index):
        flag = {"type": "ordered", "levels": [0, 1], "thresholds": [0]}
        outcomes = {
            "kind": flag | {"value": "family", "index": "b_income"},
            "time": flag | {"value": "late", "index": index},
        }
        return codes(quietly(logsum.simulate, common | {"outcomes": outcomes}, trips, {"b_income": 1}, inputs=inputs))

    assert "outcome_as_covariate" not in forecast(rich)
    assert "outcome_as_covariate" in forecast("b_income * family")


def test_a_scenario_tests_for_a_zone_by_its_text():
    def shares(test):
        scenarios = {"scenarios": {"far": {"skims.DIST": f"skims.DIST + 3 * ({test})"}}}
        return quietly(logsum.simulate, destinations(), TRIPS, TRUTH, scenarios, inputs=region().inputs).shares

    pd.testing.assert_frame_equal(shares(f'skims.to == "{ZONES.TAZ[1]}"'), shares(f"skims.to == {ZONES.TAZ[1]}"))


def fixed(values):
    return {name: {"start": value, "fixed": True} for name, value in values.items()}


def test_the_logsum_over_all_destinations_draws_people_to_a_zone():
    onward = estimate(destinations("0.5 * (home == {zone})", parameters=fixed(TRUTH)))
    model = destinations(utility={"all": "b_reach * onward.logsum[home = {zone}]"}, inputs=INPUTS | {"onward": "fit"})
    ids, sizes = ZONES.TAZ.to_numpy(), (ZONES.SHOPS + np.exp(-0.7) * ZONES.JOBS).to_numpy()
    distances = region().skim("DIST", ids.repeat(len(ids)), np.tile(ids, len(ids))).reshape(len(ids), -1)
    pulls = pd.Series((np.exp(-0.3 * distances + 0.5 * np.eye(len(ids))) @ sizes**0.8) ** 0.4, ids)
    expected = np.log(pulls[TRIPS.dest] / pulls.sum()).sum()
    assert score(model, {"b_reach": 0.4}, onward=onward).loglik == pytest.approx(expected)


def test_the_logsum_of_a_mixture_is_summed_over_all_zones():
    trips, values = TRIPS[:30], {"b_time": -0.1, "b_income": 0.2, "asc_bus": 0.3, "sd_taste": 1}
    random = {"random": {"taste": normal("sd_taste")}, "draws": {"count": 8}, "parameters": fixed(values)}
    inputs = region().inputs | {"mode": estimate(mode_choice("taste") | random, trips)}
    model = destinations("mode.logsum[dest = {zone}]", inputs=INPUTS | {"mode": "fit"})
    shares = quietly(logsum.predict, model, trips, TRUTH, inputs=inputs)
    expected = sum(np.log(shares[str(zone)].iloc[at]) for at, zone in enumerate(trips.dest))
    assert score(model, TRUTH, trips, **inputs).loglik == pytest.approx(expected)


@pytest.mark.parametrize("test", ["weight > 1", "2 * (weight > 1)", "(weight > 1) * (zones.X[{zone}] > -1) * 2"])
def test_a_mode_is_available_by_case_in_a_model_without_sizes(test):
    model = destinations(modes=True) | {"utility": {"all": DISTANCE}, "available": {"car": test}}
    trips = TRIPS.assign(mode="bus")
    by_zone = score(destinations(utility={"all": DISTANCE}), {"b_distance": -0.3}).loglik
    expected = by_zone - np.log(2) * (trips.weight > 1).sum()
    assert score(model, {"b_distance": -0.3}, trips).loglik == pytest.approx(expected)
