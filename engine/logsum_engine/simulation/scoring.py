"""Sets each case's predictions against what it shows, summed by segment."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.data.summary import Summary
from logsum_engine.inference.errors import independent_totals
from logsum_engine.inference.validation import Paired, hits_and_chances, paired, summary_under
from logsum_engine.likelihood.objective import unit_scores
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.observation import is_one_choice
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.levels import Levels
from logsum_engine.simulation.segments import Grouping, Segment

_IMPOSSIBLE = -1e100  # the kernel stands in for the log of 0 with a number far below this


class ScoreSums(NamedTuple):
    """Weighted sums over cases, by groups as in `group_labels`. The columns are `Levels`, then `further_columns`."""

    loglik: np.ndarray  # one number, in which a panel mixture takes each person's choices jointly
    measures: np.ndarray  # [group, k]: weight, log-likelihood case by case, that of equal shares, hits, P(chosen)
    observed: np.ndarray  # [group, column]
    predicted: np.ndarray
    counted: np.ndarray
    # Of the observed less the predicted total, if the model is right: from the model alone, and from the clusters.
    variance: np.ndarray
    clustered_variance: np.ndarray


def score_sums(
    partition: Partition, columns: tuple[str, ...], segments: tuple[Segment, ...], levels: Levels, point: np.ndarray
) -> tuple[ScoreSums, list[Summary]] | None:
    """None for a partition without cases. Each group has a summary, unless its null model is one of equal shares."""
    cases, sample, _ = base_of(partition, columns)
    if not len(cases):
        return None
    model, pairs, grouping = cases.model, paired(cases, point), Grouping(cases, segments)
    count, one_choice = len(model.alternatives), is_one_choice(cases)
    observed, predicted = (np.hstack([levels.totals(each[:, :count]), each[:, count:]]) for each in pairs[:2])
    counted = np.hstack([np.repeat(pairs.counted[:, :1], len(levels), axis=1), pairs.counted[:, count:]])
    copies, clusters = model.spec.data.frequency_weights, cases.clusters or cases.people
    # The model gives the variance of a flag. That of a quantity, or of a case's shares, comes from its residual.
    flags = [outcomes_of(model)[0].makes_one_choice] * len(levels)
    flags += [each.is_discrete for each in outcomes_of(model)[1:] for _ in each.columns]
    spread = np.where(flags, np.maximum(predicted * (1 - predicted), 0), (observed - predicted) ** 2)
    spread *= counted * (1 if copies else cases.weights[:, None])
    by_case = _case_measures(cases, pairs, point, one_choice), observed * counted, predicted * counted, counted, spread
    sums = list(map(grouping.sums, by_case))
    clustered = np.zeros_like(sums[-1])
    if clusters is not None:
        gaps = (observed - predicted) * counted
        for group, inside in enumerate(grouping.members()):
            totals = independent_totals(gaps[inside], cases.weights[inside], clusters.take(inside), copies)
            clustered[group] = (totals**2).sum(axis=0)
    summaries = [] if one_choice else [summary_under(cases, cases.weights * each) for each in grouping.members()]
    return ScoreSums(sample.weights @ _logliks(sample, point), *sums, clustered), summaries  # type: ignore[call-arg]


def _logliks(sample: Sample, point: np.ndarray) -> np.ndarray:
    logliks = unit_scores(sample, point)[:, -1]
    return np.where(sample.weights > 0, np.where(logliks > _IMPOSSIBLE, logliks, -np.inf), 0.0)


def _case_measures(cases: Cases, pairs: Paired, point: np.ndarray, one_choice: bool) -> np.ndarray:
    """[case, measure], in the order of `ScoreSums.measures`."""
    model, (hits, chances) = cases.model, hits_and_chances(pairs, cases.model)
    if one_choice:
        with np.errstate(divide="ignore"):
            logs, null = np.log(np.where(cases.weights > 0, chances, 1)), -np.log(cases.available.sum(axis=0))
    else:
        each_alone = Sample(cases, replace(model, layout=replace(model.layout, panel=None)))
        logs, null = _logliks(each_alone, point), np.full(len(cases), np.nan)
    return np.column_stack([np.ones(len(cases)), logs, null, hits, chances])
