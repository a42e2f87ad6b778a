import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import logsum
from support.families import codes

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def fitted(derived, b_cost=-0.8, **data):
    random = np.random.default_rng(1)
    table = pd.DataFrame(random.normal(size=(300, 2)), columns=["time", "cost"]).assign(town=np.arange(300) % 4)
    table["mode"] = np.where(random.random(300) < expit(0.3 - table.time + b_cost * table.cost), "bus", "car")
    model = {"alternatives": ["bus", "car"], "data": {"choice": "mode"} | data, "constants": "car", "derived": derived}
    return logsum.estimate(model | {"parameters": ["b_*"], "utility": {"bus": "b_time * time + b_cost * cost"}}, table)


@pytest.mark.parametrize(
    ("ratio", "multiplied_out"),
    [
        ("60 * b_time / b_cost", "60 * b_time = {} * b_cost"),
        ("-(b_time / b_cost + asc_bus / b_cost) / 2", "-(b_time + asc_bus) = 2 * {} * b_cost"),
        ("1 / (b_cost + b_time)", "1 = {} * (b_cost + b_time)"),
    ],
)
def test_fieller_s_ends_are_where_the_linear_wald_test_just_rejects(ratio, multiplied_out):
    fit = fitted({"ratio": ratio})
    row = fit.intervals(0.9, method="covariance").loc["ratio"]
    assert row["method"] == "fieller" and row["lower"] < row["value"] < row["upper"]
    for end in row[["lower", "upper"]]:
        assert fit.wald(multiplied_out.format(f"({float(end)})")).p_value == pytest.approx(0.1)


def test_a_simulated_interval_of_a_monotone_function_is_the_function_of_the_normal_one():
    found = fitted({"odds": "exp(3 * b_time)", "root": "sqrt(asc_bus)"}).intervals(method="covariance")
    assert found["method"].tolist() == ["normal"] * 3 + ["simulated"] * 2
    ends = found[["lower", "upper"]]
    np.testing.assert_allclose(ends.loc["odds"], np.exp(3 * ends.loc["b_time"]), rtol=0.01)
    assert ends.loc["root"].isna().all() and "undefined in" in found.loc["root", "note"]


def test_a_sound_ratio_gets_its_interval_in_the_fit_and_no_warning():
    fit = fitted({"value_of_time": "b_time / b_cost"})
    stored, asked = fit.table("ratio_intervals"), fit.intervals(method="covariance").loc[["value_of_time"]]
    np.testing.assert_allclose(stored[["lower", "upper"]], asked[["lower", "upper"]])
    assert not fit.warnings and "Fieller's 95% intervals" in fit.to_text() and not fit.wald("value_of_time = 1").note


@pytest.mark.parametrize(
    "ratio",
    ["b_time / b_cost", "b_time * b_cost ** -1", "1 + exp(b_time) / (exp(asc_bus) * b_cost)", "1 / sqrt(abs(b_cost))"],
)
def test_a_weak_denominator_is_warned_of_and_leaves_no_ends(ratio):
    fit = fitted({"ratio": ratio}, b_cost=-0.1)
    assert abs(fit.parameters.loc["b_cost", "robust_t"]) < 1.96
    assert [(each.code, each.parameters) for each in fit.warnings] == [("weak_denominator", ("ratio", "b_cost"))]
    assert fit.intervals(method="covariance").loc["ratio", ["lower", "upper"]].tolist() == [-np.inf, np.inf]
    assert "denominator may be 0" in fit.wald("ratio = 1").note


@pytest.mark.parametrize(
    "ratio", ["b_cost / b_time", "1 / exp(20 * b_cost)", "1 / (1 + exp(40 * b_cost + 9))", "b_cost / 60"]
)
def test_a_weak_numerator_or_a_denominator_that_cannot_vanish_is_not_warned_of(ratio):
    assert codes(fitted({"ratio": ratio}, b_cost=-0.1)) == []


def test_tests_and_intervals_hand_on_the_fit_s_warnings():
    doubtful, sound = fitted({}, cluster="town"), fitted({})
    for use in (lambda fit: fit.wald("b_cost = 0"), lambda fit: fit.intervals(method="covariance")):
        with pytest.warns(logsum.LogsumWarning, match="doubtful_fit.*few_clusters"):
            use(doubtful)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            use(sound)
    assert "doubtful_fit" in codes(doubtful.wald("b_cost = 0"))


def test_an_unknown_method_is_refused():
    with pytest.raises(logsum.InputError, match="run `profile`"):
        fitted({}).intervals(method="profile")
