"""The project's errors as gRPC statuses, and back."""

import grpc

from logsum_engine.errors import CancelledError, InputError, LogsumError
from logsum_workers import errors
from logsum_workers.errors import Failure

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


def status_of(error: LogsumError) -> tuple[grpc.StatusCode, str, tuple[tuple[str, str], ...]]:
    """The code, the details and the trailing metadata."""
    failure = Failure.of(error)
    code = next(_STATUS_CODES[base] for base in type(error).__mro__ if base in _STATUS_CODES)
    details = failure.message.encode(errors="replace")[:_MESSAGE_BYTES].decode(errors="ignore")
    return code, details, ((_KIND, failure.kind), (_CODE, failure.code))


def error_of(status: grpc.RpcError) -> LogsumError | None:
    """None unless a logsum service gave the status."""
    metadata = dict(status.trailing_metadata() or ())
    return Failure(metadata[_KIND], metadata[_CODE], status.details()).error() if _KIND in metadata else None
