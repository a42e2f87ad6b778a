"""Sums over what is independent in a sample."""

import numpy as np

from logsum_engine.data.identifiers import Identifiers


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
