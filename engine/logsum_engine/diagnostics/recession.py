"""Directions of plain coefficients in which no observation ever gets less likely: the flat and the separating ones.

They form a cone, with a side for each pair of an observed and another outcome. Those are too many to list, so a side is
learnt only when a direction breaks it: far out along that direction, the score of a unit that loses is such a side.
That needs nothing of a model but its scores. The answers do not depend on which sides were learnt, or in what order.
"""

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.optimiser import is_usable
from logsum_engine.likelihood.objective import Objective, View, sample_of
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Variant

_FAR = 1e3  # a move in utility after which a slight gain has died away, and a slight loss decides its unit's score
_NO_SHARE = 1e-4  # of a unit vector: what the Hessian's differences leave of none
_ROUNDING = 1e-7  # of a score or a direction, in units of the curvature's scale: well above what cancelling leaves
_SLACK = 1e-6  # keeps sides that are opposite but for rounding from closing the cone
_SIDES_A_ROUND = 64  # from each partition
_MOST_ROUNDS = 100  # of learning sides for one question. A few do, so this only ends a search among rounding errors.


class RecessionCone:
    """Directions are unit vectors, in units of `1 / scale`."""

    def __init__(self, objective: Objective, origin: np.ndarray, scale: np.ndarray, monitor: Monitor) -> None:
        self._objective, self._origin, self._scale, self._monitor = objective, origin, scale, monitor
        self._loglik, gradient = objective.at(origin)
        self._slopes = gradient / scale
        self._sides = np.zeros((0, len(origin)))
        self._found: list[np.ndarray] = []

    def signs_alone(self, position: int) -> list[int]:
        """Those with which this coefficient recedes by itself: both where it changes nothing."""
        axis = np.eye(1, len(self._origin), position)[0]
        return [sign for sign in (1, -1) if sign * self._slopes[position] > -_ROUNDING and self._recedes(sign * axis)]

    def direction(self, space: np.ndarray, position: int, sign: int) -> np.ndarray | None:
        """One within the orthonormal columns of `space` that moves this coefficient with this sign."""
        aim, moving = sign * space[position], np.linalg.norm(space, axis=1) > _ROUNDING
        if np.linalg.norm(aim) < _NO_SHARE:
            return None
        for known in self._found:
            if sign * known[position] > _NO_SHARE and not known[~moving].any():
                return known
        for _ in range(_MOST_ROUNDS):
            within = _projection(aim / np.linalg.norm(aim), _unit_rows(self._sides * moving) @ space)
            if within is None:
                return None
            found = np.where(np.abs(space @ within) > _ROUNDING, space @ within, 0.0)
            if sign * found[position] <= _NO_SHARE:
                return None
            self._monitor.tick()
            view, far = self._objective.view, self._far(found)
            parts = self._objective.partitions.map(_broken_sides, view, far, found, self._scale, moving)
            if not len(broken := np.vstack([sides for sides, _ in parts])):
                if not all(computable for _, computable in parts):  # as where thresholds have crossed
                    return None
                self._found.append(found)
                return found
            self._sides = np.vstack([self._sides, broken])
        return None

    def _far(self, direction: np.ndarray) -> np.ndarray:
        return self._origin + _FAR * self._objective.summary.cases**0.5 * direction / self._scale

    def _recedes(self, direction: np.ndarray) -> bool:
        self._monitor.tick()
        loglik, gradient = self._objective.at(self._far(direction))
        no_lower = loglik > self._loglik - _NO_SHARE
        return is_usable(loglik, gradient) and no_lower and bool((gradient / self._scale) @ direction > -_ROUNDING)


def subspace(directions: np.ndarray, still: np.ndarray) -> np.ndarray:
    """Orthonormal columns, among those given, that leave the marked parameters as they are."""
    if still.any() and directions.size:
        _, sizes, vectors = np.linalg.svd(directions[still])
        directions = directions @ vectors[int((sizes > _NO_SHARE).sum()) :].T
    return np.where(still[:, None], 0.0, directions)


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(rows, axis=1)
    return rows[lengths > _ROUNDING] / lengths[lengths > _ROUNDING, None]


def _projection(aim: np.ndarray, sides: np.ndarray) -> np.ndarray | None:
    """The unit vector nearest to `aim` for which `sides @ it >= 0`, or None if none leads that way (Moreau 1962)."""
    if (sides @ aim >= -_NO_SHARE).all():
        return aim
    if len(aim) == 1:
        return None
    from scipy.optimize import nnls  # slow to import, and only separation along combinations needs it

    system = np.vstack([sides.T, np.full(len(sides), _SLACK)])
    found = aim + nnls(system, np.append(-aim, 0.0), maxiter=30 * sum(system.shape))[0] @ sides
    length = np.linalg.norm(found)
    return found / length if length > _NO_SHARE and (sides @ found >= -_NO_SHARE * length).all() else None


def _broken_sides(
    partition: Partition,
    view: View | None,
    far: np.ndarray,
    direction: np.ndarray,
    scale: np.ndarray,
    moving: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """The scores of the units that lose most along the direction, each form once, and whether all have scores."""
    sample, kept, computable = sample_of(partition, view), np.zeros((0, len(far))), True
    used = np.flatnonzero(direction)
    for lanes, totals, block in sample.runner.scores(far, sample.lane_weights, Variant.FULL):
        weights, computable = sample.weights[lanes], computable and is_usable(totals[-1], totals[:-1])
        with np.errstate(all="ignore"):
            slopes = (direction / scale)[used] @ block[used, : len(weights)]
        losing = block[:-1, np.flatnonzero((slopes < -_ROUNDING) & (weights > 0))].T / scale
        kept = np.vstack([kept, losing[(np.abs(losing) < 1e100).all(axis=1)]])
        units = kept[:, moving] / np.linalg.norm(kept[:, moving], axis=1, keepdims=True)
        slopes = units @ direction[moving]
        # Twice the limit of `_projection`, so that a side which it has accepted never comes back.
        worst = np.argsort(slopes)[: (slopes < -2 * _NO_SHARE).sum()]
        forms = units[worst].round(3) @ np.cos(np.arange(units.shape[1]))  # a hash of each row
        kept = kept[worst[np.sort(np.unique(forms, return_index=True)[1])[:_SIDES_A_ROUND]]]
    return kept, computable
