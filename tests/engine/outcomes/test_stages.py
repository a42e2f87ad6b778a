"""Rankings, best and worst, and counts, on simulated data."""

import numpy as np
import pytest

import logsum
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import LocalPartitions, Partition
from support.commuters import LONG, MODES, TRANSIT, codes, commuters, estimate, long_form, model, normal, quietly
from support.engine import assert_gradient_is_exact, log_probabilities, loglik, model_of, objective_of, point_of

TRUTH = {"b_time": -2.0, "b_cost": -0.5, "asc_bus": -0.4, "asc_train": 0.3, "asc_walk": -0.2}
MORE = {"mu_2": 0.7, "mu_3": 0.5, "lambda_transit": 0.6, "sd_time": 0.8, "g_0": 0.3, "b_cost_a": -1, "b_cost_b": 0.1}
RANKS = ["first", "second", "third"]
BASE = model(available={"walk": "time_walk < 1.2"}) | {"data": {}}
MODELS = {
    "ranking": model(BASE, data={"ranking": RANKS}, stage_scales=[1, "mu_2", "mu_3"]),
    "worst": model(BASE, data={"choice": "first", "worst": "last"}, stage_scales=[1, "mu_2"]),
    "counts": model(BASE, data={"counts": "n_{alt}"}),
}
each_kind = pytest.mark.parametrize("kind", MODELS)


def truth_of(spec):
    return TRUTH | {name: MORE[name] for name in spec.get("stage_scales", [])[1:]}


def sampled(kind, size=120):
    table = commuters(size).assign(n_car=lambda t: t.index % 90, n_bus=0, n_train=0, n_walk=0)
    table = quietly(logsum.sample, MODELS[kind], table, truth_of(MODELS[kind]), seed=3)
    if kind != "counts":  # some answers stop early
        table.loc[table.index % 5 == 0, "last" if kind == "worst" else "second"] = None
    return table


def by_definition(kind, table, values, nests):
    total = 0.0
    for row in table.to_dict("records"):
        left = {
            mode: values.get(f"asc_{mode}", 0) + sum(values[f"b_{x}"] * row[f"{x}_{mode}"] for x in ("time", "cost"))
            for mode in MODES
            if mode != "walk" or row["time_walk"] < 1.2
        }
        if kind == "counts":
            total += sum(row[f"n_{mode}"] * each for mode, each in log_probabilities(left, nests).items())
            continue
        stages = {"first": 1, "last": -values["mu_2"]}
        for column, scale in (
            stages if kind == "worst" else {"first": 1, "second": values["mu_2"], "third": values["mu_3"]}
        ).items():
            if row[column] not in MODES:
                break
            total += log_probabilities({mode: scale * each for mode, each in left.items()}, nests)[row[column]]
            del left[row[column]]
    return total


def in_long_form(kind, wide):
    table = long_form(wide).query("alt != 'walk' or time < 1.2").reset_index(drop=True)
    if kind == "ranking":
        ranks = np.select([table.alt == table[each] for each in RANKS], [1, 2, 3], np.nan)
        table, data = table.assign(place=np.where(table.second.isna() & (ranks > 1), np.nan, ranks)), {"rank": "place"}
    elif kind == "worst":
        table = table.assign(best=(table.alt == table["first"]) * 1, least=(table.alt == table["last"]) * 1)
        data = {"choice": "best", "worst": "least"}
    else:
        table, data = table.assign(n=[row[f"n_{row['alt']}"] for row in table.to_dict("records")]), {"counts": "n"}
    spec = model(LONG, stage_scales=MODELS[kind].get("stage_scales"))
    return spec | {"data": {"case": "trip", "alternative": "alt"} | data}, table


@each_kind
@pytest.mark.parametrize("nested", [False, True])
def test_the_likelihood_follows_the_definition_in_wide_and_long_data(kind, nested):
    table, values, nests = sampled(kind, 40), TRUTH | MORE, TRANSIT if nested else None
    expected = by_definition(kind, table, values, {"transit": (0.6, {"bus": 1, "train": 1})} if nested else {})
    assert loglik(model(MODELS[kind], nests=nests), table, values) == pytest.approx(expected, rel=1e-11)
    spec, rows = in_long_form(kind, table)
    assert loglik(model(spec, nests=nests), rows, values) == pytest.approx(expected, rel=1e-11)


@each_kind
def test_gradients_are_exact_with_nests_random_terms_and_classes(kind):
    spec = model(
        MODELS[kind],
        data={"panel": "person"},
        nests=TRANSIT,
        random={"time": normal("sd_time", "b_time")},
        draws={"count": 8},
        classes={"a": "g_0", "b": 0},
        utility={"all": "time * time_{alt} + b_cost_{class} * cost_{alt}"},
    )
    objective = objective_of(spec, sampled(kind))
    assert_gradient_is_exact(objective, point_of(objective, TRUTH | MORE))


