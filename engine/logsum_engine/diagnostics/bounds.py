"""Parameters that ended on a bound, and constraints that ended as equalities. Each message names what binds."""

import math

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.uses import ParameterUses, parameters_in
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.graph import Uses, leaf
from logsum_engine.loading.parameters import SMALLEST_LAMBDA, branches
from logsum_engine.model.equations import Nest, Role
from logsum_engine.model.model import Constraint, Model, Parameter
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import Declaration

_IDLE_NEST = "A nest with a lambda of 1 adds nothing"
_TIGHT_NEST = "The choice within the nest is all but determined: look for separation there, or regroup the nests"
_ONE_NEST = "The alternative is left out of one of its nests: write that allocation as a number"
_EQUAL_THRESHOLDS = "Two thresholds meet, so the level between them is empty: merge it with a neighbour"
_PARENT = "A lambda may not exceed its parent's: merge the two nests, or reverse their order"


def bound_notices(model: Model, point: np.ndarray) -> list[Notice]:
    feasible = FeasibleSet.of(model)
    on_bound, binding = feasible.active(point)
    if not on_bound.any() and not binding.any():
        return []
    scope, values = Scope(model.spec, ()), dict(zip(model.parameter_names, point.tolist(), strict=True))
    by_advice: dict[str, list[str]] = {}
    for index in np.flatnonzero(on_bound):
        if advice := _advice(model, scope, model.parameters[index], values):
            by_advice.setdefault(advice, []).append(model.parameter_names[index])
    notices = []
    for advice, held in by_advice.items():
        which = listing(f"{name} = {values[name]:.7g}" for name in held)
        message = f"{which} ended on a bound and {'is' if len(held) == 1 else 'are'} held there, without errors."
        notices.append(Notice("at_bound", f"{message} {advice}.", tuple(held)))
    for index in np.flatnonzero(binding & ~feasible.equalities):
        constraint = model.constraints[index]
        if all(on_bound[model.parameter_names.index(name)] for name in constraint.coefficients):
            continue
        message = (
            f"The constraint `{constraint.text}` ended as an equality and is held so: the errors are those of the "
            f"restricted model. {_constraint_advice(model, constraint, values)}."
        )
        notices.append(Notice("at_bound", message, tuple(constraint.coefficients)))
    return notices


def _advice(model: Model, scope: Scope, parameter: Parameter, values: dict[str, float]) -> str | None:
    """None for a parameter that is meant to be fixed."""
    declared, value = scope.declaration(parameter.name), values[parameter.name]
    if declared is None or declared.fixed or value == declared.lower == declared.upper:
        return None
    if written := _written_limit(model, scope, parameter.name, values):
        if parameter.fixed:
            return None
        return f"The constraint `{written}` sets that bound: relax it, or fix the parameter if the bound is meant"
    if parameter.fixed:
        return _without_room(parameter, declared, value)
    side = "lower" if value <= parameter.lower else "upper"
    is_declared = getattr(declared, side) == value
    if parameter.role is Role.LAMBDA and value == 1 and side == "upper":
        return f"{_IDLE_NEST}: remove it, or {'raise its' if is_declared else 'declare an'} `upper` above 1 to test it"
    if advice := _at_end_of_range(model, parameter, value, side):
        return advice
    if is_declared:
        advice = f"The declared `{side}` binds: {'lower' if side == 'lower' else 'raise'} it, or fix the parameter"
        return f"{advice} if the bound is meant{_reciprocal(parameter, declared)}"
    return _structural_advice(model, {parameter.name}, values)


def _at_end_of_range(model: Model, parameter: Parameter, value: float, side: str) -> str | None:
    """Where a wider bound would make no sense, whoever set this one."""
    role, end = parameter.role, (side, value)
    if role is Role.LAMBDA and side == "lower" and value <= SMALLEST_LAMBDA:
        return _TIGHT_NEST
    if role is Role.DEVIATION and value == 0:
        return "No variation shows in that term: make it a plain coefficient, or try more draws if they are few"
    if role is Role.ALLOCATION and end in (("lower", 0), ("upper", 1)):
        return _ONE_NEST
    # As good as 1, wherever the bound lies.
    if role is Role.CORRELATION and (value < -0.999 if side == "lower" else value > 0.999):
        return "The two errors move as one: look for an outcome that implies the other, or for an omitted variable"
    extra_scales = [each for nest in _nests(model) if nest.extra_scale for each in branches(nest.extra_scale)]
    if end == ("lower", 0) and leaf("parameter", parameter.name) in extra_scales:
        return "A nest with an extra scale of 0 has a lambda of 1: fix the parameter at 0"
    return None


def _without_room(parameter: Parameter, declared: Declaration, value: float) -> str:
    if value not in (declared.lower, declared.upper):
        return "The fixed lambdas or allocations around it leave it no other value: free those, or fix this one too"
    side, other = ("lower", "upper") if declared.lower == value else ("upper", "lower")
    return (
        f"The declared `{side}` meets the {other} limit of this {parameter.role}, so nothing was estimated: widen the "
        f"range, or make the parameter `fixed`{_reciprocal(parameter, declared)}"
    )


def _reciprocal(parameter: Parameter, declared: Declaration) -> str:
    if parameter.role is not Role.LAMBDA or declared.lower is None or declared.lower < 1:
        return ""
    return ". A lambda lies between 0 and 1. For bounds on its reciprocal, as Biogeme has them, write `lambda: 1 / mu`"


def _written_limit(model: Model, scope: Scope, name: str, values: dict[str, float]) -> str | None:
    """The entry of `constraints` that became this parameter's bound, since all else in it is fixed."""
    fixed = {each.name for each in model.parameters if each.fixed} - {name}
    for expression in model.spec.constraints:
        node = scope.number(expression)
        for test in node.args if node.op == "and" else [node]:
            sides = [float(value_of(each, values)) for each in test.args]
            if parameters_in(test) - fixed == {name} and math.isclose(*sides, abs_tol=1e-12):
                return expression.text
    return None


def _constraint_advice(model: Model, constraint: Constraint, values: dict[str, float]) -> str:
    if any(constraint.text == each.text for each in model.spec.constraints):
        return "Write the equality into the model, or relax that entry of `constraints`"
    return _structural_advice(model, set(constraint.coefficients), values)


def _structural_advice(model: Model, names: set[str], values: dict[str, float]) -> str:
    """For a limit that the nests or thresholds impose on these parameters."""
    if names <= ParameterUses(model).thresholds:
        return _EQUAL_THRESHOLDS
    lambdas = [each for nest in _nests(model) for each in branches(nest.lambda_) if parameters_in(each) & names]
    if not lambdas:
        shares = parameters_in(*(member.allocation for nest in _nests(model) for member in nest.members))
        return _ONE_NEST if names & shares else "Declare a wider bound, or fix the parameter if the bound is meant"
    reached = [float(value_of(each, values)) for each in lambdas if each.uses == Uses.PARAMETERS]
    if any(math.isclose(each, SMALLEST_LAMBDA) for each in reached):
        return _TIGHT_NEST
    if any(math.isclose(each, 1) for each in reached):
        return f"{_IDLE_NEST}, and a lambda may not exceed 1: remove that nest, or regroup the nests"
    return _PARENT


def _nests(model: Model) -> list[Nest]:
    return [nest for each in model.outcomes for nest in each.nests]
