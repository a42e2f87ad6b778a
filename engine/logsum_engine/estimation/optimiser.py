"""Maximises the log-likelihood by BHHH steps (the scores' outer product as curvature) while far off, then by BFGS.

Where the exact Hessian is at hand and the caller asks for it, Newton steps replace both.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from logsum_engine.core.errors import ModelError
from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.likelihood.hessian import exact_hessian
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant

_LEAST_DAMPING = 1e-12  # of the reference information: directions that the data say nothing about stay put
_BHHH_DECREMENT = 10.0  # about 3 standard errors. Nearer than that, BFGS updates do better and cost less.
_MOST_RENEWALS = 12  # of the outer product, which misleads for good where the model does not fit
# Of utilities by one parameter in a step, until such steps have gone well. More would saturate probabilities.
_LONGEST_MOVE = 10.0
_LONGEST_EXPONENT_MOVE = 2.0  # a factor of 7, beyond which a quadratic says nothing of an exp
# The share of the slope that a step leaves if it was far too short.
_SHORT = 0.75
_SHORT_OF_NEWTON = 0.3  # under separation each of its steps leaves 1 / e, and would take some 25 to get there
_ROUGH_TIE = 0.05  # in log-likelihood: ten times what the short runs that choose a start leave ungained

T = TypeVar("T")


@dataclass
class OptimiserState:
    """The whole state of a run, so that a checkpoint resumes it exactly. The names of its fields are stored."""

    point: np.ndarray
    loglik: float
    gradient: np.ndarray
    curvature: np.ndarray
    reference: np.ndarray  # each parameter's information where nothing cancels or saturates: the measure of scale
    renewals: int  # how many more times the outer product may be renewed
    radius: float = _LONGEST_MOVE
    damping: float = _LEAST_DAMPING
    decrement: float = 1e300  # twice the gain still expected: the squared distance to the optimum in standard errors
    iterations: int = 0
    ended: bool = False


def reference_information(objective: Objective, point: np.ndarray) -> np.ndarray:
    """How much each parameter moves the utilities, squared and summed. Rescaling a column rescales it in step."""
    return np.nan_to_num(np.diag(objective.scores(point, Variant.SENSITIVITY).outer), nan=0.0, posinf=0.0)


def optimise(
    objective: Objective,
    feasible: FeasibleSet,
    start: np.ndarray,
    monitor: Monitor,
    *,
    key: str,
    tolerance: float,
    most_iterations: int,
    variant: Variant = Variant.FULL,
    warm: tuple[np.ndarray, np.ndarray] | None = None,
    newton: bool = False,
) -> OptimiserState:
    """Iterates until the decrement is below `tolerance`, no step helps, or the iterations run out.

    `warm` is a curvature and reference information from nearby. `key` names this run in the monitor's state.
    """
    if key in monitor.state:
        saved: dict[str, Any] = {
            name: np.array(each) if np.ndim(each) else each for name, each in monitor.state[key].items()
        }
        state = OptimiserState(**saved)
    else:
        state = _initial_state(objective, start, variant, warm)
    monitor.state[key] = vars(state)
    while not state.ended:
        monitor.tick(state.loglik / objective.weight_scale)
        exact = _newton_curvature(objective, state) if newton else None
        if exact is not None:
            state.curvature, state.renewals = exact, 0
        last = state.iterations >= most_iterations
        _iterate(objective, feasible, state, variant, tolerance, last, _SHORT if exact is None else _SHORT_OF_NEWTON)
    return state


def first_of_best(
    items: Sequence[T], loglik: Callable[[T], float] = attrgetter("loglik"), margin: float = _ROUGH_TIE
) -> T:
    """The first within `margin` of the best, so that rounding does not choose between equal optima."""
    best = max(map(loglik, items))
    return next(item for item in items if loglik(item) >= best - margin)


def _initial_state(
    objective: Objective, start: np.ndarray, variant: Variant, warm: tuple[np.ndarray, np.ndarray] | None
) -> OptimiserState:
    if warm is None:
        sums = objective.scores(start, variant)
        reference = reference_information(objective, start)
        state = OptimiserState(start, sums.loglik, sums.gradient, sums.outer, reference, _MOST_RENEWALS)
    else:
        state = OptimiserState(start, *objective.at(start, variant), *warm, renewals=0)
    if not is_usable(state.loglik, state.gradient) or not np.isfinite(state.curvature).all():
        cases = ", ".join(objective.impossible_cases(start))
        raise ModelError(
            f"The log-likelihood cannot be computed at the start values{f' (first at {cases})' if cases else ''}. "
            "Look for a log, root, boxcox or division that meets 0 or a negative number, an exp of a large value, a "
            "lambda that is not positive, a correlation outside (-1, 1), or a chosen alternative whose allocations are "
            "all 0. Or give starts under `parameters`.",
            "bad_start",
        )
    return state


def is_usable(loglik: float, gradient: np.ndarray) -> bool:
    return abs(loglik) < 1e100 and bool((np.abs(gradient) < 1e150).all())  # their products must not overflow


def _newton_curvature(objective: Objective, state: OptimiserState) -> np.ndarray | None:
    """Minus the Hessian, with any upward curvature turned downward, so that its step still rises."""
    if (hessian := exact_hessian(objective, state.point)) is None:
        return None
    information = np.maximum(state.reference, np.abs(hessian.diagonal()))
    scale = np.sqrt(np.where(information > 0, information, 1.0))
    scaled = -hessian / scale / scale[:, None]
    try:
        np.linalg.cholesky(scaled + _LEAST_DAMPING / 2 * np.eye(len(scale)))
    except np.linalg.LinAlgError:
        sizes, axes = np.linalg.eigh(scaled)
        return (axes * np.abs(sizes)) @ axes.T * scale * scale[:, None]
    return -hessian


def _iterate(
    objective: Objective,
    feasible: FeasibleSet,
    state: OptimiserState,
    variant: Variant,
    tolerance: float,
    last: bool,
    short: float,
) -> None:
    cases = objective.summary.cases
    information = np.maximum(state.reference, state.curvature.diagonal())
    information[information <= 0] = cases
    curvature = state.curvature + np.diag(state.damping * information)
    step = feasible.step(state.point, state.gradient, curvature)
    slope = state.decrement = float(state.gradient @ step)
    if slope < tolerance and state.damping > _LEAST_DAMPING and not last:
        state.damping = _LEAST_DAMPING  # heavy damping understates the distance
        state.iterations += 1
        return
    if last or not slope >= tolerance:
        state.ended = True
        return
    state.iterations += 1
    step = _limited_in_exponents(feasible, state, curvature, objective.exponent_metric, step)
    move = float(np.abs(step * np.sqrt(state.reference / cases)).max())
    first = min(1.0, state.radius / move) if move else 1.0
    renew = state.renewals > 0 and slope > _BHHH_DECREMENT
    found = _line_search(objective, feasible, state, step, first, variant, renew, short)
    # Levenberg-Marquardt: damping grows fast on failure and shrinks on success. The factors affect only the speed.
    if found is None:
        state.ended = state.damping > 1e-3  # not even a step close to the gradient helps
        state.damping = max(state.damping * 1e4, 1e-6)
        return
    length, point, loglik, gradient, outer = found
    if length >= first:
        state.radius *= 3 if first < 1 else 1
        state.damping = max(state.damping / 30, _LEAST_DAMPING)
    if length < 0.1:
        state.damping = min(max(state.damping * 30, 1e-6), 1.0)
    curvature = state.curvature if outer is None else outer
    state.renewals = state.renewals - 1 if renew else 0
    state.curvature = _bfgs_update(curvature, point - state.point, state.gradient - gradient)
    state.point, state.loglik, state.gradient = point, loglik, gradient
    # In b * f(x, p) from b = 0, p has no effect at first, and thus no scale to limit its steps.
    if state.iterations <= 3 and ((state.reference == 0) & (feasible.lower < feasible.upper)).any():
        state.reference = np.maximum(state.reference, reference_information(objective, point))


def _limited_in_exponents(
    feasible: FeasibleSet, state: OptimiserState, curvature: np.ndarray, metric: np.ndarray, step: np.ndarray
) -> np.ndarray:
    """Shortens a step where it moves exponents too far, and leaves the other parameters their full step."""
    penalty = 0.0
    for _ in range(30):  # the penalty grows fourfold each time, so these span all the digits of a double
        if not (moved := float(step @ metric @ step)) > _LONGEST_EXPONENT_MOVE**2:
            break
        penalty = 4 * penalty or float(step @ state.gradient) / moved / 8
        step = feasible.step(state.point, state.gradient, curvature + penalty * metric)
    return step


_LinePoint = tuple[float, np.ndarray, float, np.ndarray, np.ndarray | None]  # length, point, loglik, gradient, outer


def _line_search(
    objective: Objective,
    feasible: FeasibleSet,
    state: OptimiserState,
    step: np.ndarray,
    length: float,
    variant: Variant,
    renew: bool,
    short: float,
) -> _LinePoint | None:
    def attempt(length: float) -> _LinePoint:
        point = feasible.moved(state.point, length * step)
        if not renew:
            return length, point, *objective.at(point, variant), None
        sums = objective.scores(point, variant)
        return length, point, sums.loglik if np.isfinite(sums.outer).all() else math.nan, sums.gradient, sums.outer

    # 1e-13 is the rounding of a sum over cases.
    slope, noise = float(state.gradient @ step), 1e-13 * (abs(state.loglik) + 1)
    for _ in range(15):  # each cuts the step to between a half and a tenth, by quadratic interpolation
        _, _, loglik, gradient, _ = best = attempt(length)
        if not is_usable(loglik, gradient):
            length *= 0.2
            continue
        gain, end_slope = loglik - state.loglik, float(gradient @ step)
        # Armijo's test, with its usual 1e-4. Near the optimum a gain drowns in rounding, and the slope must tell.
        if gain >= 1e-4 * length * slope + noise or (gain > -noise and end_slope > -0.8 * slope):
            break
        length *= min(max(slope * length / (2 * abs(slope * length - gain) + 1e-300), 0.1), 0.5)
    else:
        return None
    # A full step that leaves the share `short` of the slope was far too short, and is extended, 300 times at most.
    if length < 1 or end_slope < short * slope:
        return best
    with np.errstate(divide="ignore"):
        limit = float((feasible.step_limits / np.abs(step)).min())
        longest = min(feasible.longest_step(state.point, step), limit, 300.0)
        longest = min(longest, _LONGEST_EXPONENT_MOVE / np.sqrt(abs(step @ objective.exponent_metric @ step)))
    while float(best[3] @ step) >= short * slope and best[0] < longest * 0.99:
        further = attempt(min(4 * best[0], longest))
        if not is_usable(further[2], further[3]) or further[2] <= best[2]:
            break
        best = further
    return best


def _bfgs_update(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """BFGS with Powell's damping, which keeps the curvature positive where the log-likelihood is not concave."""
    predicted = curvature @ step
    expected, seen = float(step @ predicted), float(step @ change)
    if not expected > 1e-14 * float(curvature.diagonal() @ step**2):  # no curvature along the step, beyond rounding
        return curvature
    if seen < 0.2 * expected:  # Powell's own constants
        share = 0.8 * expected / (expected - seen)
        change, seen = share * change + (1 - share) * predicted, 0.2 * expected
    updated = curvature + np.outer(change, change / seen) - np.outer(predicted, predicted / expected)
    # Where one direction holds all that is known of a parameter, the subtraction can round below 0.
    return updated if updated.diagonal().min() >= 0 else curvature
