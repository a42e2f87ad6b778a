"""Other coordinates for parameters whose terms are all but collinear, as a constant, `year` and `year ** 2` are.

A matrix of products of scores squares their condition number, so that doubles lose such a direction although the
scores themselves still hold it. Taking from each such term its regression on the others is what centring would do.
"""

import numpy as np

from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import generic_point
from logsum_engine.estimation.optimiser import reference_information
from logsum_engine.likelihood.objective import Objective

# What a regression leaves of a parameter's scores, as a share of the terms that cancelled in it:
COLLINEAR = 1e-11  # less is rounding: 1e-16, grown by sums over many terms
_ILL_CONDITIONED = 1e-3  # its square is still far from the limits of the optimiser and of the Hessian


def decorrelating_basis(objective: Objective) -> np.ndarray | None:
    """[parameter, coordinate], or None where none is needed. A parameter with limits remains its own coordinate."""
    feasible, point = FeasibleSet.of(objective.model), generic_point(objective)
    root = objective.score_root(point)
    if not np.isfinite(root).all():
        return None
    sizes = np.maximum(np.sqrt(reference_information(objective, point)), np.linalg.norm(root, axis=0))
    unlimited = np.isinf(feasible.lower) & np.isinf(feasible.upper) & ~feasible.rows.any(axis=0)
    basis, regressors = np.eye(len(point)), list[int]()
    for position in (*np.flatnonzero(unlimited), *np.flatnonzero(~unlimited & (feasible.lower < feasible.upper))):
        scores, earlier = root[:, position], root @ basis[:, regressors]
        lengths = np.linalg.norm(earlier, axis=0)
        column = basis[:, position] - basis[:, regressors] @ (np.linalg.lstsq(earlier / lengths, scores)[0] / lengths)
        residual = np.linalg.norm(root @ column)
        if residual <= COLLINEAR * np.linalg.norm(column * sizes):
            continue
        if residual < _ILL_CONDITIONED * np.linalg.norm(scores):
            basis[:, position] = column
        if unlimited[position]:
            regressors.append(position)
    return None if (basis == np.eye(len(point))).all() else basis
