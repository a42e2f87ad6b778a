"""Evaluates a sum over the values of bound variables: over a fit's zones or its draws, inside its logsum."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from logsum_engine.expressions.graph import REDUCTIONS, Node, leaf, number, substitute, walk

if TYPE_CHECKING:
    from logsum_engine.data.rows import Rows


def reduced(rows: "Rows", node: Node, known: dict[Node, Any]) -> Any:
    """One term at a time, so that no more is held than for a single one. `known` gets what all terms share."""
    names, values = zip(*node.value, strict=True)
    variables, (body,) = [leaf("bound", name) for name in names], node.args
    shared = _free_of(body, variables)
    add, total = (np.add, 0.0) if node.op == "sum_over" else (np.logaddexp, -np.inf)
    for setting in zip(*values, strict=True):
        found, term = dict(known), substitute(body, shared | dict(zip(variables, map(number, setting), strict=True)))
        total = add(total, rows.forgetful().unbroadcast(term, known=found))
        known.update((each, found[each]) for each in shared if each in found)
    return total


def with_free_variables(roots: Sequence[Node]) -> set[Node]:
    """The parts that have a value only within a sum around them."""
    free: dict[Node, set[Any]] = {}
    for node in walk(roots):
        names = {node.value} if node.op == "bound" else {name for each in node.args for name in free.get(each, ())}
        if node.op in REDUCTIONS:
            names -= {name for name, _ in node.value}
        if names:
            free[node] = names
    return set(free)


def _free_of(body: Node, variables: list[Node]) -> dict[Node, Node]:
    """The parts that the variables do not reach, each as its own replacement. An inner sum over them is one."""

    def is_open(node: Node) -> bool:
        return node.op not in REDUCTIONS or leaf("bound", node.value[0][0]) not in variables

    varying, nodes = set(variables), walk([body], is_open)
    for node in nodes:
        if is_open(node) and not varying.isdisjoint(node.args):
            varying.add(node)
    return {node: node for node in nodes if node not in varying}
