"""The project's own errors. Each has a stable code, and a message that names the cause, the place and the remedy."""

import difflib
from collections.abc import Iterable


class LogsumError(Exception):
    """Any failure that logsum can explain. The command exits with status 1."""

    code = "failed"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code


class InputError(LogsumError, ValueError):
    """Something that the user gave is refused, so a retry cannot help. The command exits with status 2."""

    code = "bad_input"


class ModelError(InputError):
    """A model or scenario file is refused."""

    code = "bad_model"


class DataError(InputError):
    """A data set is refused."""

    code = "bad_data"


class LimitError(InputError):
    """A documented limit is passed."""

    code = "limit_exceeded"


class CancelledError(LogsumError):
    """The job was cancelled."""

    code = "cancelled"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, with a leading space, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=0.6)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
