"""Splits an expression into a sum of coefficients times data, so that all work on data is done once."""

from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.graph import ONE, Node, Uses, make, number

Terms = dict[Node, Node]  # coefficient: data
_MOST_DISTRIBUTED = 64  # beyond this a product of sums stays a product
_MOST_COVARIATES = 8  # each costs a column wherever the coefficient is used


class Splitter:
    """What cannot be split is its own coefficient, with data ONE."""

    def __init__(self) -> None:
        self._known: dict[Node, Terms] = {}

    def terms(self, node: Node) -> Terms:
        if node not in self._known:
            self._known[node] = self._split(node)
        return self._known[node]

    def _split(self, node: Node) -> Terms:
        if node.is_data:
            return {ONE: node} if node.has_data else {number(value_of(node, {})): ONE}
        if node.op == "add":
            gathered: dict[Node, list[Node]] = {}
            for argument in node.args:
                for coefficient, data in self.terms(argument).items():
                    gathered.setdefault(coefficient, []).append(data)
            return {coefficient: make("add", *data) for coefficient, data in gathered.items()}
        if node.has_data and node.op in ("negate", "multiply", "divide"):
            left, right = (node.args[0], number(-1)) if node.op == "negate" else node.args
            op = "divide" if node.op == "divide" else "multiply"
            found = self._scaled(left, op, right) or (op == "multiply" and self._scaled(right, op, left))
            if found:
                return found
        return {node: ONE}

    def _scaled(self, node: Node, op: str, factor: Node) -> Terms | None:
        if node.is_data and factor.has_data:
            return None
        terms = self.terms(node)
        # A random coefficient with covariates in its mean is spread out too, which keeps it linear in the draws.
        spread = factor.has_data and node.uses & Uses.MIXING and not any(each.has_data for each in terms)
        if factor.is_data and len(terms) <= (_MOST_COVARIATES if spread else 1):
            return {coefficient: make(op, data, factor) for coefficient, data in terms.items()}
        if factor.is_data and factor.has_data:
            return {node: make(op, ONE, factor)}
        if node.is_data and not factor.has_data:
            return {make(op, ONE, factor): node}
        if not factor.has_data and len(terms) <= _MOST_DISTRIBUTED and not any(each.has_data for each in terms):
            return {make(op, coefficient, factor): data for coefficient, data in terms.items()}
        return None
