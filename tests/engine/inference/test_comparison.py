import functools

import numpy as np
import pytest
from scipy.stats import chi2

import logsum
from support.families import codes
from support.resampling import binary, drawn, with_data

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

TWO_LEVELS = {
    "transit": {"lambda": "lambda_t", "members": ["bus", "train"]},
    "motor": {"lambda": "lambda_m", "members": ["car", "transit"]},
}


def fit(table=None, data=None, **keys):
    model, sample = drawn("nested")
    return logsum.estimate(with_data(model, **data or {}) | keys, sample if table is None else table)


@functools.cache
def logit():
    return fit(name="logit", nests={})


@functools.cache
def nested():
    return fit(name="nested", derived={"vot": "b_time / b_cost"})


def test_the_table_and_a_likelihood_ratio_whose_null_is_on_a_bound():
    comparison = logsum.compare(nested(), logit())
    assert comparison.parameters.loc["vot", ("nested", "se")] == nested().derived.loc["vot", "se"]
    assert np.isnan(comparison.parameters.loc["lambda_t", ("logit", "value")])
    assert comparison.statistics.loc["loglik"].to_dict() == {"nested": nested().loglik, "logit": logit().loglik}
    test, statistic = comparison.likelihood_ratio.iloc[0], 2 * (nested().loglik - logit().loglik)
    expected = [statistic, 1, chi2.sf(statistic, 1), chi2.sf(statistic, 1) / 2]
    np.testing.assert_allclose(test[["statistic", "df", "p_value", "p_value_on_bound"]].astype(float), expected)
    assert "lies on a bound (lambda_t)" in test["note"] and test["note"] in comparison.to_text()
    assert not comparison.warnings


def test_a_null_inside_the_bounds_has_no_note():
    fixed = fit(parameters={"b_*": 0, "lambda_t": {"start": 0.7, "fixed": True}})
    lifted = fit(parameters={"b_*": 0, "lambda_t": {"upper": 3}})
    for pair in ((fixed, nested()), (logit(), lifted), (fit(constraints=["asc_bus == asc_bike"]), nested())):
        test = logsum.compare(*pair).likelihood_ratio.iloc[0]
        assert test["df"] == 1 and test["note"] == "" and np.isnan(test["p_value_on_bound"])


def test_nesting_that_names_do_not_show_is_left_to_the_user_and_a_worse_fit_is_warned_of():
    by_mode = fit(name="by mode", utility={"all": "b_time_{alt} * time_{alt} + b_cost * cost_{alt}"})
    assert "only if nested is a special case" in logsum.compare(nested(), by_mode).likelihood_ratio["note"][0]
    comparison = logsum.compare(
        logit(), fit(utility={"all": "b_time * income * time_{alt} + b_cost * female * cost_{alt}"})
    )
    assert comparison.likelihood_ratio.empty and codes(comparison) == ["worse_fit"]


def test_shared_names_in_other_nests_are_not_taken_for_nesting():
    halves = {
        "transit": {"lambda": "lambda_t", "members": {"bus": 0.5, "train": 0.5}},
        "again": {"lambda": "lambda_m", "members": {"bus": 0.5, "train": 0.5, "bike": 1}},
    }
    crossed = fit(name="crossed", nests=halves).to_dict() | {"loglik": nested().loglik + 1}
    assert "holds only if" in logsum.compare(nested(), crossed).likelihood_ratio["note"][0]
    assert "holds only if" not in logsum.compare(nested(), fit(nests=TWO_LEVELS)).likelihood_ratio["note"][0]


def test_more_classes_have_no_chi_squared():
    model, table = drawn("classes")
    one = {key: each for key, each in model.items() if key != "classes"} | {"utility": drawn("nested")[0]["utility"]}
    comparison = logsum.compare(logsum.estimate(one, table), logsum.estimate(model, table))
    assert "chi-squared fails" in comparison.likelihood_ratio["note"][0]
    assert list(comparison.statistics) == ["modes (1)", "modes (2)"]


def test_sampling_weights_are_scaled_and_they_and_clusters_point_to_the_wald_test():
    def compared(**data):
        return logsum.compare(fit(data=data, nests={}), fit(data=data))

    once, thousandfold = compared(weight="copies"), compared(weight="1000 * copies")
    frequency = compared(weight="copies", weight_type="frequency")
    statistics = [each.likelihood_ratio["statistic"][0] for each in (once, thousandfold, frequency)]
    np.testing.assert_allclose(statistics, statistics[0] * np.array([1, 1, 2.5]))
    assert codes(once) == codes(compared(cluster="person")) == ["use_robust_wald"] and not codes(frequency)


def test_the_two_causal_directions_of_a_probit_compare():
    model, table = drawn("probit")
    equations = {
        "solo": "b_solo + b_cost * cost_car + b_female * female + b_peak_solo * peak",
        "peak": "b_peak + b_income * income",
    }
    fits = {"true": model, "reversed": model | {"probit": {"equations": equations, "correlation": "rho"}}}
    comparison = logsum.compare({label: logsum.estimate(each, table) for label, each in fits.items()})
    assert comparison.likelihood_ratio.empty and 0 < comparison.non_nested["p_value"][0] < 0.5
    assert not {"different_columns", "different_choice_sets"} & set(codes(comparison))


