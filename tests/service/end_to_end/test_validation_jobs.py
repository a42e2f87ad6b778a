"""Profiles, scores, tests of IIA and calibration by segment, on workers and over Dask partitions."""

import pandas as pd
import pytest

import logsum
from logsum_proto.v1 import results_pb2
from logsum_service.results import result_message
from support.service_models import NESTED, TRIPS

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

SURVEY = pd.read_csv(TRIPS).assign(family=lambda table: table["individual"] // 3, rich=lambda table: table["hinc"] > 35)
MODEL = NESTED | {"data": NESTED["data"] | {"cluster": "family"}, "derived": {"ratio": "b_wait / b_cost"}}
LOGIT = MODEL | {"nests": {}}


def calls():
    nested, logit = logsum.estimate(MODEL, SURVEY), logsum.estimate(LOGIT, SURVEY)
    by_wealth = LOGIT | {"utility": LOGIT["utility"] | {"air": "b_rich * rich"}}
    values = logit.parameters["value"].to_dict() | {"b_rich": 0}
    return [
        ("profile", (nested, SURVEY, ["lambda_ground", "ratio"]), {}),
        ("score", (MODEL, SURVEY, nested), {"segments": "rich", "filter": "individual > 50"}),
        ("hausman_mcfadden", (logit, SURVEY, ["air", "car"]), {}),
        ("calibrate", (by_wealth, SURVEY, values, {0: {"air": 0.1}, 1: {"air": 0.4}}), {"segment": "rich"}),
    ]


def test_workers_and_partitions_give_what_this_process_does(client):
    for name, arguments, options in calls():
        here = getattr(logsum, name)(*arguments, **options)
        assert getattr(client, name)(*arguments, **options).result().to_json() == here.to_json()
        split = getattr(client, name)(*arguments, **options, partitions=3).result()
        for key, frame in here.tables().items():
            pd.testing.assert_frame_equal(split.tables()[key], frame, rtol=1e-4, atol=1e-7)


def test_intervals_are_in_the_typed_result():
    result = logsum.profile(logsum.estimate(MODEL, SURVEY), SURVEY, "ratio")
    sent = results_pb2.Result.FromString(result_message(result.to_dict(), []).SerializeToString()).estimation
    assert (sent.profile.level, sent.profile.intervals[0].upper) == (0.95, result.profile_intervals["upper"].iloc[0])
    assert sent.ratio_intervals[0].lower == result.table("ratio_intervals").loc["ratio", "lower"]
