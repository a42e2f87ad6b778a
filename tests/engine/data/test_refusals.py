"""Bad cases are refused by name, or dropped and counted on request."""

import numpy as np
import pandas as pd
import pytest

import logsum
from support.commuters import LOGIT, LONG, PROBIT, check, commuters, estimate, long_form, model, only

WIDE_ROWS = commuters(300).assign(weight=1.0, has_bus=1)
LONG_ROWS = long_form(WIDE_ROWS)
WEIGHTED = model(data={"weight": "weight"})
BY_BUS = WIDE_ROWS.index[WIDE_ROWS["mode"] == "bus"][:2]


def changed(table, rows, **cells):
    return table.assign(**{name: table[name].mask(table.index.isin(rows), cell) for name, cell in cells.items()})


def trips_of(*ids):
    return LONG_ROWS.index[LONG_ROWS.trip.isin(ids)]


# name: model, data, code, words of the message, the positions of the cases at fault
FAULTS = {
    "blank": (
        LOGIT,
        changed(WIDE_ROWS, range(3, 11), time_bus=np.nan),
        "missing_value",
        "'time_bus' is blank or infinite in 8 rows (data rows 4, 5, 6, 7, 8, ...), where the utility of bus",
        range(3, 11),
    ),
    "infinity": (
        LOGIT,
        changed(WIDE_ROWS, [3], cost_walk=-np.inf),
        "missing_value",
        "'cost_walk' is blank or infinite in 1 row (data row 4)",
        [3],
    ),
    "infinite divisor": (
        model(utility={"bus": "b_share * (cost_bus / income)"}),
        changed(WIDE_ROWS, [3], income=np.inf),
        "missing_value",
        "'income'",
        [3],
    ),
    "blank in a comparison": (
        model(utility={"bus": "b_rich * (income > 3)"}),
        changed(WIDE_ROWS, [0], income=np.nan),
        "missing_value",
        "'income'",
        [0],
    ),
    "blanks of several alternatives": (
        LONG,
        changed(LONG_ROWS, [3, 6, 9, 40], time=np.nan),
        "missing_value",
        "in 4 rows (data rows 4, 7, 10, 41)",
        [0, 1, 2, 10],
    ),
    "log of 0": (
        model(utility={"bus": "b_log * log(cost_bus)"}),
        changed(WIDE_ROWS, [4], cost_bus=0),
        "missing_value",
        "as with log(0)",
        [4],
    ),
    "blank in a probit": (PROBIT, changed(WIDE_ROWS, [4], income=np.nan), "missing_value", "the index of peak", [4]),
    "chosen unavailable": (
        model(available={"bus": "has_bus"}),
        changed(WIDE_ROWS, BY_BUS, has_bus=0),
        "chosen_unavailable",
        f"(bus) is unavailable in 2 cases (data rows {BY_BUS[0] + 1}, {BY_BUS[1] + 1})",
        BY_BUS,
    ),
    "chosen unknown": (
        LOGIT,
        changed(WIDE_ROWS, [2, 5], mode="taxi"),
        "unknown_choice",
        "2 cases (data rows 3, 6): column 'mode' gives 'taxi'",
        [2, 5],
    ),
    "choice blank": (LOGIT, changed(WIDE_ROWS, [2], mode=None), "unknown_choice", "gives a blank", [2]),
    "outcome not 0 or 1": (PROBIT, changed(WIDE_ROWS, [2], solo=2), "unknown_choice", "must be 0 or 1, but is 2", [2]),
    "alternative unknown": (LONG, changed(LONG_ROWS, [9], alt="taxi"), "unknown_alternative", "1 case (case 3)", [2]),
    "none chosen": (
        LONG,
        changed(LONG_ROWS, trips_of(4, 9), chosen=False),
        "none_chosen",
        "2 cases (case 4, 9)",
        [3, 8],
    ),
    "two chosen": (LONG, changed(LONG_ROWS, trips_of(4)[:3], chosen=True), "several_chosen", "1 case (case 4)", [3]),
    "repeated row": (
        LONG,
        pd.concat([LONG_ROWS, LONG_ROWS.iloc[[9]]]),
        "repeated_row",
        "(bus) has a repeated row in 1 case (case 3)",
        [2],
    ),
    "negative weight": (
        WEIGHTED,
        changed(WIDE_ROWS, [3], weight=-1),
        "negative_weight",
        "negative in 1 case (data row 4)",
        [3],
    ),
    "weight varies in a person": (
        model(WEIGHTED, data={"panel": "person"}),
        changed(WIDE_ROWS, [7], weight=2),
        "varies_within_person",
        "within the person 1: 6 cases",
        range(6, 12),
    ),
    "weight varies in a case": (
        model(LONG, data={"weight": "weight"}),
        changed(LONG_ROWS, [9], weight=2),
        "varies_within_case",
        "1 case (case 3)",
        [2],
    ),
}


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("call", [estimate, check])
def test_a_bad_case_is_refused_by_name(name, call):
    spec, table, code, words, _ = FAULTS[name]
    with pytest.raises(logsum.DataError) as refusal:
        call(spec, table)
    assert refusal.value.code == code
    assert words in str(refusal.value) and "drop_invalid: true" in str(refusal.value)


@pytest.mark.parametrize("name", FAULTS)
def test_drop_invalid_leaves_out_exactly_those_cases_and_counts_them(name):
    spec, table, code, _, positions = FAULTS[name]
    result, rest = estimate(model(spec, data={"drop_invalid": True}), table), WIDE_ROWS.drop(positions)
    wanted = estimate(spec, long_form(rest) if "trip" in table else rest)
    assert (result.n_observations, result.to_dict()["n_dropped"]) == (len(rest), len(positions))
    assert result.loglik == pytest.approx(wanted.loglik, abs=1e-8)
    assert f"{len(positions)} for {code}" in only(result, "dropped_cases").message


def test_every_column_with_a_needed_blank_is_named_at_once():
    with pytest.raises(logsum.DataError, match=r"'time_bus'.*data row 4.*'cost_walk'.*data row 10"):
        estimate(LOGIT, changed(changed(WIDE_ROWS, [3], time_bus=np.nan), [9], cost_walk=np.nan))


def test_a_row_without_a_case_id_is_refused():
    with pytest.raises(logsum.DataError, match="blank in data row 10") as refusal:
        estimate(LONG, changed(LONG_ROWS, [9], trip=np.nan))
    assert refusal.value.code == "missing_case_id"


@pytest.mark.parametrize(
    ("spec", "table", "words"),
    [
        (model(data={"filter": "income > 100"}), WIDE_ROWS, "leaves none of the 300 rows"),
        (model(LONG, data={"filter": "income > 100", "drop_invalid": True}), LONG_ROWS, "none of the 1,200 rows"),
        (model(data={"filter": "mode == 'cra'"}), WIDE_ROWS, "no row has 'cra' in mode"),
        (WEIGHTED, WIDE_ROWS.assign(weight=0), "a weight of 0"),
        (model(data={"drop_invalid": True}), WIDE_ROWS.assign(mode="taxi"), "Every case is invalid"),
    ],
)
def test_a_sample_with_nothing_in_it_is_refused(spec, table, words):
    with pytest.raises(logsum.DataError, match=words) as refusal:
        estimate(spec, table)
    assert refusal.value.code == "no_cases"


def test_text_that_no_row_holds_is_pointed_out():
    result = estimate(model(data={"filter": "mode != 'cra'"}), WIDE_ROWS)
    assert "'cra'" in only(result, "unmatched_text").message
