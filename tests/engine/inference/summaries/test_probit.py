"""A probit's average probabilities and effect, against quadrature and finite differences."""

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.stats import norm

from logsum_engine.results.sections import section_tables, section_texts
from support.commuters import PROBIT, commuters, estimate, model

TRIPS = commuters(600)
WEIGHTS = (TRIPS.income / TRIPS.income.sum()).to_numpy()
EQUATIONS = PROBIT["probit"]["equations"]


def solo_index(values, peak):
    return (
        values.b_solo
        + values.b_solo_cost * TRIPS.cost_car
        + values.b_solo_female * TRIPS.female
        + values.b_solo_peak * peak
    )


def joint(values, peak, solo):
    first = values.b_peak + values.b_peak_income * TRIPS.income + values.b_peak_time * TRIPS.time_car
    first, second = (2 * peak - 1) * first.to_numpy(), (2 * solo - 1) * solo_index(values, peak).to_numpy()
    rho = (2 * peak - 1) * (2 * solo - 1) * values.rho

    def density(gap):
        return norm.pdf(first - gap) * norm.cdf((second - rho * (first - gap)) / np.sqrt(1 - rho**2))

    return quad_vec(density, 0, 15)[0]


def effect(values):
    return WEIGHTS @ (norm.cdf(solo_index(values, 1)) - norm.cdf(solo_index(values, 0)))


@pytest.mark.parametrize("order", [("peak", "solo"), ("solo", "peak")])
def test_probabilities_and_the_effect_in_either_order_of_equations(order):
    equations = {"equations": {name: EQUATIONS[name] for name in order}, "correlation": "rho"}
    result = estimate(model(PROBIT, probit=equations, data={"weight": "income"}), TRIPS)
    values, found = result.parameters.value, result.to_dict()["probit"]
    cells = np.array([[joint(values, peak, solo) for solo in (0, 1)] for peak in (0, 1)])
    by_order = cells if order[0] == "peak" else cells.transpose(1, 0, 2)
    assert list(found["joint"].values()) == pytest.approx((by_order @ WEIGHTS).ravel())
    assert found["marginal"] == pytest.approx({"peak": cells[1].sum(0) @ WEIGHTS, "solo": cells[:, 1].sum(0) @ WEIGHTS})
    assert list(found["conditional"]["solo"].values()) == pytest.approx(cells[:, 1] / cells.sum(axis=1) @ WEIGHTS)
    assert list(found["conditional"]["peak"].values()) == pytest.approx(cells[1] / cells.sum(axis=0) @ WEIGHTS)

    slopes = np.array([(effect(values + step) - effect(values - step)) / 2e-6 for step in 1e-6 * np.eye(len(values))])
    se, robust_se = (
        np.sqrt(slopes @ each.to_numpy() @ slopes) for each in (result.covariance, result.robust_covariance)
    )
    wanted = {"of": "peak", "on": "solo", "value": effect(values), "se": se, "robust_se": robust_se}
    assert found["effect"] == pytest.approx(wanted)
    assert "peak on P(solo = 1)" in section_texts(result.to_dict())[1]


def test_a_plain_bivariate_probit_has_no_effect():
    result = estimate(model(PROBIT, probit={"equations": {"peak": "b_1", "solo": "b_2"}, "correlation": "rho"}), TRIPS)
    tables = section_tables(result.to_dict())
    assert list(tables) == ["probit_probabilities"]
    shares = tables["probit_probabilities"].probability
    assert shares["solo = 1 given peak = 0"] == pytest.approx(TRIPS.solo[TRIPS.peak == 0].mean())
    assert shares["peak = 1 and solo = 0"] == pytest.approx((TRIPS.peak > TRIPS.solo).mean())


def test_a_value_that_only_the_other_outcome_needs_costs_the_summary_but_not_the_fit():
    equations = EQUATIONS | {"solo": EQUATIONS["solo"] + " + where(peak, b_wait * wait, 0)"}
    trips = TRIPS.assign(wait=TRIPS.time_bus.where(TRIPS.peak == 1))
    result = estimate(model(PROBIT, probit={"equations": equations, "correlation": "rho"}), trips)
    assert result.converged and result.to_dict()["probit"]["effect"] is None
    assert section_tables(result.to_dict())["probit_probabilities"].probability.isna().all()
