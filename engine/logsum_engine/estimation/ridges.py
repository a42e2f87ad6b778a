"""Looks along the ridge of each product of parameters, on which slopes and curvature are too faint to go by."""

from dataclasses import dataclass

import numpy as np

from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.products import Product, Scaling
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant

_MOST_PRODUCTS = 30  # one for each class at the limit of classes
_FACTORS = np.array([sign * 10.0**power for power in range(-2, 9) for sign in (1, -1) if (power, sign) != (0, 1)])
# Changes of the log-likelihood:
_OFF_THE_RIDGE = 0.5  # halving the factor loses this much where it lies two standard errors from 0
_LEVEL = 1e-6  # rounding, and what the optimiser leaves
_FALL = 1e-4


@dataclass(frozen=True)
class RidgeFinding:
    higher: np.ndarray | None = None  # a better point, nearer the middle of a ridge or on its other side
    runaway: Product | None = None  # whose outer factor is on its way to 0, with no better point in reach


def look_along_ridges(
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

    runaway = None
    for product in [] if model.is_linear else Scaling(model).products[:_MOST_PRODUCTS]:
        if gains(product, np.array([0.5]))[1][0] < -_OFF_THE_RIDGE:
            continue
        points, changes = gains(product, _FACTORS)
        inward = (_FACTORS > 1) | (_FACTORS < 0)
        if (best := np.where(inward, changes, -np.inf).argmax()) and changes[best] > _LEVEL:
            return RidgeFinding(higher=points[best])
        # The first factor lies furthest out. A ridge that is level both ways is a lack of identification instead.
        if changes[0] > -_LEVEL and (changes[_FACTORS > 1] < -_FALL).any():
            runaway = runaway or product
    return RidgeFinding(runaway=runaway)
