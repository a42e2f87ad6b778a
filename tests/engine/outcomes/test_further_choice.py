"""A choice under `outcomes`, on simulated data."""

import numpy as np
import pytest

import logsum
from support.commuters import GENERIC, LOGIT, MODES, TRANSIT, codes, commuters, estimate, model, normal, quietly
from support.engine import assert_gradient_is_exact, loglik, objective_of, point_of

OWN = {"alternatives": MODES, "constants": "car", "utility": {"all": GENERIC}, "available": {"walk": "time_walk < 1.2"}}
STATED = OWN | {"type": "choice", "choice": "answer", "nests": TRANSIT, "scale": "mu_stated", "when": "female"}
JOINT = model(outcomes={"stated": STATED})
TRUTH = {"b_time": -2.0, "b_cost": -0.5, "asc_bus": -0.4, "asc_train": 0.3, "asc_walk": -0.2}
TRUTH |= {"asc_stated_bus": 0.2, "asc_stated_train": 0.1, "asc_stated_walk": 0.4, "lambda_transit": 0.5}
TRUTH |= {"mu_stated": 0.7}
MIXED = {"random": {"time": normal("sd_time", "b_time")}, "draws": {"count": 16}}
RANDOM_TIME = {"all": "time * time_{alt} + b_cost * cost_{alt}"}


def sampled(size=300):
    return quietly(logsum.sample, JOINT, commuters(size), TRUTH, seed=2)


def alone(outcome, **keys):
    return {"parameters": LOGIT["parameters"], "outcomes": {"stated": outcome}} | keys


def test_it_fits_as_the_same_choice_at_the_top_level():
    table = sampled(1800)
    top = estimate(model(**OWN, nests=TRANSIT, data={"choice": "answer", "filter": "female"}), table).to_dict()
    table.loc[table.female == 0, "cost_bus"] = np.nan
    table.loc[table.time_walk >= 1.2, "cost_walk"] = np.nan
    further = estimate(alone(STATED | {"scale": 1}), table).to_dict()
    assert further["warnings"] == []
    for key in ("loglik", "null_loglik", "constants_loglik"):
        assert further[key] == pytest.approx(top[key])
    assert further["lambda_tests"][0]["t"] == pytest.approx(top["lambda_tests"][0]["t"], rel=1e-3)


def test_a_mixed_logit_needs_no_top_level_choice():
    table, values = commuters(120), TRUTH | {"sd_time": 1.0}
    outcome = {"type": "choice", "choice": "mode", "alternatives": MODES, "utility": RANDOM_TIME}
    expected = loglik(model(constants=None, utility=RANDOM_TIME, data={"panel": "person"}, **MIXED), table, values)
    assert loglik(alone(outcome, data={"panel": "person"}, **MIXED), table, values) == pytest.approx(expected)


def test_revealed_and_stated_choices_give_the_truth_back():
    table = sampled(3000)
    fit = estimate(JOINT, table, bootstrap=5, parametric=True)
    assert set(codes(fit)) <= {"few_replicates"}
    for name, each in fit.to_dict()["parameters"].items():
        assert abs(each["value"] - TRUTH[name]) < 4 * each["se"]
    predicted = logsum.predict(JOINT, table.drop(columns=["mode", "answer"]), fit)
    totals = predicted[[f"stated.{mode}" for mode in MODES]].sum(axis=1, skipna=False)
    np.testing.assert_allclose(totals, np.where(table.female, 1, np.nan))


def test_gradients_are_exact_with_random_terms_and_classes():
    outcome = STATED | {"utility": {"all": "time * time_{alt} + b_{class} * cost_{alt}"}}
    spec = model(data={"panel": "person"}, classes={"a": "g_0", "b": 0}, outcomes={"stated": outcome}, **MIXED)
    objective = objective_of(spec, sampled())
    assert_gradient_is_exact(objective, point_of(objective, TRUTH | {"sd_time": 1, "g_0": 0.2, "b_a": -1, "b_b": 0.1}))


def test_a_choice_per_person_counts_once():
    table = commuters(120).assign(owns=lambda t: np.where(t.person % 3, "yes", "no"))
    outcome = {"type": "choice", "choice": "owns", "alternatives": ["no", "yes"], "constants": "no", "per": "person"}
    spec = alone(outcome, data={"panel": "person"})
    assert estimate(spec, table).loglik == pytest.approx(7 * np.log(7 / 20) + 13 * np.log(13 / 20))
    with pytest.raises(logsum.LogsumError, match="varies within the person 0"):
        estimate(spec, table.assign(owns=["yes", *table.owns[1:]]))


@pytest.mark.parametrize(
    ("cells", "message"), [({"answer": "boat"}, "is unknown"), ({"answer": "walk", "time_walk": 2}, "is unavailable")]
)
def test_bad_choices_are_refused_by_row(cells, message):
    table = sampled()
    row = table.index[table.female == 1][0]
    table.loc[row, list(cells)] = list(cells.values())
    with pytest.raises(logsum.LogsumError, match=f"outcome 'stated' {message}.*data row {row + 1}"):
        estimate(JOINT, table)


def test_its_utilities_are_checked_against_its_own_alternatives():
    table = commuters(300).assign(owns=lambda t: np.where(t.person % 3, "yes", "no"))
    outcome = {"type": "choice", "choice": "owns", "alternatives": ["no", "yes"]}
    utility = {"all": 'b_owns * ("{alt}" == "yes")'}
    assert codes(estimate(model(outcomes={"car": outcome | {"utility": utility}}), table)) == []
    utility = {"all": "b_owns * income", "yes": "b_owns * income"}
    assert codes(estimate(model(outcomes={"car": outcome | {"utility": utility}}), table)) == ["repeated_term"]
