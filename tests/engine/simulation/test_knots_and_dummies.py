"""Slopes on knots, and effects of dummies that belong together. The data are simulated."""

import numpy as np
import pytest

import logsum
from support.families import CLASSES, LOGIT, MIXED, NESTED, PROBIT, as_long, codes, predicted_shares, trips

STEP = 1e-7
_random, _person = np.random.default_rng(3), np.arange(240) // 3
_band = _random.choice(3, 240, p=[0.3, 0.4, 0.3])[_person]
DATA = trips(240).assign(
    wait=_random.choice([0.0, 1, 2, 2, 2, 3], 240),
    low=(_band == 0) * 1,
    middle=(_band == 1) * 1,
    high=(_band == 2) * 1,
    not_low=(_band > 0) * 1,
)


def with_term(family, term):
    values = {"b_one": -0.9, "b_two": 0.4, "b_knot": 2}
    family = family.changed({name: value for name, value in values.items() if name in term}).on(DATA)
    if "probit" not in family.model:
        return family.changed(utility=family.model["utility"] | {"bus": term})
    equations = family.model["probit"]["equations"]
    equations = equations | {"peak": f"{equations['peak']} + {term}"}
    return family.changed(probit=family.model["probit"] | {"equations": equations})


def shares_with(family, **columns):
    return predicted_shares(family.on(family.data.assign(**columns)))


SPLINE = "b_one * min(wait, 2) + b_two * max(wait - 2, 0)"


@pytest.mark.parametrize(
    "family",
    [
        *(with_term(each, SPLINE) for each in (NESTED, MIXED, CLASSES, PROBIT)),
        with_term(LOGIT, "b_one * min(wait, b_knot) + b_two * max(wait - b_knot, 0)"),
        with_term(LOGIT, "b_one * abs(2 - wait) + b_two * abs(wait - 2)"),
        with_term(LOGIT, "where(wait < 2, b_one * wait, b_one * 2) + (wait > 2) * b_two * (wait - 2)"),
        with_term(LOGIT, "b_one * min(wait, -2) + b_two * max(wait + 2, 0)").on(DATA.eval("wait = -wait")),
        with_term(LOGIT, "0").changed(scale="1 + min(wait, 2) + max(wait - 2, 0) / 2"),
    ],
)
def test_on_a_knot_the_slope_is_that_of_a_rise(family):
    result, wait, base = logsum.elasticities(*family, "wait"), family.data["wait"], predicted_shares(family)
    grown, raised = shares_with(family, wait=wait * (1 + STEP)), shares_with(family, wait=wait + STEP)
    np.testing.assert_allclose(result.matrix().iloc[0], np.log(grown / base) / STEP, atol=1e-6)
    np.testing.assert_allclose(result.matrix("marginal_effect").iloc[0], (raised - base) / STEP, atol=1e-6)


def test_long_data_have_the_same_slopes_on_a_knot():
    family = with_term(NESTED, SPLINE)
    family = family.changed(utility=family.model["utility"] | {"train": "b_two * min(wait, 2)"})
    long, wide = logsum.elasticities(*as_long(family), "wait"), logsum.elasticities(*family, "wait")
    for measure in ("elasticity", "marginal_effect"):
        np.testing.assert_allclose(long.matrix(measure).iloc[:2].sum(), wide.matrix(measure).iloc[0], atol=1e-8)
        np.testing.assert_allclose(long.matrix(measure).loc["wait"], wide.matrix(measure).iloc[0], atol=1e-8)


def test_a_case_on_a_jump_keeps_the_slope_where_it_stands():
    family = with_term(LOGIT, "b_one * where(wait > 0, log(wait), 0)")
    cases = logsum.elasticities(*family, "wait", per_case=True).cases
    assert (cases["marginal_effect"] == 0).eq(cases["row"].isin(DATA.index[DATA["wait"] == 0] + 1)).all()


BANDS = "b_one * middle + b_two * high"


@pytest.mark.parametrize("family", [with_term(each, BANDS) for each in (NESTED, MIXED, PROBIT)])
def test_a_dummy_of_an_exclusive_set_is_taken_against_the_base_group(family):
    result = logsum.elasticities(*family, "high")
    exact = shares_with(family, middle=0, high=1) - shares_with(family, middle=0, high=0)
    np.testing.assert_allclose(result.matrix("discrete_effect").iloc[0], exact)
    assert not result.warnings and "never 1 together with middle" in result.to_text()


@pytest.mark.parametrize("keys", [{}, {"classes": {"rich": "g_income * middle", "poor": 0}}])
def test_long_data_have_the_same_effect_of_a_dummy(keys):
    family = with_term(CLASSES, BANDS).changed(**keys)
    long, wide = (logsum.elasticities(*each, "high").matrix("discrete_effect") for each in (as_long(family), family))
    np.testing.assert_allclose(long, wide)


def test_a_set_without_a_base_group_is_taken_against_its_largest():
    family = with_term(LOGIT, f"{BANDS} + b_time * low")
    result, base = logsum.elasticities(*family, "high"), DATA[["low", "middle"]].sum().idxmax()
    nobody = {"low": 0, "middle": 0, "high": 0}
    exact = shares_with(family, **nobody | {"high": 1}) - shares_with(family, **nobody | {base: 1})
    np.testing.assert_allclose(result.matrix("discrete_effect").iloc[0], exact)
    assert codes(result) == ["linked_dummies"] and f"against '{base}'" in result.warnings[0].message


@pytest.mark.parametrize(
    ("other", "data", "expected"),
    [
        ("female", DATA, []),
        ("not_low", DATA, ["linked_dummies"]),
        ("middle", DATA.assign(high=DATA["high"] * (DATA["high"].cumsum() < 3)), ["linked_dummies"]),
    ],
    ids=["overlapping", "nested", "too rare to tell"],
)
def test_other_dummies_stay_as_they_are(other, data, expected):
    family = with_term(LOGIT, f"b_one * {other} + b_two * high").on(data)
    result = logsum.elasticities(*family, "high")
    exact = shares_with(family, high=1) - shares_with(family, high=0)
    np.testing.assert_allclose(result.matrix("discrete_effect").iloc[0], exact)
    assert codes(result) == expected
