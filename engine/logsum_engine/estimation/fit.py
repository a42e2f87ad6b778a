"""Finds a maximum from one start, and checks that it is one."""

from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.conditioning import decorrelating_basis
from logsum_engine.estimation.curvature import Curvature, examine
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.optimiser import OptimiserState, optimise, reference_information
from logsum_engine.estimation.products import Product
from logsum_engine.estimation.ridges import look_along_ridges
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant
from logsum_engine.model.model import Role

# Squared distances to the top, in standard errors.
_AIM = 1e-10
_AIM_SIMULATED = 1e-8  # where the draws blur the errors far more, and evaluations are dear
_ONE_STEP_AWAY = 1e-7
_CONVERGED = 1e-6
_CONVERGED_WITH_KINKS = 1e-3
_ROUNDS = 8
_MANY_DRAWS = 150  # for each random term
_MOST_RESTARTS = 3  # from across a ridge or from the edge of a range
_RUNAWAY = 1e3  # a move in utility that no finite estimate along a flat direction explains


@dataclass(frozen=True)
class Fit:
    """`loglik` and `gradient` use weights scaled to a mean of 1."""

    point: np.ndarray
    loglik: float
    gradient: np.ndarray
    sandwich: np.ndarray  # the robust covariance
    shape: Curvature
    distance: float  # to the top, in standard errors, by the Hessian
    diverging: np.ndarray | None  # a direction, in the shape's units, along which the log-likelihood never falls
    converged: bool
    iterations: int
    runaway: Product | None = None  # whose factors are on their way to 0 and to infinity

    @property
    def warm(self) -> tuple[np.ndarray, np.ndarray]:
        """What lets `optimise` start well nearby."""
        return self.shape.curvature, self.shape.scale**2


def maximise(
    objective: Objective, start: np.ndarray, monitor: Monitor, key: str = "fit", near: np.ndarray | None = None
) -> Fit:
    """`start` must be allowed. `key` prefixes this fit's entries in the monitor's state.

    `near` is a point close to the maximum that an earlier search from `start` has reached.
    """
    fit = _well_conditioned_fit(objective, start, near, monitor, key)
    for restart in range(_MOST_RESTARTS + 1):
        ridge = look_along_ridges(objective, fit.point, fit.loglik)
        better = ridge.higher if ridge.higher is not None else _on_the_edge(objective, fit)
        if better is None or restart == _MOST_RESTARTS:
            break
        again = _well_conditioned_fit(objective, better, better, monitor, f"{key}/restart {restart}")
        fit = replace(again, iterations=fit.iterations + again.iterations)
    on_ridge = ridge.higher is not None or ridge.runaway is not None
    return replace(fit, converged=False, runaway=ridge.runaway) if on_ridge else fit


def _well_conditioned_fit(
    objective: Objective, start: np.ndarray, near: np.ndarray | None, monitor: Monitor, key: str
) -> Fit:
    fit = _local_fit(objective, start, near, monitor, key)
    if not fit.shape.is_ill_conditioned or (basis := decorrelating_basis(objective)) is None:
        return fit
    limited = ~np.isinf(FeasibleSet.of(objective.model).lower) | ~np.isinf(FeasibleSet.of(objective.model).upper)
    start, near = (np.where(limited, each, np.linalg.solve(basis, each)) for each in (start, fit.point))
    other = _local_fit(objective.in_basis(basis), start, near, monitor, f"{key}/decorrelated")
    shape = other.shape.in_parameters(basis, fit.shape.scale)
    diverging = None if other.diverging is None else other.shape.carried(other.diverging[:, None], basis, shape.scale)
    return replace(
        other,
        point=basis @ other.point,
        gradient=np.linalg.solve(basis.T, other.gradient),
        sandwich=basis @ other.sandwich @ basis.T,
        shape=shape,
        diverging=None if diverging is None else diverging[:, 0],
        iterations=fit.iterations + other.iterations,
    )


def _on_the_edge(objective: Objective, fit: Fit) -> np.ndarray | None:
    """A lambda, allocation or correlation can reach a plateau just short of its bound, where it then belongs."""
    if not fit.shape.flat.size:
        return None
    feasible = FeasibleSet.of(objective.model)
    for parameter, axis in zip(objective.model.parameters, np.eye(len(fit.point)), strict=True):
        if parameter.role in (Role.COEFFICIENT, Role.DEVIATION) or fit.shape.is_identified(axis):
            continue
        lengths = np.array([feasible.longest(fit.point, axis), -feasible.longest(fit.point, -axis)])
        if np.isfinite(lengths).all():
            ends = np.array([feasible.moved(fit.point, length * axis) for length in lengths])
            changes = objective.at_many(ends)[0] - fit.loglik
            if changes.max() > -1e-6 and changes.min() < -1e-4:
                return ends[changes.argmax()]
    return None