@each_kind
def test_a_fit_recovers_the_truth_and_has_the_right_references(kind):
    table, spec = sampled(kind, 3000), MODELS[kind]
    fit = estimate(spec, table)
    assert codes(fit) == []
    for name, value in truth_of(spec).items():
        found = fit.to_dict()["parameters"][name]
        assert abs(found["value"] - value) < 4 * found["se"]
    assert fit.to_dict()["null_loglik"] == pytest.approx(loglik(spec, table, dict.fromkeys(TRUTH, 0) | MORE))
    constants = estimate(model(spec, utility={"all": 0}, stage_scales=None), table)
    assert fit.to_dict()["constants_loglik"] == pytest.approx(constants.loglik)
    first = model(BASE, data={"choice": "first"})
    values = {name: fit.to_dict()["parameters"][name]["value"] for name in TRUTH}
    np.testing.assert_allclose(logsum.predict(spec, table, fit)[MODES], logsum.predict(first, table, values)[MODES])


@each_kind
def test_the_parametric_bootstrap_gives_the_classical_errors(kind):
    fit = estimate(MODELS[kind], sampled(kind, 600), bootstrap=60, parametric=True)
    for each in fit.to_dict()["parameters"].values():
        assert each["bootstrap_se"] == pytest.approx(each["se"], rel=0.35)


@each_kind
def test_long_data_are_drawn_as_wide_ones(kind):
    spec, rows = in_long_form(kind, sampled(kind, 1500))
    fit = estimate(spec, quietly(logsum.sample, spec, rows, truth_of(spec), seed=1)).to_dict()
    for name, each in fit["parameters"].items():
        assert abs(each["value"] - truth_of(spec)[name]) < 4 * each["se"]


@each_kind
def test_partitions_add_up(kind):
    table = sampled(kind)
    whole, bound = objective_of(MODELS[kind], table), model_of(MODELS[kind], table.columns)
    parts = [Partition(bound, lambda _, rows=rows: rows) for rows in (table[:50], table[50:], table[:0])]
    split = Objective(bound, LocalPartitions(parts))
    assert split.summary.fingerprint == whole.summary.fingerprint
    assert bound.top.references(split.summary).constants == pytest.approx(bound.top.references(whole.summary).constants)


def test_the_fingerprint_tells_the_order_of_later_ranks():
    table = sampled("ranking").dropna(subset=RANKS)
    swapped = table.assign(second=table.third, third=table.second)
    prints = [objective_of(MODELS["ranking"], each).summary.fingerprint["choices"] for each in (table, swapped)]
    assert prints[0] != prints[1]


@pytest.mark.parametrize("kind", ["ranking", "worst"])
def test_an_alternative_that_is_never_first_has_a_constant(kind):
    assert codes(estimate(MODELS[kind], sampled(kind, 900).query("first != 'bus'"))) == []


def test_a_term_separates_only_if_it_helps_at_every_stage():
    table = sampled("ranking", 600)
    spec = model(MODELS["ranking"], utility={"bus": "b_marked * marked"}, stage_scales=None)
    assert "separation" in codes(estimate(spec, table.assign(marked=(table["first"] == "bus") * 1)))
    assert "separation" not in codes(estimate(spec, table.assign(marked=(table.second == "bus") * 1)))


def test_nests_in_a_ranking_are_pointed_out():
    assert "nested_stages" in codes(estimate(model(MODELS["ranking"], nests=TRANSIT), sampled("ranking", 600)))


@pytest.mark.parametrize(
    ("kind", "cells", "message"),
    [
        ("ranking", {"first": "car", "second": "bus", "third": "car"}, r"rank 3 \(column 'third'\) repeats"),
        ("ranking", {"second": "boat"}, "rank 2 is unknown"),
        ("ranking", {"first": "car", "second": "walk", "time_walk": 2}, "rank 2 .* unavailable"),
        ("worst", {"first": "car", "last": "car"}, "is also the best"),
        ("counts", {"n_bus": -1}, r"count of bus \(column 'n_bus'\) is negative"),
        ("counts", {"n_walk": 1, "time_walk": 2}, "unavailable"),
    ],
)
def test_bad_answers_are_refused_by_row(kind, cells, message):
    table = sampled(kind)
    table.loc[2, list(cells)] = list(cells.values())
    with pytest.raises(logsum.LogsumError, match=f"(?i){message}.*data row 3"):
        estimate(MODELS[kind], table)
    assert objective_of(model(MODELS[kind], data={"drop_invalid": True}), table).summary.cases == len(table) - 1


@pytest.mark.parametrize(
    ("change", "message"), [({3: 2}, "more than one"), ({2: np.nan}, "without rank 2"), ({3: 2.5}, "whole number")]
)
def test_bad_ranks_in_long_data_are_refused(change, message):
    spec, rows = in_long_form("ranking", sampled("ranking"))
    with pytest.raises(logsum.LogsumError, match=message):
        estimate(spec, rows.assign(place=rows.place.replace(change)))


def test_shares_are_not_drawn():
    with pytest.raises(logsum.LogsumError, match="holds fractions"):
        logsum.sample(model(BASE, data={"counts": "n_{alt} / 7"}), sampled("counts"), TRUTH)


def test_each_stage_needs_a_scale():
    with pytest.raises(logsum.LogsumError, match="2 entries for 3 stages"):
        estimate(model(MODELS["ranking"], stage_scales=[1, "mu_2"]), sampled("ranking"))
