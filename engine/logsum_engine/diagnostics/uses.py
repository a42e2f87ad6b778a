"""Where in a model each parameter appears."""

from functools import cache, cached_property, partial

from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, make, walk
from logsum_engine.model.model import Model

_LINEAR = ("add", "negate", "multiply", "divide", "where")


def parameters_in(*nodes: Node) -> set[str]:
    return set(leaves(nodes, "parameter"))


def linear_draws(model: Model) -> set[Node]:
    """Those in which the utilities are linear, given all other draws."""
    others = [*model.structure, *model.further]
    for node in walk(model.utilities):
        if node.op not in _LINEAR:
            others += node.args
        elif node.op in ("divide", "where"):
            others.append(node.args[node.op == "divide"])
    linear = set(leaves(model.utilities, "draw")) - set(leaves(others, "draw"))
    for node in walk(model.utilities, lambda node: not node.is_data):
        if node.op == "multiply" and all(linear.intersection(leaves([each], "draw")) for each in node.args):
            linear -= set(leaves(node.args[:1], "draw"))
    return {leaf("draw", index) for index in linear}


def with_zeros(root: Node, zeros: set[Node]) -> Node:
    """Drops the terms that vanish when these leaves are 0."""
    rebuilt: dict[Node, Node] = {}
    for node in walk([root], lambda node: not node.is_data):
        if node.is_data or not node.args:
            rebuilt[node] = ZERO if node in zeros else node
            continue
        args = [rebuilt[each] for each in node.args]
        vanishes = {"multiply": ZERO in args, "divide": args[0] is ZERO, "where": set(args[1:]) == {ZERO}}
        rebuilt[node] = ZERO if vanishes.get(node.op) else make(node.op, *args, value=node.value)
    return rebuilt[root]


def spread_parameters(model: Model) -> set[str]:
    """The free parameters that do nothing but multiply linear draws."""
    if not (draws := linear_draws(model) if model.random else set()):
        return set()
    elsewhere = parameters_in(*model.structure, *model.further, *(with_zeros(each, draws) for each in model.utilities))
    return {each.name for each in model.parameters if not each.fixed} - elsewhere


class ParameterUses:
    def __init__(self, model: Model) -> None:
        self.model = model
        outcomes, nests = model.outcomes, [nest for each in model.outcomes for nest in each.nests]
        self.scale = parameters_in(*(each.scale for each in outcomes))
        self.lambdas = parameters_in(*(nest.lambda_ for nest in nests))
        self.allocations = parameters_in(*(member.allocation for nest in nests for member in nest.members))
        self._thresholds = [node for each in outcomes if each.has_linear_auxiliary for node in each.auxiliary.values()]
        self.thresholds = parameters_in(*self._thresholds)
        self.auxiliary = {  # the others, each with what messages call its expression
            name: noun
            for each in outcomes
            for noun, node in each.auxiliary.items()
            for name in (() if each.has_linear_auxiliary else parameters_in(node))
        }
        self.structure = self.scale | self.lambdas | self.allocations | parameters_in(*model.membership)
        self.structure.update(self.auxiliary)
        self.membership = parameters_in(*model.membership)
        self.by_class = {name for names in model.class_siblings for name in names}
        self.deviations = parameters_in(*(each for term in model.random for each in (term.deviation, *term.loadings)))
        self.means = parameters_in(*(term.mean for term in model.random))
        self.signed_means = parameters_in(
            *(term.mean for term in model.random if term.distribution in ("lognormal", "censored_normal"))
        )

    @cached_property
    def indices(self) -> dict[str, list[tuple[int, int]]]:
        """For each parameter, the utilities or other indices that hold it: the outcome's position, and the index's."""
        found: dict[str, list[tuple[int, int]]] = {name: [] for name in self.model.parameter_names}
        for position, outcome in enumerate(self.model.outcomes):
            held = {index: leaves([index], "parameter") for index in set(outcome.indices)}  # zones share theirs
            for at, index in enumerate(outcome.indices):
                for name in held[index]:
                    found[name].append((position, at))
        return found

    def slopes(self, name: str) -> dict[tuple[int, int], Node]:
        """What the parameter multiplies in each index that holds it."""
        variable, outcomes = leaf("parameter", name), self.model.outcomes
        slope = cache(partial(derivative, variable=variable))
        return {(of, at): slope(outcomes[of].indices[at]) for of, at in self.indices[name]}

    def all_slopes(self, name: str) -> list[Node]:
        """In the thresholds too."""
        holders = (each for each in self._thresholds if name in self.thresholds and name in parameters_in(each))
        return [*self.slopes(name).values(), *(derivative(each, leaf("parameter", name)) for each in holders)]

    def is_linear(self, name: str) -> bool:
        """Whether it is a plain coefficient or threshold, perhaps of one class."""
        return name not in self.structure and name not in self._nonlinear

    @cached_property
    def _nonlinear(self) -> set[str]:
        """Those whose slope in an index or a threshold holds a parameter or a draw, found without taking any slope."""
        below: dict[Node, frozenset[str | None]] = {}  # the parameters in a node, and None for a draw
        found: set[str | None] = set()
        for node in walk([*self.model.indices, *self._thresholds], lambda node: not node.is_data):
            parts = [] if node.is_data else [below[each] for each in node.args]
            own = {node.value} if node.op == "parameter" else {None} if node.op == "draw" else set()
            below[node] = frozenset(own.union(*parts))
            if node.op == "multiply":
                bent = sum(map(bool, parts)) > 1
            else:
                bent = any({"add": [], "negate": [], "divide": parts[1:], "where": parts[:1]}.get(node.op, parts))
            if bent:
                found |= below[node]
        return {name for name in found if name is not None}
