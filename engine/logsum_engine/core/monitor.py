"""How a running unit reports progress, learns of cancellation and leaves a checkpoint."""

from typing import Any


class Monitor:
    """Does nothing by itself. A runner overrides `tick`.

    At every tick `state` holds all that the unit needs to resume with the same result: JSON values and NumPy
    arrays. A runner may store it then, and hand it back, with lists for arrays, to a later attempt.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self.state: dict[str, Any] = {} if state is None else state

    def tick(self, loglik: float | None = None) -> None:
        """Called between evaluations, up to thousands of times a second. Raise `CancelledError` to stop."""


class PartMonitor(Monitor):
    """For one fit within a unit. Its state lies inside the unit's."""

    def __init__(self, unit: Monitor, comparable: bool, key: str = "part") -> None:
        super().__init__(unit.state.setdefault(key, {}))
        self._unit, self._comparable = unit, comparable

    def tick(self, loglik: float | None = None) -> None:
        self._unit.tick(loglik if self._comparable else None)
