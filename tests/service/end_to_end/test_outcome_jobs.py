"""A model with several outcomes gives the same in-process, through the service and on Dask."""

import math

import pandas as pd
import pytest

import logsum
from logsum_proto.v1 import results_pb2
from logsum_service.results import result_message
from support.attitudes import APART, HYBRID, trips
from support.commuters import estimate, quietly


@pytest.mark.study
def test_every_job_gives_the_same_by_every_route(client):
    data = trips(300)
    fit = estimate(HYBRID, data, starts=1)
    calls = [
        ("estimate", (HYBRID, data), {"starts": 1}),
        ("bootstrap", (fit, data, 3), {"parametric": True}),
        ("score", (HYBRID, data, fit), {"segments": "female"}),
        ("simulate", (HYBRID, data, fit, {"scenarios": {"far": {"distance": "2 * distance"}}}), {"segments": "female"}),
        ("elasticities", (HYBRID, data, fit, ["distance", "income"]), {}),
        ("cross_validate", (APART, data), {"folds": 2}),
    ]
    for name, arguments, options in calls:
        here = quietly(getattr(logsum, name), *arguments, **options)
        assert quietly(getattr(client, name)(*arguments, **options).result).to_json() == here.to_json()
        split = quietly(getattr(client, name)(*arguments, **options, partitions=3).result)
        for key, frame in here.tables().items():
            pd.testing.assert_frame_equal(split.tables()[key], frame, rtol=1e-3, atol=1e-5)


def test_the_outcomes_are_in_the_typed_result():
    record = estimate(HYBRID, trips(300), starts=1).to_dict()
    record |= {"constants_loglik": None, "draws": record["draws"] | {"case_count": 8}}
    sent = results_pb2.Result.FromString(result_message(record, []).SerializeToString()).estimation
    assert {each.name: each.loglik for each in sent.outcomes} == {
        name: each["loglik"] for name, each in record["outcomes"].items()
    }
    assert (sent.null_model, sent.draws.case_count) == (record["null_model"], 8)
    assert math.isnan(sent.constants_loglik)
    assert not sent.HasField("rho_squared")
