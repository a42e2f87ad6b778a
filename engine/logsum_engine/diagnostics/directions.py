"""Turns a space of directions into the small groups of parameters that move together along it."""

from collections.abc import Sequence

import numpy as np

_NO_INFORMATION = 1e-11  # as a share of what a parameter would have if nothing cancelled
_NEGLIGIBLE = 1e-4


def null_space(information: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Orthonormal columns, among the `free` ones, in which a matrix with a diagonal of at most 1 vanishes."""
    sizes, vectors = np.linalg.eigh(free.T @ information @ free)
    return free @ vectors[:, sizes < _NO_INFORMATION]


def groups_of(directions: np.ndarray, order: Sequence[int] = ()) -> list[list[int]]:
    """A group for each orthonormal column. It starts with a parameter that no other group holds.

    Fixing those first parameters removes all the directions. They are taken from `order`, and then from the end.
    """
    rest, pivots = directions.copy(), []
    preferred = np.array(list(dict.fromkeys([*order, *reversed(range(len(rest)))])), int)
    for _ in range(directions.shape[1]):
        sizes = np.linalg.norm(rest, axis=1)
        pivots.append(pivot := int(preferred[np.argmax(sizes[preferred] > 0.01 * sizes.max())]))
        rest -= np.outer(rest @ rest[pivot], rest[pivot]) / sizes[pivot] ** 2
    sparse = np.abs(directions @ np.linalg.inv(directions[pivots]))
    return sorted(
        [pivot, *(int(each) for each in np.flatnonzero(column > _NEGLIGIBLE * column.max()) if each != pivot)]
        for pivot, column in zip(pivots, sparse.T, strict=True)
    )
