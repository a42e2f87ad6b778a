"""Expected and simulated quantities of an MDCEV outcome. Cases go through in blocks, with all their draws."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.data.cases import Cases
from logsum_engine.data.identifiers import mix, salt, uniforms
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import Node, Uses, leaf, leaves, substitute, walk
from logsum_engine.model.distributions import standard_draws
from logsum_engine.outcomes.base import Kernels
from logsum_engine.outcomes.mdcev_demand import Consumers, Demand

DRAWS = 256  # for each case, whose own scrambling makes the errors of different cases cancel in a total
_BLOCK_VALUES = 2**16  # goods x draws x cases at a time, which stay in the processor's cache
_BITS = 32


class Market(NamedTuple):
    """What a forecast reads of an outcome."""

    name: str
    outside: int | None
    nodes: list[Node]  # the utilities, prices, gammas and alphas of all goods, then the budget and sigma
    available: np.ndarray  # [good, case]
    cases: np.ndarray  # the positions of those to forecast. The others have no budget, and consume nothing
    keys: np.ndarray  # of each case's random numbers


def expected_quantities(market: Market, kernels: Kernels, point: np.ndarray) -> np.ndarray:
    """[case, good]."""
    return _expectations(market, kernels, point, None)[0]


def expected_log_slopes(market: Market, kernels: Kernels, point: np.ndarray, parameter: Node) -> np.ndarray:
    """[case, good]: exact for the draws that `expected_quantities` uses, and 0 for a good that none consumes."""
    means, slopes = _expectations(market, kernels, point, parameter)
    return np.divide(slopes, means, out=np.zeros_like(means), where=means > 0)


def drawn_quantities(market: Market, kernels: Kernels, point: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """[good, case], from kernels that hold one draw and one class."""
    at, quantities = market.cases, np.zeros(market.available.shape)
    values = kernels.means(market.nodes, point)[at].T[:, None]
    errors = _gumbel(uniforms(keys[at] ^ _salts(len(quantities))))
    quantities[:, at] = _demand(market, kernels.cases, at, list(values), errors[:, None]).quantities[:, 0]
    return quantities


def _expectations(market: Market, kernels: Kernels, point: np.ndarray, parameter: Node | None) -> np.ndarray:
    """[2, case, good]: the means, and their derivatives in the parameter if there is one."""
    cases, model, goods = kernels.cases, kernels.model, len(market.available)
    values = dict(zip(model.parameter_names, point, strict=True))
    moves = [] if parameter is None else [derivative(node, parameter) for node in market.nodes]
    formulas = _Formulas([*market.nodes, *moves], cases, values)
    shares, share_slopes = _class_shares(kernels, values, parameter)
    terms, sums = leaves(market.nodes, "draw"), np.zeros((2, goods, len(cases)))
    terms = [term for term in model.draw_order if term in terms]
    for at, points in _blocks(market, goods + len(terms)):
        errors = _gumbel(points[:goods])
        mixture: dict[Node, Any] = {
            leaf("draw", term): standard_draws(model.random[term].distribution, each)
            for term, each in zip(terms, points[goods:], strict=True)
        }
        for current in range(len(shares)):
            found = formulas.at(at, mixture | {leaf("class", each): each == current for each in range(len(shares))})
            demand = _demand(market, cases, at, found[: len(market.nodes)], errors)
            means = demand.quantities.mean(axis=1)
            sums[0][:, at] += shares[current, at] * means
            if moves:
                moved = _consumers([np.nan_to_num(each) for each in found[len(market.nodes) :]], errors)
                slopes = demand.slopes(moved).mean(axis=1)
                sums[1][:, at] += shares[current, at] * slopes + share_slopes[current, at] * means
    return sums.transpose(0, 2, 1)


def _class_shares(kernels: Kernels, values: dict[str, float], parameter: Node | None) -> tuple[np.ndarray, np.ndarray]:
    """[class, case], and their derivatives."""
    cases, membership = kernels.cases, kernels.model.membership
    if not membership:
        return np.ones((1, len(cases))), np.zeros((1, len(cases)))
    utilities = np.array([cases.values(node, None, values) for node in membership])
    shares = np.exp(utilities - np.logaddexp.reduce(utilities, axis=0))
    if parameter is None:
        return shares, np.zeros_like(shares)
    moves = np.array([cases.values(derivative(node, parameter), None, values) for node in membership])
    return shares, shares * (moves - (shares * moves).sum(axis=0))


def _blocks(market: Market, dimensions: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some cases, and their uniform numbers as [dimension, draw, case]: Sobol points, shifted by each case's key."""
    from scipy.stats import qmc  # slow to import

    points = (qmc.Sobol(dimensions, bits=_BITS, rng=0).random(DRAWS).T * 2.0**_BITS).astype(np.uint32)
    size, salts = max(_BLOCK_VALUES // (dimensions * DRAWS), 1), _salts(dimensions)
    for first in range(0, len(market.cases), size):
        at = market.cases[first : first + size]
        shifts = (mix(market.keys[at] ^ salts) >> np.uint64(_BITS)).astype(np.uint32)
        yield at, ((points[:, :, None] ^ shifts[:, None]) + 0.5) * 2.0**-_BITS


def _salts(count: int) -> np.ndarray:
    return np.array([[salt(count, each)] for each in range(count)], np.uint64)


def _gumbel(uniform: np.ndarray) -> np.ndarray:
    return -np.log(-np.log(uniform))


class _Formulas:
    """Expressions in which all that is not random is worked out once, and stands in as a parameter."""

    def __init__(self, roots: list[Node], cases: Cases, values: dict[str, float]) -> None:
        order = walk(roots, lambda node: bool(node.uses & Uses.MIXING))
        parts = [node for node in order if not node.uses & Uses.MIXING]
        stand_ins = {node: leaf("parameter", node) for node in order if not node.args or not node.uses & Uses.MIXING}
        self._parts = {node: cases.values(node, None, values) for node in parts}
        self._roots = [substitute(root, stand_ins) for root in roots]

    def at(self, cases: np.ndarray, mixture: dict[Node, Any]) -> list[np.ndarray]:
        """Each as [draw or 1, case]."""
        known: dict[Any, Any] = {node: each[None, cases] for node, each in self._parts.items()} | mixture
        return [value_of(root, known) + np.zeros((1, len(cases))) for root in self._roots]


def _consumers(values: Sequence[np.ndarray], errors: np.ndarray) -> Consumers:
    """From the values of a market's nodes, or from their derivatives."""
    goods, (budget, sigma) = len(errors), values[-2:]
    utility, price, gamma, alpha = (
        np.array(np.broadcast_arrays(*values[first : first + goods])) for first in range(0, 4 * goods, goods)
    )
    return Consumers(utility + sigma * errors, price, gamma, alpha, budget)


def _demand(market: Market, cases: Cases, at: np.ndarray, values: Sequence[np.ndarray], errors: np.ndarray) -> Demand:
    consumers = _consumers(values, errors)
    for problem, holds in (
        ("a utility is not finite", np.isfinite(consumers.utility)),
        ("a price is not positive", consumers.price > 0),
        ("a gamma is not positive", consumers.gamma > 0),
        ("an alpha is not below 1", consumers.alpha < 1),
        ("sigma is not positive", values[-1] > 0),
        ("the budget is not positive", consumers.budget > 0),
        ("no good is available", market.available[:, at].any(axis=0)),
    ):
        if not holds.all():
            bad = np.isin(np.arange(len(cases)), at[~holds.reshape(-1, len(at)).all(axis=0)])
            raise InputError(
                f"The outcome '{market.name}' has no forecast, because {problem}, first in {cases.name(bad)}. Check "
                "the parameter values, the data and the scenario.",
                "bad_values",
            )
    utility = np.where(market.available[:, None, at], consumers.utility, -np.inf)
    return Demand(consumers._replace(utility=utility), market.outside)
