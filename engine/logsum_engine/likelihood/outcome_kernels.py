"""Runs the kernels for an outcome that predicts or summarises itself, which it may not do from its own layer."""

from functools import cached_property

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.likelihood.objective import unit_scores
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of


class OutcomeKernels:
    """As `outcomes.base.Kernels` describes it. The model is one for prediction, so that each case is a unit."""

    def __init__(self, cases: Cases, model: Model, sample: Sample | None = None) -> None:
        self.cases, self._model, self.outcome = cases, model, outcomes_of(model)[0]
        if sample is not None:
            self._sample = sample

    @cached_property
    def _sample(self) -> Sample:
        return Sample(self.cases, self._model)

    @cached_property
    def _samples_by_label(self) -> list[Sample]:
        labels = (np.full(len(self.cases), each) for each in range(len(self.outcome.labels)))
        return [Sample(self.outcome.observing(self.cases, each), self._model) for each in labels]

    def network_means(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means = self._sample.runner.means(point)[: len(self.cases)]
        return means[:, :-2], means[:, -2]

    def scores_by_label(self, point: np.ndarray) -> np.ndarray:
        if not self.outcome.has_utilities:
            return np.stack([_last_two(sample, point) for sample in self._samples_by_label], axis=1)
        scores = []  # no utility depends on what was chosen, so one sample serves
        for index, available in enumerate(self.cases.available):
            self._sample.rechoose(np.where(available, index, -1))
            scores.append(_last_two(self._sample, point) * available[:, None])
        return np.stack(scores, axis=1)

    def log_probabilities(self, cases: Cases, point: np.ndarray) -> np.ndarray:
        return unit_scores(Sample(cases, self._model), point)[:, -1]


def _last_two(sample: Sample, point: np.ndarray) -> np.ndarray:
    return unit_scores(sample, point)[:, -2:]
