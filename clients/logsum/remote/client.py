"""A service's job calls, which are those of the in-process API, and its jobs, data sets and schedules."""

import itertools
import os
import secrets
from typing import Self

from logsum.calls import Calls
from logsum.inputs import whole_number
from logsum.remote.connection import Connection
from logsum.remote.datasets import Datasets, send_data
from logsum.remote.job import Job
from logsum.remote.schedules import Schedules
from logsum.submission import Submission
from logsum_proto.v1 import jobs_pb2 as pb
from logsum_service.messages import checked_message, request_message
from logsum_workers.settings import environment_switch


class Client(Calls):
    """Each job call, such as `estimate`, returns a `Job` at once. Get a client from `connect` or `local_service`.

    A call's `data` may also be "dataset:NAME", "dataset:NAME@VERSION" or a URL that the service may read.
    """

    def __init__(self, connection: Connection, batch: bool = False) -> None:
        self._connection, self._batch = connection, batch
        self.address = connection.address
        self.datasets = Datasets(connection)
        self.schedules = Schedules(connection)

    def _submit(self, submission: Submission) -> Job:
        request = checked_message(
            pb.SubmitJobRequest,
            request=request_message(submission.request),
            data=send_data(self._connection, submission.data, submission.read),
            request_id=secrets.token_hex(16),
            batch=self._batch,
            partitions=submission.partitions,
        )
        return Job(self._connection, self._connection.call(self._connection.jobs.SubmitJob, request).job)

    def job(self, id: str) -> Job:
        """Picks up a job by its id, whichever client submitted it."""
        return Job(self._connection, checked_message(pb.Job, id=id)).refresh()

    def jobs(self, *, unfinished: bool = False, limit: int | None = 50) -> list[Job]:
        """Your jobs, newest first. `limit=None` gives all."""
        limit = None if limit is None else whole_number(limit, "limit")
        request = pb.ListJobsRequest(unfinished=unfinished, page_size=min(limit or 500, 500))
        messages = self._connection.pages(self._connection.jobs.ListJobs, request, "jobs")
        return [Job(self._connection, message) for message in itertools.islice(messages, limit)]

    def close(self) -> None:
        """Jobs go on running."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<logsum client of {self.address}>"


def connect(
    address: str,
    *,
    token: str | None = None,
    ca_file: str | os.PathLike[str] | None = None,
    tls: bool | None = None,
    batch: bool | None = None,
) -> Client:
    """A client of the service at HOST:PORT. Nothing is sent until the first call.

    `ca_file` is a PEM file to trust in place of the usual authorities. TLS is used with one, and for any host but
    this machine, unless `tls` says otherwise. With `batch`, the client's jobs give way to interactive ones.
    The defaults come from LOGSUM_TOKEN, LOGSUM_CA_FILE, LOGSUM_TLS and LOGSUM_BATCH.
    """
    batch = environment_switch("LOGSUM_BATCH") if batch is None else batch
    return Client(Connection(address, token, ca_file, tls), bool(batch))
