"""Sums over the cases at each of many parameter draws, in rounds that a checkpoint keeps."""

import base64
from collections.abc import Callable

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.simulation.cache import rounds


def sums_at_draws(
    first: np.ndarray, points: np.ndarray, sums_at: Callable[[np.ndarray], list[np.ndarray]], monitor: Monitor
) -> np.ndarray:
    """`first`, which holds the sums at the given values, and then those at each of `points`.

    `sums_at` gives each partition's sums by [point, ...].
    """
    # As text, since there may be millions, and JSON would take seconds to write them as numbers.
    state = monitor.state.setdefault("draws", {"done": 0, "rounds": []})
    left = points[state["done"] :]
    for batch in rounds(len(left), monitor):
        sums = np.sum(sums_at(left[batch]), axis=0)
        state["rounds"].append(base64.b64encode(sums.astype("<f8").tobytes()).decode())
        state["done"] += len(batch)
    kept = [np.frombuffer(base64.b64decode(each), "<f8").reshape(-1, *first.shape) for each in state["rounds"]]
    return np.concatenate([first[None], *kept])
