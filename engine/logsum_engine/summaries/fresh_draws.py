"""How far the log-likelihood and the estimates would move under other draws."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from logsum_engine import limits
from logsum_engine.diagnostics.redrawing import redrawn
from logsum_engine.inference.errors import Covariances
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Variant
from logsum_engine.notices import Notice

_SETS = 3
_LARGEST_LOGLIK_MOVE = 2.5  # a likelihood-ratio statistic then moves by more than its 5% critical value
_LARGEST_ESTIMATE_MOVE = 0.3  # standard errors. The bias, which fresh draws share, tends to be a few times as large.


def fresh_draws(
    objective: Objective, point: np.ndarray, covariances: Covariances
) -> tuple[dict[str, Any], list[Notice]]:
    """Moves are standard deviations over sets of draws.

    People's draws are independent, so variances add up over people. Three sets then measure the sum closely, where
    the spread of three totals would be a matter of luck.
    """
    model, scale = objective.model, objective.weight_scale
    parts = objective.partitions.map(_noise, point)
    bread, names = covariances.shape.covariance * scale, model.parameter_names
    with np.errstate(all="ignore"):
        logliks, noise = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        shifts = np.sqrt(np.abs(np.diag(bread @ noise[:-1, :-1] @ bread)))
    errors = [covariances.errors(axis)[0] for axis in np.eye(len(names))]
    moves = {name: shift / se for name, shift, se in zip(names, shifts, errors, strict=True) if se and shift >= 0}
    worst = max(moves, key=moves.__getitem__, default=None)
    loglik_move, estimate_move = math.sqrt(noise[-1, -1]), 0.0 if worst is None else float(moves[worst])
    section = {
        "logliks": [each if math.isfinite(each) else None for each in logliks.tolist()],
        "loglik_move": loglik_move if math.isfinite(loglik_move) else None,
        "estimate_move": None if worst is None else estimate_move,
        "parameter": worst,
    }
    scaled_move = loglik_move * (1.0 if model.spec.data.frequency_weights else scale)
    excess = max(scaled_move / _LARGEST_LOGLIK_MOVE, estimate_move / _LARGEST_ESTIMATE_MOVE)
    if excess <= 1:
        return section, []
    count = model.draws.count
    if math.isfinite(excess):
        advised = min(2 ** math.ceil(math.log2(count * max(excess**1.5, 2))), limits.DRAWS)
        effect = f"the log-likelihood moves by about {loglik_move:.2g}"
        effect += f" and {worst} by about {estimate_move:.2g} standard errors" if worst else ""
        message = f"{count:,} draws are too few: under fresh ones {effect}. Try {advised:,} as `count` under `draws`."
    else:
        message = (
            "Under fresh draws the log-likelihood cannot be computed, so some values of a random term are not allowed "
            "where it is used. Give it a distribution that keeps it in range."
        )
    noisy = tuple(name for name, move in moves.items() if move > _LARGEST_ESTIMATE_MOVE or name == worst)
    return section, [Notice("few_draws", message, noisy)]


def _noise(partition: Partition, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each set's log-likelihood, and the covariance over sets of the gradient and then the log-likelihood."""
    sample = partition.sample
    draws = sample.model.draws
    runners = [redrawn(sample, replace(draws, seed=draws.seed + 1 + offset)).runner for offset in range(_SETS)]
    logliks, noise = np.zeros(_SETS), np.zeros((len(point) + 1, len(point) + 1))
    with np.errstate(all="ignore"):
        for blocks in zip(*(each.scores(point, sample.lane_weights, Variant.FULL) for each in runners), strict=True):
            weights = sample.weights[blocks[0][0]]
            scores = np.where(weights > 0, np.array([block[:, : len(weights)] for *_, block in blocks]) * weights, 0)
            logliks += [totals[-1] for _, totals, _ in blocks]
            noise += sum(each @ each.T for each in scores - scores.mean(axis=0)) / (_SETS - 1)
    return logliks, noise
