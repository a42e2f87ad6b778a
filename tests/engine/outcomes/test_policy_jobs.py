"""Scenarios, elasticities and posteriors of several outcomes, against closed forms and differences."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import logsum
from support.attitudes import ALONE, ALONE_TRUTH, APART, APART_TRUTH, HYBRID, HYBRID_TRUTH, LEAVE, trips
from support.commuters import codes, estimate, model, normal, quietly

FAR = {"scenarios": {"far": {"distance": "2 * distance", "income": "income + 1"}}}
BY_MODE = model(APART, outcomes={"leave": LEAVE | {"mean": 'h_0 + h_distance * (mode == "car")'}})


def test_a_mean_is_over_the_cases_or_people_to_which_its_outcome_applies():
    data = trips().assign(w=lambda table: table.age)
    found = logsum.simulate(model(APART, data={"weight": "w"}), data, APART_TRUTH, FAR, segments="female")
    weekdays, people = data.query("weekend == 0 and female == 1"), data.query("female == 1").groupby("person").first()
    distance = np.average(weekdays.distance, weights=weekdays.w)
    assert found.means("female").loc[("far", "1"), "leave"] == pytest.approx(8 - distance)
    assert found.means("female", "change").loc[("far", "1"), "leave"] == pytest.approx(-distance / 2)
    lowest = expit(0.5 - 0.4 * (people.income + 1))
    assert found.means("female").loc[("far", "1"), "green.1"] == pytest.approx(np.average(lowest, weights=people.w))
    assert found.means("female", "total").loc[("far", "1"), "green.1"] == pytest.approx(lowest @ people.w)
    assert not found.warnings


def test_a_scenario_may_change_where_an_outcome_applies_but_not_blank_what_it_needs():
    data = trips()
    found = logsum.simulate(APART, data, APART_TRUTH, {"scenarios": {"weekdays": {"weekend": 0}}})
    assert found.means().loc["weekdays", "leave"] == pytest.approx(8 - data.distance.mean() / 2)
    with pytest.raises(logsum.InputError, match=r"scenario 'gap'.*'leave'"):
        logsum.simulate(APART, data.assign(gap=np.nan), APART_TRUTH, {"scenarios": {"gap": {"distance": "gap"}}})


def test_the_interval_of_a_mean_is_that_of_a_regression():
    data = trips()
    fit = estimate(ALONE, data)
    found = logsum.simulate(ALONE, data, fit, intervals="covariance", interval_draws=600)
    width = (found.means(measure="mean_high") - found.means(measure="mean_low")).iloc[0, 0]
    assert width == pytest.approx(2 * 1.96 * fit.parameters.value["sigma"] / len(data) ** 0.5, rel=0.12)


@pytest.mark.parametrize("column", ["distance", "income"])
def test_elasticities_and_marginal_effects_are_those_of_small_scenarios(column):
    steps = {"scenarios": {"share": {column: f"{column} * (1 + 1e-6)"}, "unit": {column: f"{column} + 1e-6"}}}
    moved = logsum.simulate(HYBRID, trips(), HYBRID_TRUTH, steps)
    found, changes = logsum.elasticities(HYBRID, trips(), HYBRID_TRUTH, column), moved.means(measure="change") * 1e6
    np.testing.assert_allclose(found.outcome_matrix("marginal_effect").iloc[0], changes.loc["unit"], atol=1e-6)
    np.testing.assert_allclose(found.outcome_matrix().iloc[0], changes.loc["share"] / moved.means().iloc[0], atol=1e-6)
    assert changes.loc["unit"].abs().max() > 0.01


def test_a_mean_of_zero_or_less_has_a_marginal_effect():
    data = pd.DataFrame({"distance": [0.0, 1.0, 3.0]})
    found = logsum.elasticities(ALONE, data, ALONE_TRUTH | {"h_0": 0}, "distance", per_case=True)
    assert found.cases["marginal_effect"].tolist() == pytest.approx([-0.5] * 3)
    assert found.outcome_matrix().iloc[0, 0] == pytest.approx(1)


def test_an_infinite_slope_of_an_outcome_is_told():
    root = model(ALONE, outcomes={"leave": LEAVE | {"mean": "h_0 + h_distance * sqrt(distance)"}})
    found = quietly(logsum.elasticities, root, pd.DataFrame({"distance": [0.0, 1.0]}), ALONE_TRUTH, "distance")
    assert codes(found) == ["infinite_slope"]


def test_an_outcome_that_reads_another_is_drawn_after_it_and_warned_of_in_a_forecast():
    values = {name: value for name, value in APART_TRUTH.items() if not name.startswith(("green", "l_"))}
    drawn = logsum.sample(BY_MODE, trips(), values | {"sigma": 1e-9}, seed=5)
    np.testing.assert_allclose(drawn.hour, 8 - 0.5 * (drawn["mode"] == "car"), atol=1e-6)
    assert codes(quietly(logsum.simulate, BY_MODE, drawn, values)) == ["outcome_as_covariate"]
    with pytest.raises(logsum.InputError, match="Resample instead"):
        logsum.bootstrap(estimate(BY_MODE, trips()), trips(), 5, parametric=True)


def test_a_sample_fills_one_column_from_two_outcomes_and_keeps_a_code_for_not_asked():
    parts = {"early": LEAVE | {"when": "weekend"}, "late": LEAVE | {"mean": "h_0 + 10", "when": "not weekend"}}
    drawn = logsum.sample(model(ALONE, outcomes=parts), trips(), ALONE_TRUTH)
    assert ((drawn.hour < 13) == drawn.weekend).all()
    assert drawn.hour.notna().all()
    coded = trips().assign(hour=lambda table: np.where(table.female, -1, 0))
    drawn = logsum.sample(model(ALONE, outcomes={"leave": LEAVE | {"when": "hour != -1"}}), coded, ALONE_TRUTH)
    assert ((drawn.hour == -1) == drawn.female).all()


def test_a_posterior_conditions_on_an_outcome_and_leaves_out_a_term_of_the_case():
    random = {"taste": normal(1, "h_distance * income"), "mood": normal(0.4) | {"per": "case"}}
    leave = LEAVE | {"mean": "h_0 + taste + mood"}
    mixed = model(ALONE, data={"panel": "person"}, random=random, outcomes={"leave": leave}, draws={"case_count": 200})
    data = trips(40)
    found = logsum.posterior(mixed, data, ALONE_TRUTH)
    people = data.groupby("person").agg(total=("hour", "sum"), count=("hour", "size"), income=("income", "first"))
    noise = 0.6**2 + 0.4**2
    precision = 1 + people["count"] / noise
    assert list(found) == ["person", "taste", "taste_sd"]
    exact = (-0.5 * people.income + (people.total - 8 * people["count"]) / noise) / precision
    np.testing.assert_allclose(found.taste, exact, atol=0.02)
    np.testing.assert_allclose(found.taste_sd, precision**-0.5, atol=0.02)


@pytest.mark.parametrize(
    ("call", "options"),
    [("calibrate", {"targets": {"car": 0.5}}), ("correlations", {}), ("simulate", {"monte_carlo": 2})],
)
def test_a_job_of_the_top_level_choice_is_refused_without_one(call, options):
    with pytest.raises(logsum.InputError, match="only for a top-level choice"):
        getattr(logsum, call)(ALONE, trips(), ALONE_TRUTH, **options)


@pytest.mark.parametrize(("written", "values"), [(ALONE, ALONE_TRUTH), (APART, APART_TRUTH)])
def test_reports_show_the_outcomes(written, values, tmp_path):
    results = [
        logsum.simulate(written, trips(), values, {"scenarios": {"far": {"distance": 2}}}, segments="female"),
        logsum.elasticities(written, trips(), values, "distance"),
        logsum.score(written, trips(), values, segments="female"),
        logsum.check(written, trips()),
    ]
    for result in results:
        assert "leave" in result.to_text()
        assert ">leave<" in result._repr_html_()
        assert "leave" in logsum.report(result, tmp_path / "tables.tex").read_text()
