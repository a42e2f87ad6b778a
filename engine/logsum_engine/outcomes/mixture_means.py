"""Derivatives of means over draws and classes."""

from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import Node, leaf, make, subtract
from logsum_engine.model.model import Model


def slope_of_mean(node: Node, parameter: Node, model: Model) -> Node:
    """What has as its mean the derivative of the node's mean. The parameter may move the classes' shares too."""
    slope = derivative(node, parameter)
    if not model.membership:
        return slope
    own = make("add", *(make("multiply", leaf("class", at), each) for at, each in enumerate(model.membership)))
    log_share = subtract(own, make("log", make("add", *(make("exp", each) for each in model.membership))))
    return make("add", slope, make("multiply", node, derivative(log_share, parameter)))
