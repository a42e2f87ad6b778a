"""The quantiles of the standard draw behind a random term: normal, or uniform or triangular on (-1, 1)."""

import numpy as np

BOUNDED = ("uniform", "triangular")


def standard_draws(distribution: str, uniform: np.ndarray) -> np.ndarray:
    """The leaf `draw` of a random term at these cumulative probabilities."""
    if distribution in BOUNDED:
        centred = 2 * uniform - 1
        return bounded_quantile(distribution, np.sign(centred), 1 - np.abs(centred))
    from scipy.special import ndtri  # slow to import, and closed-form models do without

    return ndtri(uniform)


def bounded_quantile(distribution: str, sign: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """The x of this sign with P(|draw| > |x|) = `tails`, which keeps its precision near either end."""
    return sign * (1 - (tails if distribution == "uniform" else np.sqrt(tails)))
