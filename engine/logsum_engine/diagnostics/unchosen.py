"""Alternatives that nobody chooses, where that harms the fit or is a surprise. Among many zones it is neither."""

import math

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.uses import ParameterUses
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor

_FALSE_ALARMS = 1e-3  # the chance that a true model is surprised by any of its alternatives
_OFTEN = 10  # where every other alternative is chosen this often, a count of 0 is no mere tail of the counts


def unchosen_notices(objective: Objective, point: np.ndarray | None) -> list[Notice]:
    """Without the `point` of a fit, the other alternatives' counts decide what is a surprise."""
    model, summary = objective.model, objective.summary
    is_chosen = summary.choice_counts.is_preferred
    unchosen = np.flatnonzero(~is_chosen).tolist()
    if not model.top.has_utilities:  # any other outcome speaks for itself
        return []
    # An alternative that the model file itself rules out is no surprise.
    unchosen = [each for each in unchosen if summary.available[each] or model.is_long or model.available[each].has_data]
    if not unchosen:
        return []
    uses = ParameterUses(model)
    holders = {each.name: set(uses.indices[each.name]) for each in model.parameters if not each.fixed}
    only_unchosen = {(0, each) for each in unchosen}
    own = tuple(name for name, held in holders.items() if held and held <= only_unchosen)
    are_zones = model.spec.choice_set.zones is not None  # their table lists the region, not what a survey found
    stands_out = not are_zones and summary.chosen[is_chosen].min() >= _OFTEN
    expected = None if point is None or are_zones else _expected_choices(objective, point)
    surprising = math.log(len(is_chosen) / _FALSE_ALARMS)  # no choice has a chance of at most exp(-expected)
    named = [
        each
        for each in unchosen
        if any((0, each) in holders[name] for name in own)
        or each == model.spec.top.base
        or (stands_out if expected is None or not summary.available[each] else expected[each] > surprising)
    ]
    if not named:
        return []
    which = listing(f"{model.alternatives[each]} (available in {summary.available[each]:,})" for each in named)
    if own:
        effect = f", so {listing(own)} cannot be estimated"
    elif model.spec.top.base in named:
        effect = ", so the constants cannot be estimated against their base"
    elif expected is not None and expected[named].any():
        effect = f", although the fit expects {expected[named].sum():,.0f} such choices"
    else:
        effect = ". That does harm only if a constant sets it apart"
    remedy = "Check its code and the filter, or remove the alternative or merge it with another"
    return [Notice("never_chosen", f"Nobody chooses {which}{effect}. {remedy}.", own)]


def _expected_choices(objective: Objective, point: np.ndarray) -> np.ndarray | None:
    try:
        return np.sum(objective.partitions.map(_expected, point), axis=0)
    except InputError:  # a search that failed may end where there are no probabilities
        return None


def _expected(partition: Partition, point: np.ndarray) -> np.ndarray:
    """A person counts once, because their choices go together."""
    cases = partition.prepare().cases
    people = cases.people or cases.ids
    copies = cases.weights if cases.model.spec.data.frequency_weights else cases.weights > 0
    likeliest = np.zeros((len(people.labels), len(cases.available)))
    np.maximum.at(likeliest, people.codes, Predictor(cases).probabilities(point) * copies[:, None])
    return likeliest.sum(axis=0)