def _local_fit(objective: Objective, start: np.ndarray, near: np.ndarray | None, monitor: Monitor, key: str) -> Fit:
    model, feasible = objective.model, FeasibleSet.of(objective.model)
    enough = _CONVERGED_WITH_KINKS if model.has_kinks else _CONVERGED
    point, iterations, best = start if near is None else near, 0, -np.inf
    warm, reference = None, np.zeros(len(start))
    if near is not None:
        reference = reference_information(objective, start)
    elif (rough := _rough_top(objective, feasible, start, monitor, f"{key}/rough")) is not None:
        point, iterations, warm = rough.point, rough.iterations, (rough.curvature, rough.reference)
    for turn in range(_ROUNDS):
        top = optimise(
            objective,
            feasible,
            point,
            monitor,
            key=f"{key}/{turn}",
            tolerance=1e-3 * enough if model.has_kinks else _AIM_SIMULATED if model.random else _AIM,
            most_iterations=50 + len(start),
            warm=warm,
        )
        # Scales are never forgotten, or an effect that has died away would be measured against itself.
        iterations, reference = iterations + top.iterations, np.maximum(reference, top.reference)
        shape = examine(objective, feasible, top.point, reference, monitor)
        step = feasible.step(top.point, top.gradient, shape.curvature)
        decrement, polished = float(top.gradient @ step), feasible.moved(top.point, step)
        same_bounds = all(map(np.array_equal, feasible.active(top.point), feasible.active(polished)))
        diverging = _divergence(objective, feasible, start, top, shape) if decrement < 1e-3 else None
        higher = _higher_point(objective, feasible, top, shape) if decrement < 1e-3 else None
        stalled, best = top.loglik <= best + 1e-10, top.loglik
        close = decrement < (enough if model.has_kinks or diverging is not None else _ONE_STEP_AWAY)
        if higher is None and ((close and same_bounds) or stalled):
            break
        point = higher if higher is not None else polished if close else top.point
        warm = (shape.curvature, shape.scale**2) if higher is None else None

    worthwhile = decrement < _ONE_STEP_AWAY and same_bounds and not (model.has_kinks or model.random)
    point = polished if worthwhile else top.point
    final = objective.scores(point, meat=True)
    if not final.loglik >= top.loglik - 1e-9 - 1e-12 * abs(top.loglik):
        final = objective.scores(point := top.point, meat=True)
    decrement = abs(float(final.gradient @ feasible.step(point, final.gradient, shape.curvature)))
    converged = decrement < enough and diverging is None and higher is None and not shape.rising.size
    sandwich = shape.covariance @ final.meat @ shape.covariance
    return Fit(point, final.loglik, final.gradient, sandwich, shape, decrement**0.5, diverging, converged, iterations)


def _rough_top(
    objective: Objective, feasible: FeasibleSet, start: np.ndarray, monitor: Monitor, key: str
) -> OptimiserState | None:
    """Most of the way, and the curvature, at an eighth of the draws. A start that is better already is kept."""
    model = objective.model
    if not model.random or model.draws.count < _MANY_DRAWS * len(model.random):
        return None
    rough = optimise(
        objective, feasible, start, monitor, key=key, tolerance=1e-3, most_iterations=40, variant=Variant.FEW_DRAWS
    )
    # Simulation noise cannot explain a large gain, so only a small one is checked with all the draws.
    if rough.loglik - objective.at(start, Variant.FEW_DRAWS)[0] > 10 * len(start):
        return rough
    before, after = objective.at_many(np.array([start, rough.point]))[0]
    return rough if after > before else None


def _divergence(
    objective: Objective, feasible: FeasibleSet, start: np.ndarray, top: OptimiserState, shape: Curvature
) -> np.ndarray | None:
    """The part of the way here that is flat ahead and falls behind, as under separation.

    The way is taken from the start and also from 0, since the start may have run off already.
    """
    for origin in (start, 0.0) if shape.flat.size else ():
        direction = shape.flat @ (shape.flat.T @ ((top.point - origin) * shape.scale))
        move, step = np.abs(direction).max() / np.sqrt(objective.summary.cases), direction / shape.scale
        if move < 1e-3:
            continue
        # Back past the origin, since in a tight nest even the origin may lie on the plateau.
        lengths = np.array([min(feasible.longest(top.point, step), 1.0), -min(feasible.longest(top.point, -step), 3.0)])
        ahead, behind = objective.at_many(top.point + lengths[:, None] * step)[0] - top.loglik
        if (move > _RUNAWAY and origin is start) or (ahead > -1e-6 and not behind > -1e-4 and lengths[0] == 1):
            return direction / np.linalg.norm(direction)
    return None


def _higher_point(
    objective: Objective, feasible: FeasibleSet, top: OptimiserState, shape: Curvature
) -> np.ndarray | None:
    """Looks where the slope says nothing: off a saddle, an inflection, and a deviation that noise holds at 0."""
    unit = np.sqrt(objective.summary.cases) / shape.scale
    axes = [*shape.rising.T[:3], *shape.flat.T[:3]]
    steps = [sign * size * axis * unit for axis in axes for size in (0.01, 0.1, 1) for sign in (1, -1)]
    for index, parameter in enumerate(objective.model.parameters):
        if parameter.role is Role.DEVIATION and not parameter.fixed and top.point[index] == 0:
            steps += [size * unit * (np.arange(len(unit)) == index) for size in (0.1, 0.4, 1.5)]
    if not steps:
        return None
    points = np.array([feasible.moved(top.point, step * min(feasible.longest(top.point, step), 1.0)) for step in steps])
    logliks = np.nan_to_num(objective.at_many(points)[0], nan=-np.inf)
    return points[logliks.argmax()] if logliks.max() > top.loglik + 1e-7 else None
