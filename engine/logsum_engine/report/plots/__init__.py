"""The plots of each kind of result."""

from typing import Any


def names(result: Any) -> list[str]:
    return []
