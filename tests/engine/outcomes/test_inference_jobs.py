"""Results, scores, folds, bootstraps and comparisons of models with several outcomes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import logsum
from support.attitudes import ALONE, ALONE_TRUTH, APART, GREEN, HYBRID, LEAVE, trips
from support.commuters import LOGIT, codes, estimate, model, quietly


def test_a_result_names_its_null_models_and_fits_each_outcome(tmp_path):
    fit = estimate(APART, trips())
    outcomes = fit.table("outcomes")
    assert outcomes.loglik.sum() == pytest.approx(fit.loglik)
    assert outcomes.loglik["choice"] == pytest.approx(estimate(LOGIT, trips()).loglik)
    assert outcomes.n_observations["green"] == trips().person.nunique()
    for text in (fit.to_text(), fit._repr_html_(), logsum.report(fit, tmp_path / "fit.tex").read_text()):
        assert "a constant mean and deviation" in text
        assert "with equal shares" not in text
        assert "Log-likelihood, equal shares" not in text
    sheet = pd.read_excel(logsum.report(fit, tmp_path / "fit.xlsx"), "outcomes", index_col=0)
    assert sheet.loglik["leave"] == pytest.approx(outcomes.loglik["leave"])


def test_a_score_of_a_density_is_that_of_scipy():
    data = trips()
    scored = logsum.score(ALONE, data, ALONE_TRUTH, segments="female")
    logs, women = stats.norm.logpdf(data.hour, 8 - 0.5 * data.distance, 0.6), data.female == 1
    assert scored.loglik == pytest.approx(logs.sum())
    group, hours = scored.segments.loc["female", "1"], data.hour[women]
    assert group.loglik == pytest.approx(logs[women].sum())
    assert group.null_loglik == pytest.approx(stats.norm.logpdf(hours, hours.mean(), hours.std(ddof=0)).sum())
    assert scored.statistics[["rho_squared", "hit_rate"]].isna().all()
    means, gaps = scored.tables()["outcome_means"].iloc[0], data.hour - 8 + 0.5 * data.distance
    assert (means.difference, means.se) == pytest.approx((gaps.mean(), np.sqrt(gaps @ gaps) / len(data)))


def test_a_score_of_the_fitted_sample_repeats_the_fit_and_counts_a_person_once():
    fit = estimate(HYBRID, trips(), starts=1)
    scored = quietly(logsum.score, HYBRID, trips(), fit)
    assert (scored.loglik, scored.statistics["null_loglik"]) == pytest.approx((fit.loglik, fit.null_loglik))
    observed = scored.tables()["outcome_means"].set_index("outcome").observed
    assert observed["green.3"] == pytest.approx((trips().groupby("person").rating.first() == 3).mean())


def test_held_out_figures_take_in_every_outcome():
    discrete = model(data={"panel": "person"}, parameters={"l_*": {}}, outcomes={"green": GREEN | {"per": "person"}})
    folds, fit = logsum.cross_validate(discrete, trips(), folds=3), estimate(discrete, trips())
    assert folds.statistics["null_loglik"] == pytest.approx(fit.null_loglik)
    assert fit.loglik - 30 < folds.loglik < fit.loglik
    means = folds.tables()["outcome_means"]
    assert means.observed["green.1"] == pytest.approx((trips().groupby("person").rating.first() == 1).mean())
    np.testing.assert_allclose(means.predicted, means.observed, atol=0.02)
    assert np.isnan(logsum.cross_validate(ALONE, trips(), folds=2).statistics["rho_squared"])


@pytest.mark.parametrize("weights", [{}, {"weight": "1.5 + 2 * female", "weight_type": "frequency"}])
@pytest.mark.parametrize("written", [ALONE, APART])
def test_a_parametric_bootstrap_redraws_every_outcome(written, weights):
    fit = estimate(model(written, data=weights), trips(400))
    table = quietly(logsum.bootstrap, fit, trips(400), 80, parametric=True).parameters
    np.testing.assert_allclose(table.bootstrap_se, table.se, rtol=0.3)


def test_a_profile_interval_of_a_coefficient_is_that_of_a_regression():
    data = trips()
    fit = logsum.profile(estimate(ALONE, data), data, "h_distance")
    value, se = fit.parameters.loc["h_distance", ["value", "se"]]
    reach = se * np.sqrt(len(data) * np.expm1(stats.chi2.ppf(0.95, 1) / len(data)))
    assert fit.profile_intervals.loc["h_distance", "upper"] == pytest.approx(value + reach, abs=1e-4)


@pytest.mark.parametrize(
    "other",
    [
        {"leave": LEAVE | {"value": "log(hour)"}},
        {"leave": LEAVE | {"when": "female"}},
        {"leave": LEAVE, "green": GREEN},
        {"leave": GREEN},
    ],
)
def test_fits_that_observe_different_things_are_not_compared(other):
    fits = [estimate(ALONE, trips()), estimate({"parameters": ["h_*", "l_*", "sigma*"], "outcomes": other}, trips())]
    with pytest.raises(logsum.InputError, match="cannot be compared"):
        logsum.compare(dict(zip("ab", fits, strict=True)))


def test_the_same_values_in_other_cases_are_another_sample():
    reversed_hours = trips().assign(hour=trips().hour.to_numpy()[::-1])
    fits = {"first": estimate(ALONE, trips()), "second": estimate(ALONE, reversed_hours)}
    with pytest.raises(logsum.InputError, match="cannot be compared"):
        logsum.compare(fits)


def test_fits_of_one_outcome_are_compared_whatever_its_name():
    flat = model(ALONE, outcomes={"hours": LEAVE | {"mean": "h_0"}})
    fits = {"flat": estimate(flat, trips()), "sloped": estimate(ALONE, trips())}
    found = logsum.compare(fits)
    assert found.likelihood_ratio.statistic[0] == pytest.approx(2 * (fits["sloped"].loglik - fits["flat"].loglik))
    assert found.non_nested.empty
    assert not found.warnings


@pytest.mark.parametrize(
    "edit",
    [
        {"link": "probit"},
        {"index": "l_income * log(income)"},
        {"levels": [3, 2, 1]},
        {"per": "case"},
        {"when": "female"},
        {"value": "4 - rating"},
    ],
)
def test_an_edit_of_any_outcome_is_told(edit):
    fit, outcomes = estimate(APART, trips()), APART["outcomes"]
    edited = model(APART, outcomes=outcomes | {"green": outcomes["green"] | edit})
    scored = quietly(logsum.score, edited, trips(), fit)
    assert codes(scored) == ["model_changed"]
    assert "the outcome 'green'" in scored.warnings[0].message
    assert not logsum.score(model(APART, outcomes=dict(reversed(outcomes.items()))), trips(), fit).warnings
