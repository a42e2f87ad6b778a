"""Evaluates a model's expressions in NumPy, for given draws and classes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.expressions.arithmetic import OPERATIONS, value_of
from logsum_engine.expressions.graph import ONE, ZERO, Node, Uses, leaf, walk
from logsum_engine.model.equations import sharing
from logsum_engine.model.model import Model

Alternatives = int | np.ndarray
Mixture = Mapping[Node, Any]  # a value for each leaf `draw` and `class`


def is_random(node: Node) -> bool:
    return bool(node.uses & Uses.MIXING)


def mixtures_at(model: Model, draws: Iterable[Mapping[int, float]]) -> list[Mixture]:
    """Each set of draws, given by the index of the random term, in each class."""
    classes = range(len(model.membership))
    return [
        {leaf("draw", term): value for term, value in drawn.items()}
        | {leaf("class", each): float(each == current) for each in classes}
        for drawn in draws
        for current in classes or [0]
    ]


def nonrandom_parts(root: Node) -> list[Node]:
    """The largest parts that depend on neither draws nor classes."""
    return [node for node in walk([root], is_random) if not is_random(node)]


def distinct_utilities(model: Model) -> list[tuple[Node, Alternatives]]:
    """Each with its alternative, or with all of those that share it as zones do."""
    if model.zones:
        return list(sharing(model.utilities).items())
    return [(utility, index) for index, utility in enumerate(model.utilities)]


def nonrandom_value(cases: Cases, node: Node, alternative: Alternatives | None, values: Mapping[str, float]) -> Any:
    """One for each case, or one for all. One that differs between several alternatives is [alternative, 1, case]."""
    if isinstance(alternative, np.ndarray):
        if node.has_zone:
            return np.broadcast_to(cases.in_zones(node, alternative, values), (len(alternative), len(cases)))[:, None]
        alternative = None
    return cases.values(node, alternative, values) if node.has_data else value_of(node, values)


def evaluate(root: Node, known: Mapping[Node, Any]) -> Any:
    """`known` holds the nonrandom parts and the mixture, in shapes that broadcast."""
    found = dict(known)
    with np.errstate(all="ignore"):
        for node in walk([root], is_random):
            if node not in found:
                found[node] = OPERATIONS[node.op](*map(found.__getitem__, node.args))
    return found[root]


class Formula:
    """An expression over some cases, with all that is not random worked out once."""

    def __init__(
        self, cases: Cases, root: Node, values: Mapping[str, float], alternative: Alternatives | None = None
    ) -> None:
        self._root = root
        self._parts = {node: nonrandom_value(cases, node, alternative, values) for node in nonrandom_parts(root)}

    def at(self, cases: slice, mixture: Mixture) -> Any:
        """The last axis is that of the cases."""
        parts = {node: value[..., cases] if node.has_data else value for node, value in self._parts.items()}
        return evaluate(self._root, {**parts, **mixture})


def class_settings(model: Model) -> list[dict[Node, Node]]:
    """For each latent class, what to substitute in an expression."""
    classes = range(max(len(model.classes), 1))
    return [{leaf("class", each): ONE if each == current else ZERO for each in classes} for current in classes]
