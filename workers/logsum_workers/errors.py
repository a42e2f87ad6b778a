"""Errors that only a service can raise, and the stored form of any error."""

from dataclasses import dataclass

from logsum_engine.core import errors
from logsum_engine.core.errors import InputError, LimitError, LogsumError


class NotFoundError(InputError):
    """The caller has no such job, data set or schedule."""

    code = "not_found"


class AlreadyExistsError(InputError):
    """A name or request id is taken by something else."""

    code = "already_exists"


class StateError(InputError):
    """The job or data set is not in a state that allows the call."""

    code = "wrong_state"


class TokenError(InputError):
    """The token is missing or unknown."""

    code = "unauthenticated"


class ForbiddenError(InputError):
    """The operator does not allow it."""

    code = "forbidden"


class QuotaError(LimitError):
    """A limit on what the service holds is passed."""


class UnavailableError(LogsumError):
    """Something that the work needs is out of reach for now. Waiting for it costs a unit no attempt."""

    code = "unavailable"


class DeniedError(UnavailableError):
    """A store answers, and says no. That lasts until someone changes its keys, its rules or its address."""


class FullError(UnavailableError):
    """A store has no room for a write."""


_KINDS: dict[str, type[LogsumError]] = {
    kind.__name__: kind
    for kind in (*vars(errors).values(), *globals().values())
    if isinstance(kind, type) and issubclass(kind, LogsumError)
}


@dataclass(frozen=True)
class Failure:
    kind: str
    code: str
    message: str

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, MemoryError):
            return cls(LogsumError.__name__, "crashed", f"its worker ran out of memory ({error!r})")
        if not isinstance(error, LogsumError):
            return cls(LogsumError.__name__, "crashed", f"{type(error).__name__}: {error}")
        kind = next(base.__name__ for base in type(error).__mro__ if base.__name__ in _KINDS)
        return cls(kind, error.code, str(error))

    def error(self) -> LogsumError:
        return _KINDS.get(self.kind, LogsumError)(self.message, self.code)
