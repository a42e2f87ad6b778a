"""The log-likelihoods against which a fit is measured."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class References:
    null_model: str  # in words
    observations: int
    null: float
    constants: float  # with nothing but constants, at their best
    constants_count: int  # how many parameters that takes


def choice_references(choice_sets: np.ndarray, choices: np.ndarray, total: float, observations: int) -> References:
    """From `choices[set, alternative]`, the weight of the choices made in each set, and their `total`."""
    null = -float(choices.sum(axis=1) @ np.log(choice_sets.sum(axis=1)))
    constants, count = _constants_loglik(choice_sets, choices, total), int(choice_sets.any(axis=0).sum()) - 1
    return References("equal shares", observations, null, constants, count)


def _constants_loglik(choice_sets: np.ndarray, choices: np.ndarray, total: float) -> float:
    """The best logit with a constant for each alternative, given availability. Where none is best, the supremum."""
    chosen = choices.sum(axis=0) > 0
    weights = choices.sum(axis=1) / total
    sets, shares = (
        choice_sets[weights > 0][:, chosen],
        choices.sum(axis=0)[chosen] / total,
    )
    weights = weights[weights > 0]

    def at(constants: np.ndarray) -> tuple[float, np.ndarray]:
        utilities = np.where(sets, constants, -np.inf)
        top = utilities.max(axis=1)
        terms = np.exp(utilities - top[:, None])
        sums = terms.sum(axis=1)
        return float(shares @ constants - weights @ (top + np.log(sums))), terms / sums[:, None]

    constants = np.log(shares / (weights @ sets))
    loglik, probabilities = at(constants)
    for _ in range(200):
        predicted = weights @ probabilities
        hessian = np.diag(predicted + 1e-12 * shares) - (probabilities.T * weights) @ probabilities
        step = np.linalg.solve(hessian, shares - predicted)
        if step @ (shares - predicted) < 1e-15:
            break
        step /= max(np.abs(step).max() / 3, 1)
        while (trial := at(constants + step))[0] < loglik - 1e-14:
            step /= 2
        constants, (loglik, probabilities) = constants + step, trial
    return loglik * total
