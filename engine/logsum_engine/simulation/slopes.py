"""Each case's slopes in one column. On a knot they are those of a rise."""

import copy
from functools import cached_property

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.data.needs import data_parts
from logsum_engine.expressions.calculus import derivative, slope_along
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, make, number
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.model.inputs import Field, readings
from logsum_engine.outcomes import outcomes_of
from logsum_engine.simulation.formulas import distinct_utilities, nonrandom_parts, nonrandom_value
from logsum_engine.simulation.input_changes import cell_of, changing
from logsum_engine.simulation.perturbations import Perturbation
from logsum_engine.simulation.scenarios import alternative_rows

# Far above the rounding of `x - 30`, and too small to show in a slope.
_STEP = 1e-9
# A probability that misses its tangent by more over that step has jumped. Rounding alone gives about 1e-15.
_JUMP = 1e-11


class Slopes:
    """Of the logarithms of the top-level probabilities. Arrays are [case, alternative]."""

    def __init__(self, predictor: Predictor, perturbation: Perturbation) -> None:
        self._predictor, self._cases, self._perturbation = predictor, predictor.cases, perturbation

    def predicted(self, predictor: Predictor, point: np.ndarray) -> np.ndarray:
        return predictor.probabilities(point)

    def absolute(self, slopes: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """As slopes of the predictions themselves."""
        return predicted * slopes

    def _exact(self, predictor: Predictor, point: np.ndarray, predicted: np.ndarray, relative: bool) -> np.ndarray:
        found = predictor.slopes(point, self._perturbation.column, self._perturbation.alternative, relative)
        return np.where(predicted > 0, found, 0.0)

    def at(self, point: np.ndarray, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the log-probabilities in the column, NaN in a case where one is infinite; and the elasticities."""
        cases, perturbation = self._cases, self._perturbation
        slopes = self._of_a_rise(point, probabilities, relative=False)
        slopes[self._steep(point) | ~np.isfinite(slopes).all(axis=1)] = np.nan
        if perturbation.field:  # a case may read many of its cells
            return slopes, self._of_a_rise(point, probabilities, relative=True)
        cells = cases.arrange(self._cells, perturbation.alternative)[:, None]
        # A negative value that grows in proportion leaves a knot on its other side.
        if (perturbation.alternative is None and cases.model.is_long) or (perturbation.kinked and (cells < 0).any()):
            return slopes, self._of_a_rise(point, probabilities, relative=True)
        # A proportional change leaves a 0 or a blank as it is, however steep the slope there.
        return slopes, np.where(np.isfinite(cells) & (cells != 0), np.nan_to_num(cells) * slopes, 0.0)

    def _of_a_rise(self, point: np.ndarray, probabilities: np.ndarray, relative: bool) -> np.ndarray:
        """On a knot each term would pick a side for itself, and their sum be the slope of neither piece.

        Just beyond it all agree. A case that jumps on the way there keeps the slope where it stands.
        """

        def slopes_of(predictor: Predictor) -> np.ndarray:
            with np.errstate(all="ignore"):
                return self._exact(predictor, point, probabilities, relative)

        if not self._perturbation.kinked:
            return slopes_of(self._predictor)
        moved, steps = self._proportionally_raised if relative else self._raised
        try:
            beyond, rise = slopes_of(moved), self.predicted(moved, point) - probabilities
        except InputError:  # as where the other side of a test reads a blank
            return slopes_of(self._predictor)
        with np.errstate(all="ignore"):
            sizes = np.maximum(np.abs(probabilities), 1)  # rounding grows with a mean
            smooth = (np.abs(rise - self.absolute(beyond, probabilities) * steps) < _JUMP * sizes).all(
                axis=1, keepdims=True
            )
        return beyond if smooth.all() else np.where(smooth, beyond, slopes_of(self._predictor))

    @cached_property
    def _cells(self) -> np.ndarray:
        return self._cases.rows.numbers(self._cases.model.quantity_of(self._perturbation.column))

    @cached_property
    def _proportionally_raised(self) -> tuple[Predictor, np.ndarray]:
        if field := self._perturbation.field:
            return self._with_field(field, make("multiply", cell_of(field), number(1 + _STEP))), np.array(_STEP)
        return self._moved_by(_STEP * self._cells), np.array(_STEP)

    @cached_property
    def _raised(self) -> tuple[Predictor, np.ndarray]:
        """All the rows of a case move alike."""
        if field := self._perturbation.field:
            return self._with_field(field, make("add", cell_of(field), number(_STEP))), np.array(_STEP)
        sizes, cases = np.zeros(len(self._cases)), self._cases
        np.maximum.at(sizes, cases.case_of_row, np.where(self._changing, np.abs(self._cells), 0))
        steps = _STEP * np.where(sizes > 0, sizes, 1)
        return self._moved_by(steps[cases.case_of_row]), steps[:, None]

    @cached_property
    def _changing(self) -> np.ndarray:
        return alternative_rows(self._cases, self._perturbation.alternatives) & np.isfinite(self._cells)

    def _moved_by(self, steps: np.ndarray) -> Predictor:
        """Availability stays as it is."""
        moved, cells = copy.copy(self._cases), self._cells + np.where(self._changing, steps, 0)
        moved.rows = moved.rows.overriding({leaf("column", self._perturbation.column): cells})
        return Predictor(moved)

    def _with_field(self, field: Field, value: Node) -> Predictor:
        moved = copy.copy(self._cases)
        moved.rows = moved.rows.overriding({}, changing(moved.rows.related, {field: value}))
        return Predictor(moved)

    def _slope(self, node: Node) -> Node:
        if self._perturbation.field is None:
            return derivative(node, leaf("column", self._perturbation.column))
        return slope_along(node, dict.fromkeys(readings([node], self._perturbation.column), ONE))

    def _steep(self, point: np.ndarray) -> np.ndarray:
        """The cases where a term has no finite slope, as `sqrt(x)` at 0."""
        cases, model = self._cases, self._cases.model
        values, steep = dict(zip(model.parameter_names, point, strict=True)), np.zeros(len(cases), bool)
        for utility, own in distinct_utilities(model):
            if self._perturbation.alternative is None or self._perturbation.alternative == own:
                counted = cases.available[own] if model.top.has_utilities else np.ones(len(cases), bool)
                for part in nonrandom_parts(utility):
                    if (slope := self._slope(part)) is not ZERO:
                        infinite = np.isinf(nonrandom_value(cases, slope, own, values)) & counted[..., None, :]
                        steep |= infinite.any(axis=tuple(range(infinite.ndim - 1)))
        for part in data_parts(model.structure):
            steep |= np.isinf(cases.values(self._slope(part)))
        return steep


class FurtherSlopes(Slopes):
    """Of the other outcomes' predictions themselves, which may be 0 or negative. Arrays are [case, column]."""

    def predicted(self, predictor: Predictor, point: np.ndarray) -> np.ndarray:
        return predictor.further(point)

    def absolute(self, slopes: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return slopes

    def _exact(self, predictor: Predictor, point: np.ndarray, predicted: np.ndarray, relative: bool) -> np.ndarray:
        return predictor.further_slopes(point, self._perturbation.column, self._perturbation.alternative, relative)

    def _steep(self, point: np.ndarray) -> np.ndarray:
        cases = self._cases
        values, steep = dict(zip(cases.model.parameter_names, point, strict=True)), np.zeros(len(cases), bool)
        for outcome in outcomes_of(cases.model)[1:]:
            for part in (part for each in outcome.expressions for part in nonrandom_parts(each)):
                if (slope := self._slope(part)) is not ZERO:
                    steep |= np.isinf(cases.values(slope, None, values)) & outcome.applies(cases)
        return steep
