"""Lookups in related tables and skims give what a join gives, and bad inputs are refused by name."""

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum_engine.readers.omx_writing import write_omx
from support.commuters import codes, quietly
from support.region import DISTANCE, INPUTS, destinations, mode_choice, region

VALUES = {"asc_bus": 0.3, "b_time": -0.1, "b_income": 0.2}


def bus_shares(model=None, trips=None, **inputs):
    place = region()
    trips = place.trips if trips is None else trips
    return logsum.predict(model or mode_choice(), trips, VALUES, inputs=place.inputs | inputs)["bus"].to_numpy()


def joined_bus_shares(change=lambda rows: rows):
    rows = change(region().long().query("chosen").sort_values("trip"))
    return (1 / (1 + np.exp(-0.3 + 0.1 * (rows.TIME_bus - rows.TIME_car) - 0.2 * rows.INCOME))).fillna(0).to_numpy()


def with_inputs(**declared):
    return mode_choice() | {"inputs": INPUTS | declared}


def test_lookups_equal_a_join():
    np.testing.assert_allclose(bus_shares(), joined_bus_shares())


@pytest.mark.parametrize("in_data", [float, str, lambda each: f"{each}.0", lambda each: f"00{each}"])
@pytest.mark.parametrize("in_table", [int, float, str])
def test_ids_match_whether_they_are_whole_numbers_decimals_or_text(in_data, in_table):
    place = region()
    households = place.households.assign(**{key: place.households[key].map(in_table) for key in ("HHID", "HOME")})
    trips = place.trips.assign(**{key: place.trips[key].map(in_data) for key in ("HHID", "dest")})
    np.testing.assert_allclose(bus_shares(trips=trips, households=households), joined_bus_shares())


def test_long_ids_keep_all_their_digits():
    place, first = region(), 2**60
    households, trips = (each.assign(HHID=each.HHID + first) for each in (place.households, place.trips))
    np.testing.assert_allclose(bus_shares(trips=trips, households=households), joined_bus_shares())


def test_skims_may_be_a_table_of_pairs():
    place = region()
    pairs = pd.MultiIndex.from_product([place.skim_ids] * 2, names=["ORIG", "DEST"])
    table = pd.DataFrame({name: each.ravel() for name, each in place.matrices.items()}, pairs).reset_index()
    table, declared = table.sample(frac=1, random_state=0), {"inputs": INPUTS | {"skims": {"key": ["ORIG", "DEST"]}}}
    np.testing.assert_allclose(bus_shares(mode_choice() | declared, skims=table), joined_bus_shares())
    fits = [
        logsum.estimate(destinations() | declared, place.trips, inputs=place.inputs | {"skims": table}),
        logsum.estimate(destinations(), place.trips, inputs=place.inputs),
    ]
    assert fits[0].loglik == pytest.approx(fits[1].loglik)


def test_matrices_without_a_lookup_number_their_zones_from_one(tmp_path):
    write_omx(tmp_path / "plain.omx", {"TIME": np.arange(9.0).reshape(3, 3)}, {})
    model = {
        "inputs": {"skims": None},
        "alternatives": {"near": 1, "far": 3},
        "utility": {"all": "skims.time[home, {alt}]"},
    }
    far = logsum.predict(model, pd.DataFrame({"home": [2]}), {}, inputs={"skims": tmp_path / "plain.omx"})["far"]
    assert far[0] == pytest.approx(1 / (1 + np.exp(3 - 5)))


