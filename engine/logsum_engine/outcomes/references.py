"""The log-likelihoods against which a fit is measured."""

from dataclasses import dataclass

import numpy as np

from logsum_engine.data.picks import ChoiceCounts


@dataclass(frozen=True)
class References:
    null_model: str  # in words
    observations: int
    null: float
    constants: float  # with nothing but constants, at their best
    constants_count: int  # how many parameters that takes


def choice_references(choice_sets: np.ndarray, choices: np.ndarray, total: float, observations: int) -> References:
    """From `choices[set, alternative]`, the weight of the choices made in each set, and their `total`."""
    return counted_references(ChoiceCounts(choice_sets, choices, np.zeros(choices.shape)), total, observations)


def counted_references(counts: ChoiceCounts, total: float, observations: int) -> References:
    null = -float((counts.choices + counts.rejections).sum(axis=1) @ np.log(counts.sets.sum(axis=1)))
    constants = _constants_loglik(counts, total) if total > 0 else 0.0
    count = max(int(counts.sets.any(axis=0).sum()) - 1, 0)
    return References("equal shares", observations, null, constants, count)


def _constants_loglik(counts: ChoiceCounts, total: float) -> float:
    """The best logit with a constant for each alternative, given availability. Where none is best, the supremum."""
    picks = np.vstack([counts.choices, counts.rejections])
    # An alternative that nobody chooses has a constant of minus infinity, unless it must also explain the worst.
    kept = counts.sets.any(axis=0) if counts.rejections.any() else picks.sum(axis=0) > 0
    weights = picks.sum(axis=1) / total
    used, signs = weights > 0, np.repeat([1.0, -1.0], len(counts.sets))
    sets, weights, signs = np.vstack([counts.sets] * 2)[used][:, kept], weights[used], signs[used]
    best, worst = (each.sum(axis=0)[kept] / total for each in (counts.choices, counts.rejections))
    shares, ridge = best - worst, 1e-12 * np.where(best > 0, best, 1.0)

    def at(constants: np.ndarray) -> tuple[float, np.ndarray]:
        utilities = np.where(sets, signs[:, None] * constants, -np.inf)
        top = utilities.max(axis=1)
        terms = np.exp(utilities - top[:, None])
        sums = terms.sum(axis=1)
        return float(shares @ constants - weights @ (top + np.log(sums))), terms / sums[:, None]

    constants = np.zeros(len(shares)) if worst.any() else np.log(shares / (weights @ sets))
    loglik, probabilities = at(constants)
    for _ in range(200):
        predicted = (weights * signs) @ probabilities
        hessian = np.diag(weights @ probabilities + ridge) - (probabilities.T * weights) @ probabilities
        step = np.linalg.solve(hessian, shares - predicted)
        if step @ (shares - predicted) < 1e-15:
            break
        step /= max(np.abs(step).max() / 3, 1)
        while (trial := at(constants + step))[0] < loglik - 1e-14:
            step /= 2
        constants, (loglik, probabilities) = constants + step, trial
    return loglik * total
