"""Percentile intervals for any figure of a policy job, and the parameter draws over which they are taken."""

from collections.abc import Sequence

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import Notice
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.model.model import Model
from logsum_engine.simulation import limits

_TAILS = (0.025, 0.975)  # a 95% interval


def unusable_notices(usable: np.ndarray) -> list[Notice]:
    """`usable` marks the draws that give probabilities."""
    message = (
        f"Some parameter draws ({(~usable).sum():,} of {len(usable):,}) give no probabilities, so the "
        "intervals leave them out and may be too narrow. Declare bounds, or use bootstrap intervals."
    )
    return [] if usable.all() else [Notice("unusable_draws", message)]


def interval(draws: np.ndarray) -> np.ndarray:
    """The low and the high end, over the first axis."""
    if len(draws) < limits.FEWEST_INTERVAL_DRAWS:
        return np.full((2, *draws.shape[1:]), np.nan)
    return np.quantile(draws, _TAILS, axis=0, method="median_unbiased")


def _positions(model: Model, names: Sequence[str]) -> tuple[list[int], list[int]]:
    """Of the shared parameters, in the model and in `names`. One that `names` lacks is fixed, and stays so."""
    position = {name: index for index, name in enumerate(names)}
    ours = [index for index, name in enumerate(model.parameter_names) if name in position]
    return ours, [position[model.parameter_names[index]] for index in ours]


def bootstrap_draws(model: Model, point: np.ndarray, names: Sequence[str], replicates: np.ndarray) -> np.ndarray:
    """[draw, parameter], from replicates whose columns follow `names`."""
    ours, theirs = _positions(model, names)
    draws = np.tile(point, (len(replicates), 1))
    draws[:, ours] = replicates[:, theirs]
    return draws


def normal_draws(
    model: Model, point: np.ndarray, names: Sequence[str], given: np.ndarray, count: int, seed: int
) -> np.ndarray:
    """Krinsky-Robb draws by [draw, parameter], within the constraints. The covariance `given` follows `names`."""
    ours, theirs = _positions(model, names)
    covariance = np.zeros((len(point), len(point)))
    covariance[np.ix_(ours, ours)] = given[np.ix_(theirs, theirs)]
    root = _square_root(covariance)
    normals = np.random.default_rng(seed).standard_normal((count, len(point)))
    feasible = FeasibleSet.of(model)
    # Given values may lie outside the model's feasible set, which then widens to hold them.
    lower, upper = np.minimum(feasible.lower, point), np.maximum(feasible.upper, point)
    rows = np.concatenate([root, -root, feasible.rows @ root])
    room = np.concatenate([upper - point, point - lower, np.maximum(feasible.limits - feasible.rows @ point, 0)])
    # What the fit held has no variance, so only rounding could carry it outside.
    sizes, errors = np.linalg.norm(rows, axis=1), np.sqrt(np.diag(covariance))
    moving = np.isfinite(room) & (sizes > 1e-6 * np.concatenate([errors, errors, np.abs(feasible.rows) @ errors]))
    rows, room = rows[moving] / sizes[moving, None], room[moving] / sizes[moving]
    return np.clip(point + np.array([_nearest_inside(each, rows, room) for each in normals]) @ root.T, lower, upper)


def _square_root(covariance: np.ndarray) -> np.ndarray:
    """By way of the correlations, so that the parameters' units cost no precision. It may be singular."""
    if (np.diag(covariance) >= 0).all():
        errors = np.sqrt(np.diag(covariance))
        divisors = np.where(errors > 0, errors, 1.0)
        correlations = covariance / divisors / divisors[:, None]
        eigenvalues, vectors = np.linalg.eigh(correlations)
        # The margins admit a covariance that was saved to seven digits. An eigenvalue under 1e-13 is rounding.
        if eigenvalues.min(initial=0) > -1e-6 and np.allclose(correlations, correlations.T, atol=1e-6):
            return errors[:, None] * (vectors * np.sqrt(np.where(eigenvalues > 1e-13, eigenvalues, 0))) @ vectors.T
    raise InputError("The covariance is not symmetric and positive semi-definite. Give a fit's own.", "bad_values")


def _nearest_inside(normal: np.ndarray, rows: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The nearest `z` with `rows @ z <= room`, which is where a constrained estimate would have ended.

    Least-distance programming, by its dual in non-negative least squares.
    """
    excess = rows @ normal - room
    if not (excess > 0).any():
        return normal
    from scipy.optimize import nnls  # slow to import, and most draws do without

    system, target = np.vstack([-rows.T, excess]), np.append(np.zeros(len(normal)), 1.0)
    residual = system @ nnls(system, target)[0] - target
    return normal - residual[:-1] / residual[-1]
