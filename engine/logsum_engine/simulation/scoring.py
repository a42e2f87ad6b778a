"""Sets each case's predicted probabilities against its observed choice, summed by segment."""

from typing import NamedTuple

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.inference.errors import independent_totals
from logsum_engine.likelihood.objective import unit_scores
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.levels import Levels
from logsum_engine.simulation.segments import Grouping, Segment

_IMPOSSIBLE = -1e100  # the kernel stands in for the log of 0 with a number far below this


class ScoreSums(NamedTuple):
    """Weighted sums over cases. Groups are in the order of `group_labels`, and levels in that of `Levels`."""

    loglik: np.ndarray  # one number, in which a panel mixture takes each person's choices jointly
    measures: np.ndarray  # [group, k]: weight, log-likelihood case by case, that of equal shares, hits, P(chosen)
    observed: np.ndarray  # [group, level]
    predicted: np.ndarray
    # Of the observed less the predicted total, if the model is right: from the model alone, and from the clusters.
    variance: np.ndarray
    clustered_variance: np.ndarray


def score_sums(
    partition: Partition, columns: tuple[str, ...], segments: tuple[Segment, ...], point: np.ndarray
) -> ScoreSums | None:
    """None for a partition without cases. A prediction knows nothing of the person's other choices."""
    cases, sample, _ = base_of(partition, columns)
    if not len(cases):
        return None
    probabilities, levels = Predictor(cases).probabilities(point), Levels(cases.model)
    predicted = levels.totals(probabilities)
    observed = levels.totals(np.asarray(cases.chosen)[:, None] == np.arange(probabilities.shape[1])) * 1.0
    grouping, counted = Grouping(cases, segments), sample.weights > 0
    copies, clusters = cases.model.spec.data.frequency_weights, cases.clusters or cases.people
    spread = np.maximum(predicted * (1 - predicted), 0) * (1 if copies else cases.weights[:, None])
    measures, seen, expected, variance = map(
        grouping.sums, (_case_measures(cases, probabilities), observed, predicted, spread)
    )
    clustered = np.zeros_like(variance)
    if clusters is not None:
        gaps = observed - predicted
        for group, inside in enumerate(grouping.members()):
            totals = independent_totals(gaps[inside], cases.weights[inside], clusters.take(inside), copies)
            clustered[group] = (totals**2).sum(axis=0)
    logliks = unit_scores(sample, point)[counted, -1]
    loglik = sample.weights[counted] @ np.where(logliks > _IMPOSSIBLE, logliks, -np.inf)
    return ScoreSums(loglik, measures, seen, expected, variance, clustered)


def _case_measures(cases: Cases, probabilities: np.ndarray) -> np.ndarray:
    """[case, measure], in the order of `ScoreSums.measures`."""
    chosen = np.arange(len(cases)), np.asarray(cases.chosen)
    likeliest = probabilities >= probabilities.max(axis=1, keepdims=True) * (1 - 1e-12)  # a tie but for rounding
    hits = likeliest[chosen] / likeliest.sum(axis=1)  # a tie is shared
    with np.errstate(divide="ignore"):
        logs = np.log(np.where(cases.weights > 0, probabilities[chosen], 1))
    return np.column_stack(
        [np.ones(len(cases)), logs, -np.log(cases.available.sum(axis=0)), hits, probabilities[chosen]]
    )
