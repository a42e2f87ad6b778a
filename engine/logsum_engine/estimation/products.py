"""Products of parameters, as in `lam * (w * time - cost)`, and parameters that scale a term through an `exp`.

Multiplying `lam` by k and dividing `w` by k changes only the part `lam * cost`. The log-likelihood thus has a curved
ridge on which `lam` tends to 0, and an optimiser that follows slopes cannot cross it to the other sign.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from logsum_engine.expressions.graph import ZERO, Node, leaves, walk
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model

_Powers = tuple[tuple[int, int], ...]  # a parameter's position, and 1 if it multiplies or -1 if it divides


@dataclass(frozen=True)
class Multipliers:
    """The parameters that together scale an expression, or at least the part of it that has any."""

    linear: _Powers = ()
    logarithmic: _Powers = ()  # those that are added inside an `exp`
    whole: bool = False

    @property
    def positions(self) -> list[int]:
        return [position for position, _ in self.linear + self.logarithmic]

    def times(self, point: np.ndarray, factor: float) -> np.ndarray:
        """The parameters under which the expression is `factor` times as large. An `exp` keeps its sign."""
        scaled = point.copy()
        for position, power in self.linear:
            scaled[position] *= float(factor) ** power
        for position, power in self.logarithmic:
            scaled[position] += power * np.log(abs(factor))
        return scaled


@dataclass(frozen=True)
class Product:
    outer: Multipliers
    inner: Multipliers
    factor: int | None  # the outer parameter that must leave 0 before the inner ones have any effect

    def along_ridge(self, model: Model, point: np.ndarray, factor: float) -> np.ndarray:
        moved = self.inner.times(self.outer.times(point, factor), 1 / factor)
        deviations = [each.role is Role.DEVIATION for each in model.parameters]
        return np.where(deviations, np.copysign(moved, point), moved)


class Scaling:
    """How a model's parameters scale its utilities."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._free = {each.name: position for position, each in enumerate(model.parameters) if not each.fixed}
        self._of = {ZERO: Multipliers(whole=True)}
        self._scales = [node for each in model.outcomes for node in each.scales.values()]
        self._nodes = walk([*model.indices, *self._scales], lambda node: not node.is_data)
        for node in self._nodes:
            self._of.setdefault(node, Multipliers() if node.is_data else self._multipliers(node))

    @property
    def of_utilities(self) -> Multipliers:
        """Of every choice and probit, whose errors have a set size."""
        choices = [each for each in self._model.outcomes if each.has_utilities or each.spec.choice_set.flags]
        return self._of_all(node for each in choices for node in each.indices)

    def _of_all(self, nodes: Iterable[Node]) -> Multipliers:
        return _joined([self._of[each] for each in nodes])

    @property
    def log_scales(self) -> np.ndarray:
        """For each parameter such as a lognormal's mean, 1 if its `exp` multiplies a term and -1 if it divides."""
        powers = np.zeros(len(self._model.parameters))
        sides = [side for product in self.products for side in (product.outer, product.inner)]
        for multipliers in (self._of_all([*self._model.indices, *self._scales]), *sides):
            for position, power in multipliers.logarithmic:
                powers[position] = power
        return powers

    @property
    def products(self) -> list[Product]:
        written = [node.args for node in self._nodes if node.op == "multiply" and not node.is_data]
        found = [
            self._of_latent(self._model.random[each].value, written) for each in leaves(self._model.further, "draw")
        ]
        found += [_product(self._of[first], self._of[second], may_be_zero=True) for first, second in written]
        for outcome in self._model.outcomes:
            # A scale never starts at 0, so it leaves every coefficient an effect. Those of stages move together.
            scales = self._of_all(each for each in outcome.scales.values() if self._of[each].positions)
            found.append(_product(scales, self._of_all(outcome.indices), may_be_zero=False))
        return list(dict.fromkeys(filter(None, found)))

    def _of_latent(self, term: Node, written: list[tuple[Node, ...]]) -> Product | None:
        """Loadings of the wrong sign grow without end as the term shrinks, so that it leaves where its loading is 1."""
        loadings = self._of_all(other for pair in written if term in pair for other in pair if other is not term)
        size = self._of.get(term, Multipliers())
        return Product(size, loadings, None) if size.whole and size.positions and loadings.positions else None

    def _multipliers(self, node: Node) -> Multipliers:
        parts = [self._of[each] for each in node.args]
        match node.op:
            case "parameter" if node.value in self._free:
                return Multipliers(((self._free[node.value], 1),), whole=True)
            case "exp" if constants := self._constants(node.args[0]):
                return Multipliers(logarithmic=constants, whole=True)
            case "add" | "negate" | "min" | "max":
                return _joined(parts)
            case "where":
                return _joined(parts[1:])
            case "multiply":
                return min(parts, key=_precedence)
            case "divide":
                return parts[0] if parts[0].positions or not parts[1].whole else _inverted(parts[1])
        return Multipliers()

    def _constants(self, node: Node) -> _Powers:
        """A free parameter that is a term of this sum: one for each branch, where classes have their own."""
        if node.op == "parameter" and node.value in self._free:
            return ((self._free[node.value], 1),)
        if node.op == "where":
            return self._constants(node.args[1]) + self._constants(node.args[2])
        return next(filter(None, map(self._constants, node.args)), ()) if node.op == "add" else ()


def _product(first: Multipliers, second: Multipliers, may_be_zero: bool) -> Product | None:
    outer, inner = sorted((first, second), key=_precedence)
    if not (outer.whole and outer.positions and inner.positions):
        return None
    return Product(outer, inner, outer.linear[0][0] if may_be_zero and outer.linear else None)


def _precedence(side: Multipliers) -> tuple[bool, bool, int]:
    """Of the two sides of a product, the first in this order is taken to scale it."""
    return not side.positions, not side.whole, len(side.positions)


def _joined(parts: list[Multipliers]) -> Multipliers:
    return Multipliers(
        tuple(dict.fromkeys(each for part in parts for each in part.linear)),
        tuple(dict.fromkeys(each for part in parts for each in part.logarithmic)),
        all(part.whole for part in parts),
    )


def _inverted(side: Multipliers) -> Multipliers:
    linear, logarithmic = (tuple((at, -power) for at, power in each) for each in (side.linear, side.logarithmic))
    return Multipliers(linear, logarithmic, side.whole)
