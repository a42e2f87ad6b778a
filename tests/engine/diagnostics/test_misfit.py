"""Choices that a model rules out, fits below equal shares, and forgotten coefficients."""

import re

import numpy as np
import pytest

from logsum_engine.jobs.request import Estimate
from support.commuters import (
    LOGIT,
    LONG,
    PROBIT,
    TRANSIT,
    codes,
    commuters,
    estimate,
    long_form,
    model,
    normal,
    only,
)
from support.resampling import BucketSource, run_job

TRIPS = commuters()
DRIVERS = TRIPS.index[TRIPS["mode"] == "car"][[3, 40]]
BANNED = TRIPS.assign(banned=((TRIPS["mode"] != "car") & (TRIPS.index % 5 == 0)) * 1)
SLIPPED = BANNED.assign(banned=BANNED.banned + TRIPS.index.isin(DRIVERS))
PANEL = {"data": {"panel": "person"}}
FAMILIES = {
    "logit": {},
    "nested": {"nests": TRANSIT},
    "mixed": PANEL | {"random": {"r": normal("sd_r")}, "draws": {"count": 64}, "utility": {"bus, train": "r"}},
    "classes": PANEL
    | {"classes": {"a": "g_a", "b": 0}, "utility": {"bus, train": "b_{class} * (income > 0)"}}
    | {"parameters": {"b_b": {"fixed": True}}},
}


def family(name, **utility):
    return model(model(**FAMILIES[name]), utility=utility)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("penalty", ["-999 * banned", "where(banned, -25, 0)"])
def test_a_penalty_on_the_chosen_alternative_names_its_cases(name, penalty):
    message = only(estimate(family(name, car=penalty), SLIPPED), "impossible_choice").message
    assert f"(car) in 2 cases (data rows {DRIVERS[0] + 1}, {DRIVERS[1] + 1})" in message
    assert not {"impossible_choice", "forgotten_coefficient"} & set(codes(estimate(family(name, car=penalty), BANNED)))


@pytest.mark.parametrize(
    "changes",
    [
        {"utility": {"all": "b_time * time_{alt} - cost_{alt}", "car": "-999 * banned"}, "scale": "mu_cost"},
        {"utility": {"car": "b_cost * where(banned, 9999, 0)"}},
    ],
)
def test_a_penalty_that_an_estimate_shrinks(changes):
    (warning,) = estimate(model(**changes), SLIPPED).warnings
    assert warning.code == "impossible_choice" and f"rows {DRIVERS[0] + 1}, {DRIVERS[1] + 1})" in warning.message
    assert not estimate(model(**changes), BANNED).warnings


def test_long_data_name_case_ids_whatever_the_partitions():
    fixed = {"b_ban": {"start": -999, "fixed": True}}
    spec, table = model(LONG, utility={"car": "b_ban * banned"}, parameters=fixed), long_form(SLIPPED)
    warning = only(estimate(spec, table), "impossible_choice")
    assert f"(case {DRIVERS[0] + 1}, {DRIVERS[1] + 1})" in warning.message
    assert only(run_job(spec, BucketSource(table, "trip"), Estimate()), "impossible_choice") == warning


def test_a_case_without_weight_may_be_impossible():
    spec = model(utility={"car": "-999 * banned"}, data={"weight": "w", "weight_type": "frequency"})
    assert not estimate(spec, SLIPPED.assign(w=~TRIPS.index.isin(DRIVERS) * 1)).warnings


def test_an_extreme_value_in_the_chosen_alternative():
    trips = commuters(6000)
    row = trips.index[trips["mode"] == "bus"][0]
    trips.loc[row, "cost_bus"] = 999
    assert f"(data row {row + 1})" in only(estimate(LOGIT, trips), "impossible_choice").message


def test_a_person_whom_every_class_rules_out():
    modes = TRIPS.groupby("person")["mode"].agg(set)
    both = modes.index[[{"car", "walk"} <= each for each in modes]]
    fixed = {name: {"start": -999 * (name[2] == name[-1]), "fixed": True} for name in ("b_cc", "b_cw", "b_wc", "b_ww")}
    utility = {"car": "b_c{class}", "walk": "b_w{class}"}
    spec = model(classes={"c": "g_c", "w": 0}, utility=utility, parameters=fixed, constants=None, **PANEL)
    assert "in 6 cases" in only(estimate(spec, TRIPS[~TRIPS.person.isin(both[1:])]), "impossible_choice").message
    assert "impossible_choice" not in codes(estimate(spec, TRIPS[~TRIPS.person.isin(both)]))


@pytest.mark.parametrize("name", ["logit", "nested"])
def test_a_fit_below_equal_shares_names_what_is_fixed(name):
    result = estimate(model(family(name), parameters={"b_cost": {"start": 0.5, "fixed": True}}), TRIPS)
    warning = only(result, "worse_than_null")
    assert warning.parameters == ("b_cost",) and f"against {-900 * np.log(4):,.1f}" in warning.message


def multiplier(result):
    return float(re.search(r"multiply it by (\S+)\. ", only(result, "forgotten_coefficient").message)[1])


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("term", "factor"), [("cost_{alt}", 1), ("-cost_{alt} / 20", -20)])
def test_a_forgotten_coefficient_is_estimated(name, term, factor):
    wanted = estimate(family(name), TRIPS).parameters.value.b_cost * factor
    result = estimate(family(name, all=f"b_time * time_{{alt}} + {term}"), TRIPS)
    assert multiplier(result) == pytest.approx(wanted, rel=0.1)
    assert "cost_car, cost_bus" in only(result, "forgotten_coefficient").message


def test_a_forgotten_coefficient_in_a_probit_a_mean_and_long_partitions():
    equations = PROBIT["probit"]["equations"] | {"peak": "b_peak + income + b_peak_time * time_car"}
    result = estimate(PROBIT | {"probit": PROBIT["probit"] | {"equations": equations}}, TRIPS)
    assert multiplier(result) == pytest.approx(estimate(PROBIT, TRIPS).parameters.value.b_peak_income, rel=0.05)
    spec = model(family("mixed"), random={"r": normal("sd_r", "b_r + income")}, constants=None)
    assert "income has no coefficient" in only(estimate(spec, TRIPS), "forgotten_coefficient").message
    spec = model(LONG, utility={"all": "b_time * time + cost"})
    result = run_job(spec, BucketSource(long_form(TRIPS), "trip"), Estimate())
    assert multiplier(result) == pytest.approx(estimate(LOGIT, TRIPS).parameters.value.b_cost, rel=0.05)


@pytest.mark.parametrize(
    "changes",
    [
        {"utility": {"all": "b_time * time_{alt} + known_{alt}"}},
        {"utility": {"all": "b_time * time_{alt} - 0.2 * cost_{alt}"}},
        {"utility": {"all": "b_time * time_{alt} - cost_{alt}"}, "scale": "mu_cost"},
        {"utility": {"all": "b_cost * (cost_{alt} + b_value * time_{alt})"}},
    ],
)
def test_offsets_that_are_meant(changes):
    known = -0.45 * TRIPS.filter(like="cost_").rename(columns=lambda name: name.replace("cost", "known"))
    assert not estimate(model(**changes), TRIPS.join(known)).warnings
