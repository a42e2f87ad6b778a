"""Trips, their lengths and their matrices, against sums over each case's probabilities."""

import functools

import h5py
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import policies
from logsum_engine.likelihood import blocks
from logsum_engine.simulation import matrices
from support.region import MODES, TRUTH, destinations, region

VALUES = TRUTH | {"b_time": -0.05}
MODEL = destinations(modes=True, data={"weight": "weight"})
TOLL = {"scenarios": {"toll": {"skims.TIME_car": "skims.TIME_car + 20 * (zones.DISTRICT[skims.to] == 'north')"}}}


def simulated(model=MODEL, values=VALUES, scenarios=TOLL, **options):
    return logsum.simulate(model, region().trips, values, scenarios, inputs=region().inputs, **options)


@functools.cache
def forecast():
    return simulated(matrices=True, segments="households.KIND[HHID]", monte_carlo=3)


@functools.cache
def by_hand():
    """A row for each trip, zone and mode, with its weighted probability in each scenario."""
    rows = region().long(MODES).query("SHOPS + JOBS > 0 and TIME == TIME").copy()
    size = np.log(rows.SHOPS + np.exp(VALUES["g_jobs"]) * rows.JOBS)
    for name, toll in {"base": 0, "toll": 20 * ((rows.DISTRICT == "north") & (rows.option == "car"))}.items():
        odds = np.exp(
            VALUES["b_distance"] * rows.DIST + VALUES["b_size"] * size + VALUES["b_time"] * (rows.TIME + toll)
        )
        rows[name] = rows.weight * odds / odds.groupby(rows.trip).transform("sum")
    return rows.assign(observed=rows.weight * rows.chosen)


def test_trips_add_up_by_zone_district_mode_and_segment():
    rows = by_hand()
    crossed = rows.DISTRICT + "." + rows.option
    groups = {"zone": rows.TAZ.astype(str), "zones.DISTRICT": rows.DISTRICT, "zones.DISTRICT and mode": crossed}
    for dimension, keys in groups.items():
        expected = rows.groupby(keys)[["base", "toll", "observed"]].sum().T
        assert forecast().by(dimension, measure="trips")[expected.columns].values == pytest.approx(expected.values[:2])
        observed = forecast().by(dimension, measure="trips_observed").loc["base", expected.columns]
        assert observed.values == pytest.approx(expected.values[2])
    change = (rows.toll - rows.base).groupby([rows.KIND, rows.DISTRICT]).sum().unstack()
    found = forecast().by("zones.DISTRICT", "households.KIND[HHID]", "trips_change").loc["toll"]
    assert found.values == pytest.approx(change.values)


@pytest.mark.parametrize(("length", "column"), [(None, "DIST"), ("skims.TIME_{mode}", "TIME")])
def test_lengths_have_the_means_and_bands_of_the_trips(length, column):
    rows, tables = by_hand(), (simulated(length=length) if length else forecast()).tables()
    means = tables["trip_lengths"].set_index(["scenario", "level"])
    bands = tables["trip_length_shares"].query("scenario == 'base'")
    for trips, measure in (("base", "mean"), ("observed", "observed")):
        assert means.loc[("base", ""), measure] == pytest.approx(np.average(rows[column], weights=rows[trips]))
        bus = rows.query("option == 'bus'")
        assert means.loc[("base", "bus"), measure] == pytest.approx(np.average(bus[column], weights=bus[trips]))
        counts = np.histogram(rows[column], [*bands["from"], np.inf], weights=rows[trips])[0]
        assert bands[measure.replace("mean", "share")].values == pytest.approx(counts / counts.sum())
    assert 8 < len(bands) <= 21
    if length is None:
        assert means.loc[("toll", ""), "mean"] == pytest.approx(np.average(rows.DIST, weights=rows.toll))


def test_matrices_are_written_by_scenario_and_mode_whatever_the_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 12_000)
    monkeypatch.setattr(matrices, "_VALUES_IN_A_ROUND", 1_500)
    result = simulated(matrices=True)
    with h5py.File(result.export(tmp_path / "trips.omx")) as file:
        zones = file["lookup/zone"][:]
        assert zones.tolist() == sorted(region().zones.TAZ)
        assert set(file["data"]) == {"base_car", "base_bus", "toll_car", "toll_bus"}
        for name, matrix in file["data"].items():
            scenario, mode = name.split("_")
            expected = by_hand().query(f"option == {mode!r}").pivot_table(scenario, "HOME", "TAZ", "sum")
            assert matrix[:] == pytest.approx(expected.reindex(index=zones, columns=zones).fillna(0).values, rel=1e-6)
        assert (result.matrix("toll", mode="bus").values == file["data/toll_bus"][:]).all()
    assert result.matrix().values.sum() == pytest.approx(region().trips.weight.sum())
    assert "matrices" not in result.to_dict()["tables"]


