"""Makes a long model quicker to fit, with the same likelihood."""

from dataclasses import replace

import numpy as np

from logsum.activitysim.choices import ALTERNATIVE, EVERY, Choices, Selector, Term


def narrowed(choices: Choices) -> Choices:
    """Gives each term only to the alternatives in which it is not 0 for everyone.

    Most terms of a scheduling or frequency model concern a few of its alternatives, and the engine's work grows with
    the number of terms in all utilities together.
    """
    if not choices.is_long:
        return choices
    place, names = choices.table[ALTERNATIVE].to_numpy(), np.array(choices.alternatives, object)
    rows = np.bincount(place, minlength=len(names))
    utilities: dict[Selector, list[Term]] = {}
    for term in choices.utilities[EVERY]:
        selector = EVERY
        if (column := term.operands[0]) in choices.table:
            values = choices.table[column].to_numpy()
            filled = np.flatnonzero(values if values.dtype == bool else values != 0)
            counts = np.bincount(place[filled], minlength=len(names))
            if not counts.all():
                # A term that is 0 throughout stays in one utility, so that the fit lists its coefficient.
                selector = tuple(names[counts > 0]) or (names[0],)
            if len(filled) and (counts == rows)[counts > 0].all() and (values[filled] == 1).all():
                term = replace(term, operands=())
        utilities.setdefault(selector, []).append(term)
    return replace(choices, utilities=utilities)
