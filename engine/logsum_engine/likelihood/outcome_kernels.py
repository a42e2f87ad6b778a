"""Runs the kernels for an outcome that predicts or summarises itself, which it may not do from its own layer."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.data.cases import Cases
from logsum_engine.expressions.graph import Node, leaf, make
from logsum_engine.likelihood.objective import unit_scores
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.equations import Equations, Role
from logsum_engine.model.model import Model, Parameter
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import APPLIES, CHOSEN

PROBE = " probe"  # starts the name of a parameter that no model file can name


class OutcomeKernels:
    """As `outcomes.base.Kernels` describes it. The model is one for prediction, so that each case is a unit."""

    def __init__(self, cases: Cases, model: Model, sample: Sample | None = None) -> None:
        self.cases, self.model, self.outcome = cases, model, outcomes_of(model)[model.focus or 0]
        self._samples_of_means: dict[tuple[Node, ...], Sample] = {}
        if self.outcome.name:  # a prediction is for every case, also where estimation counts a person once
            self.cases = self.outcome.showing(cases, {APPLIES: self.outcome.applies(cases)})
        if sample is not None:
            self._sample = sample

    @cached_property
    def _sample(self) -> Sample:
        return Sample(self.cases, self.model)

    @cached_property
    def _samples_by_label(self) -> list[Sample]:
        labels = (np.full(len(self.cases), each) for each in range(len(self.outcome.labels)))
        return [Sample(self.outcome.showing(self.cases, {CHOSEN: each}), self.model) for each in labels]

    def network_means(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means = self._sample.runner.means(point)[: len(self.cases)]
        return means[:, :-2], means[:, -2]

    def scores_by_label(self, point: np.ndarray) -> np.ndarray:
        if self.outcome.name or not self.outcome.has_utilities:
            return np.stack([_last_two(sample, point) for sample in self._samples_by_label], axis=1)
        scores = []  # no utility depends on what was chosen, so one sample serves
        for index, available in enumerate(self.cases.available):
            self._sample.rechoose(np.where(available, index, -1))
            scores.append(_last_two(self._sample, point) * available[:, None])
        return np.stack(scores, axis=1)

    def restated(self, cases: Cases, outcome: Equations) -> "OutcomeKernels":
        outcomes = tuple(outcome if each is self.outcome else each for each in self.model.outcomes)
        return OutcomeKernels(cases, replace(self.model, outcomes=outcomes))

    def checked(self, probabilities: np.ndarray) -> np.ndarray:
        counted = probabilities if self.outcome.name else probabilities * self.cases.available.T
        if (bad := ~(np.abs(counted.sum(axis=1) - 1) < 1e-6) & self.outcome.applies(self.cases)).any():
            raise InputError(
                f"These parameter values give no probabilities in {self.cases.name(bad)}. Check that every lambda is "
                "positive, allocations are neither negative nor all 0, a correlation is inside (-1, 1), thresholds "
                "rise and every utility is finite.",
                "bad_values",
            )
        return probabilities

    def means(self, nodes: Sequence[Node], point: np.ndarray) -> np.ndarray:
        """With no outcome compiled, a probe that multiplies an expression in the draws' weights scores its mean."""
        if (key := tuple(nodes)) not in self._samples_of_means:
            probes = [leaf("parameter", f"{PROBE} {index}") for index in range(len(nodes))]
            terms = (
                make("multiply", probe, self.outcome.where_counted(node))
                for probe, node in zip(probes, nodes, strict=True)
            )
            model = replace(with_probes(self.model, probes), tilt=make("add", *terms), focus=len(self.model.outcomes))
            self._samples_of_means[key] = Sample(self.cases, model)
        return unit_scores(self._samples_of_means[key], np.append(point, np.zeros(len(nodes))))[:, len(point) : -1]

    def log_probabilities(self, cases: Cases, point: np.ndarray) -> np.ndarray:
        return unit_scores(Sample(cases, self.model), point)[:, -1]


def _last_two(sample: Sample, point: np.ndarray) -> np.ndarray:
    return unit_scores(sample, point)[:, -2:]


def with_probes(model: Model, probes: list[Node]) -> Model:
    extra = (Parameter(probe.value, Role.COEFFICIENT, 0.0, -math.inf, math.inf, False) for probe in probes)
    return replace(model, parameters=(*model.parameters, *extra))
