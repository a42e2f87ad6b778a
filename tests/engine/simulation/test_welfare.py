import numpy as np
import pytest
from scipy.special import logsumexp

import logsum
from logsum import InputError
from support.families import CLASSES, GENL, LOGIT, LONG_TOLL, MIXED, MODES, NETWORK, PROBIT, TOLL, as_long, codes


def test_a_logits_logsum_and_surplus_follow_the_textbook():
    family = LOGIT.changed(scale=2, utility={"all": "b_time * time_{alt} + b_cost * cost_{alt} / income"})
    data, values = family.data, family.values

    def logsums(toll):
        utilities = [
            values.get(f"asc_{mode}", 0)
            - 1.5 * data[f"time_{mode}"].fillna(np.inf)
            - 0.5 * (data[f"cost_{mode}"] + toll * (mode == "car")) / data["income"]
            for mode in MODES
        ]
        return logsumexp(2 * np.array(utilities), axis=0) / 2

    result = logsum.simulate(*family, TOLL, money="-b_cost / income", segments="female")
    surplus, welfare = (logsums(2) - logsums(0)) * data["income"] / 0.5, result.welfare.loc["toll"]
    assert welfare["logsum"] == pytest.approx(np.average(logsums(2), weights=data["weight"]))
    assert welfare["surplus_change"] == pytest.approx(np.average(surplus, weights=data["weight"]))
    assert welfare["total_surplus_change"] == pytest.approx(surplus @ data["weight"])
    women = result.tables()["segment_welfare"].iloc[-1]
    assert women["total_surplus_change"] == pytest.approx(surplus @ (data["weight"] * data["female"]))


@pytest.mark.parametrize(
    ("family", "money"),
    [(NETWORK, "-b_cost"), (MIXED, "-thrift"), (as_long(MIXED), "-thrift"), (CLASSES, "-b_cost_{class}")],
    ids=["network", "mixed", "long", "classes"],
)
def test_the_surplus_is_the_area_under_the_demand_curve(family, money):
    tolls, weights = np.polynomial.legendre.leggauss(8)
    is_long = "cost" in family.data
    change = {"cost": {"car": "cost + x"}} if is_long else {"cost_car": "cost_car + x"}
    curve = {"sweeps": {"curve": {"over": {"x": tolls + 1}, "change": change}}}
    result = logsum.simulate(*family, (LONG_TOLL if is_long else TOLL) | curve, money=money)
    assert result.welfare.loc["toll", "surplus_change"] == pytest.approx(-weights @ result.shares["car"].iloc[2:], 1e-7)


@pytest.mark.parametrize(
    ("family", "money", "column", "reason"),
    [
        (GENL, "-b_cost", "cost_car", "changes a lambda and the scale"),
        (CLASSES, "-b_cost_{class}", "income", "changes class membership"),
        (LOGIT, "-b_cost / cost_car", "cost_car", "changes the marginal utility of money"),
        (MIXED, "liking + 2", "cost_car", "not always positive"),
    ],
)
def test_no_surplus_is_given_where_logsums_cannot_measure_it(family, money, column, reason):
    scenarios = {"scenarios": {"policy": {column: f"2 * {column}"}}}
    result = logsum.simulate(*family, scenarios, money=money, per_case=True)
    welfare = result.welfare.loc["policy"]
    assert np.isnan([welfare["surplus_change"], welfare["total_surplus_change"]]).all() and reason in welfare["note"]
    cases = result.cases.query("scenario == 'policy'")
    assert len(cases) == len(family.data) and cases.filter(like="surplus").count().sum() == 0
    assert ("surplus_change" in cases) == reason.startswith("changes")
    assert codes(result) == ["no_surplus"] and reason in result.to_text()


def test_a_scale_that_varies_but_is_left_alone_allows_a_surplus():
    result = logsum.simulate(*GENL, {"scenarios": {"fare": {"cost_bus": "cost_bus + 1e-4"}}}, money="-b_cost")
    assert result.welfare.loc["fare", "surplus_change"] == pytest.approx(-1e-4 * result.shares["bus"].mean(), 1e-6)


def test_without_declared_money_there_are_logsums_alone():
    result = logsum.simulate(*LOGIT, TOLL)
    assert result.welfare["surplus_change"].isna().all() and result.welfare.loc["toll", "logsum_change"] < 0
    assert "No consumer surplus: the marginal utility of money is not declared" in result.to_text()


def test_a_probit_has_no_logsum():
    result = logsum.simulate(*PROBIT, TOLL, money="-b_cost")
    assert codes(result) == ["no_surplus"] and "welfare" not in result.tables()


@pytest.mark.parametrize(
    ("money", "reason"),
    [("b_cost", "sign reversed"), ("-b_cots", "Did you mean 'b_cost'"), ("time_bike", "blank"), (0.5, "an expression")],
)
def test_bad_money_is_refused(money, reason):
    with pytest.raises(InputError, match=reason):
        logsum.simulate(*LOGIT, TOLL, money=money)
