"""The covariance that random terms add to the utilities of one case."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, make, walk
from logsum_engine.model.distributions import BOUNDED, standard_draws
from logsum_engine.model.model import Model
from logsum_engine.simulation.covariate_patterns import CovariatePatterns, Quantity
from logsum_engine.simulation.formulas import evaluate, is_random, nonrandom_parts

Terms = dict[Node, Node]  # a function of draws, or ONE: what multiplies it
_MOST_EXPANDED = 64  # terms of a product of sums that is multiplied out; a longer one is integrated whole
# Quadrature points. An integral that reads data is repeated for each covariate pattern, so it gets fewer.
# Below the fewest on an axis, a grid no longer resolves the normal density.
_POINTS, _POINTS_WITH_DATA, _MOST_ON_AN_AXIS, _FEWEST_ON_AN_AXIS = 2**18, 2**11, 4000, 20
_BLOCK_VALUES = 2**20  # 8 MB for each temporary array


class ErrorComponents:
    """Each utility is split into shocks times loadings, so that most integrals do not depend on the data."""

    def __init__(self, model: Model, utilities: Sequence[Node]) -> None:
        self._distributions = [term.distribution for term in model.random]
        self._is_long = model.is_long
        self._terms = [{shock: size for shock, size in _split(each).items() if shock is not ONE} for each in utilities]
        self._covariances: dict[tuple[Quantity, Quantity], Any] = {}

    def quantities(self) -> list[Quantity]:
        return [
            self._keyed(node, index)
            for index, terms in enumerate(self._terms)
            for shock, size in terms.items()
            for node in (size, *nonrandom_parts(shock))
        ]

    def reads_data(self, alternative: int) -> bool:
        return any(shock.has_data or size.has_data for shock, size in self._terms[alternative].items())

    def covariance(self, patterns: CovariatePatterns, first: int, second: int) -> Any:
        total: Any = 0.0
        for (left, a), (right, b) in itertools.product(self._terms[first].items(), self._terms[second].items()):
            pair = self._keyed(left, first), self._keyed(right, second)
            if pair not in self._covariances:
                self._covariances[pair] = self._integrate(patterns, pair)
            sizes = patterns.value(*self._keyed(a, first)) * patterns.value(*self._keyed(b, second))
            total = total + np.where(sizes == 0, 0.0, sizes * self._covariances[pair])
        return total

    def _keyed(self, node: Node, alternative: int | None) -> Quantity:
        return node, alternative if self._is_long and node.has_data else None

    def _integrate(self, patterns: CovariatePatterns, pair: tuple[Quantity, Quantity]) -> Any:
        left, right = (set(leaves([shock], "draw")) for shock, _ in pair)
        if left.isdisjoint(right):
            return 0.0
        terms, has_data = sorted(left | right), any(shock.has_data for shock, _ in pair)
        points, weights = _quadrature(tuple(self._distributions[term] for term in terms), has_data)
        mixture = {leaf("draw", term): each[:, None] for term, each in zip(terms, points, strict=True)}
        step, parts = max(_BLOCK_VALUES // len(weights), 1), []
        for start in range(0, len(patterns.weights) if has_data else 1, step):
            centred = []
            for shock, alternative in pair:
                known = {part: patterns.value(*self._keyed(part, alternative)) for part in nonrandom_parts(shock)}
                known = {part: each[start : start + step] if part.has_data else each for part, each in known.items()}
                values = evaluate(shock, known | mixture)
                centred.append(values - weights @ values)
            parts.append(weights @ (centred[0] * centred[1]))
        return np.concatenate(parts)


def _split(root: Node) -> Terms:
    found: dict[Node, Terms] = {}
    for node in walk([root], is_random):
        found[node] = _split_operation(node, [found[each] for each in node.args]) if is_random(node) else {ONE: node}
    return found[root]


def _split_operation(node: Node, inner: list[Terms]) -> Terms:
    if node.op == "add":
        pairs = [pair for terms in inner for pair in terms.items()]
    elif node.op == "negate":
        pairs = [(shock, make("negate", size)) for shock, size in inner[0].items()]
    elif node.op == "multiply" and (
        len(inner[0]) * len(inner[1]) <= _MOST_EXPANDED or not all(map(is_random, node.args))
    ):
        products = itertools.product(inner[0].items(), inner[1].items())
        pairs = [(make("multiply", left, right), make("multiply", a, b)) for (left, a), (right, b) in products]
    elif node.op == "divide" and not is_random(node.args[1]):
        pairs = [(shock, make("divide", size, node.args[1])) for shock, size in inner[0].items()]
    elif node.op == "where" and not is_random(test := node.args[0]):
        shocks = inner[1] | inner[2]
        pairs = [(each, make("where", test, inner[1].get(each, ZERO), inner[2].get(each, ZERO))) for each in shocks]
    else:
        return {node: ONE}
    sizes: dict[Node, list[Node]] = {}
    for shock, size in pairs:
        sizes.setdefault(shock, []).append(size)
    return {shock: make("add", *each) for shock, each in sizes.items()}


@functools.lru_cache(maxsize=8)
def _quadrature(distributions: tuple[str, ...], has_data: bool) -> tuple[np.ndarray, np.ndarray]:
    """Points by [term, point] and their weights: a grid, or Sobol points where a grid would be too coarse."""
    budget = _POINTS_WITH_DATA if has_data else _POINTS
    count = min(int(budget ** (1 / len(distributions))), _MOST_ON_AN_AXIS // (10 if has_data else 1))
    if count >= _FEWEST_ON_AN_AXIS:
        points, weights = zip(*(_axis(each, count) for each in distributions), strict=True)
        grid = np.array(np.meshgrid(*points, indexing="ij")).reshape(len(points), -1)
        return grid, functools.reduce(np.multiply.outer, weights).ravel()
    from scipy.stats import qmc  # slow to import, and few models need it

    uniforms = qmc.Sobol(len(distributions), bits=64, rng=0).random(budget).T
    return np.array(list(map(standard_draws, distributions, uniforms))), np.full(budget, 1 / budget)


def _axis(distribution: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    if distribution in BOUNDED:
        half, weights = np.polynomial.legendre.leggauss(min(count // 2, 100))
        points, weights = np.concatenate([half - 1, half + 1]) / 2, np.tile(weights, 2)
        weights = weights * (1 - np.abs(points)) if distribution == "triangular" else weights
    else:
        # Evenly spaced, which suits a censored term's kink, and wide, for a lognormal's tail.
        points = np.linspace(-1, 1, count) * min(0.4 * count, 14)
        weights = np.exp(-(points**2) / 2)
    return points, weights / weights.sum()
