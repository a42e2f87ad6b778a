"""Expressions as a graph. Equal expressions are one object, so shared work is found by identity."""

import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any


class Uses:
    """The bits of `Node.uses`. They are plain integers, because every new node combines them."""

    DATA = 1
    PARAMETERS = 2
    MIXING = 4  # a draw or the latent class
    ZONE = 8  # data that differ from one zone to the next, in a utility that zones share


# Leaves, by their value: `name` is unresolved text, `draw` a random term's index, `class` is 1 in that class,
# `outcome` is the 0/1 variable of a joint outcome, `given` other values from the caller, and `absent` a column that the
# data lack, with the refusal to give if it is needed after all. `bound` is the variable of a reduction, and `key` one
# of a cell that a scenario changes. `lookup`, `logsum` and `zone` read an input, whatever their arguments are.
_OWN_USES = {
    "column": Uses.DATA,
    "lookup": Uses.DATA,
    "logsum": Uses.DATA,
    "zone": Uses.DATA,
    "zone_row": Uses.DATA | Uses.ZONE,
    "bound": Uses.DATA,
    "key": Uses.DATA,
    "outcome": Uses.DATA,
    "given": Uses.DATA,
    "absent": Uses.DATA,
    "parameter": Uses.PARAMETERS,
    "draw": Uses.MIXING,
    "class": Uses.MIXING,
}
COMPARISONS = ("less", "at_most", "equal", "unequal")
LOGICAL = ("and", "or", "not")
# Of one argument. Their value pairs each `bound` leaf's value with the numbers that it takes in turn.
REDUCTIONS = ("sum_over", "log_sum_over")


class Node:
    """Build one with `make`, never directly."""

    __slots__ = ("__weakref__", "args", "depth", "op", "uses", "value")

    def __init__(self, op: str, args: "tuple[Node, ...]", value: Any) -> None:
        self.op, self.args, self.value = op, args, value
        self.uses: int = _OWN_USES.get(op, 0)
        self.depth: int = 0
        for argument in args:
            self.uses |= argument.uses
            self.depth = max(self.depth, argument.depth + 1)

    @property
    def is_data(self) -> bool:
        """Known before the first evaluation."""
        return not self.uses & (Uses.PARAMETERS | Uses.MIXING)

    @property
    def has_data(self) -> bool:
        return bool(self.uses & Uses.DATA)

    @property
    def has_zone(self) -> bool:
        return bool(self.uses & Uses.ZONE)

    def __reduce__(self) -> tuple[Any, ...]:
        return _intern, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        return f"{self.op}({', '.join(map(repr, self.args or [self.value]))})" if self.depth < 5 else f"{self.op}(..)"


_nodes: "weakref.WeakValueDictionary[tuple[Any, ...], Node]" = weakref.WeakValueDictionary()
_lock = threading.Lock()


def _intern(op: str, args: tuple[Node, ...], value: Any) -> Node:
    key = op, args, value
    with _lock:
        node = _nodes.get(key)
        if node is None:
            node = _nodes[key] = Node(op, args, value)
    return node


def leaf(op: str, value: Any) -> Node:
    return _intern(op, (), value)


def number(value: float) -> Node:
    return leaf("number", float(value) + 0.0)


ZERO, ONE = number(0), number(1)


def make(op: str, *args: Node, value: Any = None) -> Node:
    """An operation, without the additions of 0 and products with 1 that change nothing."""
    if op == "add":
        args = tuple(term for term in args if term is not ZERO)
        if len(args) < 2:
            return args[0] if args else ZERO
    elif op == "multiply" and ONE in args:
        return args[1] if args[0] is ONE else args[0]
    elif op == "divide" and args[1] is ONE:
        return args[0]
    elif op == "negate" and args[0].op == "number":
        return number(-args[0].value)
    return _intern(op, args, value)


def subtract(left: Node, right: Node) -> Node:
    return make("add", left, make("negate", right))


def walk(roots: Iterable[Node], descend: Callable[[Node], bool] | None = None) -> list[Node]:
    """Each node once, arguments before the nodes that use them, left to right."""
    seen: dict[Node, None] = {}
    _visit(roots, descend, seen)
    return list(seen)


def _visit(nodes: Iterable[Node], descend: Callable[[Node], bool] | None, seen: dict[Node, None]) -> None:
    for node in nodes:
        if node not in seen:
            if node.args and (descend is None or descend(node)):
                _visit(node.args, descend, seen)
            seen[node] = None


def leaves(roots: Iterable[Node], op: str) -> list[Any]:
    """The values of the leaves of one kind, in order of first use."""
    return [node.value for node in walk(roots) if node.op == op]


def substitute(root: Node, replacements: Mapping[Node, Node]) -> Node:
    """Replaces all at once: a replacement is not searched again."""
    rebuilt: dict[Node, Node] = {}
    for node in walk([root], lambda node: node not in replacements):
        if node in replacements:
            rebuilt[node] = replacements[node]
        else:
            rebuilt[node] = make(node.op, *map(rebuilt.__getitem__, node.args), value=node.value) if node.args else node
    return rebuilt[root]
