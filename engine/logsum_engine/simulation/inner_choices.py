"""Looks inside the logsum of a fit that serves as an input, for what consumer surplus depends on."""

from collections.abc import Iterator
from itertools import islice

from logsum_engine.expressions.graph import REDUCTIONS, Node, leaf, make, number, substitute, walk
from logsum_engine.model.inputs import names_read
from logsum_engine.model.model import Model
from logsum_engine.simulation.scenarios import Scenario

_SUMS = ("log_sum", *REDUCTIONS)
_MOST_BRANCHES = 64  # classes and fits within fits multiply them, and a few show what all would


def obstacles_in_logsums(model: Model, scenario: Scenario) -> list[str]:
    """A fit's scale, lambdas and class shares are whatever multiplies or divides one of its inclusive values."""
    changed, found = {change.column for change in scenario.changes}, []
    for logsum in (node for node in walk(model.expressions) if node.op == "logsum") if model.spec.inputs else ():
        factors = [
            factor
            for node in walk(logsum.args[:1], _is_own)
            if node.op in ("multiply", "divide")
            for inclusive, factor in (node.args, node.args[::-1])
            if _is_inclusive(inclusive) and inclusive.op != "exp" and (factor.op == "exp" or not _is_inclusive(factor))
        ]
        if not changed.isdisjoint(names_read(factors)):
            found.append(f"a scale, lambda or class membership of the fit '{logsum.value}'")
    return list(dict.fromkeys(found))


def _is_own(node: Node) -> bool:
    return node.op != "logsum"


def _is_inclusive(node: Node) -> bool:
    return any(each.op in _SUMS for each in walk([node], _is_own))


def branches(utility: Node, reading: Node) -> list[Node]:
    """The utility of those who take each inner alternative that holds `reading`: its logsums have that one term.

    A cost's slope through a logsum is that slope times the alternative's probability.
    """
    return list(dict.fromkeys(islice(_branches(utility, reading), _MOST_BRANCHES)))


def _branches(root: Node, reading: Node) -> Iterator[Node]:
    holding = {reading}
    for node in (nodes := walk([root])):
        if not holding.isdisjoint(node.args):
            holding.add(node)
    outer = next((node for node in reversed(nodes) if node.op == "log_sum" and node in holding), None)
    if outer is None:
        yield root
        return
    for term in (each for each in outer.args if each in holding):
        yield from _branches(substitute(root, {outer: term}), reading)


def without_reductions(utility: Node) -> list[Node]:
    """With each sum over a fit's zones or draws at one of its terms, for a few of those in turn."""

    def at(position: float) -> Node:
        root = utility
        while outer := next((node for node in reversed(walk([root])) if node.op in REDUCTIONS), None):
            setting = {leaf("bound", name): number(each[int(position * len(each))]) for name, each in outer.value}
            term, count = substitute(outer.args[0], setting), len(outer.value[0][1])
            root = substitute(root, {outer: make("multiply", number(count), term) if outer.op == "sum_over" else term})
        return root

    return list(dict.fromkeys(map(at, (0.1, 0.4, 0.7))))
