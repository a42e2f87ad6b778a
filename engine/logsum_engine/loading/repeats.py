"""Finds a term that a utility holds twice, as when both `all` and the alternative's own entry give it."""

from collections import Counter

from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.graph import Node, leaves
from logsum_engine.model.model import Model


def repeated_terms(model: Model) -> tuple[Notice, ...]:
    repeats, utilities = {}, dict(zip(model.top.index_names, model.utilities, strict=True))
    for outcome in model.outcomes[1:]:
        utilities.update(zip(outcome.columns, outcome.indices, strict=True) if outcome.has_utilities else ())
    repeated = {utility: _repeated_parameters(utility) for utility in set(utilities.values())}
    for name, utility in utilities.items():
        if parameters := repeated[utility]:
            repeats[name] = parameters
    if not repeats:
        return ()
    parameters = list(dict.fromkeys(each for found in repeats.values() for each in found))
    message = (
        f"The same term with {listing(parameters)} stands twice for {listing(repeats)}, and so counts double. All "
        "entries that select an alternative are added up. Remove one of the two, or write it once with `2 *`."
    )
    return (Notice("repeated_term", message, tuple(parameters)),)


def _repeated_parameters(utility: Node) -> list[str]:
    counts = Counter(term for entry in _summands(utility) for term in _summands(entry))
    return leaves([term for term, count in counts.items() if count > 1], "parameter")


def _summands(node: Node) -> tuple[Node, ...]:
    return node.args if node.op == "add" else (node,)
