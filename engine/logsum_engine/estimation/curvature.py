"""The curvature of the log-likelihood at a point: its Hessian, and the directions in which it is flat or convex."""

import math
from dataclasses import dataclass

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.optimiser import reference_information
from logsum_engine.expressions.graph import leaves
from logsum_engine.likelihood.hessian import exact_hessian, is_worthwhile
from logsum_engine.likelihood.objective import Objective, ScoreSums

# Shares of the reference information. The outer product is exact to rounding, so it can tell flat from weak.
_NO_SCORE = 1e-11  # less is the rounding of an eigenvalue: 1e-16, grown by sums over many cases
_WEAK_SCORE = 1e-5  # below it a one-sided difference is too inexact, so the step is longer and central
_ROUNDING = 1e-22  # `_NO_SCORE` squared: what rounding leaves of the squared scores of a term that cancels whole
_NO_CURVATURE = 1e-4  # where a sound direction has about 1: ten times the error of differences with a step of 1e-5
_NO_SHARE = 1e-4  # of a direction, in one parameter: what the Hessian's differences leave of none
_ILL_CONDITIONED = 1e8  # an inflation beyond which rounding reaches the errors' leading digits
_POINTS_A_ROUND = 16  # so that a cancellation need not wait for the whole Hessian


@dataclass(frozen=True)
class Curvature:
    """`free`, `flat` and `convex` hold directions as orthonormal columns, in units of `1 / scale`."""

    scale: np.ndarray
    free: np.ndarray  # those that active bounds and constraints leave
    flat: np.ndarray  # those that the data say nothing about
    convex: np.ndarray  # those in which it curves upward, as at a saddle point
    covariance: np.ndarray  # the inverse of minus the Hessian, over the free directions that are not flat
    information: np.ndarray  # minus the Hessian, made positive definite so that it serves for further steps

    def is_held(self, weights: np.ndarray) -> bool:
        """Whether bounds and constraints settle the function of parameters that has this gradient."""
        return self._share(weights, self.free) < 1e-9  # what rounding leaves of a projection, with room to spare

    def is_identified(self, weights: np.ndarray) -> bool:
        return not self.flat.size or self._share(weights, self.flat) < _NO_SHARE

    @property
    def identified(self) -> np.ndarray:
        """Marks the parameters that have no part in a flat direction."""
        return np.array([self.is_identified(axis) for axis in np.eye(len(self.scale))], bool)

    @property
    def inflation(self) -> np.ndarray:
        """How many times as large each variance is as it would be if the other parameters were known."""
        return np.diag(self.covariance) * np.diag(self.information)

    @property
    def is_ill_conditioned(self) -> bool:
        return bool(self.flat.size or (self.inflation > _ILL_CONDITIONED).any())

    def in_parameters(self, basis: np.ndarray, scale: np.ndarray) -> "Curvature":
        """From the coordinates of `Objective.in_basis` back to the parameters."""
        inverse = np.linalg.inv(basis)
        # A parameter with limits is its own coordinate, so that the same directions are free.
        free = _orthonormal(self.free * (scale / self.scale)[:, None])
        flat, convex = (self.directions_in_parameters(each, basis, scale) for each in (self.flat, self.convex))
        return Curvature(
            scale, free, flat, convex, basis @ self.covariance @ basis.T, inverse.T @ self.information @ inverse
        )

    def directions_in_parameters(self, directions: np.ndarray, basis: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """As `in_parameters`. Rounding is removed first, since the basis would magnify it."""
        directions = np.where(np.abs(directions) < _NO_SHARE, 0.0, directions)
        return _orthonormal(basis @ (directions / self.scale[:, None]) * scale[:, None])

    def _share(self, weights: np.ndarray, directions: np.ndarray) -> float:
        scaled = weights / self.scale
        along = scaled @ directions
        return math.sqrt(along @ along) / (math.sqrt(scaled @ scaled) + 1e-300)


def curvature_at(
    objective: Objective, feasible: FeasibleSet, point: np.ndarray, reference: np.ndarray, monitor: Monitor
) -> Curvature:
    """Takes the Hessian along directions in which the outer product is the identity.

    It is then near the identity too, so that its inverse is accurate however collinear the columns are.
    """
    sums = objective.scores(point)
    information = np.maximum.reduce([reference, reference_information(objective, point), np.diag(sums.outer)])
    overstated = _overstated(objective, point, sums, information)
    information = np.where(overstated, np.diag(sums.outer), information)
    scale = np.sqrt(np.where(information > 0, information, objective.summary.cases))
    outer = sums.outer / scale / scale[:, None]
    free = feasible.free_directions(point, scale)
    sizes, vectors = np.linalg.eigh(free.T @ outer @ free)
    scoreless = sizes < _NO_SCORE
    basis = free @ vectors / _roots(sizes)

    # The exact Hessian is a difference of sums of squares, in which an overstated column loses its digits.
    exact = exact_hessian(objective, point) if is_worthwhile(objective) and not overstated.any() else None
    if exact is None:
        hessian = _by_differences(objective, feasible, point, sums.gradient, basis, scale, sizes, monitor)
    else:
        hessian = -basis.T @ (exact / scale / scale[:, None]) @ basis
    hessian = (hessian + hessian.T) / 2
    if not np.isfinite(hessian).all():  # all is then flat. Here and below, 1e-9 only keeps a matrix invertible.
        return Curvature(scale, free, free, free[:, :0], np.zeros_like(outer), sums.outer + np.diag(1e-9 * scale**2))

    # A direction without scores may still have curvature, as a deviation of 0 has.
    second_derivatives, rotation = np.linalg.eigh(hessian[np.ix_(scoreless, scoreless)])
    vanishing = np.abs(second_derivatives) < _NO_CURVATURE
    identity = np.eye(len(sizes))
    curving = identity[:, scoreless] @ rotation[:, ~vanishing] / np.sqrt(np.abs(second_derivatives[~vanishing]))
    kept = np.hstack([identity[:, ~scoreless], curving])
    values, axes = np.linalg.eigh(kept.T @ hessian @ kept)
    axes = basis @ kept @ axes
    curved = np.abs(values) >= _NO_CURVATURE
    flat = _orthonormal(np.hstack([basis[:, scoreless] @ rotation[:, vanishing], axes[:, ~curved]]))
    convex = _orthonormal(axes[:, curved & (values < 0)])
    axes, values = axes[:, curved], np.abs(values[curved])
    covariance = (axes / values) @ axes.T / scale / scale[:, None]

    # The outer product serves where the Hessian was not measured: across bounds, and not at all along flat directions.
    duals = np.linalg.pinv(np.hstack([axes, flat]), rcond=1e-14)
    across = np.eye(len(point)) - free @ free.T
    positive = (duals.T * np.concatenate([values, np.ones(flat.shape[1])])) @ duals
    positive += across @ (outer + 1e-9 * np.eye(len(point))) @ across
    return Curvature(scale, free, flat, convex, covariance, positive * scale * scale[:, None])


def _roots(sizes: np.ndarray) -> np.ndarray:
    return np.sqrt(np.where(sizes < _NO_SCORE, 1.0, sizes))


def _by_differences(
    objective: Objective,
    feasible: FeasibleSet,
    point: np.ndarray,
    gradient: np.ndarray,
    basis: np.ndarray,
    scale: np.ndarray,
    sizes: np.ndarray,
    monitor: Monitor,
) -> np.ndarray:
    """Minus the Hessian in the basis, from differences of exact gradients."""
    steps, central = _difference_steps(objective, sizes)
    for _ in range(3):  # a step to where the log-likelihood has no value is cut, to 1/400 at most
        changes = _gradient_changes(objective, feasible, point, gradient, (basis * steps).T / scale, central, monitor)
        hessian = -(changes / scale) @ basis / steps[:, None]
        if (reached := np.isfinite(hessian).all(axis=1)).all():
            break
        steps = np.where(reached, steps, steps / 20)
    return hessian


def _difference_steps(objective: Objective, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In standard errors, and whether each is taken both ways."""
    model, weak = objective.model, sizes < _WEAK_SCORE
    # Near the cube root of rounding, which balances it against truncation, and never far in utility.
    steps = np.minimum(np.where(weak, 1e-4, 1e-5), 0.1 * _roots(sizes))
    if model.has_kinks:
        # A maximum tends to lie on a corner, which only a wide step averages out. Draws make corners so many and so
        # slight that a short step does, and a wide one would reach where the log-likelihood is no longer quadratic.
        width = 0.05 if all(leaves([node], "draw") for node in model.corners) else 1.0
    elif objective.basis is not None:
        width = 1e-2  # terms that cancel leave rounding in the utilities, which a step must outweigh
    else:
        return steps, weak
    return np.where(weak, steps, width), np.ones(len(sizes), bool)


def _overstated(objective: Objective, point: np.ndarray, sums: ScoreSums, information: np.ndarray) -> np.ndarray:
    """Marks parameters that are well determined although their scores are tiny beside their columns.

    A cost of 999999 for "unavailable" does that, and so does an offset common to all alternatives. Unlike under
    separation or in a term that cancels, the log-likelihood then curves both ways as much as the scores say.
    """
    own = np.diag(sums.outer)
    marked = (own < _WEAK_SCORE * information) & (own > _ROUNDING * information)
    if marked.any():
        steps = np.eye(len(point))[marked] * 0.1 / np.sqrt(own[marked])[:, None]
        steps = np.vstack([steps, -steps])
        with np.errstate(all="ignore"):
            ratios = ((sums.gradient - objective.at_many(point + steps)[1]) * steps).sum(axis=1) / 0.1**2
        # Over a tenth of an error they should be 1, and are off by far more than 100 in those other cases.
        marked[marked] = ((ratios > 0.01) & (ratios < 100)).reshape(2, -1).all(axis=0)
    return marked


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    return np.linalg.qr(columns)[0] if columns.size else columns


def _gradient_changes(
    objective: Objective,
    feasible: FeasibleSet,
    point: np.ndarray,
    gradient: np.ndarray,
    steps: np.ndarray,
    central: np.ndarray,
    monitor: Monitor,
) -> np.ndarray:
    """For each of `steps[step, parameter]`, the change in the gradient. No step crosses a bound that is close by."""
    ahead, behind = np.ones(len(steps)), central * 1.0
    on_bound, binding = feasible.active(point)
    spans = np.abs(steps).max(axis=0, initial=0)
    close = (np.minimum(point - feasible.lower, feasible.upper - point) < spans)[~on_bound].any()
    if close or (feasible.limits - feasible.rows @ point < np.abs(feasible.rows) @ spans)[~binding].any():
        ahead = np.array([min(feasible.longest_step(point, step) / 2, 1.0) for step in steps])
        room = np.array([min(feasible.longest_step(point, -step) / 2, 1.0) for step in steps])
        behind = np.where(central | (ahead < 1), room, 0.0)
    two_sided = behind > 0
    points = np.vstack([point + ahead[:, None] * steps, (point - behind[:, None] * steps)[two_sided]])
    gradients = np.empty_like(points)
    for first in range(0, len(points), _POINTS_A_ROUND):
        monitor.tick()
        gradients[first : first + _POINTS_A_ROUND] = objective.at_many(points[first : first + _POINTS_A_ROUND])[1]
    before = np.tile(gradient, (len(steps), 1))
    before[two_sided] = gradients[len(steps) :]
    with np.errstate(all="ignore"):
        return (gradients[: len(steps)] - before) / (ahead + behind)[:, None]