def test_filters_weights_clusters_and_clock_times_may_be_looked_up():
    place = region()
    households = place.households.assign(RISES=np.where(place.households.INCOME > 3, "06:30", "8:15 AM"))
    looked_up = {key: f"households.{key}[HHID]" for key in ("KIND", "INCOME", "HOME", "RISES")}

    def fit(trips, names):
        data = {"choice": "mode", "filter": f'{names["KIND"]} == "family"', "weight": names["INCOME"]}
        model = mode_choice(f"b_early * hours({names['RISES']})") | {"data": data | {"cluster": names["HOME"]}}
        return quietly(logsum.estimate, model, trips, inputs=place.inputs | {"households": households}).to_dict()

    ours, joined = fit(place.trips, looked_up), fit(place.trips.merge(households), {key: key for key in looked_up})
    assert ours["n_clusters"] == joined["n_clusters"] and ours["n_observations"] == joined["n_observations"]
    np.testing.assert_allclose(ours["robust_covariance"], joined["robust_covariance"], rtol=1e-6)


def test_a_scenario_changes_cells_and_reads_the_inputs_as_they_were():
    place, zone = region(), region().trips.dest.mode()[0]
    changes = {
        "skims.TIME_{alt}": {"car": f"skims.TIME_car + 10 * (skims.to == {zone})", "bus": "skims.TIME_car"},
        "households.INCOME": 'where(households.KIND == "family", 2 * households.INCOME, households.INCOME)',
    }
    result = logsum.simulate(mode_choice(), place.trips, VALUES, {"scenarios": {"toll": changes}}, inputs=place.inputs)
    wanted = joined_bus_shares(
        lambda rows: rows.assign(
            TIME_car=rows.TIME_car + 10 * (rows.dest == zone),
            TIME_bus=rows.TIME_car,
            INCOME=rows.INCOME * (1 + (rows.KIND == "family")),
        )
    )
    assert result.shares.loc["toll", "bus"] == pytest.approx(wanted.mean()) and not codes(result)


def test_an_empty_zone_opens_when_a_scenario_gives_it_a_size():
    place, zone = region(), region().zones.TAZ[0]
    fit = logsum.estimate(destinations(), place.trips, inputs=place.inputs)
    scenarios = {"scenarios": {"mall": {"zones.SHOPS": f"where(zones.TAZ == {zone}, 500, zones.SHOPS)"}}}
    result = logsum.simulate(destinations(), place.trips, fit, scenarios, inputs=place.inputs)
    built = place.inputs | {"zones": place.zones.assign(SHOPS=place.zones.SHOPS.where(place.zones.index > 0, 500))}
    wanted = logsum.predict(destinations(), place.trips, fit, inputs=built)[str(zone)].mean()
    assert result.shares[str(zone)].tolist() == [0, pytest.approx(wanted)] and wanted > 0.05 and not codes(result)


def test_an_edit_of_a_model_with_inputs_is_told_from_a_comment():
    place = region()
    fit = logsum.estimate(destinations(), place.trips, inputs=place.inputs)
    for model, found in (
        (destinations(name="renamed"), []),
        (destinations("0.1 * zones.X[{zone}]"), ["model_changed"]),
    ):
        assert codes(quietly(logsum.simulate, model, place.trips, fit, inputs=place.inputs)) == found


def refusal(model, trips=None, **inputs):
    place = region()
    supplied = {name: each for name, each in (place.inputs | inputs).items() if each is not None}
    with pytest.raises(logsum.InputError) as refused:
        logsum.check(model, place.trips if trips is None else trips, inputs=supplied)
    return str(refused.value)


def test_keys_that_are_repeated_or_not_found_are_counted_and_shown():
    place = region()
    households, first = place.households, place.trips.HHID[0]
    repeated = refusal(mode_choice(), households=pd.concat([households, households[:2]]))
    assert (
        f"'households': The key HHID is repeated in 2 rows ({households.HHID[0]} and {households.HHID[1]})" in repeated
    )
    count = (first == place.trips.HHID).sum()
    for model in (mode_choice(), destinations(), destinations(sampling={"count": 3})):
        lost = refusal(model, households=households[first != households.HHID])
        assert f"input 'households' has no key HHID {first}, which is asked for in {count} row" in lost
    far = refusal(destinations(), zones=pd.concat([place.zones, place.zones[-1:].assign(TAZ=9999)]))
    assert "input 'skims' has no zone 9999" in far and "the utility of 9999 needs a value" in far


