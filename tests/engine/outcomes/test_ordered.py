"""Ordered outcomes against SciPy, with their starts, predictions and refusals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import logsum
from support.commuters import LONG, codes, estimate, long_form, model, quietly
from support.engine import assert_gradient_is_exact, loglik, objective_of, point_of
from support.respondents import alone, latent, ordered, questions, respondents

LINKS = {"logit": stats.logistic, "probit": stats.norm}
TRUTH = {"answer_cut_1": -1, "answer_cut_2": 0, "answer_cut_3": 1.5, "b_x": 1}


def log_probabilities(link, level, index):
    """From whichever tail keeps the digits."""
    ends, law = np.array([-np.inf, -1, 0, 1.5, np.inf]), LINKS[link]
    lower, upper = ends[level] - index, ends[level + 1] - index
    near = np.where(lower > 0, law.logsf(lower), law.logcdf(upper))
    far = np.where(lower > 0, law.logsf(upper), law.logcdf(lower))
    return near + np.log1p(-np.exp(far - near))


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("index", [-300, -41, -39, -8, -0.5, 0, 0.7, 8, 39, 41, 300])
def test_every_level_is_accurate_in_both_tails(link, index):
    table = pd.DataFrame({"level": [0, 1, 2, 3], "x": float(index)})
    for level in range(4):
        found = loglik(alone(ordered(link=link)), table.iloc[[level]], TRUTH)
        assert found == pytest.approx(log_probabilities(link, level, index), rel=1e-12, abs=1e-15)
    objective = objective_of(alone(ordered(link=link)), table)
    assert_gradient_is_exact(objective, point_of(objective, TRUTH), step=1e-5)


@pytest.mark.parametrize("link", LINKS)
def test_an_outcome_without_parameters_adds_its_constant(link):
    table = respondents(60)
    known = ordered("1 * x", link=link, thresholds=[-1, 0, 1.5])
    values = {"b_time": -1, "b_cost": -1, "asc_bus": 0, "asc_train": 0, "asc_walk": 0}
    added = loglik(model(outcomes={"answer": known}), table, values) - loglik(model(), table, values)
    assert added == pytest.approx(log_probabilities(link, table.level, table.x).sum())


def test_a_person_s_answers_count_once_under_the_integral():
    table = respondents(120)
    values = {f"q{each}_cut_{at}": TRUTH[f"answer_cut_{at}"] for each in range(2) for at in (1, 2, 3)}
    values |= {"l_0": 1.2, "l_1": -0.7, "g_female": 0.5}
    people, grid = table.drop_duplicates("person"), np.linspace(-9, 9, 601)[:, None]
    attitude = grid + 0.5 * people.female.to_numpy()
    logs = sum(log_probabilities("logit", people[f"q{at}"].to_numpy(), values[f"l_{at}"] * attitude) for at in (0, 1))
    expected = np.log(np.trapezoid(np.exp(logs) * stats.norm.pdf(grid), grid, axis=0)).sum()
    assert loglik(latent(questions(2), draws={"type": "quadrature"}), table, values) == pytest.approx(expected, 1e-9)


@pytest.mark.parametrize("link", LINKS)
def test_the_gradient_is_exact_with_draws_classes_and_written_thresholds(link):
    thresholds = ["t_1_{class}", "t_1_{class} + exp(t_2 + t_x * x + attitude / 4)", 9]
    trips = ordered("b_{class} * x + attitude", link=link, thresholds=thresholds, when="female")
    mixed = latent(questions(1) | {"answer": trips}, classes={"a": 0, "b": "g_b"})
    objective = objective_of(mixed, respondents(120))
    assert_gradient_is_exact(objective, np.linspace(-0.5, 0.6, len(objective.model.parameters)))


@pytest.mark.parametrize("link", LINKS)
def test_a_linear_model_recovers_its_truth_from_one_start(link):
    spec = alone(ordered(link=link))
    result = estimate(spec, logsum.sample(spec, respondents(3000), TRUTH, seed=1))
    assert result.converged and not codes(result) and "concave" in str(result)
    found = result.to_dict()["parameters"]
    assert all(abs(found[name]["value"] - value) < 3.5 * found[name]["se"] for name, value in TRUTH.items())


@pytest.mark.parametrize(
    ("outcome", "parameters"),
    [
        (ordered("b_0 + b_x * x", thresholds=[0, "t_1", "t_1 + exp(t_2)"]), {}),
        (ordered("b_0 + b_x * x", thresholds=["-t_1", 0, "t_2"]), {}),
        (ordered("b_0 + b_x * x"), {"answer_cut_1": {"fixed": True}}),
        (ordered("b_0 + b_x * x"), {"answer_cut_2": {"fixed": True, "start": 4}}),
        (ordered(value="level + 10", levels={"none": 10, "some": 11, "most": 12, "all": 13}), {}),
    ],
)
def test_other_ways_to_write_a_model_need_no_starts(outcome, parameters):
    result = estimate(alone(outcome, parameters={"b_*": {}, "t_*": {}} | parameters), respondents())
    assert not codes(result)
    assert result.loglik == pytest.approx(estimate(alone(ordered()), respondents()).loglik, abs=1e-6)


def test_long_data_count_a_case_once():
    table, outcomes = respondents(120), {"answer": ordered()}
    values = TRUTH | {"b_time": -1, "b_cost": -1, "asc_bus": 0, "asc_train": 0, "asc_walk": 0}
    wide = loglik(model(outcomes=outcomes), table, values)
    assert loglik(model(LONG, outcomes=outcomes), long_form(table), values) == pytest.approx(wide)


def test_prediction_needs_no_observed_level():
    table = respondents(60).drop(columns="level")
    found = quietly(logsum.predict, alone(ordered()), table, TRUTH)
    for level in range(4):
        np.testing.assert_allclose(found[f"answer.{level}"], np.exp(log_probabilities("logit", level, table.x)))


def test_an_unknown_level_is_refused_only_where_the_outcome_counts():
    table = respondents(60)
    table.loc[4, ["level", "x"]] = 9, np.nan
    with pytest.raises(logsum.InputError, match=r"'answer' is unknown in 1 case \(data row 5\).*level.*'9'") as error:
        loglik(alone(ordered("b_x * income")), table, TRUTH)
    assert error.value.code == "unknown_level"
    expected = loglik(alone(ordered()), table.drop(4), TRUTH)
    assert loglik(alone(ordered(when="level != 9")), table, TRUTH) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"levels": [1]}, "at least two levels"),
        ({"levels": {"low": 1, "high": 1}}, "'1' appears twice"),
        ({"thresholds": ["t_1"]}, "4 levels need 3"),
        ({"thresholds": [0, 2, 1]}, "not above the one before"),
        ({"link": "cloglog"}, "unknown link"),
        ({"per": "person", "index": "b_x * income"}, "varies within the person"),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(logsum.InputError, match=message):
        estimate(alone(ordered(**keys), data={"panel": "person"}), respondents(60))
