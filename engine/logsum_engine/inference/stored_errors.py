"""Delta-method errors from an estimation's record, where the data are no longer at hand."""

import math
from typing import Any

import numpy as np

COVARIANCES = {"robust": "robust_covariance", "classical": "covariance", "bootstrap": "bootstrap_covariance"}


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
