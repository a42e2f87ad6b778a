"""What the simulated log-likelihood and its gradient owe to chance, as fresh sets of draws show it."""

from dataclasses import replace

import numpy as np

from logsum_engine.likelihood.objective import Objective, View, sample_of
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Variant

FRESH_SETS = 3


def simulation_noise(objective: Objective, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each set's log-likelihood, and the covariance over sets of the gradient and then the log-likelihood.

    People's draws are independent, so variances add up over people. Three sets then measure the sum closely,
    where the spread of their totals would be a matter of luck. The weights count as they are given.
    """
    if (key := ("simulation noise", point.tobytes())) not in objective.cache:  # the search and the result both ask
        parts = objective.partitions.map(_noise, objective.view, point, FRESH_SETS)
        with np.errstate(all="ignore"):
            objective.cache[key] = tuple(np.sum(each, axis=0) for each in zip(*parts, strict=True))
    return objective.cache[key]


def _noise(partition: Partition, view: View | None, point: np.ndarray, sets: int) -> tuple[np.ndarray, np.ndarray]:
    sample = sample_of(partition, view)
    draws = sample.model.draws
    runners = [sample.redrawn(replace(draws, seed=draws.seed + 1 + offset)).runner for offset in range(sets)]
    logliks, noise = np.zeros(sets), np.zeros((len(point) + 1, len(point) + 1))
    with np.errstate(all="ignore"):
        for blocks in zip(*(each.scores(point, sample.lane_weights, Variant.FULL) for each in runners), strict=True):
            weights = sample.weights[blocks[0][0]]
            scores = np.where(weights > 0, np.array([block[:, : len(weights)] for *_, block in blocks]) * weights, 0)
            logliks += [totals[-1] for _, totals, _ in blocks]
            noise += sum(each @ each.T for each in scores - scores.mean(axis=0)) / (sets - 1)
    return logliks, noise
