"""Values on a bound or outside the range of utility maximisation."""

import pytest

import logsum
from support.commuters import TRANSIT, check, codes, commuters, estimate, model, only

TRIPS = commuters()


def road(lambda_, **changes):
    """The data do not support this nest: its lambda wants to pass 1."""
    return model(nests={"road": {"lambda": lambda_, "members": ["bus", "car"]}}, **changes)


def test_a_parameter_on_a_bound():
    result = estimate(road("lambda_road"), TRIPS)
    (warning,) = result.warnings
    assert (warning.code, warning.parameters) == ("at_bound", ("lambda_road",))
    assert "lambda_road = 1 " in warning.message and "`upper`" in warning.message
    assert result.converged and result.to_dict()["parameters"]["lambda_road"]["se"] is None


def test_an_active_constraint_is_reported_and_a_written_equality_is_not():
    (warning,) = estimate(model(constraints=["b_cost <= b_time"]), TRIPS).warnings
    assert warning.code == "at_bound" and "`b_cost <= b_time`" in warning.message
    assert not estimate(model(constraints=["b_cost == b_time"]), TRIPS).warnings


def test_a_lambda_above_1():
    spec = road("lambda_road", parameters={"lambda_road": {"upper": 5}})
    (warning,) = (result := estimate(spec, TRIPS)).warnings
    assert (warning.code, warning.parameters) == ("lambda_range", ("lambda_road",))
    assert f"is {result.parameters.value.lambda_road:.4g}" in warning.message
    assert not check(spec, TRIPS).warnings
    assert not estimate(model(nests=TRANSIT, parameters={"lambda_transit": {"upper": 5}}), TRIPS).warnings


def test_a_lambda_that_leaves_the_range_in_some_cases():
    count = (0.5 + 0.2 * TRIPS.income > 1).sum()
    for call in (estimate, check):
        assert f"out of range in {count} cases" in only(call(road("0.5 + 0.2 * income"), TRIPS), "lambda_range").message
        assert not call(road("0.5 + 0.05 * income"), TRIPS).warnings
    assert only(estimate(road("g_0 + g_1 * income"), TRIPS), "lambda_range").parameters == ("g_0", "g_1")


def test_a_lambda_of_one_class():
    fixed = {"lambda_a": {"start": 0.5, "fixed": True}, "lambda_b": {"start": 1.5, "fixed": True}}
    spec = road("lambda_{class}", classes={"a": 0, "b": 0}, parameters=fixed)
    assert "is 1.5" in only(check(spec, TRIPS), "lambda_range").message


@pytest.mark.parametrize(
    ("inner", "words"), [(0.8, "exceeds its parent's by 0.2."), ("0.5 + 0.3 * female", f"{TRIPS.female.sum()} cases")]
)
def test_a_lambda_above_its_parents(inner, words):
    nests = {
        "transit": {"lambda": inner, "members": ["bus", "train"]},
        "motor": {"lambda": 0.6, "members": ["transit", "car"]},
    }
    for call in (estimate, check):
        message = only(call(model(nests=nests), TRIPS), "lambda_range").message
        assert "'transit'" in message and words in message


def cross_nested(first, second):
    return model(
        nests={
            "transit": {"lambda": 0.7, "members": {"bus": first, "train": 1}},
            "road": {"lambda": 0.9, "members": {"bus": second, "car": 1}},
        }
    )


@pytest.mark.parametrize("call", [estimate, check])
def test_allocations_that_do_not_sum_to_1(call):
    assert "allocations of bus is 2." in only(call(cross_nested(1, 1), TRIPS), "allocation_sum").message
    assert "allocations of bus is 0.7." in only(call(cross_nested(0.5, 0.2), TRIPS), "allocation_sum").message
    assert only(call(cross_nested("alpha_1", "alpha_2"), TRIPS), "allocation_sum").parameters == ("alpha_1", "alpha_2")
    logistic = "1 / (1 + exp(0.3 * income))"
    for shares in (("alpha_1", "1 - alpha_1"), (0.333, 0.666), (logistic, f"1 - {logistic}")):
        assert "allocation_sum" not in codes(call(cross_nested(*shares), TRIPS))


@pytest.mark.parametrize(
    "structure",
    [
        {"type": "ogev", "lambda": "lambda_a", "width": 3},
        {"type": "pcl", "lambda": "lambda_a"},
        {"type": "genl", "sizes": [1, 2], "extra_scale": "exp(g_1 * income)"},
    ],
)
def test_generated_nests_raise_no_warning(structure):
    assert not check(model(structure=structure), TRIPS).warnings
    assert set(codes(estimate(model(structure=structure), TRIPS))) <= {"at_bound"}


def test_a_generated_nest_of_one_member_raises_no_warning():
    trips = TRIPS.assign(day="weekday")
    spec = model(
        alternatives=None,
        dimensions={"mode": ["car", "bus", "train", "walk"], "day": ["weekday"]},
        data={"choice": {"mode": "mode", "day": "day"}},
        constants="car.weekday",
        utility={"all": "b_time * time_{mode}"},
        structure={"type": "nested", "by": "mode", "lambda": "lambda_{nest}"},
    )
    assert not estimate(spec, trips).warnings


def test_a_scale_that_is_not_positive():
    for call in (estimate, check):
        warning = only(call(model(scale="4 - income"), TRIPS), "scale_not_positive")
        assert f"in {(TRIPS.income >= 4).sum()} cases" in warning.message
    assert not estimate(model(scale="1 + g_1 * female"), TRIPS).warnings


@pytest.mark.parametrize("call", [estimate, check])
def test_a_cycle_of_nests_is_refused(call):
    nests = {"one": {"lambda": 1, "members": ["bus", "two"]}, "two": {"lambda": 1, "members": ["car", "one"]}}
    with pytest.raises(logsum.ModelError, match="one holds two holds one") as refusal:
        call(model(nests=nests), TRIPS)
    assert refusal.value.code == "nest_cycle"
