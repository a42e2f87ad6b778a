"""Profile-likelihood intervals: the values of a function of the parameters that a likelihood-ratio test accepts.

A point of the profile is found by maximising the log-likelihood less a quadratic penalty on the function's distance
from a target. Wherever that ends, no point with the same value of the function is higher, so that it lies on the
profile exactly, and the penalty's slope is the profile's. Bounds and constraints hold as they do in any fit.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.optimiser import OptimiserState, optimise
from logsum_engine.expressions.graph import Node
from logsum_engine.inference.errors import ParameterFunction
from logsum_engine.inference.interval import Interval
from logsum_engine.inference.ratios import denominators_of
from logsum_engine.likelihood.objective import Objective, ScoreSums
from logsum_engine.likelihood.runner import Variant
from logsum_engine.model.equations import Role

# The penalty's curvature over the profile's own. A stiffer one lands nearer its target, but makes a narrow valley.
_STIFFNESS = 25.0
# Squared distances to a penalised optimum, in standard errors: what is aimed for, and what still gives a usable end.
_TOLERANCE, _SETTLED = 1e-5, 1e-2
_CLOSE = 0.02  # in standard errors. A last Newton step from there leaves about a thousandth of one.
_GROWTH = 8.0  # of the distance from the estimate in one step, so that the search follows one ridge
_UNBOUNDED = 1e4  # times the distance that the standard error suggests: an end beyond that is reported as infinite
_MOST_POINTS = 40  # Newton's method needs a few, and this leaves room to grow to `_UNBOUNDED` and then bisect


@dataclass(frozen=True)
class Optimum:
    """What every profile takes from the fit."""

    point: np.ndarray
    reference: np.ndarray  # as in `OptimiserState`
    curvature: np.ndarray


def design_effect(objective: Objective, fit: Fit, gradient: np.ndarray, robust_se: float | None) -> float | None:
    """What twice the fall in log-likelihood is divided by to be chi-squared, for a function with this gradient.

    Under sampling weights or clusters that is the robust variance over what it would be for independent, equally likely
    cases (Rao and Scott's correction). None where it is unknown.
    """
    model, data = objective.model, objective.model.spec.data
    sampled = data.weight is not None and not data.frequency_weights
    if not (sampled or data.cluster or (data.panel and not model.is_mixture)):
        return objective.weight_scale if data.frequency_weights else 1.0
    sums = objective.scores(fit.point, meat=True)
    if fit.curvature.is_held(gradient):  # across a bound the Hessian is not measured, and there is no robust error
        units = np.array([not each.fixed for each in model.parameters]) / fit.curvature.scale
        # Smaller eigenvalues of the outer product are rounding.
        response = units * np.linalg.lstsq(sums.outer * units * units[:, None], units * gradient, rcond=1e-11)[0]
        robust, independent = response @ sums.meat @ response, response @ gradient
    else:
        # By the Hessian, or by the scores if that is less: near a deviation of 0 they vanish, and the robust error too.
        response = fit.curvature.covariance @ gradient
        robust, independent = (robust_se or 0.0) ** 2, min(response @ gradient, response @ sums.outer @ response)
    return float(robust / independent) if robust > 0 and independent > 0 else None


class _Penalised:
    """An objective less `stiffness * (function - target)^2 / 2`."""

    def __init__(self, objective: Objective, function: ParameterFunction, target: float, stiffness: float) -> None:
        self._objective, self._function, self._target, self._stiffness = objective, function, target, stiffness

    def __getattr__(self, name: str) -> Any:
        return getattr(self._objective, name)

    def _penalty(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient = self._function.at(point)
        gap = np.float64(value - self._target)
        return float(self._stiffness * gap**2 / 2), self._stiffness * gap * gradient, gradient

    def at(self, point: np.ndarray, variant: Variant = Variant.FULL) -> tuple[float, np.ndarray]:
        (loglik, gradient), (penalty, penalty_gradient, _) = self._objective.at(point, variant), self._penalty(point)
        return loglik - penalty, gradient - penalty_gradient

    def scores(self, point: np.ndarray, variant: Variant = Variant.FULL) -> ScoreSums:
        sums = self._objective.scores(point, variant)
        if variant is Variant.SENSITIVITY:
            return sums
        penalty, penalty_gradient, slopes = self._penalty(point)
        outer = sums.outer + self._stiffness * np.outer(slopes, slopes)
        return replace(sums, loglik=sums.loglik - penalty, gradient=sums.gradient - penalty_gradient, outer=outer)


@dataclass(frozen=True)
class _ProfilePoint:
    """A point of the profile, on one side of the estimate."""

    point: np.ndarray
    curvature: np.ndarray
    value: float
    distance: float  # of the value from the estimate
    root: float  # of the likelihood-ratio statistic: the distance in standard errors
    error: float  # the standard error that the profile's slope implies here
    settled: bool = True


def _is_unbounded(before: _ProfilePoint, after: _ProfilePoint, quantile: float, first_error: float) -> bool:
    """Whether the profile has levelled off, so that at this rate it would not fall far enough in 50 more doublings."""
    if after.distance > _UNBOUNDED * quantile * first_error:
        return True
    if before.distance < 10 * quantile * first_error:  # nearer than ten intervals, a level stretch may be a shoulder
        return False
    return 50 * abs(after.root - before.root) < (quantile - after.root) * math.log2(after.distance / before.distance)


class Profile:
    """Of one function. `gain` is the most by which a point met on the way beat the fit, in units of the test."""

    def __init__(
        self, objective: Objective, optimum: Optimum, node: Node, effect: float, monitor: Monitor, key: str = "profile"
    ) -> None:
        self._objective, self._optimum, self._effect, self._monitor = objective, optimum, effect, monitor
        self._node, self._function = node, ParameterFunction(node, objective.model.parameter_names)
        self._feasible = FeasibleSet.of(objective.model)
        self._free = self._feasible.lower < self._feasible.upper
        self._deviations = self._free & [each.role is Role.DEVIATION for each in objective.model.parameters]
        self._loglik, self._estimate = objective.at(optimum.point)[0], self._function.at(optimum.point)[0]
        self._key, self._maxima = key, 0
        self.gain = 0.0

    def interval(self, quantile: float) -> Interval:
        with np.errstate(all="ignore"):
            (lower, low_note), (upper, high_note) = (self._end(side, quantile) for side in (-1, 1))
        if (math.isinf(lower) or math.isinf(upper)) and self._has_pole(quantile):
            # The accepted values run out to infinity and come back from the other side.
            ends = [f"{word} {end:.4g}" for word, end in (("above", lower), ("below", upper)) if math.isfinite(end)]
            rest = f"; the value is {ends[0]}, or lies far out on the other side" if ends else ""
            return Interval(-math.inf, math.inf, f"the denominator may be 0{rest}")
        notes = [f"the {key} end {note}" for key, note in (("lower", low_note), ("upper", high_note)) if note]
        return Interval(lower, upper, "; ".join(notes))

    def _has_pole(self, quantile: float) -> bool:
        profiles = (
            Profile(self._objective, self._optimum, node, self._effect, self._monitor, f"{self._key}/under-{index}")
            for index, node in enumerate(denominators_of(self._node))
        )
        return any(found.lower < 0 < found.upper for found in (each.interval(quantile) for each in profiles))

    def _end(self, side: int, quantile: float) -> tuple[float, str]:
        """Newton's method on the root of the statistic, which is close to linear, kept within what is bracketed."""
        if not 0 < (first_error := self._first_error()) < math.inf:
            return math.nan, "was not found"
        optimum = self._optimum
        inside = latest = _ProfilePoint(optimum.point, optimum.curvature, self._estimate, 0.0, 0.0, first_error)
        outside: _ProfilePoint | None = None
        stalls = retries = 0
        for _ in range(_MOST_POINTS):
            wanted = latest.distance + (quantile - latest.root) * latest.error
            if outside is None:
                wanted = min(wanted, max(_GROWTH * inside.distance, quantile * first_error))
            elif stalls or not inside.distance < wanted < outside.distance:
                wanted = (inside.distance + outside.distance) / 2
            # The outer point is the better start only within half an error of the end.
            start = outside if outside is not None and outside.root - quantile < 0.5 and not stalls else inside
            # Each stall makes the penalty about a thousand times as stiff.
            error = (wanted - inside.distance) / (quantile - inside.root) / 30**stalls
            # The aim lies beyond what is wanted, by as much as the profile's slope will push back.
            found = self._profile_point(
                start, side, wanted + quantile * error / _STIFFNESS * min(error / latest.error, 3), error
            )
            if abs(found.root - quantile) < _CLOSE and found.settled:
                return found.value + side * (quantile - found.root) * min(found.error, 2 * error), ""
            least = 1e-7 * max(inside.distance, first_error)  # a smaller move is rounding, and counts as a stall
            if found.root >= quantile and (outside is None or found.distance < outside.distance - least):
                outside, latest, stalls = found, found, 0
            elif found.root < quantile and found.distance > inside.distance + least:
                if outside is None and _is_unbounded(inside, found, quantile, first_error):
                    return side * math.inf, ""
                inside, latest, stalls = found, found, 0
            elif (stalls := stalls + 1) == 3:  # no penalty moves it
                if outside is not None:
                    break
                if self._is_extreme(inside, side, first_error):
                    return inside.value, "is a bound"
                return side * math.inf, "lies beyond where the likelihood can be computed"
            # Bracketed to a hundredth of an error, over which a smooth root changes by far less than 0.1.
            if outside is not None and outside.distance - inside.distance < 1e-2 * first_error:
                if outside.root - inside.root < 0.1 or retries == 2:
                    return (outside.value, "") if outside.settled else (math.nan, "was not found")
                # A jump: the long step that found the outer point may have left the ridge, so go on along it.
                outside, latest, retries = None, inside, retries + 1
        return math.nan, "was not found"

    def _is_extreme(self, end: _ProfilePoint, side: int, first_error: float) -> bool:
        """Whether the function can go no further, held by bounds or by its own range, as a share is at 1."""
        variances = self._objective.summary.cases / self._optimum.reference * self._free
        gradient = self._function.at(end.point)[1]
        step = np.nan_to_num(side * variances * gradient / np.sqrt(variances @ gradient**2))
        values = [self._function.at(self._feasible.nearest(end.point + size * step))[0] for size in (0.01, 0.1, 1)]
        # Steps from slight to large in utility must all gain next to nothing.
        return not any(side * (each - end.value) > 1e-4 * first_error for each in values)

    def _first_error(self) -> float:
        """At most what moves utilities by about 1, since at a deviation of 0 the curvature all but vanishes."""
        optimum = self._optimum
        gradient = self._function.at(optimum.point)[1] * self._free
        largest = self._objective.summary.cases * float(gradient**2 @ (1 / optimum.reference))
        return math.sqrt(abs(min(self._effect * self._variance(gradient, optimum.curvature), largest)))

    def _variance(self, gradient: np.ndarray, curvature: np.ndarray) -> float:
        scale = np.sqrt(curvature.diagonal()[self._free])
        # The 1e-13 only keeps a flat direction from making this singular.
        scaled = curvature[np.ix_(self._free, self._free)] / scale / scale[:, None] + 1e-13 * np.eye(len(scale))
        return float((slopes := gradient[self._free] / scale) @ np.linalg.solve(scaled, slopes))

    def _profile_point(self, start: _ProfilePoint, side: int, aim: float, error: float) -> _ProfilePoint:
        """The point of the profile under a penalty centred on the distance `aim`. The smaller `error`, the stiffer."""
        stiffness = _STIFFNESS * self._effect / error**2
        target = self._estimate + side * aim
        penalised = _Penalised(self._objective, self._function, target, stiffness)
        # Keeps what earlier steps learnt of the curvature, but for the part along the function itself.
        gradient, curvature = self._function.at(start.point)[1] * self._free, start.curvature
        if (variance := self._variance(gradient, curvature)) > 0:
            change = stiffness * (1 + 1 / _STIFFNESS) - 1 / variance
            # Short of -1, which would make it singular.
            curvature = curvature + max(change, -0.999 / variance) * np.outer(gradient, gradient)
        best = self._maximum(penalised, start.point, curvature)
        if not best.decrement < _TOLERANCE * self._effect:
            best = self._maximum(penalised, best.point, None)
        if (stuck := self._deviations & (best.point == 0)).any():  # the slope at a deviation of 0 says nothing
            # By 0.4 in utility, where the slope tells again.
            lifted = best.point + stuck * 0.4 * np.sqrt(self._objective.summary.cases / self._optimum.reference)
            other = self._maximum(penalised, self._feasible.nearest(lifted), None)
            best = other if other.loglik > best.loglik + _TOLERANCE * self._effect else best
        value = self._function.at(best.point)[0]
        fall = (self._loglik - best.loglik - stiffness * (value - target) ** 2 / 2) / self._effect
        self.gain, root = max(self.gain, -fall), math.sqrt(2 * max(fall, 0.0))
        slope = side * stiffness * (target - value) / self._effect
        implied = root / slope if slope > 0 and root > 0 else _GROWTH * error
        settled = best.decrement < _SETTLED * self._effect
        return _ProfilePoint(best.point, best.curvature, value, side * (value - self._estimate), root, implied, settled)

    def _maximum(self, penalised: _Penalised, start: np.ndarray, curvature: np.ndarray | None) -> OptimiserState:
        self._maxima += 1  # a resumed unit makes the same calls in the same order, and finds each under its number
        return optimise(
            cast(Objective, penalised),
            self._feasible,
            start,
            self._monitor,
            key=f"{self._key}/{self._maxima}",
            tolerance=_TOLERANCE * self._effect,
            most_iterations=50 + len(start),
            warm=None if curvature is None else (curvature, self._optimum.reference),
        )
