"""What a model says about each case at given parameter values."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.data.cases import Cases
from logsum_engine.data.identifiers import salt
from logsum_engine.data.needs import data_parts
from logsum_engine.expressions.calculus import derivative, slope_along
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, make, substitute, walk
from logsum_engine.likelihood.objective import unit_scores
from logsum_engine.likelihood.outcome_kernels import PROBE, OutcomeKernels, with_probes
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.inputs import readings
from logsum_engine.model.model import Model
from logsum_engine.model.spec import Draws
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import Values, pick

_FURTHER = 2  # the streams of random numbers that the top-level choice, the draws and the classes leave


class Predictor:
    """Arrays are [case] or [case, alternative]. Mixtures are averaged without regard to observed choices."""

    def __init__(self, cases: Cases, sample: Sample | None = None) -> None:
        """`sample` is that of the cases, if it is at hand."""
        self.cases, self.model = cases, cases.model.for_prediction()
        self._kernels = OutcomeKernels(
            cases, self.model, None if sample is None or sample.model.has_choices else sample
        )
        self._perturbed: dict[tuple[str, int | None, bool], OutcomeKernels] = {}
        self._further_perturbed: dict[tuple[str, int | None, bool], list[OutcomeKernels]] = {}

    def probabilities(self, point: np.ndarray) -> np.ndarray:
        return self.probabilities_and_logsums(point)[0]

    def probabilities_and_logsums(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logsum is W_root over the scale, and NaN where the outcome has none."""
        probabilities, logsums = self._kernels.outcome.predict(self._kernels, point)
        return self._kernels.checked(probabilities) if self.model.alternatives else probabilities, logsums

    def predictions(self, point: np.ndarray) -> np.ndarray:
        """[case, `model.predicted`]. An outcome has NaN where it does not apply."""
        return np.hstack([self.probabilities(point), np.where(self.counted > 0, self.further(point), np.nan)])

    def further(self, point: np.ndarray) -> np.ndarray:
        """[case, column] of the outcomes under `outcomes`, and 0 where one does not apply."""
        parts = []
        for kernels in self._further:
            predicted = kernels.outcome.predict(kernels, point)[0]
            parts.append(kernels.checked(predicted) if kernels.outcome.is_discrete else predicted)
        return self._side_by_side(parts)

    def _side_by_side(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.where(self.counted > 0, np.hstack(parts), 0.0) if parts else self.counted

    @cached_property
    def counted(self) -> np.ndarray:
        """How much each case counts in a mean of `further`. With `per: person`, a person's cases add up to 1."""
        cases, parts = self.cases, [np.zeros((len(self.cases), 0))]
        for outcome in outcomes_of(self.model)[1:]:
            shares = outcome.applies(cases) * 1.0
            if outcome.spec.per_person and cases.people is not None:
                shares /= np.bincount(cases.people.codes)[cases.people.codes]
            parts.append(np.repeat(shares[:, None], len(outcome.columns), axis=1))
        return np.hstack(parts)

    @cached_property
    def _further(self) -> list[OutcomeKernels]:
        return _further_kernels(self.cases, self.model)

    def class_probabilities(self, point: np.ndarray) -> np.ndarray:
        """[case, class], before any choice is seen."""
        values = dict(zip(self.model.parameter_names, point, strict=True))
        utilities = np.stack([self.cases.values(node, None, values) for node in self.model.membership], axis=1)
        weights = np.exp(utilities - utilities.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def slopes(
        self, point: np.ndarray, column: str, alternative: int | None = None, relative: bool = False
    ) -> np.ndarray:
        """The exact derivative of each log-probability in a column or a field, or in its logarithm (an elasticity).

        It follows the column through variables, scales, lambdas, allocations and membership. Comparisons count as
        constant, and an unavailable alternative has 0. In long data `alternative` changes that one's rows alone.
        """
        if not self.model.alternatives:
            return np.zeros((len(self.cases), 0))
        if (key := (column, alternative, relative)) not in self._perturbed:
            self._perturbed[key] = OutcomeKernels(self.cases, _perturbed(self.model, *key))
        kernels = self._perturbed[key]
        return kernels.outcome.log_slopes(kernels, np.append(point, 0.0), leaf("parameter", PROBE))

    def further_slopes(
        self, point: np.ndarray, column: str, alternative: int | None = None, relative: bool = False
    ) -> np.ndarray:
        """As `slopes`, of `further` itself and not of its logarithm, since a mean may be 0 or negative."""
        if (key := (column, alternative, relative)) not in self._further_perturbed:
            self._further_perturbed[key] = _further_kernels(self.cases, _perturbed(self.model, *key))
        point, probe = np.append(point, 0.0), leaf("parameter", PROBE)
        return self._side_by_side([each.outcome.slopes(each, point, probe) for each in self._further_perturbed[key]])

    def draw(self, point: np.ndarray, *seed: int) -> list[Values]:
        """What each outcome shows in each case. A person keeps one draw and one class, in all cases and outcomes.

        The random numbers depend on the seed and the ids alone, so scenarios and partitions share them.
        """
        cases, model, people = self.cases, self.model, (self.cases.people or self.cases.ids).keys
        if model.random:
            model = replace(model, draws=Draws(1, "pseudo", int(salt(*seed, 1)), model.draws.order))
        if model.membership:
            classes = pick(self.class_probabilities(point), people ^ salt(*seed, 2))
            members = {leaf("class", each): leaf("given", ("class", each)) for each in range(len(model.membership))}
            cases = cases.with_given({given: (classes == each.value) * 1.0 for each, given in members.items()})
            model = replace(model, membership=()).mapped(lambda node: substitute(node, members))
        drawn = []
        for position, outcome in enumerate(outcomes_of(model)):
            plain = position == 0 and not self.model.is_mixture
            kernels = self._kernels if plain else OutcomeKernels(cases, model.for_prediction(position))
            keys = people if outcome.spec.per_person else cases.ids.keys
            drawn.append(outcome.draw(kernels, point, keys ^ salt(*seed, _FURTHER + position if position else 0)))
        return drawn

    def drawn_cases(self, point: np.ndarray, *seed: int) -> Cases:
        cases = copy.copy(self.cases)
        for outcome, values in zip(outcomes_of(self.model), self.draw(point, *seed), strict=True):
            cases = outcome.showing(cases, values)
        return cases


def _further_kernels(cases: Cases, model: Model) -> list[OutcomeKernels]:
    return [OutcomeKernels(cases, model.for_prediction(each)) for each in range(1, len(model.outcomes))]


def posterior_means(cases: Cases, point: np.ndarray, nodes: list[Node]) -> tuple[Sample, np.ndarray]:
    """[unit, node]: the mean of each expression over draws and classes, given the unit's observed choices.

    Covariates are taken at their mean over the unit's rows that use them. A unit with none has NaN.
    """
    probes = [leaf("parameter", f"{PROBE} {index}") for index in range(len(nodes))]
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
    sample = Sample(cases, replace(with_probes(cases.model, probes), tilt=make("add", *terms)))
    means = unit_scores(sample, np.append(point, np.zeros(len(nodes))))[:, len(point) : -1]
    if not np.isfinite(means).all():
        raise InputError("These parameter values give no likelihood. Check lambdas and allocations.", "bad_values")
    return sample, np.where(unknown[:, cases.first_row[sample.first_case]].T, np.nan, means)


def _unit_means(cases: Cases, part: Node, user: Node) -> np.ndarray:
    """For each row, the mean over the rows of its unit in which an available alternative or an outcome uses `user`."""
    using = [index for index, utility in enumerate(cases.model.utilities) if user in walk([utility])]
    uses = [cases.rows_of(cases.in_play(index), index) for index in using]
    further = (each for each in outcomes_of(cases.model)[1:] if user in walk(each.expressions))
    uses += [cases.rows_of(each.applies(cases), None) for each in further]
    uses = uses or [cases.rows_of(each, index) for index, each in enumerate(cases.available)]
    counted = np.logical_or.reduce(uses or [np.ones(len(cases.rows), bool)])
    values, unit = cases.rows.numbers(part), (cases.people or cases.ids).codes[cases.case_of_row]
    counted &= np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return (np.bincount(unit, np.where(counted, values, 0)) / np.bincount(unit, counted))[unit]


def _perturbed(model: Model, column: str, alternative: int | None, relative: bool) -> Model:
    """Moves the column by a new last parameter, to first order, so that this parameter's score is the slope."""
    variable, size, probe = leaf("column", column), model.quantity_of(column), leaf("parameter", PROBE)
    of_field = [] if column in model.columns else readings(model.expressions, column)
    moved = {}
    for part in data_parts(model.expressions):
        if of_field:  # all its cells move, and one expression may read several
            slope = slope_along(part, {each: each if relative else ONE for each in of_field})
        elif (slope := derivative(part, variable)) is not ZERO and relative:
            slope = make("where", size, make("multiply", size, slope), ZERO)
        if slope is not ZERO:
            moved[part] = make("add", part, make("multiply", probe, slope))

    def move(node: Node) -> Node:
        return substitute(node, moved)

    model = with_probes(model, [probe])
    if alternative is not None and model.is_long:
        utilities = (move(each) if index == alternative else each for index, each in enumerate(model.utilities))
        return model.with_top(indices=tuple(utilities))
    return model.mapped(move)