def test_a_key_that_is_not_found_does_no_harm_where_it_is_not_needed():
    place = region()
    guarded = mode_choice() | {"data": {"choice": "mode", "filter": "not blank(home)"}}
    dropping = mode_choice() | {"data": {"choice": "mode", "drop_invalid": True}}
    inputs = place.inputs | {"households": place.households[5:]}
    kept = place.trips.HHID.isin(place.households.HHID[5:]).sum()
    for model in (guarded, dropping):
        assert quietly(logsum.estimate, model, place.trips, inputs=inputs).n_observations == kept < len(place.trips)


def test_blanks_and_empty_zones_are_named():
    place = region()
    zones, empty = place.zones, place.zones.TAZ[0]
    blank = refusal(destinations(), zones=zones.assign(JOBS=zones.JOBS.where(zones.index != 4)))
    assert f"Column 'zones.JOBS' for {zones.TAZ[4]} is blank" in blank
    chosen = refusal(
        destinations(), trips=place.trips.assign(dest=place.trips.dest.where(place.trips.index != 2, empty))
    )
    assert f"The chosen zone ({empty}) has a size of 0" in chosen and "data row 3" in chosen
    assert "'skims.TIME_bus' for" in refusal(destinations("b_bus * skims.TIME_bus[home, {zone}]"))
    nought = refusal(destinations("b_log * log(skims.DIST[home, {zone}] * (home != {zone}))"))
    assert "is not finite, as with log(0)" in nought


@pytest.mark.parametrize(
    ("model", "inputs", "message"),
    [
        (destinations("b_x * skims.DISTT[home, {zone}]"), {}, "has no matrix 'DISTT'. Did you mean 'DIST'?"),
        (destinations("b_x * zones.JOB[{zone}]"), {}, "has no column 'JOB'. Did you mean 'JOBS'?"),
        (destinations("b_x * zone.JOBS[{zone}]"), {}, "not one of the model's inputs. Did you mean 'zones'?"),
        (destinations("b_x * skims.DIST[home]"), {}, "takes 2 key(s) in brackets, as in skims.DIST[from, to]"),
        (destinations("b_x * zones.JOBS"), {}, "as in zones.JOBS[TAZ]"),
        (destinations("zones.JOBS[b_x]"), {}, "must come from the data alone"),
        (destinations("b_x * zones.DISTRICT[{zone}]"), {}, "Input 'zones': Column 'DISTRICT' has 37 values"),
        (destinations(), {"zones": None}, "the input 'zones' must be supplied. Pass --input zones=FILE"),
        (destinations(), {"extra": region().zones}, "The model names no input 'extra'"),
        (destinations(), {"skims": region().zones}, "declared as an OMX file, but was supplied as a table"),
        (with_inputs(skims={"zones": "IDS"}), {}, "has no lookup 'IDS'. Did you mean 'ID'?"),
        (with_inputs(zones={"key": "ZONE"}), {}, "the input 'zones' has no column 'ZONE'"),
        (with_inputs(zones="zones.csv"), {}, "A model file holds no path"),
        (destinations() | {"alternatives": "skims"}, {}, "alternatives come from a table with one `key`"),
        (mode_choice() | {"sampling": {"count": 1}}, {}, "`sampling` serves only"),
        (
            destinations(
                random={"taste": {"distribution": "normal", "mean": DISTANCE, "sd": 1}}, utility={"all": "taste"}
            ),
            {},
            "differs between alternatives",
        ),
    ],
)
def test_mistakes_are_refused_by_name(model, inputs, message):
    assert message in refusal(model, **inputs)


def test_the_limit_on_alternatives_is_stated():
    zones = pd.DataFrame({"TAZ": np.arange(50_001), "SHOPS": 1, "JOBS": 1})
    assert "more than 100,000 alternatives" in refusal(destinations(modes=True), zones=zones)
