"""The periodic, distribution and clock functions, and placeholders in quoted text. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, log_expit, ndtr

import logsum
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import leaf, make
from support.engine import assert_gradient_is_exact, loglik, model_of, objective_of

FUNCTIONS = {"sin": np.sin, "cos": np.cos, "floor": np.floor, "normal_cdf": ndtr, "logistic": expit}
CLASSES = {"thrifty": 0.7, "hurried": 0}


@pytest.fixture(scope="module")
def trips():
    rng = np.random.default_rng(0)
    minutes, x = rng.integers(300, 700, 300), rng.normal(size=300)
    return pd.DataFrame(
        {
            "x": x,
            "hour": minutes / 60,
            "depart": [f"{each // 60:02}:{each % 60:02}" for each in minutes],
            "kind": rng.choice(["thrifty", "hurried"], 300),
            "usual": "car",
            "mode": np.where(x + (480 - minutes) / 120 + rng.logistic(size=300) > 0, "bus", "car"),
        }
    )


def binary(utility, **more):
    model = {"alternatives": ["bus", "car"], "data": {"choice": "mode"}, "parameters": ["b*"]}
    return model | {"utility": {"bus": utility}} | more


def logit(trips, utility):
    return log_expit(np.where(trips["mode"] == "bus", utility, -utility)).sum()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_works_on_data_and_on_parameters(trips, name):
    model, function = binary(f"b1 * {name}(3 * x) + {name}(b2 * x + pi)"), FUNCTIONS[name]
    wanted = logit(trips, 0.4 * function(3 * trips.x) + function(2.3 * trips.x + np.pi))
    assert loglik(model, trips, {"b1": 0.4, "b2": 2.3}) == pytest.approx(wanted, rel=1e-13)
    assert_gradient_is_exact(objective_of(model, trips), np.array([0.4, 2.3]))


@pytest.mark.parametrize("name", ["sin", "cos", "normal_cdf", "logistic"])
def test_a_function_of_a_random_term_has_an_exact_gradient(trips, name):
    random = {"taste": {"distribution": "normal", "mean": "b1", "sd": "b2"}}
    model = binary(f"{name}(taste) * x + {name}(taste * x)", random=random, draws={"count": 20})
    assert_gradient_is_exact(objective_of(model, trips), np.array([0.4, 0.8]))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_symbolic_derivatives_match_differences(name):
    b, at = leaf("parameter", "b"), np.linspace(-3.3, 3.3, 12)
    wanted = (FUNCTIONS[name](at + 1e-6) - FUNCTIONS[name](at - 1e-6)) / 2e-6
    np.testing.assert_allclose(value_of(derivative(make(name, b), b), {"b": at}), wanted, atol=1e-8)


def test_a_derived_value_gets_its_error_through_a_function(trips):
    fit = logsum.estimate(binary("b * x", derived={"share": "logistic(b)"}), trips)
    value, error = fit.parameters.loc["b", ["value", "se"]]
    assert fit.derived.loc["share", "se"] == pytest.approx(error * expit(value) * expit(-value))


@pytest.mark.parametrize("column", ["pi", "PI"])
def test_a_column_called_pi_keeps_its_meaning(trips, column):
    found = loglik(binary("b * pi"), trips.rename(columns={"x": column}), {"b": 1})
    assert found == pytest.approx(logit(trips, trips.x))


@pytest.mark.parametrize("time", ["hours(depart)", "hours(hour)", 'hours(where(x > 9, "7 pm", depart))'])
def test_hours_reads_clock_times(trips, time):
    found = loglik(binary(f'b * max(0, {time} - hours("7:30 AM"))'), trips, {"b": -1})
    assert found == pytest.approx(logit(trips, -np.maximum(0, trips.hour - 7.5)))


def test_a_scenario_moves_a_clock_time(trips):
    scenarios = {"scenarios": {"later": {"depart": "hours(depart) + 0.5"}, "noon": {"depart": '"12:00"'}}}
    shares = logsum.simulate(binary("b * (hours(depart) - 8)"), trips, {"b": -1}, scenarios).shares["bus"]
    assert [shares["later"], shares["noon"]] == pytest.approx([expit(7.5 - trips.hour).mean(), expit(-4)])


def test_the_elasticity_in_a_clock_time_is_that_in_decimal_hours(trips):
    clock, decimal = (
        logsum.elasticities(binary(f"b * sin(2 * pi * {term} / 24)"), trips, {"b": 1}, column).tables()
        for term, column in (("hours(depart)", "depart"), ("hour", "hour"))
    )
    for name, table in decimal.items():
        np.testing.assert_allclose(clock[name].select_dtypes(float), table.select_dtypes(float))


@pytest.mark.parametrize(
    ("term", "words"), [('hours("depart")', "leave the quotes out"), ("(hour > 7:30)", r'hours\("07:30"\)')]
)
def test_a_miswritten_clock_time_is_explained(trips, term, words):
    with pytest.raises(logsum.ModelError, match=words):
        model_of(binary(f"b * {term}"), trips.columns)


@pytest.mark.parametrize(
    ("test", "thrifty", "hurried"),
    [
        ('"{class}" == "Thrifty"', "1", "0"),
        ('"{class}" not in ["thrifty"] and x > 0', "0", "x > 0"),
        ('"{class}" == kind', "kind == 'thrifty'", "kind == 'hurried'"),
        ('where(x > 0, "{class}", "hurried") == kind', "kind == 'hurried' ^ x > 0", "kind == 'hurried'"),
        ('"{class}_{alt}" == "hurried_bus"', "0", "1"),
    ],
)
def test_the_class_may_stand_in_quoted_text(trips, test, thrifty, hurried):
    def flag(text):
        return np.logical_xor.reduce([np.broadcast_to(trips.eval(each), len(trips)) for each in text.split(" ^ ")])

    model = binary(f"b * x * ({test})", classes=CLASSES)
    wanted = expit(0.7) * expit(trips.x * flag(thrifty)) + expit(-0.7) * expit(trips.x * flag(hurried))
    np.testing.assert_allclose(logsum.predict(model, trips, {"b": 1})["bus"], wanted)
    assert not model_of(model, trips.columns).has_kinks


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
@pytest.mark.parametrize(
    ("test", "unmatched"),
    [('usual == "{alt}"', None), ('kind == "{alt}"', "{alt}"), ('usual == "bus"', "bus"), ('"{alt}" == "cra"', "cra")],
)
def test_text_from_a_placeholder_is_unmatched_only_if_it_never_matches(trips, test, unmatched):
    model = binary("") | {"utility": {"all": f"b * ({test})"}}
    found = [each.message for each in logsum.check(model, trips).warnings if each.code == "unmatched_text"]
    assert [f"'{unmatched}'" in each for each in found] == [True] * bool(unmatched)
