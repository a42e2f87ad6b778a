import json

import pytest

from logsum_engine.core.errors import DataError, LogsumError
from logsum_engine.jobs.request import Estimate, JobRequest, Resampling
from logsum_workers import records
from logsum_workers.data import DataFile, Dataset
from logsum_workers.errors import Failure
from logsum_workers.jobs import Job

# Stored by the first release. Every later one must read it.
STORED_JOB = {
    "format": 1,
    "owner": "ana",
    "id": "20260101-023000-000123456789",
    "request": {"model": "m", "task": {"type": "Estimate", "starts": 2, "bootstrap": {"replicates": 9}}, "seed": 3},
    "dataset": {"files": [{"key": "k", "rows": 5}], "columns": ["a"], "size": 7, "created": 1.0, "id": "i"},
    "created": 2.0,
}


def test_a_stored_job_is_read_and_written_again():
    request = JobRequest("m", Estimate(2, Resampling(9)), seed=3)
    job = Job("ana", STORED_JOB["id"], request, Dataset((DataFile("k", 5),), ("a",), 7, 1.0, "i"), 2.0)
    assert records.decode(Job, json.dumps(STORED_JOB).encode()) == job
    assert records.decode(Job, records.encode(job)) == job


@pytest.mark.parametrize(
    ("stored", "code"),
    [
        (json.dumps(STORED_JOB | {"format": 2}), "newer_format"),
        ('{"format": 1}', "damaged_record"),
        ("{", "damaged_record"),
    ],
)
def test_a_record_that_cannot_be_trusted_is_refused(stored, code):
    with pytest.raises(LogsumError) as caught:
        records.decode(Job, stored.encode())
    assert caught.value.code == code


def test_an_error_keeps_its_nearest_public_class_and_its_code():
    class PrivateError(DataError):
        pass

    error = records.decode(Failure, records.encode(Failure.of(PrivateError("Row 3 is blank.", "blank")))).error()
    assert (type(error), error.code, str(error)) == (DataError, "blank", "Row 3 is blank.")
