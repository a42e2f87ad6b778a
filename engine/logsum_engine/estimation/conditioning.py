"""Other coordinates for parameters whose terms are all but collinear, as a constant, `year` and `year ** 2` are.

A matrix of products of scores squares their condition number, so that doubles lose such a direction although the
scores themselves still hold it. Taking from each such term its regression on the others is what centring would do.
"""

import numpy as np

from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import generic_point
from logsum_engine.estimation.optimiser import reference_information
from logsum_engine.likelihood.hessian import exact_hessian, is_worthwhile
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
    information = _even_information(objective)
    # Gram-Schmidt: the first `count` rows are orthonormal scores, and the combinations of parameters that have them.
    basis, (axes, combinations), count = np.eye(len(point)), np.zeros((2, len(point), len(point))), 0
    for position in (*np.flatnonzero(unlimited), *np.flatnonzero(~unlimited & (feasible.lower < feasible.upper))):
        column = basis[:, position]
        scores = rest = root[:, position]
        for _ in range(2):  # the second pass removes what rounding left of the first
            shares = axes[:count] @ rest
            rest, column = rest - shares @ axes[:count], column - shares @ combinations[:count]
        residual = np.linalg.norm(rest)
        if residual <= COLLINEAR * np.linalg.norm(column * sizes):
            continue
        if residual < _ILL_CONDITIONED * np.linalg.norm(scores) and _terms_cancel(information, column, position):
            basis[:, position] = column
        if unlimited[position]:
            axes[count], combinations[count], count = rest / residual, column / residual, count + 1
    return None if (basis == np.eye(len(point))).all() else basis


def _even_information(objective: Objective) -> np.ndarray | None:
    """Minus the Hessian of a linear model whose free coefficients are 0, where no rare alternative is lost from it."""
    model = objective.model
    if not (is_worthwhile(objective) and model.is_linear):
        return None
    hessian = exact_hessian(objective, np.array([each.start * each.fixed for each in model.parameters]))
    return None if hessian is None else -hessian


def _terms_cancel(information: np.ndarray | None, column: np.ndarray, position: int) -> bool:
    """Scores also nearly repeat each other where their terms rest on the same few cases, which no basis mends."""
    return information is None or column @ information @ column < _ILL_CONDITIONED**2 * information[position, position]
