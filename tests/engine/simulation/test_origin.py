"""A later job reports where it departs from the fit that gave its values. The data are simulated."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import softmax

import logsum
from logsum_engine.data.coverage import categories_seen, merge_coverage
from logsum_engine.likelihood.partition import Partition
from support.engine import model_of
from support.families import CLASSES, GENL, LOGIT, MIXED, MODES, NESTED, PROBIT, TOLL, WIDE, as_long, codes, trips

CALLS = {
    "predict": (),
    "sample": (),
    "simulate": (),
    "elasticities": ("cost_{alt}",),
    "correlations": (),
    "calibrate": ({"bus": 0.3},),
}


def said(call, model, data, values, **options):
    further = ("cost",) if call == "elasticities" and "cost" in data else CALLS.get(call, ())
    with warnings.catch_warnings(record=True, action="always") as caught:
        getattr(logsum, call)(model, data, values, *further, **options)
    return [str(each.message) for each in caught]


def record_of(family, **keys):
    """What the first release stored, as far as a forecast reads it."""
    parameters = {name: {"value": value} for name, value in family.values.items()}
    return {"parameters": parameters, "model": yaml.safe_dump(family.model, sort_keys=False)} | keys


def with_utility(family, **terms):
    return family.changed(utility=family.model["utility"] | terms)


@pytest.mark.parametrize("family", [*WIDE.values(), as_long(MIXED)])
def test_another_spelling_of_the_model_is_no_edit(family):
    assert not said("predict", family.model, family.data, record_of(family))


@pytest.mark.parametrize(
    ("family", "keys"),
    [
        (LOGIT, {"name": "later", "derived": {"worth": "b_time / b_cost"}, "alternatives": MODES[::-1]}),
        (LOGIT, {"variables": {"paid": "cost_{alt}"}, "utility": {"all": "paid*b_cost + (b_time * time_{alt})"}}),
        (LOGIT, {"data": {"filter": "income > 2"}}),
        (NESTED, {"nests": {"public": {"lambda": "lambda_t", "members": ["train", "bus"]}}}),
        (MIXED, {"draws": {"count": 32}, "random": dict(reversed(MIXED.model["random"].items()))}),
    ],
)
def test_an_edit_that_leaves_the_model_as_it_was_is_not_reported(family, keys):
    assert not said("predict", family.model | keys, family.data, record_of(family))


UNIFORM = MIXED.model["random"] | {"haste": {"distribution": "uniform", "mean": "b_time", "spread": "sd_time"}}


@pytest.mark.parametrize(
    ("family", "keys", "place"),
    [
        (LOGIT, {"utility": LOGIT.model["utility"] | {"bus": "b_cost * cost_bus"}}, "in the utility of bus."),
        (LOGIT, {"available": {"bike": "has_bike and female"}}, "the availability of bike"),
        (LOGIT, {"alternatives": MODES[:3], "available": {"car": 1}}, "the columns that it reads"),
        (LOGIT, {"scale": 2}, "the scale"),
        (LOGIT, {"parameters": {"b_*": {}, "b_time": {"start": -1, "fixed": True}}}, "the fixed value of b_time"),
        (NESTED, {"nests": {"transit": {"lambda": "lambda_t", "members": ["bus", "car"]}}}, "the nests"),
        (GENL, {"variables": {"burden": "cost_car / income"}}, "the scale and the nests"),
        (MIXED, {"random": UNIFORM}, "the utility of car"),
        (CLASSES, {"classes": {"rich": "g_income * income", "poor": 0}}, "class membership"),
        (PROBIT, {"probit": PROBIT.model["probit"] | {"correlation": "-rho"}}, "the correlation"),
    ],
)
def test_an_edit_is_reported_with_its_place(family, keys, place):
    messages = said("predict", family.model | keys, family.data, record_of(family))
    assert "[model_changed]" in messages[-1] and place in messages[-1]


@pytest.mark.parametrize("call", [*CALLS, "posterior"])
def test_every_call_reports_every_departure(call):
    family = with_utility(as_long(CLASSES), bus="b_time * (purpose == 'work')")
    doubt = {"code": "never_heard_of", "message": "Something is amiss.", "parameters": []}
    fit = record_of(
        as_long(CLASSES),
        warnings=[doubt],
        categories={"purpose": ["work", "shop"]},
        alternatives={"train": {"available": 0}},
    )
    text = " ".join(said(call, family.model, family.data.query("alt != 'bike'"), fit))
    for words in ("model_changed", "`never_heard_of`: Something", "saw: 'school'", "offer train", "no row for bike"):
        assert words in text


@pytest.mark.parametrize(
    ("code", "intervals", "told"),
    [
        ("nearly_collinear", None, True),
        ("several_optima", "covariance", False),
        ("few_clusters", None, False),
        ("few_clusters", "covariance", True),
        ("failed_replicates", "covariance", False),
        ("failed_replicates", "bootstrap", True),
    ],
)
@pytest.mark.parametrize("call", ["simulate", "elasticities"])
def test_a_doubt_about_errors_goes_only_to_what_uses_them(call, code, intervals, told):
    fit = record_of(
        LOGIT,
        warnings=[{"code": code, "message": "Beware.", "parameters": []}],
        covariance=(np.eye(5) / 100).tolist(),
        tables={"replicates": {name: [value] * 20 for name, value in LOGIT.values.items()}},
    )
    options = {"intervals": intervals, "interval_draws": 20} if intervals else {}
    assert len(said(call, LOGIT.model, LOGIT.data, fit, **options)) == told


SURVEY = trips(600).assign(
    code=lambda rows: rows["purpose"].map({"work": 1, "shop": 2, "school": 3}),
    mode=lambda rows: rows["mode"].mask((rows["has_bike"] == 1) & (rows.index % 4 == 0), "bike"),
)


def fitted_without_school(term, shape=lambda family: family):
    family = shape(with_utility(LOGIT, bus=term).on(SURVEY))
    fit = logsum.estimate(family.model | {"data": family.model["data"] | {"filter": "code != 3"}}, family.data)
    return family._replace(values=json.loads(fit.to_json()))


@pytest.mark.parametrize("shape", [lambda family: family, as_long], ids=["wide", "long"])
@pytest.mark.parametrize(
    ("term", "new"),
    [
        ("b_x * (purpose == 'work')", "'school'"),
        ("b_x * (code in [1, 7])", "'3'"),
        ("b_x * (purpose in ['work', 'school'])", None),
        ("b_x * code * (code != 1)", None),
    ],
)
def test_a_category_is_unseen_unless_the_model_says_what_it_means(shape, term, new):
    family = fitted_without_school(term, shape)
    unseen = [each for each in said("predict", *family) if "unseen_category" in each]
    assert [new in each for each in unseen] == [True] * bool(new)
    known = family.data.query("code != 3").astype({"code": float})
    assert "unseen" not in " ".join(said("predict", *family.on(known)))


def test_a_scenario_that_brings_in_a_category_is_reported_once():
    family = fitted_without_school("b_x * (code == 1)")
    sweep = {"sweeps": {"pupils": {"over": {"x": [1, 2]}, "change": {"code": 3, "cost_bus": "cost_bus + x"}}}}
    result = logsum.simulate(*family, TOLL | sweep, filter="code != 3")
    assert codes(result) == ["unseen_category"] and "'pupils'" in result.warnings[0].message
    assert codes(logsum.simulate(*family, sweep)) == ["unseen_category"]


def test_calibrated_values_keep_what_the_fit_knew():
    family = fitted_without_school("b_x * (purpose == 'work')")
    family.values["warnings"] = [{"code": "few_draws", "message": "Beware.", "parameters": []}]
    calibrated = logsum.calibrate(*family, {"bus": 0.3}, filter="code != 3").to_dict()
    result = logsum.simulate(family.model | {"scale": 2}, family.data, calibrated)
    assert codes(result) == ["model_changed", "doubtful_fit", "unseen_category"]
    assert result.warnings[1].message.count("has the warning") == 1


@pytest.mark.parametrize(("column", "seen"), [("purpose", {"purpose": ["school", "shop", "work"]}), ("cost_car", {})])
def test_partitions_see_the_same_categories_and_measurements_are_none(column, seen):
    value = "'work'" if column == "purpose" else 2
    model = model_of(with_utility(LOGIT, all=f"b_x * ({column} == {value}) * time_{{alt}}").model, SURVEY.columns)
    pieces = [Partition(model, lambda _, rows=rows: rows) for _, rows in SURVEY.groupby(SURVEY["code"] * 7 % 3)]
    assert categories_seen(merge_coverage([each.summary.coverage for each in pieces])) == seen


@pytest.mark.parametrize("family", [as_long(LOGIT), as_long(MIXED)])
def test_a_forecast_does_not_depend_on_what_was_chosen(family):
    closed = logsum.predict(*family, filter="alt != 'bus'")
    without_choices = logsum.predict(*family.on(family.data.drop(columns="chosen")), filter="alt != 'bus'")
    pd.testing.assert_frame_equal(closed, without_choices)
    assert len(closed) == len(trips())


def test_an_alternative_that_a_filter_closes_or_the_fit_never_had_is_not_missed():
    family = as_long(LOGIT)
    result = logsum.simulate(*family, filter="alt in ['car', 'bus']")
    data, values = trips(), LOGIT.values
    utilities = [
        values.get(f"asc_{each}", 0) - 1.5 * data[f"time_{each}"] - 0.5 * data[f"cost_{each}"] for each in MODES[:2]
    ]
    assert result.shares["car"]["base"] == pytest.approx(np.average(softmax(utilities, 0)[0], weights=data["weight"]))
    assert codes(result) == ["observed_incomplete"]
    rows = family.data.query("alt != 'bike'")
    assert "no row for bike" in said("predict", *family.on(rows), filter="alt != 'bus'")[0]
    assert not said("predict", family.model, rows, record_of(family, alternatives={"bike": {"available": 0}}))
