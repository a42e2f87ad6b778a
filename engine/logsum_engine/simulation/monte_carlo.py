"""Simulated choices under common random numbers, and who moves from where to where."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from logsum_engine.data.cases import Cases
from logsum_engine.expressions.graph import Node, leaf, make
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.distributions import standard_draws
from logsum_engine.model.inputs import names_read
from logsum_engine.model.model import Model
from logsum_engine.outcomes.choice import Choice
from logsum_engine.outcomes.probit import CORRELATION, Probit
from logsum_engine.simulation.cache import cached
from logsum_engine.simulation.enumeration import Setup, scenario_cases
from logsum_engine.simulation.formulas import Formula, distinct_utilities
from logsum_engine.simulation.random_utility import (
    NestValues,
    RandomStreams,
    draw_errors,
    lambda_exceeds_parent,
    pick_nest_by_nest,
)
from logsum_engine.simulation.scenarios import Scenario

# The pairs that occur, each as the base choice times the number of alternatives plus the choice; and their weights.
Moves = tuple[np.ndarray, np.ndarray]
_BLOCK_VALUES = 2**19  # nodes x replicates x cases at a time
_CASES, _PEOPLE = range(2)
_CASE_TERMS = 2**62  # the first stream of the terms that vary by case, beyond any that the errors take


@dataclass(frozen=True)
class ChoiceCounts:
    chosen: np.ndarray  # weight by [group, alternative]
    moves: Moves
    not_random_utility: bool  # whether some choice had to be picked nest by nest


def simulate_choices(
    partition: Partition, setup: Setup, scenario: Scenario, point: np.ndarray, seed: int, replicates: range
) -> ChoiceCounts:
    applied = scenario_cases(partition, setup, scenario)
    cases, model = applied.base, partition.model
    values, count = dict(zip(model.parameter_names, point, strict=True)), len(model.alternatives)
    kind = _CHOOSERS[model.spec.top.kind]
    sides = dict.fromkeys([cases, applied.cases])
    choosers = cached(
        partition, "choosers", (setup, scenario, point.tobytes()), lambda: [kind(each, values) for each in sides]
    )
    same_errors = set(names_read(model.structure)).isdisjoint(change.column for change in scenario.changes)
    keys, owners = cases.ids.keys, (cases.people or cases.ids).keys
    counts, moves = np.zeros((len(cases), count)), [(np.zeros(0, np.int64), np.zeros(0))]
    size = max(_BLOCK_VALUES // (count + len(model.nests)), 256)
    depth = max(size // max(len(cases), 1), 1)
    for first, start in itertools.product(range(0, len(cases), size), range(0, len(replicates), depth)):
        at, some = slice(first, first + size), replicates[start : start + depth]
        errors, tastes = RandomStreams(keys[at], some, seed, _CASES), RandomStreams(owners[at], some, seed, _PEOPLE)
        with np.errstate(all="ignore"):
            before = choosers[0].draw(at, errors, tastes)
            drawn = before, before if same_errors else choosers[-1].draw(at, errors, tastes)
            choices = [chooser.choose(at, each) for chooser, each in zip(choosers, drawn, strict=False)]
        cells = np.arange(errors.shape[1]) * count + choices[-1]
        counts[at] += np.bincount(cells.ravel(), minlength=counts[at].size).reshape(-1, count)
        weights = np.broadcast_to(cases.weights[at], errors.shape)
        moves.append(summed_moves([((choices[0] * count + choices[-1]).ravel(), weights.ravel())]))
    not_random_utility = any(chooser.not_random_utility for chooser in choosers)
    return ChoiceCounts(applied.grouping.sums(counts), summed_moves(moves), not_random_utility)


def summed_moves(parts: Sequence[Moves]) -> Moves:
    pairs, weights = map(np.concatenate, zip(*parts, strict=True))
    codes, distinct = pd.factorize(pairs, sort=True)
    return distinct, np.bincount(codes, weights, len(distinct))


class _RandomState(NamedTuple):
    """All that is random about a block of simulated travellers."""

    mixture: dict[Node, Any]
    nests: list[NestValues]
    errors: np.ndarray  # [alternative or equation, replicate, case]
    streams: RandomStreams


class _NetworkChooser:
    def __init__(self, cases: Cases, values: Mapping[str, float]) -> None:
        self._cases, model = cases, cases.model
        self._utilities = [
            (indices, Formula(cases, make("multiply", model.scale, each), values, indices))
            for each, indices in distinct_utilities(model)
        ]
        self._structure = {node: Formula(cases, node, values) for node in dict.fromkeys(model.structure)}
        self.not_random_utility = False

    def draw(self, at: slice, errors: RandomStreams, tastes: RandomStreams) -> _RandomState:
        mixture = _mixture(self._cases.model, self._structure, at, errors, tastes)
        count, edges = len(self._cases.available), itertools.count()
        structure = {node: formula.at(at, mixture) for node, formula in self._structure.items()}
        nests = [
            NestValues(
                structure[nest.lambda_],
                [(next(edges), each.node, np.log(structure[each.allocation])) for each in nest.members],
            )
            for nest in self._cases.model.nests
        ]
        return _RandomState(mixture, nests, draw_errors(nests, count, errors), errors)

    def choose(self, at: slice, travellers: _RandomState) -> np.ndarray:
        """[replicate, case]."""
        mixture, nests, errors, streams = travellers
        utilities = np.empty(errors.shape)
        for indices, formula in self._utilities:
            utilities[indices] = formula.at(at, mixture)
        utilities = np.where(self._cases.available[:, None, at], utilities, -np.inf)
        chosen = (utilities + errors).argmax(axis=0)
        if (broken := lambda_exceeds_parent(nests, len(utilities))).any():
            self.not_random_utility = True
            return np.where(broken, pick_nest_by_nest(nests, utilities, streams), chosen)
        return chosen


def _mixture(
    model: Model, structure: Mapping[Node, Formula], at: slice, errors: RandomStreams, tastes: RandomStreams
) -> dict[Node, Any]:
    """A person keeps one class, and one draw of a term that is not `per: case`, in all cases and scenarios."""
    mixture = {}
    for index, term in enumerate(model.random):
        uniform = errors.uniform(_CASE_TERMS + index) if term.per_case else tastes.uniform(index)
        mixture[leaf("draw", index)] = standard_draws(term.distribution, uniform)
    if model.membership:
        class_utilities = enumerate((structure[node].at(at, {}) for node in model.membership), len(model.random))
        classes = np.argmax([utility + tastes.gumbel(stream) for stream, utility in class_utilities], axis=0)
        mixture |= {leaf("class", index): (classes == index) * 1.0 for index in range(len(model.membership))}
    return mixture


class _ProbitChooser:
    not_random_utility = False

    def __init__(self, cases: Cases, values: Mapping[str, float]) -> None:
        self._model = model = cases.model
        # Each index where the other outcome is 0, and where it is 1.
        ends = [cases.with_choices(np.full(len(cases), outcome)) for outcome in (0, 3)]
        self._indices = [[Formula(each, index, values) for each in ends] for index in model.utilities]
        self._structure = {node: Formula(cases, node, values) for node in dict.fromkeys(model.structure)}

    def draw(self, at: slice, errors: RandomStreams, tastes: RandomStreams) -> _RandomState:
        mixture = _mixture(self._model, self._structure, at, errors, tastes)
        rho = self._structure[self._model.top.auxiliary[CORRELATION]].at(at, mixture)
        shock, other = (standard_draws("normal", errors.uniform(k)) for k in (0, 1))
        return _RandomState(mixture, [], np.array([shock, rho * shock + np.sqrt(1 - rho**2) * other]), errors)

    def choose(self, at: slice, travellers: _RandomState) -> np.ndarray:
        first, second = (
            [index.at(at, travellers.mixture) + each > 0 for index in pair]
            for pair, each in zip(self._indices, travellers.errors, strict=True)
        )
        # At most one index holds the other outcome, so two substitutions settle both.
        one = np.where(np.where(first[0], second[1], second[0]), first[1], first[0])
        return 2 * one + np.where(one, second[1], second[0])


_CHOOSERS: dict[str, type[_NetworkChooser | _ProbitChooser]] = {
    Choice.kind: _NetworkChooser,
    Probit.kind: _ProbitChooser,
}
