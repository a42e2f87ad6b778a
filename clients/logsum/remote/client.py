"""A service's job calls, which are those of the in-process API, and its jobs, data sets and schedules."""

import copy
import functools
import inspect
import itertools
import os
import re
import secrets
from collections.abc import Callable, Iterable
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, Concatenate, Self

from logsum.calls import P, R, application, estimation
from logsum.inputs import texts, whole_number
from logsum.remote import teams
from logsum.remote.connection import Connection
from logsum.remote.datasets import Datasets
from logsum.remote.job import Job
from logsum.remote.schedules import Schedules
from logsum.remote.uploading import send_data, send_inputs
from logsum.submission import Submission
from logsum_engine.core.errors import InputError, LogsumError
from logsum_engine.readers.options import options_by_input
from logsum_engine.report.protection import remembering_inputs
from logsum_proto.v1 import jobs_pb2 as pb
from logsum_service.labels import NO_LABEL
from logsum_service.messages import checked_message, request_message, state_number, timestamp
from logsum_workers.settings import environment_switch

if TYPE_CHECKING:
    import pandas as pd

STATES = ("queued", "running", "succeeded", "failed", "cancelled")


def _submitting(call: Callable[P, R]) -> Callable[Concatenate["Client", P], Job[R]]:
    """The method that sends a service the job which `call` would run here."""
    state_job, signature = inspect.unwrap(call), inspect.signature(call)

    @functools.wraps(call, assigned=("__name__",))
    def submit(self: "Client", /, *arguments: P.args, **options: P.kwargs) -> Job[R]:
        return self._submit(state_job(*arguments, **options))

    method: Any = remembering_inputs(submit)
    method.__signature__ = signature.replace(
        parameters=[inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD), *signature.parameters.values()],
        return_annotation=f"Job[{signature.return_annotation}]",
    )
    method.__qualname__ = f"Client.{call.__name__}"
    method.__doc__ = re.sub(r"= logsum(\..*)", r"= client\1.result()", call.__doc__ or "")
    return method


