"""Classical and robust covariances, and delta-method errors of any function of the parameters."""

import math
from dataclasses import dataclass

import numpy as np

from logsum_engine.estimation.curvature import Curvature
from logsum_engine.estimation.fit import Fit
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import Node, leaf, leaves
from logsum_engine.likelihood.objective import Objective


@dataclass(frozen=True)
class Covariances:
    """Of the model restricted to its active bounds and constraints."""

    shape: Curvature
    classical: np.ndarray
    robust: np.ndarray

    @classmethod
    def of(cls, objective: Objective, fit: Fit) -> "Covariances":
        # The fit scaled the weights to a mean of 1, but frequency weights count as they are.
        factor = objective.weight_scale if objective.model.spec.data.frequency_weights else 1.0
        return cls(fit.shape, fit.shape.covariance * factor, (fit.sandwich + fit.sandwich.T) / 2)

    def errors(self, gradient: np.ndarray) -> tuple[float | None, float | None]:
        """Of a function with this gradient. None where it is held, not identified, or not at a maximum."""
        shape = self.shape
        if (
            not np.isfinite(gradient).all()
            or shape.rising.size
            or shape.is_held(gradient)
            or not shape.is_identified(gradient)
        ):
            return None, None
        classical, robust, unscaled = (
            float(gradient @ each @ gradient) for each in (self.classical, self.robust, shape.covariance)
        )
        if not 0 < classical < math.inf:
            return None, None
        # Scores add up to 0 at the top, so that what rests on one cluster alone has no robust error.
        return math.sqrt(classical), math.sqrt(robust) if 1e-14 * min(classical, unscaled) < robust < math.inf else None


def value_and_gradient(node: Node, names: tuple[str, ...], point: np.ndarray) -> tuple[float, np.ndarray]:
    values, used = dict(zip(names, point, strict=True)), set(leaves([node], "parameter"))
    slopes = [value_of(derivative(node, leaf("parameter", name)), values) if name in used else 0.0 for name in names]
    return float(value_of(node, values)), np.array(slopes, float)
