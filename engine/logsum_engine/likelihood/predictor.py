"""What a model says about each case at given parameter values."""

import copy
import math
from dataclasses import replace

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.data.cases import Cases
from logsum_engine.data.identifiers import mix, salt
from logsum_engine.data.needs import data_parts
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, make, substitute, walk
from logsum_engine.likelihood.objective import unit_scores
from logsum_engine.likelihood.outcome_kernels import OutcomeKernels
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model, Parameter
from logsum_engine.model.spec import Draws

_PROBE = " probe"  # starts the name of a parameter that no model file can name


class Predictor:
    """Arrays are [case] or [case, alternative]. Mixtures are averaged without regard to observed choices."""

    def __init__(self, cases: Cases, sample: Sample | None = None) -> None:
        """`sample` is that of the cases, if it is at hand."""
        self.cases, self.model = cases, cases.model.for_prediction()
        self._kernels = OutcomeKernels(
            cases, self.model, None if sample is None or sample.model.has_choices else sample
        )
        self._perturbed: dict[tuple[str, int | None, bool], OutcomeKernels] = {}

    def probabilities(self, point: np.ndarray) -> np.ndarray:
        return self.probabilities_and_logsums(point)[0]

    def probabilities_and_logsums(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logsum is W_root over the scale, and NaN where the outcome has none."""
        probabilities, logsums = self._kernels.outcome.predict(self._kernels, point)
        return self._checked(probabilities), logsums

    def class_probabilities(self, point: np.ndarray) -> np.ndarray:
        """[case, class], before any choice is seen."""
        values = dict(zip(self.model.parameter_names, point, strict=True))
        utilities = np.stack([self.cases.values(node, None, values) for node in self.model.membership], axis=1)
        weights = np.exp(utilities - utilities.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def slopes(
        self, point: np.ndarray, column: str, alternative: int | None = None, relative: bool = False
    ) -> np.ndarray:
        """The exact derivative of each log-probability in a column, or in its logarithm (an elasticity).

        It follows the column through variables, scales, lambdas, allocations and membership. Comparisons count as
        constant, and an unavailable alternative has 0. In long data `alternative` changes that one's rows alone.
        """
        if (key := (column, alternative, relative)) not in self._perturbed:
            self._perturbed[key] = OutcomeKernels(self.cases, _perturbed(self.model, *key))
        return self._perturbed[key].scores_by_label(np.append(point, 0.0))[..., 0]

    def draw_choices(self, point: np.ndarray, *seed: int) -> np.ndarray:
        """Each case's chosen alternative. A person keeps one draw and one class.

        The random numbers depend on the seed and the ids alone, so scenarios and partitions share them.
        """
        cases, model = self.cases, self.model
        if not model.is_mixture:
            return _pick(self.probabilities(point), cases.ids.keys, salt(*seed, 0))
        sample = Sample(cases, replace(model, draws=Draws(1, "pseudo", int(salt(*seed, 1)))))
        if model.membership:
            classes = _pick(self.class_probabilities(point), (cases.people or cases.ids).keys, salt(*seed, 2))
            probabilities = np.zeros(cases.available.T.shape)
            for index in range(len(model.membership)):
                means = sample.runner.means(point, index)[: len(cases)][classes == index]
                probabilities[classes == index] = means[:, :-2] / means[:, -1:]
        else:
            probabilities = sample.runner.means(point)[: len(cases), :-2]
        return _pick(self._checked(probabilities), cases.ids.keys, salt(*seed, 0))

    def _checked(self, probabilities: np.ndarray) -> np.ndarray:
        if (bad := ~(np.abs((probabilities * self.cases.available.T).sum(axis=1) - 1) < 1e-6)).any():
            raise InputError(
                f"These parameter values give no probabilities in {self.cases.name(bad)}. Check that every lambda is "
                "positive, allocations are neither negative nor all 0, a correlation is inside (-1, 1) and every "
                "utility is finite.",
                "bad_values",
            )
        return probabilities


def posterior_means(cases: Cases, point: np.ndarray, nodes: list[Node]) -> tuple[Sample, np.ndarray]:
    """[unit, node]: the mean of each expression over draws and classes, given the unit's observed choices.

    Covariates are taken at their mean over the unit's rows that use them. A unit with none has NaN.
    """
    probes = [leaf("parameter", f"{_PROBE} {index}") for index in range(len(nodes))]
    given: dict[Node, np.ndarray] = {}
    terms, unknown = [], np.zeros((len(nodes), len(cases.rows)), bool)
    for index, (probe, node) in enumerate(zip(probes, nodes, strict=True)):
        stand_ins = {part: leaf("given", (index, position)) for position, part in enumerate(data_parts([node]))}
        for part, stand_in in stand_ins.items():
            given[stand_in] = _unit_means(cases, part, node)
            unknown[index] |= np.isnan(given[stand_in])
        terms.append(make("multiply", probe, substitute(node, stand_ins)))
    cases = copy.copy(cases)
    cases.rows = cases.rows.overriding({key: np.nan_to_num(values, nan=1.0) for key, values in given.items()})
    sample = Sample(cases, replace(_with_probes(cases.model, probes), tilt=make("add", *terms)))
    means = unit_scores(sample, np.append(point, np.zeros(len(nodes))))[:, len(point) : -1]
    if not np.isfinite(means).all():
        raise InputError("These parameter values give no likelihood. Check lambdas and allocations.", "bad_values")
    return sample, np.where(unknown[:, cases.first_row[sample.first_case]].T, np.nan, means)


def _unit_means(cases: Cases, part: Node, user: Node) -> np.ndarray:
    """For each row, the mean over the rows of its unit in which an available alternative's utility holds `user`."""
    using = [index for index, utility in enumerate(cases.model.utilities) if user in walk([utility])]
    counted = np.logical_or.reduce(
        [cases.rows_of(cases.available[index], index) for index in using or range(len(cases.available))]
    )
    values, unit = cases.rows.numbers(part), (cases.people or cases.ids).codes[cases.case_of_row]
    counted &= np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return (np.bincount(unit, np.where(counted, values, 0)) / np.bincount(unit, counted))[unit]


def _pick(probabilities: np.ndarray, keys: np.ndarray, seed: np.uint64) -> np.ndarray:
    uniform = ((mix(keys ^ seed) >> np.uint64(12)) + 0.5) * 2.0**-52
    cumulative = probabilities.cumsum(axis=1)
    return (cumulative < uniform[:, None] * cumulative[:, -1:]).sum(axis=1)


def _with_probes(model: Model, probes: list[Node]) -> Model:
    extra = (Parameter(probe.value, Role.COEFFICIENT, 0.0, -math.inf, math.inf, False) for probe in probes)
    return replace(model, parameters=(*model.parameters, *extra))


def _perturbed(model: Model, column: str, alternative: int | None, relative: bool) -> Model:
    """Moves the column by a new last parameter, to first order, so that this parameter's score is the slope."""
    variable, size, probe = leaf("column", column), model.quantity_of(column), leaf("parameter", _PROBE)
    moved = {}
    for part in data_parts([*model.utilities, *model.structure]):
        if (slope := derivative(part, variable)) is not ZERO:
            slope = make("where", size, make("multiply", size, slope), ZERO) if relative else slope
            moved[part] = make("add", part, make("multiply", probe, slope))

    def move(node: Node) -> Node:
        return substitute(node, moved)

    model = _with_probes(model, [probe])
    if alternative is not None and model.is_long:
        utilities = (move(each) if index == alternative else each for index, each in enumerate(model.utilities))
        return model.with_top(indices=tuple(utilities))
    return model.mapped(move)
