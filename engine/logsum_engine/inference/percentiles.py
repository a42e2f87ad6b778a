"""Percentile intervals."""

import numpy as np


def percentile_interval(values: np.ndarray, level: float) -> tuple[float, float]:
    """The quantile p of n values is the (n + 1) p-th smallest. NumPy's default makes intervals too narrow."""
    lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="weibull")
    return float(lower), float(upper)
