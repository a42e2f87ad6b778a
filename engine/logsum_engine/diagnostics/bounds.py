"""Parameters that ended on a bound, and constraints that ended as equalities."""

import numpy as np

from logsum_engine.diagnostics.flatness import equalities
from logsum_engine.estimation.region import Region
from logsum_engine.model.model import Model, Parameter, Role
from logsum_engine.notices import Notice, listing


def bound_notices(model: Model, point: np.ndarray) -> list[Notice]:
    on_bound, binding = Region.of(model).active(point)
    by_advice: dict[str, dict[str, float]] = {}
    for index in np.flatnonzero(on_bound):
        if not (parameter := model.parameters[index]).fixed:
            by_advice.setdefault(_advice(parameter, point[index]), {})[parameter.name] = point[index]
    notices = []
    for advice, held in by_advice.items():
        which = listing(f"{name} = {value:.7g}" for name, value in held.items())
        message = f"{which} ended on a bound and {'is' if len(held) == 1 else 'are'} held there, without errors."
        notices.append(Notice("at_bound", f"{message} {advice}.", tuple(held)))
    for index in np.flatnonzero(binding & ~equalities(model)) if binding.any() else ():
        constraint = model.constraints[index]
        if all(on_bound[model.parameter_names.index(name)] for name in constraint.coefficients):
            continue
        message = (
            f"The constraint `{constraint.text}` ended as an equality and is held so: the errors are those of the "
            "restricted model. Write the equality into the model, or reconsider the constraint or the order of nests."
        )
        notices.append(Notice("at_bound", message, tuple(constraint.coefficients)))
    return notices


def _advice(parameter: Parameter, value: float) -> str:
    if parameter.role is Role.LAMBDA and value == 1:
        return "A nest with a lambda of 1 adds nothing: remove it, or declare an `upper` above 1 to see how far it goes"
    if parameter.role is Role.LAMBDA and value == parameter.lower:
        return "The choice within the nest is all but determined: look for separation there, or regroup the nests"
    if parameter.role is Role.DEVIATION and value == 0:
        return "No variation shows in that term: make it a plain coefficient, or try more draws if they are few"
    if parameter.role is Role.ALLOCATION and value in (0, 1):
        return "The alternative belongs to one nest alone: write that allocation as a number"
    if parameter.role is Role.CORRELATION and abs(value) > 0.999:
        return "The two errors move as one: look for an outcome that implies the other, or for an omitted variable"
    return "Widen the bound, or fix the parameter if the bound is meant"
