"""Adds up the scores' outer product while they are still in the cache, so that they need not be stored."""

import numpy as np

from logsum_engine.kernels.lanes import load, outlined, splat, total


@outlined
def add_outer_product(batch: np.ndarray, filled: int, outer: np.ndarray, diagonal_only: bool) -> None:
    """Of `batch[:, :filled]`, in blocks of two by two, which fill the registers. Its last row is spare, and 0."""
    count = len(batch) - 1
    for i in range(0, count, 2):
        for j in range(i, i + 1 if diagonal_only else count, 2):
            first = second = third = fourth = splat(0.0)
            for slot in range(filled):
                upper, lower = load(batch, (i, slot)), load(batch, (i + 1, slot))
                left, right = load(batch, (j, slot)), load(batch, (j + 1, slot))
                first += upper * left
                second += upper * right
                third += lower * left
                fourth += lower * right
            outer[i, j] += total(first)
            outer[i, j + 1] += total(second)
            outer[i + 1, j] += total(third)
            outer[i + 1, j + 1] += total(fourth)


@outlined
def mirror(outer: np.ndarray) -> None:
    for i in range(len(outer)):
        for j in range(i):
            outer[i, j] = outer[j, i]
