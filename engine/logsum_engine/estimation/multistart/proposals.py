"""Where the default search starts next: at random, and where each family is known to hide other optima."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np

from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import in_exponents, used_in, with_role
from logsum_engine.estimation.multistart.points import Box
from logsum_engine.estimation.multistart.symmetry import loadings_on
from logsum_engine.estimation.products import Scaling
from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.equations import Role

_STREAM = 105  # sets these random numbers apart from others of the same seed


@dataclass(frozen=True)
class Proposal:
    """Plain values, since a unit stores them."""

    number: int
    start: list[float]
    held: list[int]  # parameters that keep their starts until the others have adapted to them
    exact: bool  # whether it must run on all the draws and the whole sample


class _Start(NamedTuple):
    point: np.ndarray
    held: Sequence[int] = ()
    exact: bool = False


def propose(objective: Objective, centre: np.ndarray, best: np.ndarray, numbers: range, seed: int) -> list[Proposal]:
    """`centre` is the default start, and `best` the highest point so far."""
    proposer = _Proposer(objective, centre, best, numbers, seed)
    proposals = []
    for number, kind in zip(numbers, cycle(proposer.kinds())):
        point, held, exact = kind()
        proposals.append(Proposal(number, proposer.box.inside(point).tolist(), [int(each) for each in held], exact))
    return proposals


class _Proposer:
    def __init__(self, objective: Objective, centre: np.ndarray, best: np.ndarray, numbers: range, seed: int) -> None:
        self._model = model = objective.model
        self._feasible, self._best, self.box = FeasibleSet.of(model), best, Box(objective, centre)
        self._is_later_round = numbers.start > 2
        self._random = np.random.default_rng([seed, _STREAM, numbers.start])
        # A Latin hypercube, so that even a few starts cover each parameter's range.
        strata = self._random.permuted(np.tile(np.arange(len(numbers))[:, None], len(best)), axis=0)
        # Random numbers go to parameters by name, so that the order of a model's entries changes no start.
        self._ranks = np.argsort(np.argsort(model.parameter_names))
        self._shares = iter(((strata + self._random.random(strata.shape)) / len(numbers))[:, self._ranks])
        shaped = [each for each in model.outcomes if not each.has_linear_auxiliary]
        structure = [*model.membership, *(node for each in shaped for node in each.expressions[len(each.indices) :])]
        self._structural = used_in(model, structure) & (self._feasible.lower < self._feasible.upper)
        self._factors = [each.factor for each in Scaling(model).products if each.factor is not None]
        self._lambdas = np.flatnonzero(with_role(model, Role.LAMBDA))
        self._tightened = self._in_turn(sorted(self._lambdas.tolist(), key=self._ranks.__getitem__))
        self._mirrors = [each for term in model.random if (each := loadings_on(model, term))]
        self._mirrored = self._in_turn(self._mirrors)

    def _in_turn(self, items: list) -> Iterator:
        return cycle([items[each] for each in self._random.permutation(len(items))])

    def kinds(self) -> list[Callable[[], _Start]]:
        """They take turns."""
        model = self._model
        if model.class_siblings or model.random:
            kinds = [self._anywhere, *[self._split_class] * 2 * bool(model.class_siblings)]
            return kinds + [self._wider_tastes] * bool(model.random) + [self._mirrored_draw] * bool(self._mirrors)
        kinds = [self._other_structure] * int(self._structural.any())
        if any(each.nests_overlap for each in model.outcomes) and len(self._lambdas):
            kinds += [self._tight_nest, self._tight_nest_in_other_structure]
        has_thresholds = any(each.has_linear_auxiliary for each in model.outcomes)  # they need not be linear
        return kinds if kinds and model.has_linear_utilities and not has_thresholds else [self._anywhere, *kinds]

    def _anywhere(self) -> _Start:
        return _Start(self.box.at(next(self._shares)), self._factors)

    def _other_structure(self) -> _Start:
        """Given lambdas, scales, gammas or a correlation, linear coefficients have little choice of where to go."""
        return _Start(
            np.where(self._structural, self._anywhere().point, self._best), np.flatnonzero(self._structural).tolist()
        )

    def _tight_nest(self, around: np.ndarray | None = None) -> _Start:
        """A nest whose members are all but perfect substitutes gives a narrow optimum, which few paths lead to."""
        point, tight = (self._best if around is None else around).copy(), next(self._tightened)
        # Within 0.04 of the bound, and mostly closer.
        point[tight] = self._feasible.lower[tight] + 0.04 * self._random.random() ** 2
        return _Start(point, [tight])

    def _tight_nest_in_other_structure(self) -> _Start:
        return self._tight_nest(self._other_structure().point)

    def _split_class(self) -> _Start:
        """Gives up one class, and uses it to split another."""
        model, point = self._model, self._best.copy()
        siblings = np.array(model.sibling_positions)
        lost, split = siblings.T[self._random.permutation(siblings.shape[1])[:2]]
        apart = (self._anywhere().point - self.box.centre)[split] / 2
        point[lost], point[split] = self._best[split] + apart, self._best[split] - apart
        # Equal shares, lest the new class start empty.
        return _Start(
            np.where(used_in(model, list(model.membership)), [each.start for each in model.parameters], point)
        )

    def _wider_tastes(self) -> _Start:
        """Deviations that are too small hide in a smaller scale of the utilities, so both grow."""
        # By enough to leave the optimum, and less in an exponent, where growth compounds.
        point = Scaling(self._model).of_utilities.times(self._best, self._random.uniform(1.2, 2.0))
        deviations = with_role(self._model, Role.DEVIATION)
        growth = self._random.uniform(1.2, 2.5, len(point))[self._ranks] ** np.where(in_exponents(self._model), 0.4, 1)
        wider = np.maximum(np.abs(self._best), np.abs(self.box.centre)) * growth
        # A search that is still open has met optima made by simulation noise, to which few draws would lead back.
        return _Start(np.where(deviations, wider, point), exact=self._is_later_round)

    def _mirrored_draw(self) -> _Start:
        """With a deviation near 0 and its loadings of the wrong sign, the way out leads through its bound."""
        point, deviations = self._best.copy(), with_role(self._model, Role.DEVIATION)
        point[next(self._mirrored)] *= -1
        return _Start(np.where(deviations, np.maximum(point, self.box.centre / 2), point))
