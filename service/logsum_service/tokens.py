"""ClusterAccess tokens. The file holds each token's owner and SHA-256, never the token."""

import hashlib
import os
import secrets
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from logsum_engine.core.errors import InputError, LogsumError
from logsum_service.names import checked_name
from logsum_workers import records
from logsum_workers.errors import NotFoundError, TokenError, UnavailableError

DEFAULT_OWNER = "local"  # owns everything on a service without tokens


@dataclass(frozen=True)
class Grant:
    owner: str
    sha256: str
    created: float

    @property
    def id(self) -> str:
        return self.sha256[:12]


@dataclass(frozen=True)
class _Grants:
    tokens: tuple[Grant, ...]


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def read_grants(path: Path) -> tuple[Grant, ...]:
    try:
        return records.decode(_Grants, path.read_bytes()).tokens
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. `logsum tokens create` makes one.") from None
    except LogsumError as error:
        raise InputError(f"{path} is not a token file. {error}") from None


def _write_grants(path: Path, grants: tuple[Grant, ...]) -> None:
    try:
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.", delete=False) as draft:
            draft.write(records.encode(_Grants(grants)) + b"\n")
            draft.flush()
            os.fsync(draft.fileno())
        os.chmod(draft.name, path.stat().st_mode if path.exists() else 0o644)
        os.replace(draft.name, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def create_token(path: Path, owner: str) -> str:
    token = f"logsum_{secrets.token_urlsafe(32)}"
    grant = Grant(checked_name(owner, "an owner"), _digest(token), time.time())
    _write_grants(path, (*(read_grants(path) if path.exists() else ()), grant))
    return token


def revoke_tokens(path: Path, owner_or_id: str) -> int:
    grants = read_grants(path)
    kept = tuple(grant for grant in grants if owner_or_id not in (grant.owner, grant.id))
    if kept == grants:
        raise NotFoundError(f"{path} has no owner or token id {owner_or_id!r}. `logsum tokens list` shows them.")
    _write_grants(path, kept)
    return len(grants) - len(kept)


class Authenticator:
    """Tells whose a call is. A change to the file takes effect at the next call."""

    def __init__(self, path: str) -> None:
        self._path = Path(path) if path else None
        self._seen: tuple[int, ...] = ()
        self._owners: dict[str, str] = {}
        if self._path:
            read_grants(self._path)

    def owner(self, authorization: str) -> str:
        if self._path is None:
            return DEFAULT_OWNER
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise TokenError("This service needs a token. Set LOGSUM_TOKEN, or pass `token` to connect().")
        owner = self._current(self._path).get(_digest(token.strip()))
        if owner is None:
            raise TokenError("The token is unknown, or has been revoked. Ask the service's operator for a new one.")
        return owner

    def _current(self, path: Path) -> dict[str, str]:
        try:
            status = path.stat()
            if (seen := (status.st_ino, status.st_mtime_ns, status.st_size)) != self._seen:
                self._owners = {grant.sha256: checked_name(grant.owner, "an owner") for grant in read_grants(path)}
                self._seen = seen
        except (OSError, InputError) as error:
            raise UnavailableError("The service cannot read its token file. Tell its operator.") from error
        return self._owners
