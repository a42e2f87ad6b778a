"""Normal random terms that only add to the normal error of an equation, whose variance is not identified."""

from logsum_engine.core.notices import Notice
from logsum_engine.diagnostics.causes import unidentified
from logsum_engine.diagnostics.uses import parameters_in, with_zeros
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves
from logsum_engine.model.equations import Equations
from logsum_engine.model.model import Model

_CAUSE = "a normal random term that links no cases only adds to the equation's own error, which rescales its index"
_REMEDY = "Set `panel` if people have several cases, or remove the term"


def absorbed_notices(model: Model, reported: set[str]) -> list[Notice]:
    """Draws make such a sum slightly other than normal, so that the likelihood itself is not quite flat."""
    found = (_absorbed(model, outcome) for outcome in model.outcomes if outcome.spec.choice_set.flags)
    return [unidentified(names, _CAUSE, _REMEDY) for names in found if not set(names) <= reported]


def _absorbed(model: Model, outcome: Equations) -> list[str]:
    """The parameters of the terms, and of the indices that they rescale."""
    elsewhere = [
        *model.membership,
        *(node for each in model.outcomes if each is not outcome for node in each.expressions),
    ]
    free = {each.name for each in model.parameters if not each.fixed} - parameters_in(*elsewhere)
    correlation, involved = list(outcome.auxiliary.values()), set()
    for position, term in enumerate(model.random):
        draw, links_cases = (
            leaf("draw", position),
            model.layout.panel and not (term.per_case or outcome.spec.per_person),
        )
        if term.distribution != "normal" or links_cases or position in leaves([*elsewhere, *correlation], "draw"):
            continue
        indices = [_without_selection(each) for each in outcome.indices if position in leaves([each], "draw")]
        loadings = [derivative(each, draw) for each in indices]
        if any(each.has_data or leaves([each], "draw") or leaves([each], "class") for each in loadings):
            continue
        # The correlation must make up for the change, and so must every term of the index.
        adapts = parameters_in(*correlation) & free or (len(indices) == 1 and correlation == [ZERO])
        zeros = {leaf("parameter", name) for name in free}
        if adapts and all(with_zeros(each, zeros) is ZERO for each in indices):
            involved |= parameters_in(*indices, *correlation) & free if indices else set()
    return [name for name in model.parameter_names if name in involved]


def _without_selection(index: Node) -> Node:
    """Where it is seen."""
    return index.args[1] if index.op == "where" and index.args[0].op == "given" and index.args[2] is ZERO else index
