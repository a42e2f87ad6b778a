"""Where to start: the staged start, and a scrambled Sobol sequence over a box around it."""

import numpy as np
import pandas as pd

from logsum_engine.core.errors import ModelError
from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.feasible_set import FeasibleSet, allowed_start
from logsum_engine.estimation.start import staged_start
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Variant
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model, Parameter

_FULL_WIDTH_COEFFICIENTS = 6  # more share the width of so many, which keeps the utilities from saturating
_EXPONENT_HALF_WIDTH = 1.5  # a factor of 4.5 either way
_FAR_BEYOND = 8  # half widths: where a term has saturated, and no slope leads back
_STREAM = 101  # sets these random numbers apart from others of the same seed


def place_starts(objective: Objective, count: int, seed: int, monitor: Monitor) -> np.ndarray:
    """[start, parameter]. A start depends on the seed and its number alone, so more starts include fewer."""
    from scipy.stats import qmc  # slow to import

    model, feasible = objective.model, FeasibleSet.of(objective.model)
    centre = allowed_start(model, feasible, np.array([each.start for each in model.parameters]))
    try:
        centre = staged_start(objective, monitor)
    except ModelError as error:
        if error.code != "bad_start":
            raise
    if not len(centre):
        return np.zeros((count, 0))
    sequence = qmc.Sobol(len(centre), rng=np.random.default_rng([seed, _STREAM]))
    shares = sequence.random_base2((count - 1).bit_length())[: count - 1]
    box, starts = Box(objective, centre), [centre]
    for each in shares:
        monitor.tick()
        starts.append(box.inside(box.at(each)))
    return np.array(starts)


class Box:
    """The range of each parameter in which random starts lie."""

    def __init__(self, objective: Objective, centre: np.ndarray) -> None:
        self.centre, self._model, self._feasible = centre, objective.model, FeasibleSet.of(objective.model)
        self._units = _units(objective, centre)
        self._half_widths = _half_widths(objective, centre, self._units)

    def at(self, shares: np.ndarray) -> np.ndarray:
        columns = zip(self._model.parameters, self.centre, self._units, self._half_widths, shares, strict=True)
        return np.array([_spread(*each) for each in columns])

    def pulled_in(self, point: np.ndarray) -> np.ndarray:
        """Brings parameters that have diverged far beyond the box back to the default start."""
        return self.inside(np.where(np.abs(point - self.centre) > _FAR_BEYOND * self._half_widths, self.centre, point))

    def inside(self, point: np.ndarray) -> np.ndarray:
        """Mirrors a point in the constraints that it breaks, since projecting would heap the starts on them."""
        feasible, centre = self._feasible, self.centre
        point = np.clip(point, feasible.lower, feasible.upper)
        if feasible.violated(point).any():
            point = feasible.nearest(2 * feasible.nearest(point) - point)
        if feasible.violated(point).any():
            point = feasible.towards(centre, point - centre)
        return point


def point_table(model: Model, points: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(points, columns=list(model.parameter_names))


def _spread(parameter: Parameter, centre: float, unit: float, half_width: float, share: float) -> float:
    if parameter.role is Role.DEVIATION:  # from a quarter to 8 times, since too small a start is the usual fault
        return min(max((abs(centre) or unit) * 0.25 * 32**share, parameter.lower), parameter.upper)
    if parameter.upper - parameter.lower < 20 * half_width:  # bounds that are more than a formality are filled
        half_width = np.inf
    low, high = {  # short of the ends of their ranges, where the log-likelihood is too steep to start from
        Role.LAMBDA: (0.1, 1.5),
        Role.ALLOCATION: (0.02, 0.98),
        Role.CORRELATION: (-0.9, 0.9),
    }.get(parameter.role, (centre - half_width, centre + half_width))
    low, high = max(min(low, centre), parameter.lower), min(max(high, centre), parameter.upper)
    return low + (high - low) * share


def _half_widths(objective: Objective, centre: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Moves add up, so that many coefficients each get less. Far out, an exp makes lambdas 0 and the surface jagged."""
    model = objective.model
    coefficients = sum(each.role is Role.COEFFICIENT and not each.fixed for each in model.parameters)
    share = min(_FULL_WIDTH_COEFFICIENTS * max(len(model.classes), 1) / max(coefficients, 1), 1.0) ** 0.5
    with np.errstate(divide="ignore"):
        return np.minimum(
            share * (1.5 * np.abs(centre) + units), _EXPONENT_HALF_WIDTH / np.sqrt(np.diag(objective.exponent_metric))
        )


def _units(objective: Objective, point: np.ndarray) -> np.ndarray:
    """For each parameter, a move that changes utilities by about 1 where it acts at all, be that in few cases."""
    units, second, fourth = map(sum, zip(*objective.partitions.map(_effect_moments, point), strict=True))
    with np.errstate(all="ignore"):
        sizes = np.sqrt(second / fourth) * objective.summary.cases / units / max(len(objective.model.classes), 1)
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)


def _effect_moments(partition: Partition, point: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    sample = partition.sample
    second, fourth = np.zeros((2, len(point)))
    with np.errstate(all="ignore"):
        for lanes, _, block in sample.runner.scores(point, sample.lane_weights, Variant.SENSITIVITY):
            counted = sample.weights[lanes] > 0
            squares = np.nan_to_num(block[:-1, : len(counted)][:, counted] ** 2, posinf=0.0)
            second += squares.sum(axis=1)
            fourth += (squares**2).sum(axis=1)
    return len(sample), second, fourth
