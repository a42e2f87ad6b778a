"""Classical and robust covariances, and delta-method errors of any function of the parameters."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from logsum_engine.data.identifiers import Identifiers
from logsum_engine.estimation.curvature import Curvature
from logsum_engine.estimation.fit import Fit
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import Node, leaf, leaves
from logsum_engine.likelihood.objective import Objective

COVARIANCES = {"robust": "robust_covariance", "classical": "covariance", "bootstrap": "bootstrap_covariance"}


@dataclass(frozen=True)
class Covariances:
    """Of the model restricted to its active bounds and constraints."""

    curvature: Curvature
    classical: np.ndarray
    robust: np.ndarray

    @classmethod
    def of(cls, objective: Objective, fit: Fit) -> "Covariances":
        # The fit scaled the weights to a mean of 1, but frequency weights count as they are.
        factor = objective.weight_scale if objective.model.spec.data.frequency_weights else 1.0
        return cls(fit.curvature, fit.curvature.covariance * factor, (fit.sandwich + fit.sandwich.T) / 2)

    def errors(self, gradient: np.ndarray) -> tuple[float | None, float | None]:
        """Of a function with this gradient. None where it is held, not identified, or not at a maximum."""
        curvature = self.curvature
        if curvature.convex.size or not np.isfinite(gradient).all():
            return None, None
        if curvature.is_held(gradient) or not curvature.is_identified(gradient):
            return None, None
        if (classical := delta_method_error(gradient, self.classical)) is None:
            return None, None
        # Scores sum to 0 at the optimum, so what rests on one cluster alone has a robust variance of rounding only.
        rounding = 1e-14 * min(classical**2, float(gradient @ curvature.covariance @ gradient))
        return classical, delta_method_error(gradient, self.robust, rounding)


def delta_method_error(gradient: np.ndarray, covariance: np.ndarray, rounding: float = 0.0) -> float | None:
    """`sqrt(g' V g)`, or None where that variance is unknown or no more than `rounding`."""
    variance = float(gradient @ covariance @ gradient)
    return math.sqrt(variance) if rounding < variance < math.inf else None


def stored_error(gradient: np.ndarray, covariance: np.ndarray) -> float | None:
    """Under `covariance_of` a record. None where the function is held, or rests on an unknown error."""
    used = np.flatnonzero(gradient)
    slopes, block = gradient[used], covariance[np.ix_(used, used)]
    with np.errstate(all="ignore"):
        # Where a constraint holds a difference, the terms of its variance cancel but for their last four digits.
        return delta_method_error(slopes, block, 1e-12 * float(np.abs(slopes) @ np.abs(block) @ np.abs(slopes)))


class ParameterFunction:
    """A function of the parameters, with its derivatives worked out once."""

    def __init__(self, node: Node, names: tuple[str, ...]) -> None:
        self._node, self._used = node, {name: names.index(name) for name in leaves([node], "parameter")}
        self._slopes = [derivative(node, leaf("parameter", name)) for name in self._used]

    def at(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        gradient, values = np.zeros(len(point)), {name: point[index] for name, index in self._used.items()}
        gradient[list(self._used.values())] = [value_of(each, values) for each in self._slopes]
        return float(value_of(self._node, values)), gradient


def value_and_gradient(node: Node, names: tuple[str, ...], point: np.ndarray) -> tuple[float, np.ndarray]:
    return ParameterFunction(node, names).at(point)


def covariance_of(record: dict[str, Any], kind: str) -> np.ndarray:
    """0 for a parameter that is held, and NaN for one whose error is unknown."""
    count = len(record["parameters"])
    matrix = np.array(record[COVARIANCES[kind]], float).reshape(count, count)
    held = np.array([each["status"] in ("fixed", "at_bound") for each in record["parameters"].values()], bool)
    held &= np.isnan(np.diag(matrix))
    matrix[held] = matrix[:, held] = 0
    return matrix


def independent_totals(
    values: np.ndarray, weights: np.ndarray, clusters: Identifiers | None, frequency_weights: bool
) -> np.ndarray:
    """From [case, k] to rows whose outer product is the variance of the weighted total of values with a mean of 0."""
    if clusters is None:
        # A frequency weight stands for independent copies, so it enters a variance once and a sampling weight twice.
        return values * (np.sqrt(weights) if frequency_weights else weights)[:, None]
    totals = np.zeros((len(clusters.labels), values.shape[1]))
    np.add.at(totals, clusters.codes, values * weights[:, None])
    return totals
