"""Limits on an expression's value that hold whatever the data are."""

import math
from collections.abc import Mapping

from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.graph import COMPARISONS, LOGICAL, Node, Uses, walk

Interval = tuple[float, float]
_ANY = -math.inf, math.inf
_TINY = 1e-300  # stands for "above 0"


def interval_of(root: Node, parameters: Mapping[str, float]) -> Interval:
    """Exact where the expression holds parameters alone, and otherwise often wider than need be."""
    if root.op in ("number", "parameter"):
        return (value := root.value if root.op == "number" else parameters[root.value]), value
    known: dict[Node, Interval] = {}
    for node in walk([root], lambda node: node.op in ("add", "negate", "multiply", "where") and _varies(node)):
        if _varies(node):
            known[node] = _combined(node, [known.get(each, _ANY) for each in node.args])
        else:
            known[node] = (value := float(value_of(node, parameters))), value
    return known[root]


def _varies(node: Node) -> bool:
    return node.uses not in (0, Uses.PARAMETERS)


def _combined(node: Node, parts: list[Interval]) -> Interval:
    match node.op:
        case "add":
            return sum(low for low, _ in parts), sum(high for _, high in parts)
        case "negate":
            return -parts[0][1], -parts[0][0]
        case "multiply":
            products = [left * right if left and right else 0.0 for left in parts[0] for right in parts[1]]
            return min(products), max(products)
        case "where" if parts[0][0] == parts[0][1]:
            return parts[1] if parts[0][0] else parts[2]
        case "where":
            return min(parts[1][0], parts[2][0]), max(parts[1][1], parts[2][1])
        case "exp":
            return _TINY, math.inf
        case "logistic" | "normal_cdf":
            return _TINY, 1.0
        case "sin" | "cos":
            return -1.0, 1.0
    return (0.0, 1.0) if node.op in (*COMPARISONS, *LOGICAL, "blank") else _ANY