def test_an_origin_outside_the_zones_gets_a_row_and_a_column():
    matrix = simulated(destinations(), TRUTH, None, matrices=True, origin="where(trip <= 5, 9000, stop)").matrix()
    assert matrix.loc[9000].sum() == pytest.approx(5)
    assert matrix[9000].sum() == 0


def test_the_command_writes_matrices(tmp_path):
    arguments = [str(tmp_path / "model.json"), str(tmp_path / "trips.csv"), "--values", str(tmp_path / "values.json")]
    pd.Series(destinations()).to_json(arguments[0])
    region().trips.to_csv(arguments[1], index=False)
    pd.Series(TRUTH).to_json(arguments[3])
    for name in ("households", "zones"):
        region().inputs[name].to_csv(tmp_path / f"{name}.csv", index=False)
        arguments += ["--input", f"{name}={tmp_path / name}.csv"]
    arguments += ["--input", f"skims={region().omx}", "--districts", "district", "--matrices", str(tmp_path / "t.omx")]
    printed = CliRunner().invoke(policies.simulate, arguments, catch_exceptions=False).output
    assert "Trips by zones.DISTRICT" in printed
    with h5py.File(tmp_path / "t.omx") as file:
        assert file["data/base"][:].sum() == pytest.approx(len(region().trips))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"districts": "DISTRCT"}, "no column 'DISTRCT'.*DISTRICT"),
        ({"length": "skims.TIME_bus"}, "the length of"),
        ({"length": "-skims.DIST[home, {zone}]"}, "is negative"),
        ({"length": "skims.DIST[home, stop]"}, "must look the zone up"),
        ({"matrices": True, "origin": "trip + 5000"}, "No origin"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(logsum.InputError, match=message):
        simulated(**options)


def test_nothing_is_guessed_where_skims_are_read_from_two_zones(tmp_path):
    model, values = destinations("b_stop * skims.DIST[stop, {zone}]"), TRUTH | {"b_stop": -0.1}
    result = simulated(model, values, None)
    assert "trip_lengths" not in result.tables()
    with pytest.raises(logsum.InputError, match="no matrices"):
        result.export(tmp_path / "trips.omx")
    with pytest.raises(logsum.InputError, match="Give `origin`"):
        simulated(model, values, None, matrices=True)


def test_a_toll_moves_only_those_who_would_pay_it():
    moves = forecast().moves("toll", "zones.DISTRICT and mode")
    assert moves.values.sum() == pytest.approx(1)
    leaving = moves.sum(axis=1) - np.diag(moves)
    assert leaving[leaving > 1e-12].index.tolist() == ["north.car"]
    assert forecast().by("mode", measure="simulated").values == pytest.approx(forecast().by("mode").values, abs=0.05)


def test_many_zones_are_shown_by_their_totals_and_the_largest(tmp_path):
    place = region(150, 70)
    common = {"model": MODEL, "data": place.trips, "inputs": place.inputs}
    results = [
        logsum.simulate(**common, values=VALUES, scenarios=TOLL, monte_carlo=1),
        logsum.score(**common, values=VALUES),
        logsum.elasticities(**common, values=VALUES, columns="skims.TIME_car"),
        logsum.check(**common),
        logsum.cross_validate(**common, folds=2),
    ]
    for result in results:
        assert "the 20 " in result.to_text()
        assert len(result.to_text().splitlines()) < 170
        assert result._repr_html_().count("<tr") < 250
        assert result.export(tmp_path / "tables.tex").read_text().count("\\\\") < 320
    assert len(results[0].tables()["shares"]) == 2 * 140
    assert results[4].by("mode")["predicted"].sum() == pytest.approx(1)
    changes = results[0].by("zone", measure="trips_change").loc["toll"].abs()
    drawn = results[0].plot("changes", dimension="zone").axes[0].get_yticklabels()
    assert [each.get_text() for each in drawn] == changes.nlargest(20).index.tolist()


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
def test_nests_of_zones_show_their_lambdas_and_no_tree():
    model = destinations(structure={"type": "nested", "by": "zones.DISTRICT", "lambda": "lambda_district"})
    fit = logsum.estimate(model, region().trips, inputs=region().inputs, starts=1)
    assert "nesting" not in fit.plots()
    assert "Nests of zones" in (page := fit._repr_html_())
    assert "another zone" not in page
