"""What each owner holds in the service, and the quota on its bytes."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from logsum_service.settings import MEBIBYTE
from logsum_workers.errors import QuotaError
from logsum_workers.jobs import SCRATCH
from logsum_workers.store import Store


def stored_bytes(store: Store, owner: str) -> int:
    """Counted from the objects themselves, so that no tally can go wrong and a deletion shows at once."""
    # A running job's scratch goes by itself, and the owner cannot delete it.
    kept = (each for each in store.entries(f"jobs/{owner}/") if not each.key.split("/", 3)[-1].startswith(SCRATCH))
    return sum(each.size for each in (*store.entries(f"data/{owner}/"), *kept))


class StorageQuota:
    def __init__(self, store: Store, max_bytes: int = 0) -> None:
        """0 is no limit."""
        self._store, self.max_bytes = store, max_bytes
        self._turns: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def require_room(self, owner: str, size: int) -> None:
        if self.max_bytes and stored_bytes(self._store, owner) + size > self.max_bytes:
            raise QuotaError(
                f"Another {size:,} bytes would take the owner '{owner}' past this service's limit of "
                f"{self.max_bytes / MEBIBYTE:,.0f} MiB of stored data and results. Delete data sets or jobs, "
                "or ask the operator to raise --max-stored-mb. `logsum teams whoami` shows how much you store."
            )

    @contextmanager
    def room_for(self, owner: str, size: int) -> Iterator[None]:
        """Held while the bytes are written, so that two calls to this front end cannot both take the last room."""
        if not self.max_bytes:
            yield
            return
        with self._turns[owner]:
            self.require_room(owner, size)
            yield
