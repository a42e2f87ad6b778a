"""Sets each case's predictions beside what it shows, for a score or a held-out fold."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.data.cases import Cases
from logsum_engine.data.summary import Summary, merge_summaries
from logsum_engine.likelihood.outcome_kernels import OutcomeKernels
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.observation import observations, summary_with_outcomes


class Paired(NamedTuple):
    """Each [case, `model.predicted`], and 0 where an outcome does not apply."""

    observed: np.ndarray
    predicted: np.ndarray
    counted: np.ndarray  # how much the case counts in the column's mean


def paired(cases: Cases, point: np.ndarray) -> Paired:
    """A prediction knows nothing of the person's other cases and outcomes."""
    if not len(cases):
        return Paired(*np.zeros((3, 0, len(cases.model.predicted))))
    predictor, outcomes = Predictor(cases), outcomes_of(cases.model)
    counted = np.hstack([np.ones((len(cases), len(cases.model.top.columns))), predictor.counted])
    observed = [each.realised(cases, values) for each, values in zip(outcomes, observations(cases), strict=True)]
    if outcomes[0].shows_labels:  # a case whose counts are all 0 has no shares
        counted[:, : len(outcomes[0].columns)] = ~np.isnan(observed[0])
    try:
        predicted = np.hstack([predictor.probabilities(point), predictor.further(point)])
    except DataError:
        if all(each.shows_labels for each in outcomes):
            raise
        predicted = np.where(counted > 0, np.hstack([_known(cases, at, point) for at in range(len(outcomes))]), 0.0)
    return Paired(np.where(counted > 0, np.hstack(observed), 0.0), predicted, counted)


def _known(cases: Cases, position: int, point: np.ndarray) -> np.ndarray:
    """One outcome's predictions, or NaN where selection leaves blank what they need and the likelihood does not."""
    kernels = OutcomeKernels(cases, cases.model.for_prediction(position))
    try:
        return kernels.outcome.predict(kernels, point)[0]
    except DataError:
        return np.full((len(cases), len(kernels.outcome.columns)), np.nan)


def hits_and_chances(pairs: Paired, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Whether each case's top-level choice was the likeliest, and its probability. NaN without such a choice."""
    observed, probabilities = (each[:, : len(model.alternatives)] for each in pairs[:2])
    if not model.alternatives:
        return np.full(len(observed), np.nan), np.full(len(observed), np.nan)
    likeliest = probabilities >= probabilities.max(axis=1, keepdims=True) * (1 - 1e-12)  # a tie but for rounding
    hits = (observed * likeliest).sum(axis=1) / likeliest.sum(axis=1)  # a tie is shared
    return hits, (observed * probabilities).sum(axis=1)


def summary_under(cases: Cases, weights: np.ndarray) -> Summary:
    reweighted = copy.copy(cases)
    reweighted.weights = weights
    return summary_with_outcomes(reweighted, len(cases.rows), {})


def null_loglik(model: Model, parts: Sequence[Summary]) -> float:
    """From each partition's `summary_under`."""
    summary = merge_summaries(list(parts))
    return sum(each.references(summary).null for each in outcomes_of(model)) if summary.sum_weights else 0.0
