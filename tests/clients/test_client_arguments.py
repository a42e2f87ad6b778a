import pandas as pd
import pytest

import logsum
from support.service import shared_service


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda client: client.datasets.publish(pd.DataFrame({"x": [1]}), "trips"), "comes first"),
        (lambda client: client.datasets.delete(3), "as text"),
        (lambda client: client.jobs(limit=-1), "`limit` must be a whole number"),
        (lambda client: client.schedules.history("nightly", limit=-1), "`limit` must be a whole number"),
    ],
)
def test_a_slip_is_refused_by_name(call, message):
    with shared_service().client() as client, pytest.raises(logsum.InputError, match=message):
        call(client)
