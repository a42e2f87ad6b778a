"""Parameters that have no finite estimate, and alternatives that nobody chooses."""

from collections.abc import Mapping

import numpy as np

from logsum_engine.data.faults import counted
from logsum_engine.data.summary import Summary
from logsum_engine.diagnostics.uses import Uses
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.model import Model
from logsum_engine.notices import Notice, listing

REMEDY = "Remove the term, merge the category or alternative with another, or fix the parameter."


def unchosen_notices(model: Model, summary: Summary) -> list[Notice]:
    unchosen = np.flatnonzero(summary.choices.sum(axis=0) == 0).tolist()
    if not unchosen:
        return []
    if model.spec.probit is not None:
        first, second = model.spec.probit.equations
        cells = listing(f"{first} = {index // 2} with {second} = {index % 2}" for index in unchosen)
        message = (
            f"No case has {cells}. The correlation, a constant or the dummy's coefficient may then have no finite "
            "estimate. Check the outcomes' definitions and the filter."
        )
        return [Notice("never_chosen", message)]
    # An alternative that the model file itself rules out is no surprise.
    unchosen = [each for each in unchosen if summary.available[each] or model.is_long or model.available[each].has_data]
    if not unchosen:
        return []
    uses = Uses(model)
    own = tuple(
        each.name
        for each in model.parameters
        if not each.fixed and set() < set(uses.utilities[each.name]) <= set(unchosen)
    )
    which = listing(f"{model.alternatives[each]} (available in {summary.available[each]:,})" for each in unchosen)
    effect = f"{listing(own)} cannot be estimated" if own else "That does harm only if a constant sets it apart"
    remedy = "Check its code and the filter, or remove the alternative or merge it with another"
    return [Notice("never_chosen", f"Nobody chooses {which}{', so' if own else '.'} {effect}. {remedy}.", own)]


def lone_separation(objective: Objective) -> list[Notice]:
    """Coefficients that by themselves favour the chosen alternative wherever they matter."""
    model = objective.model
    counts = sum(objective.partitions.map(_directions_of_effect), np.zeros((len(model.parameters), 2), int))
    notices = []
    for parameter, (helps, harms) in zip(model.parameters, counts.tolist(), strict=True):
        bound = parameter.upper if helps else parameter.lower
        if bool(helps) != bool(harms) and np.isinf(bound) and not _is_constrained(model, parameter.name):
            message = (
                f"{runs_off({parameter.name: bound})}: its term matters in {counted(helps + harms, 'case')}, and "
                f"always favours the observed choice (separation). {REMEDY}"
            )
            notices.append(Notice("separation", message, (parameter.name,)))
    return notices


def _is_constrained(model: Model, name: str) -> bool:
    return any(name in each.coefficients for each in model.constraints)


def _directions_of_effect(partition: Partition) -> np.ndarray:
    """For each plain coefficient: in how many cases a rise helps the chosen alternative, and in how many it harms."""
    cases = partition.prepare().cases
    model, uses, chosen = cases.model, Uses(cases.model), cases.chosen
    counts = np.zeros((len(model.parameters), 2), int)
    assert chosen is not None
    for row, name in enumerate(model.parameter_names):
        nodes = uses.slopes(name)
        if name in uses.structure or not all(node.is_data for node in nodes.values()):
            continue
        slopes = np.zeros((len(model.utilities), len(cases)))
        for index, node in nodes.items():
            slopes[index] = cases.values(node, index)
        if model.is_probit:
            margins = slopes * [2 * (chosen // 2) - 1, 2 * (chosen % 2) - 1]
        else:
            with np.errstate(invalid="ignore"):
                margins = np.where(cases.available, slopes[chosen, np.arange(len(cases))] - slopes, 0)
        counts[row] = [((sign * margins > 0).any(axis=0) & (cases.weights > 0)).sum() for sign in (1, -1)]
    return counts


def runs_off(signs: Mapping[str, float]) -> str:
    ends = {end: [name for name, sign in signs.items() if (sign > 0) == (end == "+")] for end in "+-"}
    return ", and ".join(
        f"{listing(names)} run{'s' * (len(names) == 1)} off to {end}infinity" for end, names in ends.items() if names
    )
