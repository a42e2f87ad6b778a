import numpy as np
import pytest

import logsum
from logsum import DataError, InputError, LimitError, ModelError
from support.families import GENL, LOGIT, LONG_TOLL, MODES, NESTED, PROBIT, TOLL, WIDE, as_long, codes, predicted_shares

LONG = as_long(NESTED)


def simulate(family, changes, **options):
    return logsum.simulate(*family, {"scenarios": {"policy": changes}}, **options)


def assert_same_as_editing(family, changes, **columns):
    result = simulate(family, changes)
    np.testing.assert_allclose(result.shares.loc["policy"], predicted_shares(family.on(family.data.assign(**columns))))
    return result


@pytest.mark.parametrize("family", WIDE.values(), ids=WIDE)
def test_a_scenario_gives_the_weighted_predictions_of_the_edited_data(family):
    result = assert_same_as_editing(family, {"cost_car": "cost_car + 2"}, cost_car=family.data["cost_car"] + 2)
    np.testing.assert_allclose(result.shares.loc["base"], predicted_shares(family))
    np.testing.assert_allclose(result.changes, result.shares - result.shares.loc["base"], atol=1e-15)
    assert result.to_dict()["shares"] == result.shares.to_dict("index")
    assert not result.warnings


def test_long_data_change_in_the_selected_rows_alone():
    wide, long = logsum.simulate(*NESTED, TOLL), logsum.simulate(*LONG, LONG_TOLL)
    np.testing.assert_allclose(long.shares, wide.shares)
    np.testing.assert_allclose(long.observed, wide.observed)
    rows, changes = LONG.data, {"cost": {"bus, bike": "0", "train": "cost / 2"}, "time": "1.1 * time"}
    cost = rows["cost"] * rows["alt"].map({"car": 1, "bus": 0, "bike": 0, "train": 0.5})
    assert_same_as_editing(LONG, changes, cost=cost, time=1.1 * rows["time"])


def test_columns_are_replaced_all_at_once():
    data = LOGIT.data
    swap = {"cost_car": "cost_bus", "COST_BUS": "cost_car"}
    assert_same_as_editing(LOGIT, swap, cost_car=data["cost_bus"], cost_bus=data["cost_car"])


def test_placeholders_name_a_column_for_each_selected_alternative():
    slower = {f"time_{mode}": 2 * LOGIT.data[f"time_{mode}"] for mode in MODES[1:]}
    assert_same_as_editing(LOGIT, {"time_{alt}": {"not car": "2 * time_{alt}"}}, **slower)


def test_an_expression_may_use_variables_and_columns_that_the_model_does_not():
    data = GENL.data
    toll = data["cost_car"] / np.sqrt(data["income"]) * (data["purpose"] == "work")
    changes = {"cost_car": "cost_car + burden * (purpose == 'work')"}
    assert_same_as_editing(GENL, changes, cost_car=data["cost_car"] + toll)


def test_availability_is_worked_out_again():
    assert assert_same_as_editing(LOGIT, {"has_bike": 0}, has_bike=0).shares.loc["policy", "bike"] == 0


def test_a_text_column_can_be_replaced():
    family = LOGIT.changed({"b_work": 1.0}, utility=LOGIT.model["utility"] | {"train": "b_work * (purpose == 'work')"})
    purpose = family.data["purpose"].mask(family.data["female"] == 1, "work")
    assert not assert_same_as_editing(family, {"purpose": "where(female, 'work', purpose)"}, purpose=purpose).warnings
    for stray in ("'wrok'", 1):
        assert codes(simulate(family, {"purpose": stray})) == ["unmatched_text"]


def test_value_labels_survive_a_replacement(tmp_path):
    family = LOGIT.changed({"b_work": 1.0}, utility=LOGIT.model["utility"] | {"train": "b_work * (purpose == 'work')"})
    family.data.astype({"purpose": "category"}).to_stata(tmp_path / "trips.dta", write_index=False)
    labelled, changes = family.on(tmp_path / "trips.dta"), {"purpose": "where(female, 'work', purpose)"}
    np.testing.assert_allclose(simulate(labelled, changes).shares, simulate(family, changes).shares)
    with pytest.raises(DataError, match="by its value labels"):
        simulate(labelled, {"purpose": "where(female, 2, purpose)"})


def test_the_filter_and_weights_stay_those_of_the_base():
    family = LOGIT.changed(data=LOGIT.model["data"] | {"filter": "cost_car < 3"})
    result = simulate(family, {"cost_car": "cost_car + 2", "weight": "1"})
    kept = family.data.query("cost_car < 3")
    edited = LOGIT.on(kept.assign(cost_car=kept["cost_car"] + 2))
    np.testing.assert_allclose(result.shares.loc["policy"], predicted_shares(edited))
    assert codes(result) == ["unused_column"]