def test_different_samples_are_refused():
    table = drawn("nested")[1]
    for other, words in [
        (fit(table[:-1]), "1,500 and 1,499 cases"),
        (fit(data={"weight": "copies"}), "their weights"),
    ]:
        with pytest.raises(logsum.InputError, match=words):
            logsum.compare(nested(), other)
    model, table = binary([0, 1, 1] * 20, x=np.random.default_rng(0).random(60))
    model |= {"parameters": ["b"], "utility": {"yes": "b * x"}}
    with pytest.raises(logsum.InputError, match="values of x differ"):
        logsum.compare(logsum.estimate(model, table[:30]), logsum.estimate(model, table[30:]))


def test_one_sample_in_another_order_compares_and_changed_columns_or_choice_sets_are_warned_of():
    table = drawn("nested")[1]
    assert not codes(logsum.compare(logit(), fit(table[::-1])))
    assert codes(logsum.compare(logit(), fit(table.assign(cost_car=table["cost_car"] + 1)))) == ["different_columns"]
    narrowed = fit(available={"bike": "has_bike", "bus": "mode == 'bus' or female"})
    assert "different_choice_sets" in codes(logsum.compare(logit(), narrowed))
    assert "doubtful_fit" in codes(logsum.compare(logsum.estimate(*binary([1] * 9))))


def test_wald_tests_agree_with_the_covariance_matrix():
    result = nested()
    values, covariance = result.parameters["value"], result.robust_covariance
    names = ["asc_bus", "lambda_t"]
    gaps = values[names] - [0, 1]
    statistic = gaps @ np.linalg.solve(covariance.loc[names, names], gaps)
    for test in (result.wald("asc_bus", "lambda_t = 1"), result.wald("asc_bus == 0 and lambda_t = 1", "2 * asc_bus")):
        assert (test.statistic, test.df, test.p_value) == pytest.approx((statistic, 2, chi2.sf(statistic, 2)))
    ratio, derived = result.wald("vot = 3", covariance="classical"), result.derived.loc["vot"]
    assert (ratio.value, ratio.se) == pytest.approx((derived["value"] - 3, derived["se"]))
    assert result.wald("asc_bus = 0", "asc_bus = 1").statistic is None
    assert logsum.compare(logit(), result, wald=["vot = 3", "asc_bus"]).wald["model"].tolist() == [
        "nested",
        "logit",
        "nested",
    ]


@pytest.mark.parametrize(
    ("hypothesis", "options", "words"),
    [
        ("b_tim = 0", {}, "Did you mean 'b_time'"),
        ("cost_car = 0", {}, "neither a parameter"),
        ("b_time <= 0", {}, "no equation"),
        ("b_time = ", {}, "the hypothesis"),
        ("b_time", {"covariance": "bootstrap"}, "has no bootstrap"),
        ("b_time", {"covariance": "hessian"}, "Choose among"),
    ],
)
def test_bad_hypotheses_are_refused(hypothesis, options, words):
    with pytest.raises(logsum.InputError, match=words):
        logsum.compare(nested(), wald=hypothesis, **options)


def test_a_lambda_is_tested_against_1_and_against_its_parents():
    model, table = drawn("nested")
    model = model | {"nests": TWO_LEVELS}
    truth = dict(nested().parameters["value"]) | {"lambda_t": 0.3, "lambda_m": 0.6}
    result = logsum.estimate(model, logsum.sample(model, table, truth))
    tests = result.lambda_tests.set_index(["parameter", "against"])
    assert set(tests.index) == {("lambda_t", "1"), ("lambda_t", "lambda_m"), ("lambda_m", "1")}
    (child, parent), covariance = result.parameters["value"][["lambda_t", "lambda_m"]], result.covariance
    spread = (
        covariance["lambda_t"]["lambda_t"] + covariance["lambda_m"]["lambda_m"] - 2 * covariance["lambda_t"]["lambda_m"]
    )
    assert tests.loc[("lambda_t", "lambda_m"), "t"] == pytest.approx((child - parent) / spread**0.5)
    assert tests.loc[("lambda_m", "1"), "robust_t"] == pytest.approx(
        (parent - 1) / result.parameters["robust_se"]["lambda_m"]
    )
    assert "Lambdas against 1" in result.to_text() and len(logsum.compare(result).lambda_tests) == 3


def test_what_a_constraint_holds_has_no_test():
    result = fit(nests=TWO_LEVELS, constraints=["lambda_m <= lambda_t"])
    tests = result.lambda_tests.set_index(["parameter", "against"])
    assert tests["t"].isna().tolist() == [each == ("lambda_t", "lambda_m") for each in tests.index]
    test = result.wald("lambda_t = lambda_m")
    assert test.p_value is None and "held by a bound or a constraint" in test.note
