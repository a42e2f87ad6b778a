"""Checks whether a point without slope is a maximum, by evaluating the log-likelihood some way off.

Derivatives cannot tell on a saddle, on a plateau, or on the ridge of a product of parameters.
"""

from dataclasses import dataclass

import numpy as np

from logsum_engine.estimation.curvature import Curvature
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.optimiser import OptimiserState
from logsum_engine.estimation.products import Product, Scaling
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant
from logsum_engine.model.equations import Role

_MOST_PRODUCTS = 30  # one for each class at the limit of classes
_FACTORS = np.array([sign * 10.0**power for power in range(-2, 9) for sign in (1, -1) if (power, sign) != (0, 1)])
# Changes of the log-likelihood:
_OFF_THE_RIDGE = 0.5  # halving the factor loses this much where it lies two standard errors from 0
NO_CHANGE = 1e-6  # rounding, and what the optimiser leaves
REAL_CHANGE = 1e-4  # a hundred times that, so that no change is near both
_DIVERGED = 1e3  # a move in utility that no finite estimate along a flat direction explains


@dataclass(frozen=True)
class RidgeFinding:
    higher: np.ndarray | None = None  # a better point, nearer the middle of a ridge or on its other side
    diverging_product: Product | None = None  # whose outer factor is on its way to 0, with no better point in reach


def search_ridges(
    objective: Objective, point: np.ndarray, loglik: float, variant: Variant = Variant.FULL
) -> RidgeFinding:
    model, feasible = objective.model, FeasibleSet.of(objective.model)

    def gains(product: Product, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = np.array([product.along_ridge(model, point, each) for each in factors])
        allowed = [(feasible.nearest(each) == each).all() and (each != point).any() for each in points]
        logliks = np.full(len(points), -np.inf)
        if any(allowed):
            logliks[allowed] = np.nan_to_num(objective.at_many(points[allowed], variant)[0], nan=-np.inf)
        return points, logliks - loglik

    diverging_product = None
    for product in [] if model.is_linear else Scaling(model).products[:_MOST_PRODUCTS]:
        if gains(product, np.array([0.5]))[1][0] < -_OFF_THE_RIDGE:
            continue
        points, changes = gains(product, _FACTORS)
        inward = (_FACTORS > 1) | (_FACTORS < 0)
        if (highest := changes[inward].max()) > NO_CHANGE:
            # Along a level ridge all do as well, and the mildest factor keeps the estimates readable.
            tied = inward & (changes > max(highest - NO_CHANGE, NO_CHANGE))
            return RidgeFinding(higher=points[tied][np.abs(np.log(np.abs(_FACTORS[tied]))).argmin()])
        # The first factor lies furthest out. A ridge that is level both ways is a lack of identification instead.
        if changes[0] > -NO_CHANGE and (changes[_FACTORS > 1] < -REAL_CHANGE).any():
            diverging_product = diverging_product or product
    return RidgeFinding(diverging_product=diverging_product)


def diverging_direction(
    objective: Objective, feasible: FeasibleSet, start: np.ndarray, state: OptimiserState, curvature: Curvature
) -> np.ndarray | None:
    """The part of the move to this point along which the log-likelihood is flat ahead and falls behind (separation).

    The move is taken from the start and also from 0, since the start may have diverged already.
    """
    for origin in (start, 0.0) if curvature.flat.size else ():
        direction = curvature.flat @ (curvature.flat.T @ ((state.point - origin) * curvature.scale))
        move, step = np.abs(direction).max() / np.sqrt(objective.summary.cases), direction / curvature.scale
        if move < 1e-3:  # in utility: too little to be a divergence
            continue
        # Back past the origin, since in a tight nest even the origin may lie on the plateau.
        forward, back = (feasible.longest_step(state.point, each) for each in (step, -step))
        lengths = np.array([min(forward, 1.0), -min(back, 3.0)])
        ahead, behind = objective.at_many(state.point + lengths[:, None] * step)[0] - state.loglik
        is_plateau = forward >= 1 and ahead > -NO_CHANGE and not behind > -REAL_CHANGE
        if is_plateau or (move > _DIVERGED and origin is start):
            return direction / np.linalg.norm(direction)
    return None


def higher_point(
    objective: Objective, feasible: FeasibleSet, state: OptimiserState, curvature: Curvature
) -> np.ndarray | None:
    """Looks where the slope says nothing: off a saddle, an inflection, and a deviation that noise holds at 0."""
    unit = np.sqrt(objective.summary.cases) / curvature.scale
    # Three of each bound the cost. Sizes are moves in utility, from slight to large.
    axes = [*curvature.convex.T[:3], *curvature.flat.T[:3]]
    steps = [sign * size * axis * unit for axis in axes for size in (0.01, 0.1, 1) for sign in (1, -1)]
    for index, parameter in enumerate(objective.model.parameters):
        if parameter.role is Role.DEVIATION and not parameter.fixed and state.point[index] == 0:
            steps += [size * unit * (np.arange(len(unit)) == index) for size in (0.1, 0.4, 1.5)]
    if not steps:
        return None
    points = np.array([feasible.towards(state.point, step) for step in steps])
    logliks = np.nan_to_num(objective.at_many(points)[0], nan=-np.inf)
    # A smaller gain is what `fit` itself leaves at an optimum.
    return points[logliks.argmax()] if logliks.max() > state.loglik + 1e-7 else None


def better_bound(objective: Objective, point: np.ndarray, loglik: float, curvature: Curvature) -> np.ndarray | None:
    """A lambda, allocation or correlation can reach a plateau just short of its bound, where it then belongs."""
    if not curvature.flat.size:
        return None
    feasible = FeasibleSet.of(objective.model)
    for parameter, axis in zip(objective.model.parameters, np.eye(len(point)), strict=True):
        if parameter.role in (Role.COEFFICIENT, Role.DEVIATION) or curvature.is_identified(axis):
            continue
        lengths = np.array([feasible.longest_step(point, axis), -feasible.longest_step(point, -axis)])
        if np.isfinite(lengths).all():
            ends = np.array([feasible.moved(point, length * axis) for length in lengths])
            changes = objective.at_many(ends)[0] - loglik
            if changes.max() > -NO_CHANGE and changes.min() < -REAL_CHANGE:
                return ends[changes.argmax()]
    return None
