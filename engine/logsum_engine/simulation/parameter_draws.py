"""The parameter values over which intervals are taken."""

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.jobs.request import Values
from logsum_engine.model.model import Model


def parameter_draws(model: Model, values: Values, point: np.ndarray, method: str, count: int, seed: int) -> np.ndarray:
    """[draw, parameter]. A parameter that the values lack is fixed, and stays so."""
    position = {name: index for index, name in enumerate(values.names)}
    ours = [index for index, name in enumerate(model.parameter_names) if name in position]
    theirs = [position[model.parameter_names[index]] for index in ours]
    if method == "bootstrap":
        draws = np.tile(point, (min(count, len(values.replicates)), 1))
        draws[:, ours] = np.array(values.replicates[:count])[:, theirs]
        return draws
    covariance = np.zeros((len(point), len(point)))
    covariance[np.ix_(ours, ours)] = np.array(values.covariance)[np.ix_(theirs, theirs)]
    root = _square_root(covariance)
    normals = np.random.default_rng(seed).standard_normal((count, len(point)))
    feasible = FeasibleSet.of(model)
    # Given values may lie outside the model's feasible, which then widens to hold them.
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
