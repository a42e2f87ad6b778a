"""The range in which an expression of a model makes sense."""

from dataclasses import dataclass

from logsum_engine.expressions.graph import Node

VANISHING_DEVIATION = "vanishing_deviation"  # the code of a density that grows without end


@dataclass(frozen=True)
class Range:
    code: str  # of the warning where some case or class leaves it
    subject: str
    node: Node
    low: float
    high: float
    fault: str  # with a place for the worst value
    advice: str
