"""Lists in pages. A page's token holds the last key, so new items shift no page."""

import base64
import hashlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from logsum_engine.core.errors import InputError

T = TypeVar("T")

_PAGE_SIZE, _MAX_PAGE_SIZE = 50, 500  # each item listed costs reads from the store
_MAX_KEYS_TRIED = 1000  # for one page, so that a search which finds little holds no thread for minutes


@dataclass(frozen=True)
class Page(Generic[T]):
    items: list[T]
    next_token: str  # empty on the last page


@dataclass(frozen=True)
class Paging:
    """Which page a caller asks for."""

    size: int = 0
    token: str = ""

    def keys(self, listing: str, keys: Iterable[str], descending: bool = False) -> Page[str]:
        return self.page(listing, keys, str, descending)

    def page(
        self, listing: str, keys: Iterable[str], item: Callable[[str], T | None], descending: bool = False
    ) -> Page[T]:
        """`item` gives None for a key to pass over. A token is good only for the `listing` that gave it."""
        if self.size < 0:
            raise InputError(f"page_size is {self.size}. Give up to {_MAX_PAGE_SIZE}, or 0 for {_PAGE_SIZE}.")
        size, after = min(self.size or _PAGE_SIZE, _MAX_PAGE_SIZE), self._last_key(listing)
        rest = [key for key in keys if not after or (key < after if descending else key > after)]
        items: list[T] = []
        for tried, key in enumerate(sorted(rest, reverse=descending), 1):
            if (found := item(key)) is not None:
                items.append(found)
            if (len(items) == size or tried == _MAX_KEYS_TRIED) and tried < len(rest):
                return Page(items, _token(listing, key))
        return Page(items, "")

    def _last_key(self, listing: str) -> str:
        if not self.token:
            return ""
        with suppress(ValueError):
            key = base64.urlsafe_b64decode(self.token[8:] + "==").decode()
            if _token(listing, key) == self.token:
                return key
        raise InputError(
            f"{self.token[:80]!r} is not a page_token of this list. Give the next_page_token of the page before, "
            "or nothing for the first page."
        )


def _token(listing: str, key: str) -> str:
    checksum = hashlib.sha256(f"{listing}\0{key}".encode()).hexdigest()[:8]
    return checksum + base64.urlsafe_b64encode(key.encode()).decode().rstrip("=")
