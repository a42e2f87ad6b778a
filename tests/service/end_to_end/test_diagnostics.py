"""Refusals, warnings and summaries are the same through the service."""

import json

import numpy as np
import pytest

import logsum
from logsum_proto.v1 import jobs_pb2, jobs_pb2_grpc
from support.commuters import (
    GENERIC,
    LOGIT,
    LONG,
    PROBIT,
    check,
    commuters,
    estimate,
    long_form,
    model,
    normal,
    quietly,
)

TRIPS = commuters(300)
CANCELLING = model(utility={"all": GENERIC + " + b_income * income"})
SPLIT = model(
    utility={"bus, train": "first", "car, walk": "second"},
    random={"first": normal("sd_1"), "second": normal("sd_2")},
    draws={"count": 16},
    data={"panel": "person"},
)


def test_results_are_those_of_this_process(client):
    rows = long_form(TRIPS).assign(trip=lambda table: "t" + table.trip.astype(str)).sample(frac=0.9, random_state=0)
    for spec, table, code in (
        (model(LONG, data={"drop_invalid": True}), rows, "dropped_cases"),
        (LOGIT, TRIPS[TRIPS["mode"] != "walk"], "separation"),
        (SPLIT, TRIPS, "unidentified"),
        (model(PROBIT, data={"cluster": "female"}), TRIPS, "few_clusters"),
    ):
        for name, here in (("estimate", estimate), ("check", check)):
            result = quietly(getattr(client, name)(spec, table).result)
            assert result.to_json() == here(spec, table).to_json()
            assert code in [each.code for each in result.warnings]


def test_refusals_are_those_of_this_process(client):
    for spec, table in (
        (LOGIT, TRIPS.assign(time_bus=np.where(TRIPS.index % 50, TRIPS.time_bus, np.nan))),
        (model(available={"bus": "female"}), TRIPS),
        (model(data={"filter": "income > 100"}), TRIPS),
        (LOGIT, TRIPS.head(3)),
    ):
        with pytest.raises(logsum.InputError) as wanted:
            estimate(spec, table)
        with pytest.raises(type(wanted.value)) as refusal:
            client.estimate(spec, table).result()
        assert (refusal.value.code, str(refusal.value)) == (wanted.value.code, str(wanted.value))


def test_the_validate_call(client, channel):
    client.datasets.publish("to-validate", TRIPS)
    request = jobs_pb2.ValidateRequest(model=json.dumps(CANCELLING))
    request.data.name = "to-validate"
    response = jobs_pb2_grpc.JobServiceStub(channel).Validate(request)
    assert [each.code for each in response.result.warnings] == ["unidentified"]
    assert response.result.warnings[0].parameters == ["b_income"]
    assert {each.name: each.chosen for each in response.result.checked.alternatives} == dict(
        TRIPS["mode"].value_counts()
    )
    client.datasets.delete("dataset:to-validate")
