"""Checks the declared marginal utility of money against the slopes of the utilities.

Nothing says which columns are costs. One is known by having `money` as its slope, and other costs by their names.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from logsum_engine.core.notices import listing
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaves, make, walk
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.inputs import quantities_in
from logsum_engine.model.model import Model
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.columns import fits_of
from logsum_engine.simulation.formulas import Alternatives, Formula, distinct_utilities, mixtures_at
from logsum_engine.simulation.inner_choices import branches, without_reductions
from logsum_engine.simulation.scenarios import Scenario

# Through a logsum every coefficient is a number, so that only its name tells a cost from a time.
_COST = re.compile("cost|fare|toll|price|charge", re.IGNORECASE)
_THROUGH_A_LOGSUM = " Through a logsum, the slope is its coefficient times the other fit's, as in b_logsum * 0.25."
_TOLERANCE = 0.01  # money may be typed as a rounded number
_CENTRAL_DRAWS = (-0.6, 0.3)  # inside every distribution's range, and not symmetric


class _Derivative(NamedTuple):
    """Of a utility in a column, or in one cell of an input."""

    alternatives: Alternatives
    column: str
    node: Node
    is_inner: bool = False  # that of an alternative within a fit's logsum


@dataclass(frozen=True, eq=False)
class _Slope:
    """Of one utility in one column. The ratios are those of minus the slope to money, where the slope is not 0."""

    alternatives: Alternatives
    column: str
    attribute: str  # the column's name without the alternative's
    node: Node
    lowest: float
    highest: float
    is_inner: bool
    form: frozenset[str]  # its parameters, with those of a fit that it passes through

    @property
    def is_constant(self) -> bool:
        return 0 < self.highest <= self.lowest * (1 + _TOLERANCE)

    @property
    def is_money(self) -> bool:
        return 1 - _TOLERANCE <= self.lowest <= self.highest <= 1 + _TOLERANCE

    def is_changed_by(self, scenario: Scenario) -> bool:
        return any(
            each.column == self.column and (each.alternatives is None or self.alternatives in each.alternatives)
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
            interacting = frozenset(quantities_in([money]))
            products = [
                _Derivative(each.alternatives, each.column, node, each.is_inner)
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
        forms = {(each.attribute, each.form) for each in costs}
        attributes = {each.attribute for each in costs}
        self._unlike = [
            each
            for each in slopes
            if each.attribute in attributes
            and each not in costs
            and ((each.attribute, each.form) not in forms or each.column in quantities_in([each.node]))
        ]
        # A number inside `money` is a conversion that is meant, such as a value of time.
        if not any(each.is_money for each in costs) and all(abs(each) == 1 for each in leaves([money], "number")):
            self._unlike += costs
        # Through a logsum that number is the fit's coefficient, which must be right.
        if not any(each.is_money for each in slopes):
            inner = [each for each in slopes if each.is_inner]
            self._unfounded = [each for each in inner if _COST.search(each.column)] or self._unfounded
            if any(each.is_inner for each in self._unfounded):
                self._unlike = []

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
        ) + _THROUGH_A_LOGSUM * any(each.is_inner for each in slopes)


def _parameters(node: Node) -> frozenset[str]:
    return frozenset(leaves([node], "parameter"))


def _costs(slopes: list[_Slope], own: frozenset[str]) -> list[_Slope]:
    """The slopes that equal money, whose parameters are `own`; or else those that are a fixed multiple of it."""
    related = [each for each in slopes if own & _parameters(each.node)]
    exact = [each for each in (related if own else slopes) if each.is_money]
    return exact or [each for each in related if each.is_constant and _parameters(each.node) <= own]


def _without_factors(node: Node, spared: frozenset[str]) -> Node:
    """With 1 for each column that multiplies the whole expression, other than those `spared`."""
    if node.op in ("column", "lookup"):
        return node if str(node.value) in spared else ONE
    factors = {"multiply": (0, 1), "negate": (0,), "divide": (0,), "where": (1, 2)}.get(node.op)
    if factors is None:
        return node
    return make(
        node.op, *(_without_factors(each, spared) if at in factors else each for at, each in enumerate(node.args))
    )


def _derivatives(model: Model) -> list[_Derivative]:
    """Each cell apart, since the way out and the way back are two costs."""
    found = []
    for shared, alternatives in distinct_utilities(model):
        for utility in without_reductions(shared):
            nodes = walk([utility])
            inner = set(walk(node for node in nodes if node.op == "logsum"))
            for cell in (node for node in nodes if node.op in ("column", "lookup")):
                slopes = dict.fromkeys(derivative(each, cell) for each in branches(utility, cell))
                found += [
                    _Derivative(alternatives, str(cell.value), each, cell in inner)
                    for each in slopes
                    if each is not ZERO
                ]
    return found


def _slopes(
    model: Model,
    partitions: Partitions,
    columns: tuple[str, ...],
    money: Node,
    point: np.ndarray,
    nodes: list[_Derivative],
) -> list[_Slope]:
    ranges = np.array(partitions.map(_ratio_ranges, columns, money, point, nodes))
    estimates = {
        abs(value): name for fit in fits_of(model) for name, value in fit.values.items() if value not in (0, 1)
    }

    def form(node: Node) -> frozenset[str]:
        return _parameters(node).union(
            estimates[abs(each)] for each in leaves([node], "number") if abs(each) in estimates
        )

    return [
        _Slope(own, column, _attribute(model, own, column, is_inner), node, lowest, highest, is_inner, form(node))
        for (own, column, node, is_inner), lowest, highest in zip(
            nodes, ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0), strict=True
        )
        if lowest <= highest
    ]


def _attribute(model: Model, alternatives: Alternatives, column: str, is_inner: bool) -> str:
    choice_set, name = model.spec.choice_set, column.casefold()
    own = [] if model.is_long else [choice_set.alternatives[np.min(alternatives)]]
    own += [each for fit in fits_of(model) for each in fit.spec.choice_set.alternatives if is_inner]
    of_zones = ("alt", model.zones.dimension) if model.zones else ()
    for position, alternative in enumerate(own):
        for key, filling in alternative.placeholders:
            if position or key not in of_zones:
                name = "{}".join(name.rsplit(filling.casefold(), 1))
    return name


def _ratio_ranges(
    partition: Partition, columns: tuple[str, ...], money: Node, point: np.ndarray, slopes: Sequence[_Derivative]
) -> np.ndarray:
    """[slope, 2]: the lowest and highest ratio, over the cases with that alternative, the classes and a few draws."""
    cases, model = base_of(partition, columns).cases, partition.model
    values = dict(zip(model.parameter_names, point, strict=True))
    terms = range(len(model.random))
    mixtures = mixtures_at(model, [{term: draw / (1 + term) for term in terms} for draw in _CENTRAL_DRAWS])
    declared, ranges = Formula(cases, money, values), np.zeros((len(slopes), 2))
    for index, (alternative, _, node, _) in enumerate(slopes):
        slope, counted = Formula(cases, node, values, alternative), cases.available[alternative] & (cases.weights > 0)
        with np.errstate(all="ignore"):
            by_mixture = [-slope.at(slice(None), each) / declared.at(slice(None), each) for each in mixtures]
        counted = counted[..., None, :]
        if not any(np.ndim(each) > 1 for each in by_mixture):  # the same in every zone
            counted = counted.any(axis=tuple(range(counted.ndim - 1)))
        ratios = np.array([np.broadcast_to(each, counted.shape)[counted] for each in by_mixture])
        ratios = ratios[np.isfinite(ratios) & (ratios != 0)]
        ranges[index] = ratios.min(initial=np.inf), ratios.max(initial=-np.inf)
    return ranges
