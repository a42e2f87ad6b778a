"""Gaussian quadrature over one or two random terms, in place of draws."""

import functools
from itertools import product

import numpy as np

# A node of less weight is nine deviations out. No person lies there, but a lognormal term might overflow.
_LEAST_WEIGHT = 1e-18


@functools.lru_cache(maxsize=16)
def quadrature_points(distributions: tuple[str, ...], count: int) -> np.ndarray:
    """[node, term]: the standard draws, and in one more column the logarithm of the weight over the mean weight."""
    nodes, weights = zip(*(_rule(each, count) for each in distributions), strict=True)
    points, shares = np.array(list(product(*nodes))), np.prod(list(product(*weights)), axis=1)
    kept = shares > _LEAST_WEIGHT * shares.sum()
    return np.column_stack([points[kept], np.log(shares[kept] / shares[kept].mean())])


def _rule(distribution: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    from scipy import special  # slow to import, and closed-form models do without

    if distribution == "uniform":
        return special.roots_legendre(count)
    if distribution == "triangular":  # each side has a rule of its own, since the density has a corner between them
        nodes, weights = special.roots_jacobi((count + 1) // 2, 1, 0)
        return np.concatenate([-1 - nodes, 1 + nodes]) / 2, np.tile(weights, 2)
    return special.roots_hermitenorm(count)
