"""The declared marginal utility of money is set against the utilities' slopes. The data are simulated."""

import pytest

import logsum
from support.families import CLASSES, LOGIT, MIXED, MODES, as_long, codes

TIME = "b_time * time_{alt} + "


def priced(utility, **values):
    return LOGIT.changed(values, utility=utility if isinstance(utility, dict) else {"all": TIME + utility})


def warned(family, money, column):
    name, _, alternative = column.partition("_")
    change = {name: {alternative: f"{name} * 1.1"}} if "cost" in family.data else {column: f"{column} * 1.1"}
    result = logsum.simulate(*family, {"scenarios": {"policy": change}}, money=money)
    assert result.welfare["surplus_change"].notna().all()
    return codes(result)


DAMPED = priced("b_cost * cost_{alt} + b_log * log(cost_{alt})", b_log=-0.4)
CENTS = priced("b_cost * cost_{alt} / 100")
BY_MODE = priced(
    {mode: f"{TIME}b_cost_{mode} * cost_{{alt}}" for mode in MODES},
    **{f"b_cost_{mode}": -0.2 * (1 + at) for at, mode in enumerate(MODES)},
)
BY_MODE.values.pop("b_cost")
# The cost is a price times a distance, for which the travel time stands in.
PRODUCT = priced("b_cost * cost_{alt} * time_{alt}")


@pytest.mark.parametrize(
    ("family", "money", "column"),
    [
        (DAMPED, "-b_cost", "cost_car"),
        (DAMPED, "-b_cost", "time_bus"),
        (DAMPED, "-b_cost - b_log / cost_car", "cost_bus"),
        (as_long(DAMPED), "-b_cost", "cost_car"),
        (priced("b_cost * sqrt(cost_{alt})"), "-b_cost", "cost_car"),
        (priced("b_cost * cost_{alt} / income"), "-b_cost", "cost_car"),
        (priced("(b_cost + b_x * female) * cost_{alt}", b_x=0.1), "-b_cost", "cost_car"),
        (CENTS, "-b_cost", "cost_car"),
        (BY_MODE, "-b_cost_bus", "cost_car"),
        (as_long(BY_MODE), "-b_cost_bus", "cost_car"),
        (priced("b_cost * cost_{alt} * time_{alt} / income"), "-b_cost", "cost_car"),
        (priced("b_cost * cost_{alt} * time_{alt} / 100"), "-b_cost", "cost_car"),
        (priced("b_cost * sqrt(cost_{alt} * time_{alt})"), "-b_cost", "cost_car"),
        (PRODUCT, "-b_cost * income", "cost_car"),
        (MIXED, "exp(b_cost)", "cost_car"),
        (CLASSES, "-b_cost_rich", "cost_car"),
    ],
)
def test_money_that_is_not_the_costs_slope_is_reported(family, money, column):
    assert warned(family, money, column) == ["money_mismatch"]


@pytest.mark.parametrize(
    ("family", "money", "column"),
    [
        (LOGIT, "-b_cost", "time_bus"),
        (LOGIT, "0.5", "cost_car"),
        (LOGIT, "-b_time / 12", "time_bus"),
        (LOGIT.changed(derived={"worth": "b_time / b_cost"}), "-b_time / worth", "time_bus"),
        (priced({"all": "b_cost * (cost_{alt} - b_time * time_{alt})"}), "-b_cost", "time_bus"),
        (priced("b_cost * min(cost_{alt}, 3) * (female == 0)"), "-b_cost", "cost_car"),
        (priced("b_cost * cost_{alt} / income"), "-b_cost / income", "cost_car"),
        (priced({"all": TIME + "b_cost * cost_{alt}", "car": "-b_cost * cost_car / income"}), "-b_cost", "cost_car"),
        (CENTS, "-b_cost / 100", "cost_car"),
        (CENTS, "-b_cost", "time_bus"),
        (BY_MODE, "-b_cost_bus", "cost_bus"),
        (PRODUCT, "-b_cost", "cost_car"),
        (PRODUCT, "-b_cost", "time_bus"),
        (as_long(PRODUCT), "-b_cost", "cost_car"),
        (priced("b_cost * cost_{alt} * time_{alt} / income"), "-b_cost / income", "cost_car"),
        (MIXED, "-thrift", "time_bus"),
    ],
)
def test_sound_money_is_not(family, money, column):
    assert not warned(family, money, column)
