"""How far a step of the parameters moves the arguments of `exp`.

A long step there can land on a plateau, such as a lambda of 1e-40 or an empty class, where no gradient leads back.
"""

import numpy as np

from logsum_engine.kernels.tables import NONE
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.outcomes.emitter import CHOSEN_COLUMN, Exponent


def exponent_metric(partitions: Partitions, count: int) -> np.ndarray:
    """`step @ metric @ step` sums the squared moves, each averaged over the cases that a term touches."""
    metric = np.zeros((count, count))
    for parts in zip(*partitions.map(_moments), strict=True):
        roots = np.sqrt(np.maximum(sum(touched for _, _, touched in parts), 1))
        slopes = parts[0][0] / roots[:, None]
        metric += slopes.T @ sum(products for _, products, _ in parts) @ slopes
    return metric


def _moments(partition: Partition) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    runner = partition.sample.runner
    data = runner.tiles.data
    filled = data[:, CHOSEN_COLUMN] >= 0

    def moments(exponent: Exponent) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        columns = np.array(
            [(filled if each == NONE else filled * data[:, each]).ravel() for each in exponent.columns], float
        )
        return exponent.slopes, columns @ columns.T, np.count_nonzero(columns, axis=1)

    return list(map(moments, runner.compiled.exponents))
