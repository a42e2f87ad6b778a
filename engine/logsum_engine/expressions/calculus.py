"""Symbolic derivatives, for the delta method and for telling whether an expression is linear."""

import math
from collections.abc import Container, Iterable, Mapping

from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, make, number, subtract, walk


def derivative(root: Node, variable: Node) -> Node:
    """Comparisons and `floor` count as constant."""
    slopes: dict[Node, Node] = {}
    for node in walk([root], lambda node: node is not variable):
        inner = [] if node is variable else [slopes[argument] for argument in node.args]
        if all(slope is ZERO for slope in inner):
            slopes[node] = ONE if node is variable else ZERO
        else:
            slopes[node] = _chain(node, inner)
    return slopes[root]


def slope_along(root: Node, moves: Mapping[Node, Node]) -> Node:
    """The derivative when several nodes move at once, each at its own rate.

    What does not move adds nothing, however steep the function of it, as with a proportional change of `sqrt(x)` at 0.
    """
    slopes: dict[Node, Node] = {}
    for node in walk([root], lambda node: node not in moves):
        inner = [] if node in moves else [slopes[argument] for argument in node.args]
        if all(slope is ZERO for slope in inner):
            slopes[node] = moves.get(node, ZERO)
        elif node.op in ("sqrt", "power", "boxcox") and inner[0].has_data and all(each is ZERO for each in inner[1:]):
            slopes[node] = make("where", inner[0], _chain(node, inner), ZERO)
        else:
            slopes[node] = _chain(node, inner)
    return slopes[root]


def _chain(node: Node, inner: list[Node]) -> Node:
    if node.op == "add":
        return make("add", *inner)
    if node.op == "where":
        return make("where", node.args[0], *inner[1:])
    if node.op in ("min", "max"):
        first, second = node.args
        return make("where", make("less", *((first, second) if node.op == "min" else (second, first))), *inner)
    if node.op == "sum_over":
        return make("sum_over", *inner, value=node.value)
    if node.op in ("log_sum", "log_sum_over"):
        terms = [
            _weighted(term, node, slope) for term, slope in zip(node.args, inner, strict=True) if slope is not ZERO
        ]
        return make("add", *terms) if node.op == "log_sum" else make("sum_over", *terms, value=node.value)
    pairs = zip(_partials(node), inner, strict=False)
    return make("add", *(make("multiply", partial, slope) for partial, slope in pairs if slope is not ZERO))


def _weighted(term: Node, log_sum: Node, slope: Node) -> Node:
    """A slope times its term's share of a sum of exponentials. That of a term without a share may be blank."""
    share = make("exp", subtract(term, log_sum))
    return make("where", make("less", number(-math.inf), term), make("multiply", share, slope), ZERO)


def _partials(node: Node) -> list[Node]:
    first, second = node.args[0], node.args[-1]
    match node.op:
        case "negate":
            return [number(-1)]
        case "multiply":
            return [second, first]
        case "divide":
            return [make("divide", ONE, second), make("negate", make("divide", node, second))]
        case "power":
            lowered = make("power", first, subtract(second, ONE))
            return [make("multiply", second, lowered), make("multiply", node, make("log", first))]
        case "exp":
            return [node]
        case "log":
            return [make("divide", ONE, first)]
        case "sqrt":
            return [make("divide", number(0.5), node)]
        case "abs":
            return [make("where", make("less", first, ZERO), number(-1), ONE)]
        case "sin":
            return [make("cos", first)]
        case "cos":
            return [make("negate", make("sin", first))]
        case "normal_cdf":
            gaussian = make("exp", make("multiply", number(-0.5), make("multiply", first, first)))
            return [make("divide", gaussian, number(math.sqrt(2 * math.pi)))]
        case "logistic":
            return [make("multiply", node, make("logistic", make("negate", first)))]
        case "hours" | "logsum":
            return [ONE]
        case "boxcox":
            return [make("power", first, subtract(second, ONE)), make("boxcox_slope", first, second)]
    return []


def degrees(roots: Iterable[Node], constants: Container[str]) -> dict[Node, int]:
    """Of each expression as a polynomial in the other parameters. Above 1 stands for all that is not linear."""
    degree: dict[Node, int] = {}
    for node in walk(roots, lambda node: not node.is_data):
        inner = [0] if node.is_data or not node.args else [degree[each] for each in node.args]
        if node.op == "parameter":
            degree[node] = int(node.value not in constants)
        elif node.op == "multiply":
            degree[node] = sum(inner)
        else:
            nonlinear_in = {"add": [], "negate": [], "divide": inner[1:], "where": inner[:1]}.get(node.op, inner)
            degree[node] = 2 if any(nonlinear_in) else max(inner)
    return degree


def linear_form(root: Node) -> tuple[dict[str, float], float] | None:
    """Coefficients and constant, where the expression is linear in parameters and holds nothing else."""
    if root.op == "parameter":
        return {root.value: 1.0}, 0.0
    smooth = ("parameter", "add", "negate", "multiply", "divide")
    if any(node.uses and node.op not in smooth for node in walk([root])):
        return None
    slopes = {name: derivative(root, leaf("parameter", name)) for name in leaves([root], "parameter")}
    if any(slope.uses for slope in slopes.values()):
        return None
    coefficients = {name: float(value_of(slope, {})) for name, slope in slopes.items()}
    return coefficients, float(value_of(root, dict.fromkeys(slopes, 0.0)))
