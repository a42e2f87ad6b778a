"""A model in which some parameters are held, as if its file had fixed them."""

from collections.abc import Mapping
from dataclasses import replace

from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.model import Model
from logsum_engine.model.spec import Declaration


def with_held(model: Model, values: Mapping[str, float]) -> Model:
    if not values:
        return model
    parameters = tuple(
        each
        if (value := values.get(each.name)) is None
        else replace(each, start=value, lower=value, upper=value, start_given=True)
        for each in model.parameters
    )
    free = {each.name for each in parameters if not each.fixed}
    constraints = tuple(each for each in model.constraints if not free.isdisjoint(each.coefficients))
    declared = (Declaration(name, model.spec.place, value, fixed=True) for name, value in values.items())
    spec = replace(model.spec, parameters=(*model.spec.parameters, *declared))
    return replace(model, spec=spec, parameters=parameters, constraints=constraints)


def holding(objective: Objective, values: Mapping[str, float]) -> Objective:
    """On the same partitions, since the compiled model does not depend on which parameters are free."""
    if not values:
        return objective
    other = Objective(with_held(objective.model, values), objective.partitions, objective.view, objective.summary)
    other.exponent_metric = objective.exponent_metric
    return other
