"""Errors that the sample's clusters or weights make untrustworthy."""

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.screening import Screening
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import Fit
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Variant
from logsum_engine.likelihood.sample import Sample
from logsum_engine.outcomes.emitter import CHOSEN_COLUMN

_FEW_CLUSTERS = 5  # where an estimate rests on so many, a 95% interval from the sandwich covers about 85%
_MOST_HELD = 0.8  # of the information. They hold nearly all of a dummy's, and less of a skewed attribute's.
_EFFECTIVE_CLUSTERS = 15  # by the scores, which are noisy: fewer hint at the above
_CANCELLED = 0.25  # a robust variance below this share of the classical one hints at scores that cancel
_STEP = 1e-3  # in standard errors: short enough for a derivative, and far above rounding
_LARGEST_MISS = 0.25  # of `se`, as a share of the true error. So much too small, a 95% interval covers 86%.
_EXPLAINED_BY_CHOICE = 0.5  # of the weights' variance. Weights by age or region stay far below it.


def lone_clusters(objective: Objective, fit: Fit, screening: Screening) -> list[Notice]:
    """Parameters whose information lies in a few clusters. The fit makes their scores cancel there.

    Scores only give the hint. The verdict is from the clusters' shares of the Hessian.
    """
    model, covariance, data = objective.model, fit.curvature.covariance, objective.model.spec.data
    if not data.cluster and (not data.panel or (data.frequency_weights and model.is_mixture)):
        return []  # the sandwich then sums over cases, or over the copies of a person
    # Where all clusters together are few, `few_clusters` says so.
    few, noun = min(_FEW_CLUSTERS, objective.summary.clusters // 3), "cluster" if data.cluster else "person"
    hinted = screening.variance**2 < _EFFECTIVE_CLUSTERS * screening.concentration
    hinted |= np.diag(fit.sandwich) < _CANCELLED * np.diag(covariance)
    suspects = [index for index in np.flatnonzero(hinted).tolist() if _has_errors(fit, index)]
    if not suspects or not few:
        return []
    feasible = FeasibleSet.of(model)
    steps = _STEP * covariance[suspects] / np.sqrt(np.diag(covariance)[suspects])[:, None]
    steps *= [[1 if feasible.longest_step(fit.point, step) > 1 else -1] for step in steps]
    parts, lone = objective.partitions.map(_leverages, fit.point, steps), {}
    for index, found in zip(suspects, zip(*parts, strict=True), strict=True):
        total = sum(total for total, _ in found)
        largest = sorted((each for _, some in found for each in some), reverse=True)[:few]
        if sum(leverage for leverage, _ in largest) > _MOST_HELD * total:
            lone[model.parameter_names[index]] = f"{largest[0][0] / total:.0%} in {noun} {largest[0][1]}"
    if not lone:
        return []
    message = (
        f"Very few clusters of `{'cluster' if data.cluster else 'panel'}` hold the information on "
        f"{listing((f'{name} ({place})' for name, place in lone.items()), 6)}. Such an effect cannot be told from what "
        "is peculiar to those clusters, and its robust and bootstrap errors are too small. Read `se` as the least that "
        "the error can be, or use a variable that varies in more clusters."
    )
    return [Notice("lone_clusters", message, tuple(lone))]


def _has_errors(fit: Fit, index: int) -> bool:
    return fit.curvature.covariance[index, index] > 0 and fit.is_estimated(index)


def _leverages(
    partition: Partition, point: np.ndarray, steps: np.ndarray
) -> list[tuple[float, list[tuple[float, str]]]]:
    """For each step, of the clusters' curvatures along it: their total size, and the largest with their clusters."""
    sample, found = partition.sample, []
    if not len(sample):
        return [(0.0, [])] * len(steps)
    clusters = sample.clusters or sample.ids
    for step, before in zip(steps, _slopes(sample, point, steps), strict=True):
        leverages = np.bincount(clusters.codes, before - _slopes(sample, point + step, step[None])[0])
        largest = [(leverages[each], str(clusters.labels[each])) for each in np.argsort(leverages)[-_FEW_CLUSTERS:]]
        found.append((np.abs(leverages).sum(), largest))  # in a mixture, some curve upward
    return found


def _slopes(sample: Sample, point: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """[step, unit], weighted."""
    with np.errstate(all="ignore"):
        blocks = [steps @ block[:-1] for *_, block in sample.runner.scores(point, sample.lane_weights, Variant.FULL)]
        return np.where(sample.weights > 0, np.hstack(blocks)[:, : len(sample)] * sample.weights, 0)


def weight_notices(objective: Objective, fit: Fit, screening: Screening) -> list[Notice]:
    """`se` takes sampling weights for counts, which does harm where they follow the choice or differ widely."""
    model, data = objective.model, objective.model.spec.data
    if data.weight is None or data.frequency_weights:
        return []
    if _explained_by_choice(objective) > _EXPLAINED_BY_CHOICE:
        message = (
            "The weights follow the chosen alternative, as in a choice-based sample, so `se` and `t` do not hold, nor "
            "does a parametric bootstrap. Read `robust_se`, or bootstrap with the choice as `strata`."
        )
        return [Notice("use_robust_errors", message)]
    with np.errstate(all="ignore"):
        ratios = np.sqrt(screening.variance / screening.weighted_variance / objective.weight_scale)
    misses = np.abs(ratios - 1)
    large = [index for index in np.flatnonzero(misses > _LARGEST_MISS).tolist() if _has_errors(fit, index)]
    if not large:
        return []
    names = tuple(model.parameter_names[index] for index in large)
    message = (
        f"The weights differ so widely that `se` misses the error of {listing(names, 6)} by up to "
        f"{misses[large].max():.0%}. Read `robust_se` and `robust_t`."
    )
    return [Notice("use_robust_errors", message, names)]


def _explained_by_choice(objective: Objective) -> float:
    """The adjusted R-squared of the cases' weights on their chosen alternatives."""
    counts, sums, squares = np.sum(objective.partitions.map(_weights_by_choice), axis=0)
    chosen, cases = counts > 0, counts.sum()
    total = squares.sum() - sums.sum() ** 2 / cases
    if total <= 1e-9 * squares.sum() or cases <= chosen.sum():  # equal weights, but for rounding
        return 0.0
    within = squares.sum() - (sums[chosen] ** 2 / counts[chosen]).sum()
    return 1 - within / (cases - chosen.sum()) / (total / (cases - 1))


def _weights_by_choice(partition: Partition) -> np.ndarray:
    """[power, alternative]: the sums of the weights above 0, to the powers 0, 1 and 2."""
    sample = partition.sample
    tiles = sample.runner.tiles
    chosen, weights = tiles.data[:, CHOSEN_COLUMN], np.repeat(sample.lane_weights, np.diff(tiles.starts), axis=0)
    counted = (chosen >= 0) & (weights > 0)
    chosen, weights, count = chosen[counted].astype(np.intp), weights[counted], len(sample.model.alternatives)
    return np.array([np.bincount(chosen, weights**power, count) for power in range(3)], float)
