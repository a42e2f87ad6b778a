"""Levels of ordered outcomes that no case has, where that leaves a threshold nothing to rest on."""

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.summary import Summary
from logsum_engine.diagnostics.flatness import null_space
from logsum_engine.diagnostics.uses import parameters_in
from logsum_engine.expressions.graph import ZERO, Node, subtract
from logsum_engine.model.model import Model
from logsum_engine.outcomes.ordered import Ordered
from logsum_engine.outcomes.thresholds import threshold_slopes

_NO_SLOPE = 1e-6  # what rounding leaves of slopes of about 1


def empty_level_notices(model: Model, summary: Summary) -> list[Notice]:
    """A threshold that another outcome shares, or that follows a formula, can do without a level's cases.

    It cannot if some parameters close the level and move no threshold that has cases on both sides.
    """
    ordered = [each for each in model.outcomes if isinstance(each, Ordered) and summary.tallies[each.name].any()]
    empty = {each.name: np.flatnonzero(summary.tallies[each.name] == 0).tolist() for each in ordered}
    if not any(empty.values()):
        return []
    held = [
        node
        for each in ordered
        for at, node in enumerate(each.thresholds)
        if at not in empty[each.name] and at + 1 not in empty[each.name]
    ]
    thresholds = [node for each in ordered for node in each.thresholds]
    elsewhere = parameters_in(*model.indices, *(each for each in model.expressions if each not in thresholds))
    own = parameters_in(*thresholds) - elsewhere
    names = [each.name for each in model.parameters if each.name in own and not each.fixed]
    slopes = threshold_slopes(held, names)
    loose, notices = null_space(slopes.T @ slopes, np.eye(len(names))), []
    for outcome in ordered:
        moves = {at: threshold_slopes([_width(outcome, at)], names) @ loose @ loose.T for at in empty[outcome.name]}
        movers = {at: (np.abs(each) > _NO_SLOPE).any(axis=0) for at, each in moves.items()}
        if levels := [outcome.labels[at] for at, each in movers.items() if each.any()]:
            moving = tuple(name for at, name in enumerate(names) if any(each[at] for each in movers.values()))
            message = (
                f"No case has the level {listing(levels)} of the outcome '{outcome.name}', so {listing(moving)} "
                "cannot be estimated freely. Check the codes and the filter, or remove it from `levels`."
            )
            notices.append(Notice("empty_level", message, moving))
    return notices


def _width(outcome: Ordered, level: int) -> Node:
    """But for an infinite part, at either end."""
    ends = [ZERO, *outcome.thresholds, ZERO]
    return subtract(ends[level + 1], ends[level])
