"""A forecast over zones through the service, with its matrices."""

import pandas as pd

import logsum
from support.region import TRUTH, destinations, region


def test_the_service_gives_the_same_trips_lengths_and_matrices(client):
    arguments = destinations(), region().trips, TRUTH, {"scenarios": {"far": {"skims.DIST": "1.2 * skims.DIST"}}}
    options = {"inputs": region().inputs, "matrices": True, "origin": "stop", "length": "skims.TIME_car"}
    here, there = logsum.simulate(*arguments, **options), client.simulate(*arguments, **options).result()
    assert "trip_lengths" in there.tables()
    assert there.to_dict() == here.to_dict()
    pd.testing.assert_frame_equal(there.matrix("far"), here.matrix("far"))
