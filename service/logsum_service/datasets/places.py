"""Where the operator allows data to be named by URL."""

from pathlib import Path
from urllib.parse import unquote

from logsum_engine.errors import InputError
from logsum_workers.errors import ForbiddenError
from logsum_workers.settings import items_of

# What the service keeps for its owners, should a prefix include its store.
_PRIVATE = ("active", "data", "datasets", "jobs", "requests", "schedules")


def _canonical(url: str) -> str:
    """One spelling for each place, with links followed, so that a prefix can be compared as text."""
    if "\0" in unquote(url) or len(url) > 2000:
        raise InputError(f"{url[:200]!r} is not a URL.")
    if url.startswith("file:///"):
        return f"file://{Path(unquote(url.removeprefix('file://'))).resolve()}".removesuffix("/")
    if url.startswith("s3://") and not {"", ".", ".."} & set(url.removeprefix("s3://").removesuffix("/").split("/")):
        return url.removesuffix("/")
    raise InputError(f"{url[:200]!r} is not a URL of data. Use s3://BUCKET/PATH or file:///PATH, without '.' or '..'.")


def _within(place: str, prefix: str) -> bool:
    return f"{place}/".startswith(f"{prefix}/")


class AllowedPlaces:
    def __init__(self, prefixes: str, store_url: str) -> None:
        """`{owner}` in a prefix stands for the caller."""
        self._prefixes, self.store_url = items_of(prefixes), store_url
        for prefix in self._prefixes:
            _canonical(prefix)

    def admit(self, owner: str, url: str) -> str:
        """The URL in its one spelling, without escapes."""
        place = _canonical(url)
        prefixes = [prefix.replace("{owner}", owner) for prefix in self._prefixes]
        own = _canonical(self.store_url)
        private = any(_within(place, f"{own}/{folder}") for folder in _PRIVATE)
        if private or not any(_within(place, _canonical(prefix)) for prefix in prefixes):
            allowed = f"It reads URLs under {', '.join(prefixes)}" if prefixes else "It reads no URLs"
            raise ForbiddenError(
                f"This service may not read {url}. {allowed}. "
                "Upload the data, or ask the operator about --data-prefixes."
            )
        return place
