"""Access tokens and teams. The file holds each token's owner and SHA-256, never the token."""

import hashlib
import os
import secrets
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from logsum_engine.core.errors import InputError, LogsumError
from logsum_service.names import checked_name
from logsum_workers import records
from logsum_workers.errors import NotFoundError, TokenError, UnavailableError

DEFAULT_OWNER = "local"  # owns everything on a service without tokens


@dataclass(frozen=True)
class Caller:
    owner: str
    teams: tuple[str, ...] = ()
    admin: bool = False
    token_digest: str = field(default="", repr=False, compare=False)


@dataclass(frozen=True)
class Grant:
    owner: str
    sha256: str
    created: float
    admin: bool = False

    @property
    def id(self) -> str:
        return self.sha256[:12]


@dataclass(frozen=True)
class Membership:
    """Of an owner and not of a token, since a schedule reads shared data when nobody calls."""

    owner: str
    team: str


@dataclass(frozen=True)
class TokenFile:
    tokens: tuple[Grant, ...]
    members: tuple[Membership, ...] = ()

    def teams_of(self, owner: str) -> tuple[str, ...]:
        return tuple(sorted({each.team for each in self.members if each.owner == owner}))

    def joined(self, owner: str, teams: Iterable[str]) -> "TokenFile":
        added = (Membership(owner, checked_name(team, "a team")) for team in teams)
        return replace(self, members=tuple(dict.fromkeys((*self.members, *added))))


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def read_grants(path: Path) -> TokenFile:
    try:
        content = records.decode(TokenFile, path.read_bytes())
        for grant in content.tokens:
            checked_name(grant.owner, "an owner")
        for membership in content.members:
            checked_name(membership.team, "a team")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. `logsum tokens create` makes one.") from None
    except (LogsumError, TypeError) as error:
        raise InputError(f"{path} is not a token file. {error}") from None
    return content


def _write_grants(path: Path, content: TokenFile) -> None:
    try:
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.", delete=False) as draft:
            draft.write(records.encode(content) + b"\n")
            draft.flush()
            os.fsync(draft.fileno())
        os.chmod(draft.name, path.stat().st_mode if path.exists() else 0o644)
        os.replace(draft.name, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def create_token(path: Path, owner: str, teams: Iterable[str] = (), admin: bool = False) -> str:
    """The owner joins `teams`, and stays in any others."""
    token = f"logsum_{secrets.token_urlsafe(32)}"
    grant = Grant(checked_name(owner, "an owner"), _digest(token), time.time(), admin)
    content = read_grants(path) if path.exists() else TokenFile(())
    _write_grants(path, replace(content, tokens=(*content.tokens, grant)).joined(owner, teams))
    return token


def revoke_tokens(path: Path, owner_or_id: str) -> int:
    content = read_grants(path)
    kept = tuple(grant for grant in content.tokens if owner_or_id not in (grant.owner, grant.id))
    if kept == content.tokens:
        raise NotFoundError(f"{path} has no owner or token id {owner_or_id!r}. `logsum tokens list` shows them.")
    # An owner who is shut out leaves their teams, or their schedules would go on reading what the teams share.
    members = tuple(each for each in content.members if each.owner != owner_or_id)
    _write_grants(path, TokenFile(kept, members))
    return len(content.tokens) - len(kept)


def join_team(path: Path, owner: str, team: str) -> None:
    content = read_grants(path)
    if not any(grant.owner == owner for grant in content.tokens):
        raise NotFoundError(f"{path} has no owner {owner!r}. `logsum tokens create` adds one.")
    _write_grants(path, content.joined(owner, [team]))


def leave_team(path: Path, owner: str, team: str) -> None:
    content = read_grants(path)
    kept = tuple(each for each in content.members if each != Membership(owner, team))
    if kept == content.members:
        raise NotFoundError(f"In {path}, {owner!r} is not in a team {team!r}. `logsum tokens list` shows the teams.")
    _write_grants(path, replace(content, members=kept))


class Authenticator:
    """Tells whose a call is. A change to the file takes effect at the next call."""

    def __init__(self, path: str) -> None:
        self._path = Path(path) if path else None
        self._seen: tuple[tuple[int, ...], TokenFile] = ((), TokenFile(()))
        if self._path:
            read_grants(self._path)

    def caller(self, authorization: str) -> Caller:
        """`authorization` is the header's value, "Bearer TOKEN"."""
        scheme, _, token = authorization.partition(" ")
        if self._path and scheme.lower() != "bearer":
            raise TokenError("This service needs a token. Set LOGSUM_TOKEN, or pass `token` to connect().")
        return self._holder(_digest(token.strip()))

    def renewed(self, caller: Caller) -> Caller:
        return self._holder(caller.token_digest)

    def member(self, owner: str) -> Caller:
        """For work that is done on an owner's behalf."""
        return Caller(owner, self._current(self._path).teams_of(owner) if self._path else ())

    def _holder(self, digest: str) -> Caller:
        if self._path is None:
            return Caller(DEFAULT_OWNER, admin=True)
        content = self._current(self._path)
        grant = next((grant for grant in content.tokens if grant.sha256 == digest), None)
        if grant is None:
            raise TokenError("The token is unknown, or has been revoked. Ask the service's operator for a new one.")
        return Caller(grant.owner, content.teams_of(grant.owner), grant.admin is True, digest)

    def _current(self, path: Path) -> TokenFile:
        try:
            status, (version, content) = path.stat(), self._seen
            if (found := (status.st_ino, status.st_mtime_ns, status.st_size)) != version:
                self._seen = found, (content := read_grants(path))
        except (OSError, InputError) as error:
            raise UnavailableError("The service cannot read its token file. Tell its operator.") from error
        return content
