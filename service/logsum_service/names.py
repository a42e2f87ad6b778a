"""Names and ids from callers become keys in the store, so each kind has a strict form."""

import re
import secrets
from datetime import UTC, datetime

from logsum_engine.core.errors import InputError

_NAME = re.compile(r"[a-z0-9][a-z0-9._-]{0,62}")
JOB_ID = re.compile(r"[0-9]{8}-[0-9]{6}-[0-9a-f]{12}")
CONTENT_ID = re.compile(r"[0-9a-f]{64}")


def checked_name(name: str, what: str) -> str:
    """Lower case only, because some file systems do not tell the cases apart."""
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name[:80]!r} cannot name {what}. Use up to 63 lower-case letters, digits, dots, hyphens and "
            "underscores, beginning with a letter or digit.",
            "bad_name",
        )
    return name


def split_name(text: str, what: str) -> tuple[str, str]:
    """The parts of OWNER/NAME. The owner is empty for a bare NAME."""
    owner, slash, name = text.partition("/")
    return (checked_name(owner, "an owner"), checked_name(name, what)) if slash else ("", checked_name(text, what))


def time_key(seconds: float) -> str:
    """Sorts by time, to the millisecond."""
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y%m%d-%H%M%S-%f")[:-3]


def time_of(job_id: str) -> float:
    """When the job was submitted, to the millisecond."""
    return datetime.strptime(job_id[:19], "%Y%m%d-%H%M%S-%f").replace(tzinfo=UTC).timestamp()


def new_job_id(now: float) -> str:
    return time_key(now) + secrets.token_hex(5)[:9]
