"""Hausman and McFadden's test: under IIA, a logit fitted to a subset of the alternatives estimates the same values."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from logsum_engine.estimation.fit import Fit
from logsum_engine.expressions.graph import ZERO
from logsum_engine.inference.errors import independent_totals
from logsum_engine.inference.model_tests import chi_squared_tail
from logsum_engine.likelihood.objective import Objective, sample_of, unit_scores
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample

# A difference whose variance is a smaller share than this of the estimate's own is one that the subset cannot move.
# It lies above the error of the differenced Hessians, and far below what any left-out alternative adds.
_UNMOVED = 1e-6
UNTESTED: dict[str, Any] = {"df": 0} | dict.fromkeys(["statistic", "p_value", "robust_statistic", "robust_p_value"])


@dataclass(frozen=True)
class Subset:
    """As a view: the choices among the other alternatives. A case that chose one of those left out has no weight."""

    left_out: tuple[int, ...]

    def sample_of(self, partition: Partition) -> Sample:
        cases, model = copy.copy(partition.prepare().cases), partition.model
        kept = ~np.isin(np.asarray(cases.chosen), self.left_out)
        cases.available = cases.available.copy()
        cases.available[list(self.left_out)] &= ~kept
        # The compiled model reads the availability of any alternative that is not always available.
        available = tuple(ZERO if index in self.left_out else each for index, each in enumerate(model.available))
        return Sample(cases, model.with_top(available=available)).reweighted(kept * 1.0)


def hausman_mcfadden(objective: Objective, full: Fit, subset: Subset, restricted: Fit) -> dict[str, Any]:
    """The statistics, over the combinations of parameters that both fits determine.

    The classical one takes the variance of the difference as the difference of the variances, which holds only for
    independent, equally likely cases. The robust one takes it from each cluster's influence on both fits.
    """
    data, curvature = objective.model.spec.data, restricted.curvature
    contrasts = _shared_contrasts(full, restricted)
    responses = contrasts @ curvature.covariance, contrasts @ full.curvature.covariance
    parts = objective.partitions.map(_influence_sums, subset, (restricted.point, full.point), responses)
    robust = np.sum(parts, axis=0) * objective.weight_scale**2
    unit = objective.weight_scale if data.frequency_weights else 1.0  # they count as they are
    classical = (responses[0] - responses[1]) @ contrasts.T * unit

    sizes, axes = np.linalg.eigh(robust)
    moved = sizes > _UNMOVED * unit
    axes, df = axes[:, moved], int(moved.sum())
    difference = axes.T @ contrasts @ (restricted.point - full.point)
    if not df:
        return UNTESTED | {"note": "the other alternatives determine no parameter that leaving these out moves"}
    test: dict[str, Any] = UNTESTED | {
        "df": df,
        "note": "",
        "robust_statistic": float(difference**2 @ (1 / sizes[moved])),
    }
    test["robust_p_value"] = chi_squared_tail(test["robust_statistic"], df)
    if data.cluster or data.panel or (data.weight and not data.frequency_weights):
        return test | {"note": "under weights or clusters only the robust test holds"}
    classical = axes.T @ classical @ axes
    test["statistic"] = float(difference @ np.linalg.lstsq(classical, difference)[0])
    if np.linalg.eigvalsh(classical).min() <= 0:
        return test | {"note": "the difference of the covariances is not positive, so read the robust test"}
    return test | {"p_value": chi_squared_tail(test["statistic"], df)}


def _shared_contrasts(full: Fit, restricted: Fit) -> np.ndarray:
    """Rows over the parameters that neither fit leaves open, each with a variance of 1 in the restricted fit.

    Without the base alternative, for example, only the differences between the constants remain.
    """
    scale, free = restricted.curvature.scale, restricted.curvature.free
    flat = np.hstack([restricted.curvature.flat, full.curvature.flat * (scale / full.curvature.scale)[:, None]])
    vectors, sizes, _ = np.linalg.svd(free.T @ (flat / np.linalg.norm(flat, axis=0)))
    # The rank, to the precision that `Curvature` knows flat directions.
    rows = (free @ vectors[:, int((sizes > 1e-4).sum()) :]).T * scale
    variances, axes = np.linalg.eigh(rows @ restricted.curvature.covariance @ rows.T)
    return (axes[:, variances > 0] / np.sqrt(variances[variances > 0])).T @ rows


def _influence_sums(
    partition: Partition, subset: Subset, points: tuple[np.ndarray, ...], responses: tuple[np.ndarray, ...]
) -> np.ndarray:
    """The outer product of each cluster's influence on the difference between the fits."""
    whole, part = partition.sample, sample_of(partition, subset)
    restricted, full = (
        np.where(sample.weights[:, None] > 0, unit_scores(sample, point)[:, :-1], 0) @ response.T
        for sample, point, response in zip((part, whole), points, responses, strict=True)
    )
    influence = independent_totals(
        restricted - full, whole.weights, whole.clusters, whole.model.spec.data.frequency_weights
    )
    return influence.T @ influence
