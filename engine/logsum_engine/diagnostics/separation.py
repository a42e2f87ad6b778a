"""Parameters that have no finite estimate."""

from collections.abc import Mapping

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.faults import counted
from logsum_engine.diagnostics.uses import ParameterUses
from logsum_engine.expressions.graph import ZERO
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import APPLIES

REMEDY = "Remove the term, merge the category or alternative with another, or fix the parameter."


def lone_separation(objective: Objective) -> list[Notice]:
    """Coefficients that by themselves favour the chosen alternative wherever they matter."""
    model = objective.model
    counts = sum(objective.partitions.map(_directions_of_effect), np.zeros((len(model.parameters), 2), int))
    notices = []
    for parameter, (helps, harms) in zip(model.parameters, counts.tolist(), strict=True):
        bound = parameter.upper if helps else parameter.lower
        if bool(helps) != bool(harms) and np.isinf(bound) and not _is_constrained(model, parameter.name):
            message = (
                f"{divergence_text({parameter.name: bound})}: its term matters in {counted(helps + harms, 'case')}, "
                f"and always favours the observed choice (separation). {REMEDY}"
            )
            notices.append(Notice("separation", message, (parameter.name,)))
    return notices


def _is_constrained(model: Model, name: str) -> bool:
    return any(name in each.coefficients for each in model.constraints)


def _directions_of_effect(partition: Partition) -> np.ndarray:
    """For each plain coefficient: in how many cases a rise helps what is observed, and in how many it harms."""
    cases = partition.prepare().cases
    model, uses = cases.model, ParameterUses(cases.model)
    counts = np.zeros((len(model.parameters), 2), int)
    for row, name in enumerate(model.parameter_names):
        nodes = uses.slopes(name)
        if name in uses.structure | uses.thresholds or not all(node.is_data for node in nodes.values()):
            continue
        for position in {of for of, _ in nodes}:
            outcome = outcomes_of(model)[position]
            own = [nodes.get((position, at), ZERO) for at in range(len(outcome.indices))]
            slopes = np.array(list(map(cases.values, own))) if outcome.name else cases.by_alternative(own)
            counting = (cases.weights > 0) & (cases.values(outcome.given(APPLIES)) > 0 if outcome.name else True)
            with np.errstate(invalid="ignore"):
                margins = outcome.margins(cases, slopes)
            counts[row] += [((sign * margins > 0).any(axis=0) & counting).sum() for sign in (1, -1)]
    return counts


def divergence_text(signs: Mapping[str, float]) -> str:
    ends = {end: [name for name, sign in signs.items() if (sign > 0) == (end == "+")] for end in "+-"}
    return ", and ".join(
        f"{listing(names)} run{'s' * (len(names) == 1)} off to {end}infinity" for end, names in ends.items() if names
    )
