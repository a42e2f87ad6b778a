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
        if (
            not np.isfinite(gradient).all()
            or curvature.convex.size
            or curvature.is_held(gradient)
            or not curvature.is_identified(gradient)
        ):
            return None, None
        classical, robust, unscaled = (
            float(gradient @ each @ gradient) for each in (self.classical, self.robust, curvature.covariance)
        )
        if not 0 < classical < math.inf:
            return None, None
        # Scores add up to 0 at the top, so that what rests on one cluster alone has no robust error.
        return math.sqrt(classical), math.sqrt(robust) if 1e-14 * min(classical, unscaled) < robust < math.inf else None


def value_and_gradient(node: Node, names: tuple[str, ...], point: np.ndarray) -> tuple[float, np.ndarray]:
    values, used = dict(zip(names, point, strict=True)), set(leaves([node], "parameter"))
    slopes = [value_of(derivative(node, leaf("parameter", name)), values) if name in used else 0.0 for name in names]
    return float(value_of(node, values)), np.array(slopes, float)


def covariance_of(record: dict[str, Any], kind: str) -> np.ndarray:
    """0 for a parameter that is held, and NaN for one whose error is unknown."""
    count = len(record["parameters"])
    matrix = np.array(record[COVARIANCES[kind]], float).reshape(count, count)
    held = np.array([each["status"] in ("fixed", "at_bound") for each in record["parameters"].values()], bool)
    held &= np.isnan(np.diag(matrix))
    matrix[held] = matrix[:, held] = 0
    return matrix


def error_of(gradient: np.ndarray, covariance: np.ndarray) -> float | None:
    """None where the function is held, as a difference is by an active constraint, or rests on an unknown error."""
    used = np.flatnonzero(gradient)
    slopes, block = gradient[used], covariance[np.ix_(used, used)]
    with np.errstate(all="ignore"):
        variance, uncancelled = float(slopes @ block @ slopes), float(np.abs(slopes) @ np.abs(block) @ np.abs(slopes))
    return math.sqrt(variance) if 1e-12 * uncancelled < variance < math.inf else None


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
