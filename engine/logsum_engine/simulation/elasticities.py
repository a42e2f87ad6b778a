"""How a partition's predictions respond to one column."""

import contextlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.long_table import CaseRows
from logsum_engine.data.cases import Cases
from logsum_engine.data.id_columns import identified
from logsum_engine.expressions.graph import leaf, leaves, make, number
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.simulation.cache import base_of, cached
from logsum_engine.simulation.input_changes import cell_of, cells_of, changing, field_named
from logsum_engine.simulation.perturbations import Perturbation
from logsum_engine.simulation.scenarios import alternative_rows
from logsum_engine.simulation.slopes import FurtherSlopes, Slopes

ROWS = 5  # of `Effects.sums`


@dataclass(frozen=True)
class Effects:
    """Weighted sums of five rows, for each of `model.predicted`: the prediction, its slope in the column's logarithm
    and in the column, its change from 0 to 1, and 1. A row that does not exist is NaN."""

    sums: np.ndarray
    steep_cases: int  # where the slope is infinite
    cases: CaseRows | None


class _Figures(NamedTuple):
    """Each [case, predicted column]."""

    predicted: np.ndarray
    proportional: np.ndarray  # the slope in the column's logarithm
    marginal: np.ndarray
    discrete: np.ndarray  # from 0 to 1
    elasticities: np.ndarray


class _CaseEffects:
    """Holds what does not depend on the parameter values, since intervals try hundreds of them."""

    def __init__(self, partition: Partition, perturbation: Perturbation) -> None:
        self._partition, self._perturbation = partition, perturbation
        self.cases, sample, _ = base_of(partition)
        self._predictor = Predictor(self.cases, sample)
        self._slopes = Slopes(self._predictor, perturbation)
        self._further = FurtherSlopes(self._predictor, perturbation)
        self._states = _at_0_and_1(self.cases, perturbation)
        self.counted = np.hstack([self.cases.available.T, self._predictor.counted])

    def by_case(self, point: np.ndarray) -> _Figures:
        top = self._figures(self._slopes, point)
        if len(self.cases.model.outcomes) == 1:
            return top
        further = self._figures(self._further, point)
        relative = further.elasticities / np.where(further.predicted != 0, further.predicted, np.nan)
        return _Figures(*map(np.hstack, zip(top, further._replace(elasticities=relative), strict=True)))

    def _figures(self, source: Slopes, point: np.ndarray) -> _Figures:
        slot = f"predicted for {type(source).__name__}"
        predicted = cached(self._partition, slot, point.tobytes(), lambda: source.predicted(self._predictor, point))
        slopes = relative = discrete = np.full(predicted.shape, np.nan)
        if self._perturbation.smooth:
            slopes, relative = source.at(point, predicted)
        if self._states:
            with contextlib.suppress(InputError):
                discrete = source.predicted(self._states[1], point) - source.predicted(self._states[0], point)
            if source is self._further:  # an outcome that applies at only one of the two has no change
                same = [(each.counted == self._predictor.counted).all(axis=0) for each in self._states]
                discrete = np.where(same[0] & same[1], discrete, np.nan)
        proportional, marginal = source.absolute(relative, predicted), source.absolute(slopes, predicted)
        return _Figures(predicted, proportional, marginal, discrete, relative)

    def sums(self, figures: _Figures) -> np.ndarray:
        kept, counted = self.cases.weights > 0, self.counted.copy()
        counted[:, : len(self.cases.model.alternatives)] = 1  # a share is of all cases
        rows = [*(each * counted for each in figures[:-1]), counted]
        return np.array([self.cases.weights[kept] @ each[kept] for each in rows])


def _case_effects(partition: Partition, perturbation: Perturbation) -> _CaseEffects | None:
    if not len(base_of(partition).cases):
        return None
    return cached(partition, "effects", perturbation, lambda: _CaseEffects(partition, perturbation))


def effects_at(partition: Partition, perturbation: Perturbation, point: np.ndarray, per_case: bool) -> Effects:
    if (effects := _case_effects(partition, perturbation)) is None:
        return Effects(np.zeros((ROWS, len(partition.model.predicted))), 0, None)
    cases, figures = effects.cases, effects.by_case(point)
    steep = np.isnan(figures.marginal).any(axis=1) & (cases.weights > 0) & perturbation.smooth
    table = CaseRows(_case_table(cases, perturbation, figures, effects.counted)) if per_case else None
    return Effects(effects.sums(figures), int(steep.sum()), table)


def effects_at_draws(partition: Partition, perturbation: Perturbation, points: np.ndarray) -> np.ndarray:
    """The sums of `Effects` at each point: NaN at one that gives no probabilities."""
    sums = np.zeros((len(points), ROWS, len(partition.model.predicted)))
    if (effects := _case_effects(partition, perturbation)) is not None:
        for index, point in enumerate(points):
            try:
                sums[index] = effects.sums(effects.by_case(point))
            except InputError:
                sums[index] = np.nan
    return sums


def _at_0_and_1(cases: Cases, perturbation: Perturbation) -> list[Predictor]:
    """For a column of flags, where the model can take both values in every case. The rest of its set is 0 in both."""
    rows, of_the_case = alternative_rows(cases, perturbation.alternatives), leaves(cases.model.structure, "column")

    names = (perturbation.column, *perturbation.exclusive)
    fields = {name: field for name in names if (field := field_named(name, cases.model))}

    def set_to(name: str, flag: float) -> np.ndarray:
        cells = cases.rows.numbers(leaf("column", name))
        return np.where((rows | (name in of_the_case)) & ~np.isnan(cells), flag, cells)

    def with_only(one: str | None) -> Cases:
        values = {
            field: make("where", make("blank", cell_of(field)), cell_of(field), number(name == one))
            for name, field in fields.items()
        }
        columns = {name: set_to(name, name == one) for name in names if name not in fields}
        return cases.with_columns(columns, changing(cases.rows.related, values))

    try:
        if perturbation.field:
            cells = cells_of(perturbation.field, cases.rows.related)
        else:
            cells = cases.rows.numbers(leaf("column", perturbation.column))[rows]
        # The first test spares a matrix of times the second.
        if np.fmax.reduce(cells, None, initial=0) > 1 or not np.isin(cells[~np.isnan(cells)], (0, 1)).all():
            return []
        return [Predictor(with_only(one)) for one in (perturbation.base, perturbation.column)]
    except InputError:
        return []


def _case_table(cases: Cases, perturbation: Perturbation, figures: _Figures, counted: np.ndarray) -> pd.DataFrame:
    names, (case, alternative) = np.array(cases.model.predicted, object), np.nonzero(counted)
    table = pd.DataFrame(
        {
            "column": perturbation.column,
            "changed": "" if perturbation.alternative is None else names[perturbation.alternative],
            "alternative": names[alternative],
            "probability": np.where(
                alternative < len(cases.model.alternatives), figures.predicted[case, alternative], np.nan
            ),
            "elasticity": figures.elasticities[case, alternative],
            "marginal_effect": figures.marginal[case, alternative],
        }
    )
    if len(cases.model.outcomes) > 1:
        table.insert(4, "mean", np.where(table["probability"].isna(), figures.predicted[case, alternative], np.nan))
    return identified(table, cases.ids.take(case), cases.model.layout.case, cases.positions[case])
