"""Alternatives from a table give what the same model gives on a long table that pandas has joined."""

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum_engine.likelihood import blocks
from logsum_engine.likelihood.zone_runner import ZoneRunner
from support.commuters import codes, normal, only, quietly
from support.engine import objective_of, point_of
from support.region import TRUTH, destinations, objective_with, region

INCOME = "households.INCOME[HHID]"
SECOND, THIRD = map(str, region().zones.TAZ[1:3])
BY_DISTRICT = {"type": "nested", "by": "zones.DISTRICT", "lambda": "lambda_district"}
SUMMED = {
    "plain": destinations(),
    "weights and clusters": destinations(data={"weight": "weight", "cluster": "HHID"}),
    "a skim times a covariate": destinations(f"b_rich * log(skims.DIST[home, {{zone}}] * {INCOME})"),
    "two ends": destinations("b_detour * (skims.DIST[home, {zone}] + skims.DIST[{zone}, stop])"),
    "one coefficient at two ends": destinations("b_distance * skims.DIST[{zone}, stop]"),
    "coordinates": destinations(
        "b_line * sqrt((zones.X[{zone}] - zones.X[home]) ** 2 + (zones.Y[{zone}] - zones.Y[home]) ** 2)"
    ),
    "own zone and district": destinations(
        "b_own * (home == {zone}) + b_near * (zones.DISTRICT[{zone}] == zones.DISTRICT[home])"
    ),
    "text": destinations('b_north * (zones.DISTRICT[{zone}] == "north") * (households.KIND[HHID] == "family")'),
    "a guarded blank": destinations(
        "where(blank(skims.TIME_bus[home, {zone}]), b_none, b_bus * skims.TIME_bus[home, {zone}])"
    ),
    "a curve": destinations("b_curve * boxcox(skims.TIME_car[home, {zone}], g_power)"),
    "terms of some zones": destinations(utility={SECOND: "b_centre", f"{SECOND}, {THIRD}": f"b_pair * {INCOME}"}),
    "a reach for each case": destinations(
        available={"all": f"skims.DIST[home, {{zone}}] < 4 * {INCOME} or dest == {{zone}}"}
    ),
    "a scale": destinations(scale=f"exp(g_scale * {INCOME})"),
    "districts": destinations(structure=BY_DISTRICT),
    "a lambda for each district": destinations(structure=BY_DISTRICT | {"lambda": "lambda_{nest}"}),
    "modes": destinations(modes=True, utility={"bus": "b_bus"}),
    "modes by mode": destinations(modes=True, structure=BY_DISTRICT | {"by": "mode", "lambda": "lambda_{mode}"}),
    "modes by zone": destinations(modes=True, structure=BY_DISTRICT | {"by": "zone"}),
    "modes by district": destinations(modes=True, structure=BY_DISTRICT),
    "one mode nested": destinations(modes=True, nests={"buses": {"lambda": "lambda_bus", "members": ["bus"]}}),
    "with another outcome": destinations(
        outcomes={"size": {"type": "normal", "value": "weight", "mean": f"b_mean * {INCOME}", "sd": "sd_size"}}
    ),
}
WRITTEN_OUT = {
    "crossed nests": destinations(
        modes=True, structure={"type": "cross_nested", "by": ["zone", "mode"], "lambda": "lambda_both"}
    ),
    "constants": destinations(constants=SECOND),
    "a name for each zone": destinations("b_zone_{zone} * weight"),
    "a random term": destinations(
        "taste * skims.DIST[home, {zone}]", random={"taste": normal("sd_taste")}, draws={"count": 16}
    )
    | {"data": {"choice": "dest", "panel": "HHID"}},
    "classes": destinations("b_more_{class} * skims.DIST[home, {zone}]", classes={"near": 0, "far": "g_far"}),
}


def values_for(objective):
    random = np.random.default_rng(1)
    return {
        name: TRUTH.get(name, random.uniform(0.5, 0.9) if name.startswith(("lambda", "sd")) else random.normal(0, 0.05))
        for name in sorted(objective.model.parameter_names)
    }


