"""Each way of failing to be identified is named, with the fit and without it."""

import numpy as np
import pytest

import logsum
from support.commuters import (
    GENERIC,
    LOGIT,
    LONG,
    MODES,
    PROBIT,
    TRANSIT,
    check,
    codes,
    commuters,
    estimate,
    long_form,
    model,
    normal,
    only,
)

TRIPS = commuters().assign(male=lambda table: 1 - table.female, zero=0)
CONSTANTS = ["asc_bus", "asc_train", "asc_walk"]
EVERYTHING = [*CONSTANTS, "b_time", "b_cost"]
ALL_CONSTANTS = model(constants=None, utility={"all": GENERIC + " + asc_{alt}"})
CLASSES = model(
    data={"panel": "person"},
    utility={"all": "b_time_{class} * time_{alt} + b_cost * cost_{alt}"},
    classes={"a": "g_a", "b": 0},
)


def nest(*members):
    return {"lone": {"lambda": "lambda_a", "members": list(members)}}


def probit(peak, solo):
    return model(PROBIT, probit={"equations": {"peak": peak, "solo": solo}, "correlation": "rho"})


# name: model, the parameters, words of the message
FAULTS = {
    "cancelling term": (model(utility={"all": GENERIC + " + b_income * income"}), ["b_income"], "so it cancels"),
    "cancelling term under nests": (
        model(utility={"all": GENERIC + " + b_income * income"}, nests=TRANSIT),
        ["b_income"],
        "so it cancels",
    ),
    "all constants": (ALL_CONSTANTS, ["asc_car", *CONSTANTS], "full set of constants"),
    "overlapping constants": (
        model(utility={"bus, train": "b_transit"}),
        ["asc_bus", "asc_train", "b_transit"],
        "overlap",
    ),
    "income everywhere": (
        model(utility={"all": GENERIC + " + b_income_{alt} * income"}),
        [f"b_income_{mode}" for mode in MODES],
        "in every alternative",
    ),
    "all dummies": (
        model(utility={"bus": "b_f * female + b_m * male"}),
        ["asc_bus", "b_f", "b_m"],
        "collinear (they read 'female' and 'male')",
    ),
    "two units": (
        model(utility={"all": GENERIC + " + b_seconds * 3600 * time_{alt}"}),
        ["b_time", "b_seconds"],
        "collinear",
    ),
    "column of zeros": (model(utility={"bus": "b_zero * zero"}), ["b_zero"], "is 0 in every case"),
    "one member": (model(nests=nest("car")), ["lambda_a"], "'lone' has one member"),
    "nest of all": (model(nests=nest(*MODES)), [*EVERYTHING, "lambda_a"], "acts as a scale"),
    "free scale": (model(scale="mu_a"), [*EVERYTHING, "mu_a"], "Fix mu_a"),
    "a scale for each group": (
        model(scale="where(female, mu_a, mu_b)"),
        [*EVERYTHING, "mu_a", "mu_b"],
        "the scale trades off",
    ),
    "constant in the scale": (model(scale="exp(g_0 + g_1 * female)"), [*EVERYTHING, "g_0"], "Fix g_0"),
    "product": (
        model(utility={"all": "b_time * time_{alt} + b_1 * b_2 * cost_{alt}"}),
        ["b_1", "b_2"],
        "only a product",
    ),
    "all class constants": (
        model(CLASSES, classes={"a": "g_a", "b": "g_b"}),
        ["g_a", "g_b"],
        "membership utility to 0",
    ),
    "equal classes": (model(classes={"a": "g_a", "b": 0}), ["g_a"], "{class}"),
    "cancelling component": (
        model(utility={"all": GENERIC + " + shock"}, random={"shock": normal("sd_shock")}, draws={"count": 32}),
        ["sd_shock"],
        "cancels",
    ),
    "threshold": (
        model(utility={"bus": "b_rich * (income > g_1)"}, parameters={"g_1": 3}),
        ["g_1"],
        "comparisons only",
    ),
    "probit without covariates": (probit("b_1", "b_2 + b_3 * peak"), ["b_2", "b_3", "rho"], "the other index lacks"),
    "probit dummies": (probit("b_1 + b_f * female + b_m * male", "b_2"), ["b_1", "b_f", "b_m"], "collinear"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_cause_and_the_parameters_are_named_and_only_their_errors_are_null(name):
    spec, parameters, words = FAULTS[name]
    result = estimate(spec, TRIPS)
    (warning,) = result.warnings
    assert (warning.code, set(warning.parameters)) == ("unidentified", set(parameters))
    assert words in warning.message and all(each in warning.message for each in parameters)
    assert check(spec, TRIPS).warnings == [warning]
    assert result.converged
    for key, each in result.to_dict()["parameters"].items():
        assert (each["se"] is None) == (each["robust_se"] is None) == (key in parameters)


def test_what_is_identified_keeps_its_error():
    wanted = estimate(LOGIT, TRIPS).parameters
    result = estimate(model(ALL_CONSTANTS, derived={"gap": "asc_bus - asc_car", "level": "asc_bus + asc_car"}), TRIPS)
    assert result.parameters.se.b_time == pytest.approx(wanted.se.b_time, rel=1e-4)
    assert result.derived.se.gap == pytest.approx(wanted.se.asc_bus, rel=1e-4)
    assert np.isnan(result.derived.se.level)


def test_two_faults_are_told_apart():
    spec = model(ALL_CONSTANTS, scale="mu_a", utility={"bus": "b_zero * zero"})
    for result in (estimate(spec, TRIPS), check(spec, TRIPS)):
        messages = " ".join(each.message for each in result.warnings)
        assert codes(result) == ["unidentified"] * 3
        assert all(words in messages for words in ("full set of constants", "is 0 in every case", "Fix mu_a"))


def test_a_bound_does_not_hide_a_flat_direction():
    result = estimate(model(nests=nest(*MODES), parameters={"lambda_a": {"start": 1, "lower": 0.999999}}), TRIPS)
    assert "acts as a scale" in only(result, "unidentified").message
    assert result.parameters.se.isna().all()


@pytest.mark.parametrize("seed", range(3))
def test_simulation_noise_does_not_hide_a_deviation_that_the_constants_absorb(seed):
    keys = {"random": {"liking": normal("sd_liking")}, "draws": {"count": 200, "seed": seed}}
    spec = model(utility={"all": 0, "bus, train": "liking"}, **keys)
    result = estimate(spec, TRIPS)
    assert "reproduce every share" in only(result, "unidentified").message
    assert result.parameters.se[["asc_bus", "asc_train", "sd_liking"]].isna().all()
    assert codes(check(spec, TRIPS)) == ["unidentified"]
    assert not check(model(spec, data={"panel": "person"}), TRIPS).warnings


@pytest.mark.parametrize("fault", ["sentinel", "offset"])
def test_columns_of_extreme_size_are_not_taken_for_separation_or_cancellation(fault):
    if fault == "sentinel":
        trips = TRIPS.assign(cost_bus=TRIPS.cost_bus.mask((TRIPS["mode"] != "bus") & (TRIPS.index % 3 == 0), 999_999))
    else:
        trips = TRIPS.assign(**{f"time_{mode}": TRIPS[f"time_{mode}"] + 1e6 for mode in MODES})
    result = estimate(LOGIT, trips)
    assert not check(LOGIT, trips).warnings
    assert not result.warnings and result.parameters.se.notna().all()


def test_a_nest_whose_members_are_never_available_together():
    trips = TRIPS.assign(rail=(TRIPS["mode"] == "train") | ((TRIPS["mode"] != "bus") & (TRIPS.female == 1)))
    result = estimate(model(nests=TRANSIT, available={"train": "rail", "bus": "not rail"}), trips)
    assert "no case has two members of the nest 'transit'" in only(result, "unidentified").message


def test_a_fixed_value_or_an_equality_normalises():
    for spec in (
        model(ALL_CONSTANTS, parameters={"asc_car": {"fixed": True}}),
        model(ALL_CONSTANTS, constraints=["asc_car + asc_bus + asc_train + asc_walk == 0"]),
        model(scale="mu_a", parameters={"b_cost": {"start": -1, "fixed": True}}),
    ):
        assert not estimate(spec, TRIPS).warnings and not check(spec, TRIPS).warnings


def test_long_data_are_judged_alike():
    spec = model(LONG, utility={"all": "b_time * time + b_income * income"})
    assert only(check(spec, long_form(TRIPS)), "unidentified").parameters == ("b_income",)


def test_terms_that_rest_on_one_case_are_not_taken_for_collinear():
    trips = TRIPS.assign(lone=TRIPS.index == 5)
    assert "unidentified" not in codes(check(model(utility={"not car": "b_lone_{alt} * lone"}), trips))


def test_columns_that_are_collinear_up_to_rounding():
    kilometres = np.random.default_rng(0).uniform(1, 40, len(TRIPS))
    trips = TRIPS.assign(km=kilometres, miles=(kilometres / 1.609).round(2))
    (warning,) = estimate(model(utility={"bus": "b_km * km + b_miles * miles"}), trips).warnings
    assert (warning.code, warning.parameters) == ("nearly_collinear", ("b_km", "b_miles"))
    closer = estimate(
        model(utility={"bus": "b_km * km + b_miles * miles"}), trips.assign(miles=(kilometres / 1.609).round(4))
    )
    assert closer.warnings[0].code in ("nearly_collinear", "badly_scaled", "unidentified")
    assert set(closer.warnings[0].parameters) == {"b_km", "b_miles"} and "separation" not in codes(closer)


def test_an_allocation_between_nests_that_ended_at_1():
    nests = {
        "one": {"lambda": "lambda_a", "members": {"bus": "alpha_bus", "walk": 1}},
        "other": {"lambda": "lambda_b", "members": {"bus": "1 - alpha_bus", "car": 1}},
    }
    assert not check(model(nests=nests), TRIPS).warnings
    assert only(estimate(model(nests=nests), TRIPS, starts=1), "unidentified").parameters == ("alpha_bus",)


@pytest.mark.parametrize("count", [3, 6])
def test_many_classes_raise_no_alarm(count):
    classes = {f"c{index}": f"g_{index}" if index else 0 for index in range(count)}
    assert not check(model(CLASSES, classes=classes), TRIPS).warnings


@pytest.mark.parametrize("call", [estimate, check])
def test_more_parameters_than_cases_are_refused(call):
    rows = long_form(TRIPS)
    for spec, table, words in (
        (LOGIT, TRIPS.head(4), r"5 parameters \(asc_bus, .*only 4 cases"),
        (LONG, rows[rows.chosen | (rows.trip < 4)], "only 3 cases with .* two alternatives available"),
    ):
        with pytest.raises(logsum.ModelError, match=words) as refusal:
            call(spec, table)
        assert refusal.value.code == "too_many_parameters"


def test_frequency_weights_count_as_cases():
    totals = TRIPS["mode"].value_counts().reset_index().head(4)
    spec = model(utility={"all": 0}, data={"weight": "count", "weight_type": "frequency"})
    assert not estimate(spec, totals).warnings
