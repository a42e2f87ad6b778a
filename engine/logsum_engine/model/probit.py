"""The two indices of a bivariate probit, and how they hold the outcomes."""

import contextlib
from collections.abc import Sequence

from logsum_engine.core.errors import ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, substitute
from logsum_engine.expressions.syntax import Expression
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import ModelSpec, ProbitSpec


def outcomes_of(probit: ProbitSpec) -> tuple[Expression, ...]:
    return tuple(Expression(leaf("name", name), name, index.place) for name, index in probit.equations.items())


def indices_of(spec: ModelSpec, probit: ProbitSpec, columns: Sequence[str], scope: Scope) -> tuple[Node, ...]:
    """Outcomes become leaves of their own, so that prediction can set them."""
    outcomes = {name: leaf("outcome", index) for index, name in enumerate(probit.equations)}
    definitions = _definitions(probit, scope)
    spelled_out = {node: outcomes[name] for name, node in definitions.items()}
    inner = Scope(spec, columns, outcomes)
    indices = tuple(substitute(inner.number(each), spelled_out) for each in probit.equations.values())
    used = [leaves([index], "outcome") for index in indices]
    for position, (name, expression) in enumerate(probit.equations.items()):
        if position in used[position]:
            expression.place.refuse(f"'{name}' appears in its own index. Remove it there.", "unsupported")
    for position, other in enumerate(reversed(outcomes)):  # the one column behind an outcome is as good as the outcome
        behind = leaves([definitions.get(other, ZERO)], "column")
        if len(behind) == 1 and behind[0] in leaves([indices[position]], "column"):
            used[position].append(1 - position)
    if all(used):
        expression.place.refuse(
            f"{' and '.join(outcomes)} each appear in the other's index, so the four probabilities would not sum to 1. "
            "Keep one direction, and compare the two models.",
            "unsupported",
        )
    return indices


def outcome_notices(probit: ProbitSpec, indices: Sequence[Node], scope: Scope) -> list[Notice]:
    """An outcome that is spelled in another way than its definition cannot be told from a covariate."""
    read, notices = set(leaves(indices, "column")), []
    for name, definition in _definitions(probit, scope).items():
        if shared := [column for column in leaves([definition], "column") if column in read]:
            message = (
                f"An index reads {listing(map(repr, shared))}, from which the outcome '{name}' is made. Predictions "
                f"and effects keep that as observed. If the term stands for the outcome, write '{name}' there."
            )
            notices.append(Notice("outcome_as_covariate", message))
    return notices


def _definitions(probit: ProbitSpec, scope: Scope) -> dict[str, Node]:
    definitions = {}
    for expression in outcomes_of(probit):
        with contextlib.suppress(ModelError):  # prediction needs no observed outcome
            definitions[expression.text] = scope.data(expression)
    return definitions
