"""Warnings that a result carries."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


class LogsumWarning(UserWarning):
    """How Python users hear of a result's warnings."""


@dataclass(frozen=True)
class Notice:
    """A warning with a stable code. The message names the parameters involved and the remedy."""

    code: str
    message: str
    parameters: tuple[str, ...] = ()

    def to_record(self) -> dict[str, Any]:
        return {"code": self.code, "message": self.message, "parameters": list(self.parameters)}


def listing(items: Iterable[object], most: int = 12) -> str:
    """`a, b and c`, cut short where there are many."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
