"""A filter that reads the choice, in a forecast on data without choices. The data are simulated."""

import numpy as np
import pytest

import logsum
from support.families import LOGIT

MODEL = LOGIT.model | {"data": LOGIT.model["data"] | {"filter": 'mode != "none"'}}
DATA = {
    "absent": LOGIT.data.drop(columns="mode"),
    "blank": LOGIT.data.assign(mode=np.nan),
    "placeholder": LOGIT.data.assign(mode="none"),
}


@pytest.mark.parametrize("call", [logsum.predict, logsum.simulate])
@pytest.mark.parametrize("choices", DATA)
def test_the_refusal_names_another_filter(call, choices):
    with pytest.raises(logsum.LogsumError, match=r"another filter \(--filter\), or an empty one"):
        call(MODEL, DATA[choices], LOGIT.values)


@pytest.mark.parametrize("choices", DATA)
def test_an_empty_filter_forecasts_every_case(choices):
    forecast = logsum.predict(MODEL, DATA[choices], LOGIT.values, filter="")
    assert forecast.equals(logsum.predict(*LOGIT))
