"""The log-likelihood as the optimiser sees it: sums over partitions, with weights scaled to a mean of 1."""

import threading
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from logsum_engine.data.summary import Summary, merge_summaries, require_cases
from logsum_engine.likelihood.exponents import exponent_metric
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.likelihood.runner import Variant
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of

_VIEWS_KEPT = 4  # each can be as large as the sample; more units than this at once rebuild theirs
_views_lock = threading.Lock()


class View(Hashable, Protocol):
    """Another sample made from a partition, such as a bootstrap replicate. It travels, so it is small and frozen."""

    def sample_of(self, partition: Partition) -> Sample: ...


@dataclass(frozen=True)
class ScoreSums:
    loglik: float
    gradient: np.ndarray
    outer: np.ndarray  # the weighted sum of each unit's score times itself
    meat: np.ndarray  # the middle of the sandwich, but only where it was asked for


class Objective:
    basis: np.ndarray | None = None  # [parameter, coordinate], where points are in other coordinates

    def __init__(
        self, model: Model, partitions: Partitions, view: View | None = None, summary: Summary | None = None
    ) -> None:
        self.model, self.partitions, self.view = model, partitions, view
        self.summary = summary or summary_of(model, partitions)
        self.weight_scale = self.summary.cases / self.summary.sum_weights
        self.evaluations = 0
        self.cache: dict[Hashable, Any] = {}  # for small results that are dear to work out twice
        self._latest: tuple[bytes, ScoreSums] | None = None

    def through(self, view: View) -> "Objective":
        """The objective of a view. Its weights are scaled by the same factor as this one's."""
        other = Objective(self.model, self.partitions, view, self.summary)
        other.exponent_metric = self.exponent_metric
        return other

    def in_basis(self, basis: np.ndarray) -> "Objective":
        """The same function of the coordinates `x` for which the parameters are `basis @ x`."""
        other = Objective(self.model, self.partitions, self.view, self.summary)
        other.basis, other.exponent_metric = basis, basis.T @ self.exponent_metric @ basis
        return other

    def _parameters(self, points: np.ndarray) -> np.ndarray:
        return points if self.basis is None else points @ self.basis.T

    def _in_coordinates(self, gradients: np.ndarray) -> np.ndarray:
        return gradients if self.basis is None else gradients @ self.basis

    @property
    def null_loglik(self) -> float:
        """Under the weights as given."""
        return sum(each.references(self.summary).null for each in outcomes_of(self.model))

    @cached_property
    def exponent_metric(self) -> np.ndarray:
        return exponent_metric(self.partitions, len(self.model.parameters))

    def at_many(self, points: np.ndarray, variant: Variant = Variant.FULL) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood and gradient at each point, in one round."""
        self.evaluations += len(points)
        parts = self.partitions.map(_totals, self.view, self._parameters(points), variant)
        with np.errstate(all="ignore"):
            totals = sum(parts[1:], parts[0]) * self.weight_scale
            return totals[:, -1], self._in_coordinates(totals[:, :-1])

    def at(self, point: np.ndarray, variant: Variant = Variant.FULL) -> tuple[float, np.ndarray]:
        if self.model.random and variant is Variant.FULL:
            sums = self.scores(point)
            return sums.loglik, sums.gradient
        logliks, gradients = self.at_many(point[None], variant)
        return float(logliks[0]), gradients[0]

    def scores(self, point: np.ndarray, variant: Variant = Variant.FULL, meat: bool = False) -> ScoreSums:
        if not self.model.random or variant is not Variant.FULL:
            return self._scores(point, variant, meat)
        # Beside the draws, scores and meat cost nothing. So the optimiser's last step serves for the errors too.
        if self._latest is None or self._latest[0] != point.tobytes():
            self._latest = point.tobytes(), self._scores(point, variant, meat=True)
        return self._latest[1]

    def _scores(self, point: np.ndarray, variant: Variant, meat: bool) -> ScoreSums:
        self.evaluations += 1
        parts = self.partitions.map(_score_sums, self.view, self._parameters(point), variant, meat, self.basis)
        scale = self.weight_scale
        with np.errstate(all="ignore"):
            totals, outer, middle = (sum(each[1:], each[0]) for each in zip(*parts, strict=True))
            gradient = self._in_coordinates(totals[:-1] * scale)
            return ScoreSums(float(totals[-1] * scale), gradient, outer * scale, middle * scale**2)

    def score_root(self, point: np.ndarray) -> np.ndarray:
        """R with `R.T @ R` the scores' outer product, which keeps directions that the product itself rounds away."""
        return stacked_root(self.partitions.map(_score_root, self.view, point), len(point)) * self.weight_scale**0.5

    def impossible_cases(self, point: np.ndarray) -> list[str]:
        """The first few units whose likelihood or score is not finite."""
        parts = self.partitions.map(_impossible, self.view, self._parameters(point))
        return [name for names in parts for name in names][:5]