@pytest.mark.parametrize(
    ("family", "changes", "expected"),
    [
        (LOGIT, {"income": "2 * income"}, ["unused_column", "no_effect"]),
        (PROBIT, {"solo": "1"}, ["unused_column", "no_effect"]),
        (LOGIT, {"cost_car": "cost_car + (purpose == 'wrok')"}, ["unmatched_text", "no_effect"]),
        (LOGIT, {"cost_car": "cost_car"}, ["no_effect"]),
    ],
)
def test_a_scenario_that_does_nothing_says_so(family, changes, expected):
    assert codes(simulate(family, changes)) == expected


def test_a_sweep_is_a_scenario_for_each_value():
    over = {"amount": {"from": 0, "to": 0.3, "step": 0.1}, "factor": [1, 0.5]}
    change = {"cost_car": "cost_car + amount", "time_bus": "factor * time_bus"}
    result = logsum.simulate(*LOGIT, {"sweeps": {"plan": {"over": over, "change": change}}})
    assert len(result.shares) == 9 and not result.warnings
    edited = LOGIT.data.eval("cost_car = cost_car + 0.3").eval("time_bus = time_bus / 2")
    np.testing.assert_allclose(result.shares.loc["plan(amount=0.3, factor=0.5)"], predicted_shares(LOGIT.on(edited)))
    assert result.tables()["sweeps"].iloc[-2].tolist() == ["plan(amount=0.3, factor=0.5)", "plan", "amount", 0.3]


@pytest.mark.parametrize(
    ("family", "changes", "error", "reason"),
    [
        (LOGIT, {"cots_car": "1"}, ModelError, r"line 4 .*policy.*no column 'cots_car'. Did you mean 'cost_car'"),
        (LOGIT, {"cost_car": "cost_car + tol"}, ModelError, "policy.*'tol' is neither a column"),
        (LOGIT, {"cost_car": "b_cost"}, ModelError, "from the data alone"),
        (GENL, {"burden": "0"}, ModelError, "'burden' is a variable.*'cost_car' and 'income'"),
        (LOGIT, {"cost_car": {"car": "1"}}, ModelError, "in wide data all alternatives share"),
        (LOGIT, {"cost_{alt}": "1", "cost_car": "2"}, ModelError, "'cost_car' is given two values"),
        (LONG, {"cost": {"all": "1", "car": "2"}}, ModelError, "'cost' is given two values"),
        (LONG, {"cost": {"cart": "1"}}, ModelError, "'cart' is neither an alternative"),
        (LOGIT, {"has_bike": "1"}, DataError, "scenario 'policy', column 'time_bike' is blank"),
        (LOGIT, {"cost_car": "log(cost_car - 2)"}, DataError, "scenario 'policy', column 'cost_car' is blank"),
        (LOGIT, {"cost_car": "purpose"}, DataError, "scenario 'policy'"),
    ],
)
def test_a_bad_change_is_refused_by_name(family, changes, error, reason):
    with pytest.raises(error, match=reason):
        simulate(family, changes)


@pytest.mark.parametrize(("family", "where"), [(LOGIT, r"data row 3\)"), (as_long(LOGIT), r"case 1002\)")])
def test_a_trip_left_with_no_alternative_is_refused_by_name(family, where):
    # Dropping the trip from this scenario alone would change the sample.
    closable = family.changed(available={"all": "income > 0", "bike": "has_bike"})
    closable = closable.changed(data=closable.model["data"] | {"drop_invalid": True})
    with pytest.raises(DataError, match=f"scenario 'policy', no alternative is available in 1 case .{where}") as error:
        simulate(closable, {"income": "income * (trip != 1002)"})
    assert error.value.code == "none_available"


def sweep(over, change="cost_car + x"):
    return {"sweeps": {"toll": {"over": over, "change": {"cost_car": change}}}}


@pytest.mark.parametrize(
    ("file", "error", "reason"),
    [
        ({"scenarios": {"base": {"cost_car": "1"}}}, ModelError, "'base' is reserved"),
        ({"toll": {"cost_car": "1"}}, ModelError, "under the key `scenarios`"),
        ("# nothing\n", ModelError, "no scenarios"),
        ("scenarios:\n  a: {cost_car: 1}\n  a: {cost_car: 2}\n", ModelError, "line 3.*repeats"),
        ("missing.yaml", InputError, "Cannot read the scenario file"),
        (sweep([1, 2]), ModelError, "name a variable"),
        (sweep({"x": [1, 1]}), ModelError, r"two scenarios are named 'toll\(x=1\)'"),
        (sweep({"x": []}), ModelError, "no values"),
        (sweep({"x": {"from": 0, "to": 1, "step": 0}}), ModelError, "never lead"),
        (sweep({"x": {"from": 0, "to": 1e300, "step": 1e-300}}), LimitError, "500 scenarios"),
        (sweep({"x": range(30), "y": range(30)}), LimitError, "500 scenarios"),
        (sweep({"income": [1]}, "income"), ModelError, "'income' is already a name"),
        (sweep({"x": [1]}, "1"), ModelError, "nothing under `change` uses 'x'"),
    ],
)
def test_a_bad_file_is_refused(file, error, reason):
    with pytest.raises(error, match=reason):
        logsum.simulate(*LOGIT, file)
