"""Solves for the parameter values at which enumerated shares meet their targets."""

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.likelihood.partition import Partitions
from logsum_engine.simulation.enumeration import LOGSUM, Setup, enumerate_cases, enumerate_draws
from logsum_engine.simulation.scenarios import Scenario
from logsum_engine.simulation.targets import Targets

_TOLERANCE = 1e-11  # in log-odds: a little above the rounding of a sum over millions of cases
# Reachable targets take a few steps. These only end the search for targets that no constants meet.
_MOST_STEPS, _MOST_HALVINGS = 100, 30
_DIFFERENCE_STEP = 1e-6  # near the square root of that rounding, which suits a forward difference
_POINTS_IN_A_ROUND = 16  # so that a cancelled job stops soon


class Calibrator:
    """Gauss-Newton steps on the shares' log-odds, which are close to linear in the constants."""

    def __init__(self, partitions: Partitions, setup: Setup, targets: Targets, monitor: Monitor) -> None:
        self._arguments = setup, Scenario()
        self._partitions, self._targets, self._monitor = partitions, targets, monitor

    def shares(self, point: np.ndarray) -> np.ndarray:
        sums = np.sum([each[0] for each in self._partitions.map(enumerate_cases, *self._arguments, point)], axis=0)
        sums = sums[self._targets.groups, :LOGSUM]
        return (self._targets.members * sums).sum(axis=1) / sums.sum(axis=1)

    def solve(self, point: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, int]:
        """The closest point found along `directions[parameter, k]`, and the steps taken."""
        state = self._monitor.state.setdefault("calibration", {"point": point, "steps": 0})
        point = np.array(state["point"])
        gaps = self._gaps(point[None])[0]
        for steps in range(state["steps"], _MOST_STEPS):
            if np.abs(gaps).max() < _TOLERANCE or not directions.size:
                return point, steps
            slopes = (self._gaps(point + _DIFFERENCE_STEP * directions.T) - gaps).T / _DIFFERENCE_STEP
            if not np.isfinite(slopes).all():
                return point, steps
            # Targets that add up to 1 are dependent. The cut-off takes the noise of the differences for a slope of 0.
            move = directions @ np.linalg.lstsq(slopes, -gaps, rcond=1e-7)[0]
            for _ in range(_MOST_HALVINGS):
                trial = self._gaps((point + move)[None])[0]
                # A gain within rounding is no progress.
                if trial @ trial < (1 - 1e-9) * (gaps @ gaps):
                    break
                move /= 2
            else:
                return point, steps
            point, gaps = point + move, trial
            state.update(point=point, steps=steps + 1)
        return point, _MOST_STEPS

    def _gaps(self, points: np.ndarray) -> np.ndarray:
        """[point, target]."""
        batches = []
        for first in range(0, len(points), _POINTS_IN_A_ROUND):
            self._monitor.tick()
            parts = self._partitions.map(enumerate_draws, *self._arguments, points[first : first + _POINTS_IN_A_ROUND])
            batches.append(np.sum(parts, axis=0)[:, self._targets.groups, :LOGSUM])
        sums, members, wanted = np.concatenate(batches), self._targets.members, self._targets.shares
        # The floor keeps the logarithm finite where a share underflows.
        inside, outside = (np.log(np.maximum((sums * each).sum(axis=2), 1e-300)) for each in (members, 1 - members))
        return inside - outside - np.log(wanted / (1 - wanted))