def summary_of(model: Model, partitions: Partitions) -> Summary:
    """Prepares every partition, and refuses a sample with nothing in it."""
    return require_cases(merge_summaries(partitions.map(_summary)), model)


def sample_of(partition: Partition, view: View | None) -> Sample:
    if view is None:
        return partition.sample
    with _views_lock:
        kept = partition.cache.setdefault("views", {})
        sample = kept.get(view)
    if sample is None:
        sample = view.sample_of(partition)
        with _views_lock:
            kept[view] = sample
            if len(kept) > _VIEWS_KEPT:
                del kept[next(iter(kept))]
    return sample


def unit_scores(sample: Sample, point: np.ndarray) -> np.ndarray:
    """[unit, parameter], and last each unit's log-likelihood. Unweighted."""
    blocks = [block.T.copy() for _, _, block in sample.runner.scores(point, sample.lane_weights, Variant.FULL)]
    return np.concatenate([*blocks, np.zeros((0, len(point) + 1))])[: len(sample)]


def _summary(partition: Partition) -> Summary:
    return partition.summary


def _totals(partition: Partition, view: View | None, points: np.ndarray, variant: Variant) -> np.ndarray:
    sample = sample_of(partition, view)
    return sample.runner.totals(points, sample.lane_weights, variant)


def stacked_root(blocks: Iterable[np.ndarray], count: int) -> np.ndarray:
    """The triangular factor of the QR decomposition of all the blocks' rows."""
    root = np.zeros((count, count))
    for block in blocks:
        root = np.asarray(np.linalg.qr(np.vstack([root, block]), mode="r"))
    return root


def weighted_scores(sample: Sample, point: np.ndarray) -> Iterator[np.ndarray]:
    """Blocks of [unit, parameter], times the root of each weight. A unit that cannot be computed is left out."""
    for lanes, _, block in sample.runner.scores(point, sample.lane_weights, Variant.FULL):
        weights = sample.weights[lanes]
        scores = block[:, : len(weights)]
        yield (np.where((np.abs(scores) < 1e100).all(axis=0), scores[:-1], 0.0) * np.sqrt(weights)).T


def _score_root(partition: Partition, view: View | None, point: np.ndarray) -> np.ndarray:
    return stacked_root(weighted_scores(sample_of(partition, view), point), len(point))


def _score_sums(
    partition: Partition, view: View | None, point: np.ndarray, variant: Variant, meat: bool, basis: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    sample = sample_of(partition, view)
    # A frequency weight stands for independent copies, so it enters the sandwich once and a sampling weight twice.
    own_meat = meat and not (
        sample.clusters is None and (sample.model.spec.data.frequency_weights or sample.unweighted)
    )
    if own_meat or basis is not None:
        totals, outer, middle = _sums_with_meat(sample, point, variant, basis)
        return totals, outer, middle if own_meat else outer
    totals, outer = sample.runner.totals_and_outer(point, sample.lane_weights, variant)
    return totals, outer, outer


def _sums_with_meat(
    sample: Sample, point: np.ndarray, variant: Variant, basis: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count, clusters = len(point), sample.clusters
    totals, outer, middle = np.zeros(count + 1), np.zeros((count, count)), np.zeros((count, count))
    by_cluster = np.zeros((count, 0 if clusters is None else len(clusters.labels)))
    with np.errstate(all="ignore"):
        for lanes, block_totals, block in sample.runner.scores(point, sample.lane_weights, variant):
            weights = sample.weights[lanes]
            scores, roots = block[:count, : len(weights)], np.sqrt(weights)
            scores[:, weights == 0] = 0
            if basis is not None:
                scores = basis.T @ scores
            scores *= roots
            totals += block_totals
            outer += scores @ scores.T
            scores *= roots
            if clusters is None:
                middle += scores @ scores.T
            else:
                for sums, row in zip(by_cluster, scores, strict=True):
                    np.add.at(sums, clusters.codes[lanes], row)
        return totals, outer, middle if clusters is None else by_cluster @ by_cluster.T


def _impossible(partition: Partition, view: View | None, point: np.ndarray) -> list[str]:
    sample = sample_of(partition, view)
    bad = ~(np.abs(unit_scores(sample, point)) < 1e150).all(axis=1) & (sample.weights > 0)
    model = sample.model
    noun = "person" if model.is_panel_mixture else "case" if model.is_long else "data row"
    return [f"{noun} {label}" for label in sample.ids.values[bad][:5]]
