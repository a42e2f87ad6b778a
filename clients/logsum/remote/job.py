"""A job on a service."""

import html
import json
import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, Generic, Self, TypeVar

import grpc

from logsum.inputs import DataLike, InputsLike, ReadLike, texts
from logsum.progress import Progress, progress_display
from logsum.remote import teams
from logsum.remote.connection import RETRY_SECONDS, Connection, iso_time
from logsum.remote.submitted import Submitted, reference_of
from logsum.remote.uploading import send_data, send_inputs
from logsum.submission import supplied_inputs
from logsum_engine.core.errors import InputError
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.readers.options import options_by_input
from logsum_proto.v1 import jobs_pb2 as pb
from logsum_service.messages import checked_message, request_of, state_name
from logsum_workers.errors import Failure, UnavailableError
from logsum_workers.jobs import frame_of

R = TypeVar("R", covariant=True)


class Job(Generic[R]):
    """The attributes tell what the service last said. `refresh`, `wait` and `result` bring them up to date."""

    def __init__(self, connection: Connection, message: pb.Job, batch: bool = False) -> None:
        """`batch` is the client's choice, for a job that is run again."""
        self._connection, self._message, self._batch = connection, message, batch
        self.id: str = message.id

    @property
    def name(self) -> str:
        return self._message.name

    @property
    def tags(self) -> tuple[str, ...]:
        return tuple(self._message.tags)

    @property
    def owner(self) -> str:
        return self._message.owner

    @property
    def state(self) -> str:
        """One of queued, running, succeeded, failed and cancelled."""
        return state_name(self._message.state)

    @property
    def progress(self) -> Progress | None:
        """None once the job has ended."""
        fields = {field.name: value for field, value in self._message.progress.ListFields()}
        return None if self._ended else Progress(**fields)

    @property
    def result_url(self) -> str | None:
        """Where the result lies in the service's store."""
        return self._message.result_url or None

    def to_dict(self) -> dict[str, Any]:
        """All that is known of the job, as JSON values."""
        message = self._message
        return {
            "id": self.id,
            "name": self.name,
            "tags": list(self.tags),
            "owner": self.owner,
            "task": message.task,
            "model": message.model_label,
            "data": reference_of(message.dataset),
            "inputs": {name: reference_of(message.inputs[name]) for name in sorted(message.inputs)},
            "batch": message.batch,
            "state": self.state,
            "progress": vars(self.progress) if self.progress else None,
            "error": {"code": message.error.code, "message": message.error.message} if message.error.code else None,
            "created": iso_time(message.create_time),
            "ended": iso_time(message.end_time) if self._ended else None,
            "result_url": self.result_url,
        }

    def refresh(self) -> Self:
        """Asks the service for the job's state and progress."""
        self._message = self._connection.call(self._connection.jobs.GetJob, pb.GetJobRequest(id=self.id)).job
        return self

    def cancel(self) -> None:
        """Stops the job within seconds. One that has ended stays as it is."""
        self._message = self._connection.call(self._connection.jobs.CancelJob, pb.CancelJobRequest(id=self.id)).job

    def delete(self) -> None:
        """Stops the job, and removes it and its result from the service."""
        self._connection.delete(self._connection.jobs.DeleteJob, pb.DeleteJobRequest(id=self.id))

    def label(
        self, name: str | None = None, *, tags: str | Iterable[str] = (), remove_tags: str | Iterable[str] = ()
    ) -> Self:
        """Gives the job a name, and adds or removes tags."""
        request = checked_message(
            pb.LabelJobRequest,
            id=self.id,
            name=name,
            add_tags=texts(tags, "tags"),
            remove_tags=texts(remove_tags, "remove_tags"),
        )
        self._message = self._connection.call(self._connection.jobs.LabelJob, request).job
        return self

    def share(self, team: str, right: teams.RightName = "read") -> None:
        """Lets one of your teams read the job, or also label, cancel and delete it. Its data are not shared."""
        teams.share(self._connection, "job", self.id, team, right)

    def unshare(self, team: str) -> None:
        """Takes back the team's right."""
        teams.unshare(self._connection, "job", self.id, team)

    def submitted(self) -> Submitted:
        """Fetches the model's text and the options with which the job was submitted."""
        answer = self._connection.call(self._connection.jobs.GetSubmission, pb.GetSubmissionRequest(id=self.id))
        return Submitted.of(request_of(answer.request), answer.partitions if answer.HasField("partitions") else None)

    def rerun(
        self,
        data: "DataLike | None" = None,
        *,
        inputs: InputsLike = None,
        read: ReadLike = None,
        name: str | None = None,
        tags: str | Iterable[str] = (),
    ) -> "Job[R]":
        """Submits the same model and options as a new job of yours, on the same data and inputs unless given."""
        given = supplied_inputs(inputs)
        options, own_options = options_by_input(read, given)
        if data is None and options.to_mapping():
            raise InputError("`read` says how to read other data. Give those too.")
        request = checked_message(
            pb.RerunJobRequest,
            id=self.id,
            request_id=secrets.token_hex(16),
            name=name,
            add_tags=texts(tags, "tags"),
            data=None if data is None else send_data(self._connection, data, options),
            inputs=send_inputs(self._connection, given, own_options),
            batch=self._batch,
        )
        return Job(self._connection, self._connection.call(self._connection.jobs.RerunJob, request).job, self._batch)

    def wait(self, *, timeout: float | None = None, progress: bool = True) -> Self:
        """Waits until the job has ended, however it ends and however long the service is away.

        Args:
            timeout: Seconds after which to raise `TimeoutError`. The job goes on, as it does after an interrupt.
            progress: Whether to show the job's progress meanwhile.

        Example:
            print(job.wait(timeout=60).state)
        """
        deadline = None if timeout is None else time.monotonic() + timeout
        with progress_display(f"job {self.id}", progress) as display:
            try:
                while not self._ended:
                    try:
                        self._follow(deadline, display.show)
                    except grpc.RpcError as status:
                        late = status.code() == grpc.StatusCode.DEADLINE_EXCEEDED
                        if deadline is not None and (late or time.monotonic() >= deadline):
                            raise TimeoutError(f"Job {self.id} is still {self.state} after {timeout} s.") from None
                        if not isinstance(error := self._connection.explain(status), UnavailableError):
                            raise error from None
                        display.show(Progress("waiting for the service to come back"))
                        time.sleep(RETRY_SECONDS)
            except KeyboardInterrupt:
                display.note(
                    f"Job {self.id} goes on. Pick it up with client.job('{self.id}'), or with "
                    f"`logsum jobs result {self.id} --server {self._connection.address}`."
                )
                raise
        return self

    def result(self, *, timeout: float | None = None, progress: bool = True) -> R:
        """Waits, and returns what the same call returns in-process, or raises what it raises.

        Args:
            timeout: Seconds after which to raise `TimeoutError`. The job goes on, as it does after an interrupt.
            progress: Whether to show the job's progress meanwhile.

        Example:
            job = client.estimate("model.yaml", "trips.csv")
            print(job.result().loglik)
        """
        from logsum.results import open_output
        from logsum_engine.report.protection import inputs_of, remember

        error = self.wait(timeout=timeout, progress=progress)._message.error
        if self.state != "succeeded":
            raise Failure(error.kind, error.code, error.message).error()
        return remember(open_output(self._connection.persist(self._download)), inputs_of(self))

    @property
    def _ended(self) -> bool:
        return self._message.HasField("end_time")

    def _follow(self, deadline: float | None, show: Callable[[Progress], None]) -> None:
        timeout = None if deadline is None else max(deadline - time.monotonic(), 0.1)
        changes = self._connection.start(self._connection.jobs.WatchJob, pb.WatchJobRequest(id=self.id), timeout)
        try:
            for change in changes:
                self._message = change.job
                if self.progress:
                    show(self.progress)
        finally:
            changes.cancel()

    def _download(self) -> UnitOutput:
        record, tables = bytearray(), defaultdict[str, bytearray](bytearray)
        for part in self._connection.start(self._connection.jobs.DownloadResult, pb.DownloadResultRequest(id=self.id)):
            (tables[part.table] if part.HasField("table") else record).extend(part.chunk)
        return UnitOutput(json.loads(record), {name: frame_of(bytes(parquet)) for name, parquet in tables.items()})

    def _facts(self) -> dict[str, str]:
        """For people to read."""
        facts = self.to_dict()
        shown = facts | {
            "tags": ", ".join(self.tags),
            "inputs": ", ".join(f"{name}={data or '(not shared)'}" for name, data in facts["inputs"].items()),
            "progress": self.progress,
            "error": self._message.error.message,
        }
        return {name.replace("_", " "): str(value) for name, value in shown.items() if value}

    def __str__(self) -> str:
        return "\n".join(f"{name:12}{text}" for name, text in self._facts().items())

    def __repr__(self) -> str:
        return f"<logsum job {self.id}: {self._message.task}, {self.state}>"

    def _repr_html_(self) -> str:
        cell = 'style="text-align: left"'
        rows = (
            f"<tr><th {cell}>{name}</th><td {cell}>{html.escape(text)}</td></tr>"
            for name, text in self._facts().items()
        )
        return f"<table>{''.join(rows)}</table>"
