"""One pass over the units' scores, which tells whether a fit needs a closer look."""

from dataclasses import dataclass

import numpy as np

from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Variant


@dataclass(frozen=True)
class Screening:
    """Arrays are by parameter, and 0 without clusters or weights. A unit's influence is `covariance @ score`."""

    lowest_loglik: float  # of a unit
    variance: np.ndarray  # the sum of weight times squared influence
    weighted_variance: np.ndarray  # the same with the weights squared
    concentration: np.ndarray  # the sum over clusters of the square of their part in `variance`


def screen(objective: Objective, point: np.ndarray, covariance: np.ndarray) -> Screening:
    lowest, *sums = zip(*objective.partitions.map(_sums, point, covariance), strict=True)
    return Screening(min(lowest), *np.sum(sums, axis=1))


def _sums(partition: Partition, point: np.ndarray, covariance: np.ndarray) -> tuple[float, *tuple[np.ndarray, ...]]:
    sample, layout = partition.sample, partition.model.layout
    grouped = layout.cluster is not None or layout.panel is not None
    clusters, lowest = sample.clusters, 0.0
    variance, weighted_variance, concentration = np.zeros((3, len(point)))
    parts = np.zeros((len(point), 0 if clusters is None else len(clusters.labels)))
    with np.errstate(all="ignore"):
        for lanes, _, block in sample.runner.scores(point, sample.lane_weights, Variant.FULL):
            weights = sample.weights[lanes]
            block = block[:, : len(weights)]
            if not weights.all():
                block[:, weights == 0] = 0
            lowest = min(lowest, block[-1].min())
            if not grouped and layout.weight is None:
                continue
            squares = np.square(covariance @ block[:-1])
            squares *= weights
            variance += squares.sum(axis=1)
            weighted_variance += squares @ weights
            if clusters is not None:
                for sums, row in zip(parts, squares, strict=True):
                    np.add.at(sums, clusters.codes[lanes], row)
            elif grouped:
                concentration += np.square(squares).sum(axis=1)
        concentration += np.square(parts).sum(axis=1)
    return lowest, variance, weighted_variance, concentration
