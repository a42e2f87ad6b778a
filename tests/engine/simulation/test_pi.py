"""A forecast reads `pi` as its fit did: as a column or as the constant. The data are simulated."""

import json

import numpy as np
import pandas as pd
import pytest

import logsum
from support.families import codes

MODEL = {
    "alternatives": ["car", "bus"],
    "data": {"choice": "mode"},
    "parameters": ["b"],
    "constants": "car",
    "utility": {"bus": "b * pi * x"},
}
RANDOM = np.random.default_rng(0)
WITHOUT_COLUMN = pd.DataFrame({"x": RANDOM.normal(size=200), "mode": RANDOM.choice(["car", "bus"], 200)})
WITH_COLUMN = WITHOUT_COLUMN.assign(PI=RANDOM.uniform(1, 2, 200))


@pytest.fixture(scope="module")
def on_column():
    return logsum.estimate(MODEL, WITH_COLUMN)


def test_data_without_the_fits_column_are_refused(on_column):
    assert not codes(logsum.simulate(MODEL, WITH_COLUMN, on_column))
    for values in (on_column, logsum.calibrate(MODEL, WITH_COLUMN, on_column, {"bus": 0.3})):
        with pytest.raises(logsum.LogsumError, match="read 'pi' as a column"):
            logsum.predict(MODEL, WITHOUT_COLUMN, values)


def test_a_column_in_place_of_the_constant_is_reported():
    fit = logsum.estimate(MODEL, WITHOUT_COLUMN)
    assert not codes(logsum.simulate(MODEL, WITHOUT_COLUMN, fit))
    assert codes(logsum.simulate(MODEL, WITH_COLUMN, fit)) == ["model_changed"]


def test_a_result_that_does_not_say_is_trusted_only_with_the_column(on_column):
    record = json.loads(on_column.to_json())
    del record["pi"]
    assert not codes(logsum.simulate(MODEL, WITH_COLUMN, record))
    assert codes(logsum.simulate(MODEL, WITHOUT_COLUMN, record)) == ["model_changed"]
