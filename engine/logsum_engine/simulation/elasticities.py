"""How a partition's probabilities effects_at to one column."""

import contextlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.data.cases import Cases
from logsum_engine.data.id_columns import identified
from logsum_engine.expressions.graph import leaf, leaves
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.simulation.cache import base_of, cached
from logsum_engine.simulation.perturbations import Perturbation
from logsum_engine.simulation.scenarios import alternative_rows
from logsum_engine.simulation.slopes import Slopes


@dataclass(frozen=True)
class Effects:
    """Weighted sums of four rows by alternative: the probability, its slope in the column's logarithm and in the
    column, and its change from 0 to 1. A row that does not exist is NaN."""

    sums: np.ndarray
    steep_cases: int  # where the slope is infinite
    cases: pd.DataFrame | None


class _CaseEffects:
    """Holds what does not depend on the parameter values, since intervals try hundreds of them."""

    def __init__(self, partition: Partition, perturbation: Perturbation) -> None:
        self._partition, self._perturbation = partition, perturbation
        self.cases, sample, _ = base_of(partition)
        self._predictor = Predictor(self.cases, sample)
        self._slopes = Slopes(self._predictor, perturbation)
        self._states = _at_0_and_1(self.cases, perturbation)

    def by_case(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each [case, alternative]: probabilities, elasticities, marginal effects, and effects from 0 to 1."""
        probabilities = cached(
            self._partition, "probabilities", point.tobytes(), lambda: self._predictor.probabilities(point)
        )
        slopes = elasticities = discrete = np.full(probabilities.shape, np.nan)
        if self._perturbation.smooth:
            slopes, elasticities = self._slopes.at(point, probabilities)
        if self._states:
            with contextlib.suppress(InputError):
                discrete = self._states[1].probabilities(point) - self._states[0].probabilities(point)
        return probabilities, elasticities, probabilities * slopes, discrete

    def sums(self, probabilities: np.ndarray, elasticities: np.ndarray, *effects: np.ndarray) -> np.ndarray:
        weights, rows = self.cases.weights, (probabilities, probabilities * elasticities, *effects)
        return np.array([weights[weights > 0] @ each[weights > 0] for each in rows])


def _case_effects(partition: Partition, perturbation: Perturbation) -> _CaseEffects | None:
    if not len(base_of(partition).cases):
        return None
    return cached(partition, "effects", perturbation, lambda: _CaseEffects(partition, perturbation))


def effects_at(partition: Partition, perturbation: Perturbation, point: np.ndarray, per_case: bool) -> Effects:
    if (effects := _case_effects(partition, perturbation)) is None:
        return Effects(np.zeros((4, len(partition.model.alternatives))), 0, None)
    cases, figures = effects.cases, effects.by_case(point)
    steep = np.isnan(figures[2]).any(axis=1) & (cases.weights > 0) & perturbation.smooth
    table = _case_table(cases, perturbation, *figures[:3]) if per_case else None
    return Effects(effects.sums(*figures), int(steep.sum()), table)


def effects_at_draws(partition: Partition, perturbation: Perturbation, points: np.ndarray) -> np.ndarray:
    """The sums of `Effects` at each point: NaN at one that gives no probabilities."""
    sums = np.zeros((len(points), 4, len(partition.model.alternatives)))
    if (effects := _case_effects(partition, perturbation)) is not None:
        for index, point in enumerate(points):
            try:
                sums[index] = effects.sums(*effects.by_case(point))
            except InputError:
                sums[index] = np.nan
    return sums


def _at_0_and_1(cases: Cases, perturbation: Perturbation) -> list[Predictor]:
    """For a column of flags, where the model can take both values in every case. The rest of its set is 0 in both."""
    rows, of_the_case = alternative_rows(cases, perturbation.alternatives), leaves(cases.model.structure, "column")

    def set_to(name: str, flag: float) -> np.ndarray:
        cells = cases.rows.numbers(leaf("column", name))
        return np.where((rows | (name in of_the_case)) & ~np.isnan(cells), flag, cells)

    try:
        cells = cases.rows.numbers(leaf("column", perturbation.column))
        if not np.isin(cells[rows & ~np.isnan(cells)], (0, 1)).all():
            return []
        return [
            Predictor(
                cases.with_columns(
                    {name: set_to(name, name == one) for name in (perturbation.column, *perturbation.exclusive)}
                )
            )
            for one in (perturbation.base, perturbation.column)
        ]
    except InputError:
        return []


def _case_table(
    cases: Cases, perturbation: Perturbation, probabilities: np.ndarray, elasticities: np.ndarray, effects: np.ndarray
) -> pd.DataFrame:
    names, (case, alternative) = np.array(cases.model.alternatives, object), np.nonzero(cases.available.T)
    table = pd.DataFrame(
        {
            "column": perturbation.column,
            "changed": "" if perturbation.alternative is None else names[perturbation.alternative],
            "alternative": names[alternative],
            "probability": probabilities[case, alternative],
            "elasticity": elasticities[case, alternative],
            "marginal_effect": effects[case, alternative],
        }
    )
    return identified(table, cases.ids.take(case), cases.model.layout.case, cases.positions[case])
