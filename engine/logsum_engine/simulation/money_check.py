"""Checks the declared marginal utility of money against the slopes of the utilities.

Nothing says which columns are costs. One is known by having `money` as its slope, and other costs by their names.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from logsum_engine.core.notices import listing
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, make
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.model import Model
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.formulas import Formula, mixtures_at
from logsum_engine.simulation.scenarios import Scenario

_Derivative = tuple[int, str, Node]  # of an alternative's utility, in a column
_TOLERANCE = 0.01  # money may be typed as a rounded number
_CENTRAL_DRAWS = (-0.6, 0.3)  # inside every distribution's range, and not symmetric


@dataclass(frozen=True)
class _Slope:
    """Of one utility in one column. The ratios are those of minus the slope to money, where the slope is not 0."""

    alternative: int
    column: str
    attribute: str  # the column's name without the alternative's
    node: Node
    lowest: float
    highest: float

    @property
    def is_constant(self) -> bool:
        return 0 < self.highest <= self.lowest * (1 + _TOLERANCE)

    @property
    def is_money(self) -> bool:
        return 1 - _TOLERANCE <= self.lowest <= self.highest <= 1 + _TOLERANCE

    def is_changed_by(self, scenario: Scenario) -> bool:
        return any(
            each.column == self.column and self.alternative in (each.alternatives or [self.alternative])
            for each in scenario.changes
        )


class MoneyCheck:
    def __init__(
        self, model: Model, partitions: Partitions, columns: tuple[str, ...], money: Node, point: np.ndarray
    ) -> None:
        own = _parameters(money)
        slopes = _slopes(model, partitions, columns, money, point, _derivatives(model))
        related = [each for each in slopes if own & _parameters(each.node)]
        if related and not _costs(slopes, own):
            # The cost may be a product of columns, as in b_cost * price * distance.
            interacting = frozenset(leaves([money], "column"))
            products = [
                (each.alternative, each.column, node)
                for each in slopes
                if (node := _without_factors(each.node, interacting | {each.column})) is not each.node
                or each in related
            ]
            if _costs(per_unit := _slopes(model, partitions, columns, money, point, products), own):
                slopes = per_unit
        costs = _costs(slopes, own)
        # Money is the slope of no column, although its parameters are in theirs: no change can be priced with it.
        self._unfounded = [] if costs else related
        # Other parameters, or a curve, where another alternative's cost has money's slope. A factor of data is a
        # conversion, as with a cost that is shared among a car's occupants.
        forms = {(each.attribute, _parameters(each.node)) for each in costs}
        attributes = {each.attribute for each in costs}
        self._unlike = [
            each
            for each in slopes
            if each.attribute in attributes
            and each not in costs
            and ((each.attribute, _parameters(each.node)) not in forms or each.column in leaves([each.node], "column"))
        ]
        # A number inside `money` is a conversion that is meant, such as a value of time.
        if not any(each.is_money for each in costs) and all(abs(each) == 1 for each in leaves([money], "number")):
            self._unlike += costs

    def mismatch(self, scenario: Scenario) -> str | None:
        """Why the scenario's surplus may be wrong."""
        changed = [each for each in (*self._unfounded, *self._unlike) if each.is_changed_by(scenario)]
        if not (slopes := changed or self._unfounded):
            return None
        ratios = f"{min(each.lowest for each in slopes):.3g}", f"{max(each.highest for each in slopes):.3g}"
        return (
            f"The utility's slope in {listing(dict.fromkeys(repr(each.column) for each in slopes), 4)} is "
            f"{' to '.join(dict.fromkeys(ratios))} times the one that `money` declares, so the consumer surplus is not "
            "in the units of that cost. Give minus the whole slope, with its divisors, interactions and random terms. "
            "Where the cost is not linear, or its slope differs between alternatives, no `money` is exact."
        )


def _parameters(node: Node) -> frozenset[str]:
    return frozenset(leaves([node], "parameter"))


def _costs(slopes: list[_Slope], own: frozenset[str]) -> list[_Slope]:
    """The slopes that equal money, whose parameters are `own`; or else those that are a fixed multiple of it."""
    related = [each for each in slopes if own & _parameters(each.node)]
    exact = [each for each in (related if own else slopes) if each.is_money]
    return exact or [each for each in related if each.is_constant and _parameters(each.node) <= own]


def _without_factors(node: Node, spared: frozenset[str]) -> Node:
    """With 1 for each column that multiplies the whole expression, other than those `spared`."""
    if node.op == "column":
        return node if node.value in spared else ONE
    factors = {"multiply": (0, 1), "negate": (0,), "divide": (0,), "where": (1, 2)}.get(node.op)
    if factors is None:
        return node
    return make(
        node.op, *(_without_factors(each, spared) if at in factors else each for at, each in enumerate(node.args))
    )


def _derivatives(model: Model) -> list[_Derivative]:
    return [
        (index, column, slope)
        for index, utility in enumerate(model.utilities)
        for column in leaves([utility], "column")
        if (slope := derivative(utility, leaf("column", column))) is not ZERO
    ]


def _slopes(
    model: Model,
    partitions: Partitions,
    columns: tuple[str, ...],
    money: Node,
    point: np.ndarray,
    nodes: list[_Derivative],
) -> list[_Slope]:
    ranges = np.array(partitions.map(_ratio_ranges, columns, money, point, [(each[0], each[2]) for each in nodes]))
    return [
        _Slope(index, column, _attribute(model, index, column), node, lowest, highest)
        for (index, column, node), lowest, highest in zip(
            nodes, ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0), strict=True
        )
        if lowest <= highest
    ]


def _attribute(model: Model, alternative: int, column: str) -> str:
    name = column.casefold()
    for _, filling in () if model.is_long else model.spec.choice_set.alternatives[alternative].placeholders:
        name = "{}".join(name.rsplit(filling.casefold(), 1))
    return name


def _ratio_ranges(
    partition: Partition, columns: tuple[str, ...], money: Node, point: np.ndarray, slopes: Sequence[tuple[int, Node]]
) -> np.ndarray:
    """[slope, 2]: the lowest and highest ratio, over the cases with that alternative, the classes and a few draws."""
    cases, model = base_of(partition, columns).cases, partition.model
    values = dict(zip(model.parameter_names, point, strict=True))
    terms = range(len(model.random))
    mixtures = mixtures_at(model, [{term: draw / (1 + term) for term in terms} for draw in _CENTRAL_DRAWS])
    declared, ranges = Formula(cases, money, values), np.zeros((len(slopes), 2))
    for index, (alternative, node) in enumerate(slopes):
        slope, counted = Formula(cases, node, values, alternative), cases.available[alternative] & (cases.weights > 0)
        with np.errstate(all="ignore"):
            by_mixture = [-slope.at(slice(None), each) / declared.at(slice(None), each) for each in mixtures]
        ratios = np.array([np.broadcast_to(each, len(cases))[counted] for each in by_mixture])
        ratios = ratios[np.isfinite(ratios) & (ratios != 0)]
        ranges[index] = ratios.min(initial=np.inf), ratios.max(initial=-np.inf)
    return ranges
