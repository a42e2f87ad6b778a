"""Starts for parameters in a product or a non-linear function, where a wrong sign or knot is never left."""

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import effects_at
from logsum_engine.estimation.optimiser import OptimiserState, first_of_best, optimise
from logsum_engine.estimation.products import Scaling
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, make, number, substitute, subtract, walk
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Variant
from logsum_engine.model.equations import sharing
from logsum_engine.model.model import Model

_MOST_SHARING = 50  # of the zones or alternatives that share a utility: enough to show where its knots lie
_MOST_ALONE = 6  # parameters whose options are also tried one at a time, each at the cost of a few short fits


def best_nonlinear_start(
    objective: Objective, feasible: FeasibleSet, point: np.ndarray, unset: np.ndarray, monitor: Monitor
) -> np.ndarray | None:
    """Optimises briefly from a few signs and knots, and gives the best point. None where there is nothing to try."""
    options = {index: values for index, values in _options(objective, point).items() if unset[index]}
    if not options:
        return None
    changes = [{index: values[turn % len(values)] for index, values in options.items()} for turn in range(3)]
    changes += [changes[0] | {index: each} for index in list(options)[:_MOST_ALONE] for each in options[index][1:]]
    inner = np.isin(np.arange(len(point)), list(options))
    variant = Variant.LOGIT

    # Briefly, since the starts need only be ranked.
    def improve(feasible: FeasibleSet, start: np.ndarray, key: str) -> OptimiserState:
        return optimise(
            objective, feasible, start, monitor, key=key, tolerance=1e-2, most_iterations=30, variant=variant
        )

    optima = []
    for turn, change in enumerate(dict.fromkeys(tuple(each.values()) for each in changes)):
        start = point.copy()
        start[list(options)] = change
        loglik, gradient = objective.at(start := feasible.nearest(start), variant)
        # Far stricter than `is_usable`, since the scores' outer product must not overflow either.
        if abs(loglik) < 1e30 and (np.abs(gradient) < 1e60).all() and not feasible.violated(start).any():
            held = improve(feasible.fixing(inner, start), start, f"nonlinear/{turn}/held")
            optima.append(improve(feasible, held.point, f"nonlinear/{turn}"))
    return first_of_best(optima).point if optima else None


def _options(objective: Objective, point: np.ndarray) -> dict[int, list[float]]:
    model = objective.model
    index = {name: position for position, name in enumerate(model.parameter_names)}
    options: dict[int, list[float]] = {}
    knots: list[tuple[str, Node, int | None]] = []
    divisors: set[int] = set()
    for alternative, node in _functions(model):
        inside = [index[name] for name in leaves(node.args[-1:], "parameter")]
        if node.op == "divide" and node.args[1].op == "parameter":
            divisors.update(inside)
        elif node.op == "power" and node.args[1].op == "parameter":
            options[inside[0]] = [1.0, -1.0]
        elif node.op == "exp":
            for each in inside:
                if (size := objective.exponent_metric[each, each] ** 0.5) > 0:
                    options[each] = [0.0, 0.5 / size, -0.5 / size]
        if knot := _knot(node):
            knots.append((*knot, alternative))
    for product in Scaling(model).products:
        if product.factor is not None:
            # Larger ones too: where inner parameters weigh columns against each other, the smallest column sets it.
            options[product.factor] = [size * point[product.factor] for size in (1, -1, 1e3, -1e3)]
    if divisors:
        effects = effects_at(objective, point)
        options |= {
            each: [sign * (effects[each] * point[each] ** 2 or 1.0) for sign in (1, -1)] for each in sorted(divisors)
        }
    if knots:
        moments = np.sum(objective.partitions.map(_moments, knots), axis=0)
        for name in dict.fromkeys(name for name, _, _ in knots):
            count, total, squares = moments[[each == name for each, _, _ in knots]].sum(axis=0)
            mean = total / max(count, 1)
            spread = np.sqrt(max(squares / max(count, 1) - mean**2, 0))
            options[index[name]] = [mean, mean - 0.8 * spread, mean + 0.8 * spread]  # about the outer quintiles
    return options


def _functions(model: Model) -> list[tuple[int | None, Node]]:
    """Those of each index, with its position in the top-level outcome. Random terms have starts of their own."""
    random = {term.value for term in model.random}
    return [
        (position if position < len(model.utilities) else None, node)
        for utility, positions in sharing(model.indices).items()
        for position in positions[:: -(-len(positions) // _MOST_SHARING)].tolist()
        for node in walk([utility], lambda node: not node.is_data and node not in random)
        if node.op in ("divide", "power", "exp", "abs", "min", "max") and not node.is_data and node not in random
    ]


def _knot(node: Node) -> tuple[str, Node] | None:
    """In `abs(x - p)`, `max(x, p)`, `(x - p) ** 2` and the like: p, and the data at which p is the kink or vertex."""
    if node.op in ("min", "max"):
        gap = subtract(*node.args)
    elif node.op == "abs" or (node.op == "power" and node.args[1] is number(2)):
        gap = node.args[0]
    else:
        return None
    names = leaves([gap], "parameter")
    if len(names) != 1:
        return None
    slope = derivative(gap, parameter := leaf("parameter", names[0]))
    rest = substitute(gap, {parameter: ZERO})
    if slope.uses or slope is ZERO or not (rest.is_data and rest.has_data):
        return None
    return names[0], make("negate", make("divide", rest, slope))


def _moments(partition: Partition, knots: list[tuple[str, Node, int | None]]) -> np.ndarray:
    cases, moments = partition.prepare().cases, []
    for _, node, alternative in knots:
        values = cases.values(node, alternative)
        values = values[np.isfinite(values) & (alternative is None or cases.in_play(alternative))]
        moments.append([len(values), values.sum(), values @ values])
    return np.array(moments)
