"""A signed amount that replaces a column gets a warning. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import logsum

MODEL = {"alternatives": ["bus", "car"], "parameters": ["b"], "utility": {"all": "b * (cost_{alt} + shift)"}}
TRIPS = pd.DataFrame({"cost_bus": np.arange(5.0), "cost_car": 2.0, "shift": np.arange(5.0) - 2})


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
@pytest.mark.parametrize(
    ("column", "change", "meant"),
    [
        ("cost_bus", "+20", "cost_bus + 20"),
        ("cost_bus", "-amount", "cost_bus - amount"),
        ("cost_bus", "+ 0.1 * cost_bus", "cost_bus + 0.1 * cost_bus"),
        ("cost_{alt}", "-1", "cost_{alt} - 1"),
        ("shift", "+1", "shift + 1"),
        ("shift", "-1", None),
        ("cost_bus", "20", None),
        ("cost_bus", "(-1)", None),
        ("cost_bus", "-1 + cost_bus", None),
    ],
)
def test_a_signed_amount_is_reported_once_with_what_was_meant(column, change, meant):
    changes = {column: change}
    sweep = {"sweeps": {"range": {"over": {"amount": [1, 2]}, "change": changes}}}
    result = logsum.simulate(MODEL, TRIPS, {"b": -1}, sweep if "amount" in change else {"scenarios": {"new": changes}})
    found = [each.message for each in result.warnings if each.code == "signed_change"]
    assert [f"write `{meant}`" in each for each in found] == [True] * bool(meant)
