"""Where in a model each parameter appears."""

from functools import cached_property

from logsum_engine.model.calculus import derivative
from logsum_engine.model.graph import Node, leaf, leaves
from logsum_engine.model.model import Model


def parameters_in(*nodes: Node) -> set[str]:
    return set(leaves(nodes, "parameter"))


class Uses:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.structure = parameters_in(*model.structure)
        self.scale = parameters_in(model.scale)
        self.lambdas = parameters_in(*(nest.lambda_ for nest in model.nests))
        self.allocations = parameters_in(*(member.allocation for nest in model.nests for member in nest.members))
        self.membership = parameters_in(*model.membership)
        self.by_class = {name for names in model.class_siblings for name in names}
        self.deviations = parameters_in(*(each for term in model.random for each in (term.deviation, *term.loadings)))
        self.signed_means = parameters_in(
            *(term.mean for term in model.random if term.distribution in ("lognormal", "censored_normal"))
        )

    @cached_property
    def utilities(self) -> dict[str, list[int]]:
        """For each parameter, the utilities (or a probit's indices) that hold it."""
        found: dict[str, list[int]] = {name: [] for name in self.model.parameter_names}
        for index, utility in enumerate(self.model.utilities):
            for name in leaves([utility], "parameter"):
                found[name].append(index)
        return found

    def slopes(self, name: str) -> dict[int, Node]:
        """What the parameter multiplies in each utility that holds it."""
        variable = leaf("parameter", name)
        return {index: derivative(self.model.utilities[index], variable) for index in self.utilities[name]}

    def is_linear(self, name: str) -> bool:
        """Whether it is a plain coefficient, perhaps of one class."""
        slopes = list(self.slopes(name).values())
        return name not in self.structure and not (leaves(slopes, "parameter") or leaves(slopes, "draw"))