class Client:
    """Each job call, such as `estimate`, returns a `Job` at once. Get a client from `connect` or `local_service`.

    A call's `data` may also be "dataset:NAME", "dataset:NAME@VERSION" or a URL that the service may read.
    """

    check = _submitting(estimation.check)
    estimate = _submitting(estimation.estimate)
    bootstrap = _submitting(estimation.bootstrap)
    profile = _submitting(estimation.profile)
    cross_validate = _submitting(estimation.cross_validate)
    hausman_mcfadden = _submitting(estimation.hausman_mcfadden)
    predict = _submitting(application.predict)
    sample = _submitting(application.sample)
    posterior = _submitting(application.posterior)
    score = _submitting(application.score)
    simulate = _submitting(application.simulate)
    elasticities = _submitting(application.elasticities)
    correlations = _submitting(application.correlations)
    calibrate = _submitting(application.calibrate)

    def __init__(self, connection: Connection, batch: bool = False) -> None:
        self._connection, self._batch = connection, batch
        self._label = NO_LABEL
        self.address = connection.address
        self.datasets = Datasets(connection)
        self.schedules = Schedules(connection)

    def _submit(self, submission: Submission[R]) -> Job[R]:
        options, own_options = options_by_input(submission.read, submission.inputs)
        request = checked_message(
            pb.SubmitJobRequest,
            request=request_message(submission.request),
            data=send_data(self._connection, submission.data, options),
            inputs=send_inputs(self._connection, submission.inputs, own_options),
            request_id=secrets.token_hex(16),
            batch=self._batch,
            name=self._label.name,
            tags=self._label.tags,
            partitions=submission.partitions,
        )
        return Job(self._connection, self._connection.call(self._connection.jobs.SubmitJob, request).job, self._batch)

    def labelled(self, name: str | None = None, *, tags: str | Iterable[str] = ()) -> Self:
        """Gives a client on the same connection whose jobs are submitted with a name and tags.

        Args:
            name: One line of text. It need not be unique.
            tags: One tag, or several.

        Example:
            job = client.labelled("Base year", tags=["ring-road", "2030"]).estimate("model.yaml", "trips.csv")
        """
        if not isinstance(name, str | None):
            raise InputError(f"A job's name must be text, not {name!r:.60}.", "bad_name")
        labelled = copy.copy(self)
        labelled._label = self._label.changed(name, texts(tags, "tags"))
        return labelled

    def job(self, id: str) -> Job[Any]:
        """Picks up a job by its id, whichever client submitted it.

        Args:
            id: The job's `id`, as `jobs` lists it.

        Example:
            print(client.job("20260105-093000-3961c81786e1").result())
        """
        return Job(self._connection, checked_message(pb.Job, id=id), self._batch).refresh()

    def jobs(
        self,
        search: str = "",
        *,
        tags: str | Iterable[str] = (),
        state: str | Iterable[str] = (),
        task: str | None = None,
        schedule: str | None = None,
        since: date | str | None = None,
        until: date | str | None = None,
        shared: bool = False,
        owner: str | None = None,
        unfinished: bool = False,
        limit: int | None = 50,
    ) -> list[Job[Any]]:
        """Lists your jobs, newest first. A job must meet every condition that is given.

        Args:
            search: Words that all occur, in any case, in its id, name, tags, task, owner, model file or data set.
            tags: Tags that it all has.
            state: Its state, or several of which it has one.
            task: The call that made it, such as "estimate".
            schedule: The schedule of which it is a run.
            since: A date or time at or after which it was submitted.
            until: A date or time before which it was submitted.
            shared: Whether to add the jobs that others share with your teams.
            owner: Its owner. Of another's jobs, you see those that are shared with you.
            unfinished: Whether to list only those that are queued or running.
            limit: The most to list. None lists all.

        Example:
            print(client.jobs("base year", tags="ring-road", state="succeeded"))
        """
        limit = None if limit is None else whole_number(limit, "limit")
        if unknown := sorted(set(states := texts(state, "state")) - set(STATES)):
            raise InputError(f"There is no state {unknown[0][:80]!r}. Give one of {', '.join(STATES)}.")
        request = checked_message(
            pb.ListJobsRequest,
            text=search,
            tags=texts(tags, "tags"),
            states=[state_number(each) for each in states],
            task=task,
            schedule=schedule,
            since_time=_moment(since, "since"),
            until_time=_moment(until, "until"),
            shared=shared,
            owner=owner,
            unfinished=unfinished,
            page_size=min(limit or 500, 500),
        )
        messages = self._connection.pages(self._connection.jobs.ListJobs, request, "jobs")
        jobs = [Job[Any](self._connection, message, self._batch) for message in itertools.islice(messages, limit)]
        # The first release names no owner, and would pass over the conditions without a word.
        if jobs and not jobs[0].owner and any((search, request.tags, states, task, schedule, since, until, owner)):
            raise LogsumError(f"{self.address} is an older logsum, which cannot search. Ask its operator to upgrade.")
        return jobs

    def whoami(self) -> teams.Identity:
        """Tells whose your token is, your teams, and your use of the quotas.

        Example:
            print(client.whoami().teams)
        """
        return teams.identity(self._connection)

    def shares(self) -> "pd.DataFrame":
        """Lists what you share, and what others share with your teams.

        Example:
            print(client.shares())
        """
        return teams.shares(self._connection)

    def overview(self) -> teams.Overview:
        """Gives an administrator the queues, the workers and each owner's use.

        Example:
            print(client.overview().owners)
        """
        return teams.overview(self._connection)

    def close(self) -> None:
        """Closes the connection, as the end of a `with` block does. Jobs go on running.

        Example:
            client.close()
        """
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<logsum client of {self.address}>"


def _moment(given: date | str | None, name: str) -> Any:
    """A time without a zone is this machine's, and a date is its first moment."""
    if given is None:
        return None
    try:
        return timestamp(datetime.fromisoformat(str(given)).timestamp())
    except (ValueError, OverflowError):
        raise InputError(f"`{name}` is {given!r:.60}. Give a date or a time, such as '2026-01-05 09:30'.") from None


def connect(
    address: str,
    *,
    token: str | None = None,
    ca_file: str | os.PathLike[str] | None = None,
    tls: bool | None = None,
    batch: bool | None = None,
) -> Client:
    """Gives a client of a service. Nothing is sent until the first call.

    Args:
        address: The service's HOST:PORT.
        token: An access token. The default is LOGSUM_TOKEN.
        ca_file: A PEM file to trust in place of the usual authorities. The default is LOGSUM_CA_FILE.
        tls: Whether to use TLS. Without this or LOGSUM_TLS, it is used with a `ca_file` and for any other machine.
        batch: Whether the client's jobs give way to interactive ones. The default is LOGSUM_BATCH.

    Example:
        with logsum.connect("127.0.0.1:50051") as client:
            fit = client.estimate("model.yaml", "trips.csv").result()
    """
    batch = environment_switch("LOGSUM_BATCH") if batch is None else batch
    return Client(Connection(address, token, ca_file, tls), bool(batch))
