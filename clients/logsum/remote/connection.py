"""A channel to a service, with calls that are repeated while the service is away."""

import os
import re
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import grpc

from logsum_engine.core.errors import InputError, LogsumError
from logsum_proto.v1 import datasets_pb2_grpc, jobs_pb2_grpc, schedules_pb2_grpc, teams_pb2_grpc
from logsum_service.messages import stored_error
from logsum_service.settings import MAX_MESSAGE_BYTES, MEBIBYTE, is_loopback
from logsum_workers.errors import QuotaError, UnavailableError
from logsum_workers.settings import environment_switch

T = TypeVar("T")

# How long a call is repeated. A service that has never answered is more likely mistyped than restarting.
FIRST_CONTACT_SECONDS = 10.0
PATIENCE_SECONDS = 120.0
RETRY_SECONDS = 0.2

_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # Notices a connection that died without a word, as after a laptop's sleep.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
)


class Connection:
    def __init__(self, address: str, token: str | None, ca_file: str | os.PathLike[str] | None, tls: bool | None):
        match = re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})", str(address))
        if not match or not 0 < int(match[2]) < 65536:
            raise InputError(f"{address!r} is not a service's address. Give HOST:PORT, such as 127.0.0.1:50051.")
        token = (os.environ.get("LOGSUM_TOKEN", "") if token is None else token).strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("The token holds characters that no token has. Copy it again.")
        ca_file = ca_file or os.environ.get("LOGSUM_CA_FILE")
        tls = environment_switch("LOGSUM_TLS") if tls is None else tls

        self.address = address
        self._tls = bool(ca_file) or not is_loopback(match[1]) if tls is None else tls
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._answered = self._closed = False
        target = f"dns:///{address}"
        options = (*_OPTIONS, ("grpc.enable_http_proxy", int(not is_loopback(match[1]))))
        if self._tls:
            self.channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(_roots(ca_file)), options)
        else:
            self.channel = grpc.insecure_channel(target, options)
        self.jobs = jobs_pb2_grpc.JobServiceStub(self.channel)
        self.datasets = datasets_pb2_grpc.DatasetServiceStub(self.channel)
        self.schedules = schedules_pb2_grpc.ScheduleServiceStub(self.channel)
        self.teams = teams_pb2_grpc.TeamServiceStub(self.channel)
        self.admin = teams_pb2_grpc.AdminServiceStub(self.channel)

    def close(self) -> None:
        self._closed = True
        self.channel.close()

    def start(self, method: Any, request: Any, timeout: float | None = None) -> Any:
        """One try, which may raise `grpc.RpcError`."""
        if self._closed:
            raise LogsumError(f"The connection to {self.address} is closed. Connect again, and use client.job(id).")
        return method(request, metadata=self._metadata, timeout=timeout)

    def call(self, method: Any, request: Any) -> Any:
        if request.ByteSize() > MAX_MESSAGE_BYTES:
            raise QuotaError(
                f"The request holds {request.ByteSize() / MEBIBYTE:,.0f} MiB, and a service takes "
                f"{MAX_MESSAGE_BYTES // MEBIBYTE} MiB. Send fewer bootstrap replicates with it."
            )
        return self.persist(lambda: self.start(method, request))

    def delete(self, method: Any, request: Any) -> None:
        """A repeated call finds nothing to delete if the first got through and its answer was lost."""
        tries = 0

        def attempt() -> None:
            nonlocal tries
            tries += 1
            try:
                self.start(method, request)
            except grpc.RpcError as status:
                if tries == 1 or status.code() != grpc.StatusCode.NOT_FOUND:
                    raise

        self.persist(attempt)

    def pages(self, method: Any, request: Any, field: str) -> Iterator[Any]:
        while True:
            response = self.call(method, request)
            yield from getattr(response, field)
            if not response.next_page_token:
                return
            request.page_token = response.next_page_token

    def persist(self, attempt: Callable[[], T]) -> T:
        """`attempt` must be safe to repeat."""
        first_failure = None
        while True:
            try:
                answer = attempt()
                self._answered = True
                return answer
            except grpc.RpcError as status:
                error = self.explain(status)
            first_failure = first_failure or time.monotonic()
            patience = PATIENCE_SECONDS if self._answered else FIRST_CONTACT_SECONDS
            if not isinstance(error, UnavailableError) or time.monotonic() - first_failure > patience:
                raise error
            time.sleep(RETRY_SECONDS)

    def explain(self, status: grpc.RpcError) -> LogsumError:
        """An `UnavailableError` means that the call is worth repeating."""
        if error := stored_error(status):
            self._answered = True
            return error
        code, details = status.code(), status.details() or ""
        if code == grpc.StatusCode.UNIMPLEMENTED:
            return LogsumError(f"{self.address} does not know this call. It is an older logsum, or something else.")
        if code not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED) and not _connection_broke(details):
            return LogsumError(f"The call to {self.address} failed with {code.name}: {details}")
        remedy = (
            "If its certificate is a private one, set LOGSUM_CA_FILE; if it runs without TLS, set LOGSUM_TLS=0."
            if self._tls
            else "If it uses TLS, set LOGSUM_TLS=1 or LOGSUM_CA_FILE."
        )
        reason = details.rpartition("last error: ")[2]
        return UnavailableError(f"No logsum service answers at {self.address} ({reason}). Is it running? {remedy}")


def iso_time(stamp: Any) -> str:
    moment: datetime = stamp.ToDatetime(tzinfo=UTC)
    return moment.isoformat(timespec="milliseconds")


def _connection_broke(details: str) -> bool:
    """gRPC gives some broken connections the status UNKNOWN or INTERNAL."""
    return any(sign in details for sign in ("Stream removed", "RST_STREAM", "Socket closed", "GOAWAY"))


def _roots(ca_file: str | os.PathLike[str] | None) -> bytes | None:
    try:
        roots = Path(ca_file).read_bytes() if ca_file else None
    except OSError as error:
        raise InputError(f"The CA file {ca_file} cannot be read: {error.strerror}.") from None
    if roots is not None and b"BEGIN CERTIFICATE" not in roots:
        raise InputError(f"The CA file {ca_file} holds no PEM certificate.")
    return roots
