"""Tells from the model alone whether its log-likelihood is concave, so that any maximum is the highest."""

from logsum_engine.expressions.graph import Node
from logsum_engine.model.model import Model


def is_concave(model: Model) -> bool:
    """True of a logit, a nested logit with given lambdas and a probit with a given correlation, in linear utilities.

    False means only that concavity is not known.
    """
    return not model.is_mixture and model.is_linear and _is_utility_maximising_tree(model)


def _is_utility_maximising_tree(model: Model) -> bool:
    """A sum over several paths is not log-concave, and neither is a nest whose lambda exceeds its parent's."""
    fixed = {each.name: each.start for each in model.parameters}

    def value(node: Node) -> float:
        return node.value if node.op == "number" else fixed[node.value] if node.op == "parameter" else float("nan")

    first_nest = len(model.alternatives)
    return not model.nests_overlap and all(
        value(model.nests[member.node - first_nest].lambda_) <= value(nest.lambda_)
        for nest in model.nests
        for member in nest.members
        if member.node >= first_nest
    )
