"""Columns that all but repeat each other."""

from collections import defaultdict

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.estimation.fit import Fit
from logsum_engine.expressions.graph import Node, walk
from logsum_engine.model.inputs import quantities_in
from logsum_engine.model.model import Model

_LARGEST_INFLATION = 1e6  # of a variance. Errors 1,000 times as large come from rounding, not from behaviour.


def collinearity_notices(model: Model, fit: Fit) -> list[Notice]:
    curvature, inflation = fit.curvature, fit.curvature.inflation
    if not fit.converged or not (inflation > _LARGEST_INFLATION).any():
        return []
    # Errors a hundred times as large, in parameters that have no part in a flat direction.
    weak = np.flatnonzero((inflation > 1e4) & (np.linalg.norm(curvature.flat, axis=1) < 1e-4))
    leading = _leading(model, weak)
    errors = np.sqrt(np.diag(curvature.covariance))[leading]
    sizes, axes = np.linalg.eigh(curvature.covariance[np.ix_(leading, leading)] / errors / errors[:, None])
    # The inverse of the estimates' correlations holds the inflation that these parameters cause each other.
    mutual = (axes**2 / np.maximum(sizes, 1e-16)).sum(axis=1)
    if not (mutual > _LARGEST_INFLATION).any():
        return []
    # A parameter with under a thousandth of the worst inflation is a bystander.
    names = tuple(model.parameter_names[at] for at in weak if inflation[at] > inflation[leading].max() / 1e3)
    message = (
        f"The effects of {listing(names)} are all but collinear, which makes their errors up to "
        f"{inflation.max() ** 0.5:,.0f} times as large. Remove a variable that repeats others up to rounding."
    )
    return [Notice("nearly_collinear", message, names)]


def _leading(model: Model, positions: np.ndarray) -> list[int]:
    """Leaves out each parameter whose columns another one reads too, as a constant and `year` beside `year ** 2`.

    Their collinearity comes from where a column has its zero, and takes nothing from the estimates that matter.
    """
    columns = _columns_of_parameters(model)
    sets = {at: columns[model.parameter_names[at]] for at in positions}
    distinct = {frozenset(each): at for at, each in sets.items()}
    return [int(at) for own, at in distinct.items() if not any(own < other for other in distinct)]


def _columns_of_parameters(model: Model) -> dict[str, set[str]]:
    """The columns that each parameter is multiplied with, short of those outside a sum of several terms of data."""
    columns: dict[str, set[str]] = defaultdict(set)
    factors: dict[Node, set[str]] = defaultdict(set)
    for node in walk(model.expressions, lambda node: not node.is_data):
        if node.op == "parameter":
            factors[node] = {node.value}
        elif not node.is_data and (node.op in ("multiply", "divide", "negate", "where") or not node.has_data):
            factors[node] = set().union(*(factors[each] for each in node.args))
            for name in factors[node]:
                columns[name].update(quantities_in([each for each in node.args if each.is_data]))
    return columns
