"""Requests as proto messages and errors as gRPC statuses, and back. A message has its dataclass's name and fields."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar, cast

import grpc
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from logsum_engine.core.errors import CancelledError, InputError, LogsumError
from logsum_engine.jobs.request import JobRequest
from logsum_proto.v1 import jobs_pb2, tasks_pb2
from logsum_workers import errors, records
from logsum_workers.errors import Failure

T = TypeVar("T")

_KIND, _CODE = "logsum-error-kind", "logsum-error-code"
# A status travels in a header. Clients allow 8 KiB for those, and escaping can triple the text.
_MESSAGE_BYTES = 2400

_STATUS_CODES: dict[type, grpc.StatusCode] = {
    errors.NotFoundError: grpc.StatusCode.NOT_FOUND,
    errors.AlreadyExistsError: grpc.StatusCode.ALREADY_EXISTS,
    errors.StateError: grpc.StatusCode.FAILED_PRECONDITION,
    errors.TokenError: grpc.StatusCode.UNAUTHENTICATED,
    errors.ForbiddenError: grpc.StatusCode.PERMISSION_DENIED,
    errors.QuotaError: grpc.StatusCode.RESOURCE_EXHAUSTED,
    errors.UnavailableError: grpc.StatusCode.UNAVAILABLE,
    CancelledError: grpc.StatusCode.ABORTED,
    InputError: grpc.StatusCode.INVALID_ARGUMENT,
    LogsumError: grpc.StatusCode.INTERNAL,
}


def request_message(request: JobRequest) -> tasks_pb2.JobRequest:
    fields = _fields(request)
    fields[request.task.name] = fields.pop("task")
    return checked_message(tasks_pb2.JobRequest, **fields)


def checked_message(kind: Callable[..., T], **fields: Any) -> T:
    """For fields from a user, which may be numbers too large or text that is not Unicode."""
    try:
        return kind(**fields)
    except (TypeError, ValueError) as error:
        raise InputError(f"An argument cannot be sent to a service: {error}.") from None


def _fields(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: _fields(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return [{"name": name, "value": number} for name, number in value.items()]
    if isinstance(value, tuple | list):
        return [{"values": item} if isinstance(item, tuple | list) else _fields(item) for item in value]
    return value


def request_of(message: tasks_pb2.JobRequest) -> JobRequest:
    plain = _plain(message)
    name = message.WhichOneof("task")
    if name is None:
        known = (field.name for field in message.DESCRIPTOR.oneofs_by_name["task"].fields)
        raise InputError(f"The request has no task. Set one of {', '.join(known)}.")
    plain["task"] = plain.pop(name) | {"type": getattr(message, name).DESCRIPTOR.name}
    try:
        request: JobRequest = records.from_plain(JobRequest, plain)
    except TypeError as error:
        raise InputError(f"The request is incomplete: {str(error).replace('.__init__() ', ' is ')}.") from None
    return request


def _plain(value: Any) -> Any:
    """Fields that are unset are left out, so that the dataclass's defaults apply."""
    if isinstance(value, tasks_pb2.Row):
        return list(value.values)
    if isinstance(value, Message):
        fields = (
            field.name for field in value.DESCRIPTOR.fields if not field.has_presence or value.HasField(field.name)
        )
        return {name: _plain(getattr(value, name)) for name in fields}
    if isinstance(value, str | int | float):
        return value
    if value and isinstance(value[0], tasks_pb2.NamedNumber):
        return {item.name: item.value for item in value}
    return [_plain(item) for item in value]


def timestamp(seconds: float) -> Timestamp:
    stamp = Timestamp()
    stamp.FromMicroseconds(round(seconds * 1e6))
    return stamp


def state_number(state: str) -> jobs_pb2.JobState:
    return cast(jobs_pb2.JobState, jobs_pb2.JobState.Value(f"JOB_STATE_{state.upper()}"))


def state_name(number: int) -> str:
    return jobs_pb2.JobState.Name(number).removeprefix("JOB_STATE_").lower()


def error_message(failure: Failure | None) -> jobs_pb2.Error | None:
    return jobs_pb2.Error(**dataclasses.asdict(failure)) if failure else None


def status_of(error: LogsumError) -> tuple[grpc.StatusCode, str, tuple[tuple[str, str], ...]]:
    """The code, the details and the trailing metadata."""
    failure = Failure.of(error)
    code = next(_STATUS_CODES[base] for base in type(error).__mro__ if base in _STATUS_CODES)
    details = failure.message.encode(errors="replace")[:_MESSAGE_BYTES].decode(errors="ignore")
    return code, details, ((_KIND, failure.kind), (_CODE, failure.code))


def stored_error(status: grpc.RpcError) -> LogsumError | None:
    """None unless a logsum service gave the status."""
    metadata = dict(status.trailing_metadata() or ())
    return Failure(metadata[_KIND], metadata[_CODE], status.details()).error() if _KIND in metadata else None
