"""The observed choices of the cases that are simulated, where the data hold them."""

from collections.abc import Sequence

import numpy as np

from logsum_engine.core.errors import DataError, ModelError
from logsum_engine.data.cases import Cases
from logsum_engine.data.matching import UNKNOWN, match_alternatives
from logsum_engine.expressions.graph import Node
from logsum_engine.model.model import Model
from logsum_engine.model.probit import outcomes_of
from logsum_engine.model.scope import Scope


def choice_nodes(model: Model, columns: Sequence[str]) -> tuple[Node, ...]:
    """Nothing where the data lack the columns."""
    spec = model.spec
    expressions = spec.data.choice if spec.probit is None else outcomes_of(spec.probit)
    scope = Scope(spec, columns)
    try:
        return tuple(scope.data(each, text=not (model.is_long or model.is_probit)) for each in expressions)
    except ModelError:
        return ()


def observed_choices(cases: Cases, nodes: tuple[Node, ...]) -> np.ndarray:
    """[case, alternative]. A case without one valid choice has no mark."""
    rows, alternatives = cases.rows.overriding({}), np.arange(len(cases.model.alternatives))
    try:
        if cases.model.is_long:
            flags = rows.numbers(nodes[0]) == 1
            marks = np.stack([cases.arrange(flags, index) for index in alternatives.tolist()], axis=1)
            return marks & (marks.sum(axis=1, keepdims=True) == 1)
        if cases.model.is_probit:
            first, second = map(rows.numbers, nodes)
            chosen = np.where(np.isin(first, (0, 1)) & np.isin(second, (0, 1)), 2 * first + second, UNKNOWN)
        else:
            chosen = match_alternatives(rows, nodes, cases.model.spec.choice_set)[0]
    except DataError:  # a prediction does not need them
        chosen = np.full(len(cases), UNKNOWN)
    return chosen[:, None] == alternatives