@pytest.mark.parametrize("name", SUMMED | WRITTEN_OUT)
def test_the_likelihood_scores_and_probabilities_are_those_of_the_long_table(name):
    model, place = (SUMMED | WRITTEN_OUT)[name], region()
    long_model, long_table = place.as_long(model)
    ours, theirs = objective_with(model, place.trips, place.inputs), objective_of(long_model, long_table)
    assert ours.partitions.map(lambda each: isinstance(each.sample.runner, ZoneRunner)) == [name in SUMMED]
    values = values_for(theirs)
    order = [ours.model.parameter_names.index(each) for each in theirs.model.parameter_names]
    got, wanted = (each.scores(point_of(each, values), meat=True) for each in (ours, theirs))
    assert got.loglik == pytest.approx(wanted.loglik, rel=1e-12)
    assert ours.null_loglik == pytest.approx(theirs.null_loglik, rel=1e-12)
    for gradient in (got.gradient, ours.at_many(point_of(ours, values)[None])[1][0]):
        np.testing.assert_allclose(gradient[order], wanted.gradient, rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(got.meat[np.ix_(order, order)], wanted.meat, rtol=1e-8, atol=1e-8)
    predicted = quietly(logsum.predict, model, place.trips.drop(columns="mode"), values, inputs=place.inputs)
    columns = list(theirs.model.alternatives)
    expected = quietly(logsum.predict, long_model, long_table, values).sort_values("trip")
    np.testing.assert_allclose(predicted[columns], expected[columns], rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize("name", ["weights and clusters", "districts", "modes by zone"])
def test_a_fit_has_the_estimates_errors_and_statistics_of_the_long_table(name):
    place = region()
    ours = quietly(logsum.estimate, SUMMED[name], place.trips, inputs=place.inputs).to_dict()
    theirs = quietly(logsum.estimate, *place.as_long(SUMMED[name])).to_dict()
    for key in ("loglik", "null_loglik", "bic", *["constants_loglik"] * ("mode" not in name)):
        assert ours[key] == pytest.approx(theirs[key], rel=1e-8)
    for parameter, wanted in theirs["parameters"].items():
        for key in ("value", "se", "robust_se") if wanted["status"] == "estimated" else ("value",):
            assert ours["parameters"][parameter][key] == pytest.approx(wanted[key], rel=2e-3)
    assert ours["alternatives"] == theirs["alternatives"]


def test_the_truth_is_recovered_without_a_warning():
    place = region(trips=3000)
    fit = logsum.estimate(destinations(), place.trips, inputs=place.inputs)
    assert fit.converged and not codes(fit)
    for name, estimate in fit.to_dict()["parameters"].items():
        assert abs(estimate["value"] - TRUTH[name]) < 3 * estimate["se"]


@pytest.mark.parametrize("distance", [-300.0, 300.0])
def test_utilities_that_differ_by_thousands_do_not_overflow(distance):
    place, values = region(), TRUTH | {"b_distance": distance}
    ours, theirs = (
        objective_with(SUMMED["plain"], place.trips, place.inputs),
        objective_of(*place.as_long(destinations())),
    )
    got, wanted = (each.at(point_of(each, values)) for each in (ours, theirs))
    assert got[0] == pytest.approx(wanted[0], rel=1e-12)
    np.testing.assert_allclose(got[1], wanted[1], rtol=1e-8)


@pytest.mark.parametrize(
    "model",
    [SUMMED["weights and clusters"], WRITTEN_OUT["a random term"], destinations(sampling={"count": 5})],
    ids=["summed", "written out", "sampled"],
)
def test_blocks_that_are_not_kept_change_no_result(model, monkeypatch):
    place = region()

    def results():
        fit = quietly(logsum.estimate, model, place.trips, inputs=place.inputs, starts=1, bootstrap=3)
        return fit.to_dict()["parameters"], quietly(
            logsum.predict, model, place.trips, TRUTH | {"sd_taste": 0.1}, inputs=place.inputs
        )

    whole, predicted = results()
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 5000)
    monkeypatch.setattr(blocks, "KEPT_BYTES", 200_000)
    assert len(objective_with(model, place.trips, place.inputs).partitions.map(id)) == 3
    in_blocks, predicted_in_blocks = results()
    pd.testing.assert_frame_equal(
        pd.DataFrame(in_blocks).T.infer_objects(), pd.DataFrame(whole).T.infer_objects(), rtol=1e-4
    )
    pd.testing.assert_frame_equal(predicted_in_blocks, predicted)


def test_rankings_and_further_choices_take_zones_too():
    place, rows = region(), region().long().query("SHOPS + JOBS > 0")
    plain = destinations()
    further = {key: plain[key] for key in ("inputs", "variables", "parameters")} | {
        "outcomes": {"goal": {"type": "choice", "choice": "dest", "alternatives": "zones", "utility": plain["utility"]}}
    }
    utility = -0.3 * rows.DIST + 0.8 * np.log(rows.SHOPS + np.exp(-0.7) * rows.JOBS)
    wanted = utility[rows.chosen].sum() - np.log(np.exp(utility).groupby(rows.trip).sum()).sum()
    for model in (further, plain | {"data": {"ranking": ["dest"]}}, plain | {"data": {"counts": "dest == {alt}"}}):
        objective = objective_with(model, place.trips, place.inputs)
        assert objective.at(point_of(objective, TRUTH))[0] == pytest.approx(wanted, rel=1e-12)


def test_a_size_counts_only_for_the_cases_that_it_applies_to():
    place, shopper = region(), "(trip < 100)"
    zones = place.zones.assign(SHOPS=place.zones.SHOPS.where(place.zones.index != 5, 0), JOBS=place.zones.JOBS + 1)
    model = destinations() | {
        "utility": {"all": f"{shopper} * log(zones.SHOPS[{{alt}}]) + where({shopper}, 0, log(zones.JOBS[{{alt}}]))"}
    }
    shares = logsum.predict(model, place.trips, {}, inputs=place.inputs | {"zones": zones})[zones.TAZ.astype(str)]
    np.testing.assert_allclose(shares.iloc[0], zones.SHOPS / zones.SHOPS.sum())
    np.testing.assert_allclose(shares.iloc[-1], zones.JOBS / zones.JOBS.sum())


@pytest.mark.study
def test_fifty_thousand_zones_need_no_skims():
    random, count = np.random.default_rng(0), 50_000
    zones = pd.DataFrame({"TAZ": np.arange(count) * 2, "X": random.uniform(0, 30, count)})
    homes = random.choice(zones.TAZ, 30)
    gaps = np.abs(zones.X.to_numpy()[homes // 2, None] - zones.X.to_numpy())
    chosen = (random.gumbel(size=gaps.shape) - 0.5 * gaps).argmax(axis=1)
    model = {
        "data": {"choice": "dest"},
        "inputs": {"zones": {"key": "TAZ"}},
        "alternatives": "zones",
        "parameters": ["b"],
        "utility": {"all": "b * abs(zones.X[{alt}] - zones.X[home])"},
    }
    objective = objective_with(model, pd.DataFrame({"home": homes, "dest": 2 * chosen}), {"zones": zones})
    wanted = -0.5 * gaps[np.arange(30), chosen].sum() - np.log(np.exp(-0.5 * gaps).sum(axis=1)).sum()
    assert objective.at(np.array([-0.5]))[0] == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize(
    ("term", "code", "words"),
    [
        ("zones.X[{zone}]", "forgotten_coefficient", "The term in zones.X has no coefficient"),
        ("skims.TIME_car[home, {zone}]", "forgotten_coefficient", "The term in skims.TIME_car has no coefficient"),
        (f"b_income * {INCOME}", "unidentified", "b_income"),
        ("b_again * skims.DIST[home, {zone}]", "unidentified", "b_distance and b_again"),
        ("b_known * (dest == {zone}) * (trip < 9)", "separation", "b_known runs off to +infinity"),
    ],
)
def test_the_usual_mistakes_are_named(term, code, words):
    fit = quietly(logsum.estimate, destinations(term), region().trips, inputs=region().inputs, starts=1)
    assert words in only(fit, code).message
