"""Gives each parameter its role, bounds and start, and gathers the linear constraints."""

import math
from collections import defaultdict
from dataclasses import replace

from logsum_engine.core import limits
from logsum_engine.core.errors import suggestion
from logsum_engine.core.notices import Notice
from logsum_engine.expressions.calculus import linear_form
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaves, number, subtract, walk
from logsum_engine.expressions.syntax import Expression
from logsum_engine.loading.repeats import repeated_terms
from logsum_engine.model.equations import Default, Equations, Role
from logsum_engine.model.model import Constraint, Model, Parameter
from logsum_engine.model.scope import Scope, is_glob
from logsum_engine.model.spec import Declaration
from logsum_engine.outcomes import outcomes_of

SMALLEST_LAMBDA = 0.01
_LAMBDA_START = 0.9  # for each level of depth: close to the logit, but off the bounds


_NOT_ZERO = Default(start=1.0)


def with_parameters(model: Model, scope: Scope) -> Model:
    spec = model.spec
    used = leaves(model.expressions, "parameter")
    spec.place.limit(len(used), limits.PARAMETERS, "parameters")
    declared = {name: each for name in used if (each := scope.declaration(name))}
    position = {declaration.pattern: index for index, declaration in enumerate(spec.parameters)}
    constants = scope.constants
    used.sort(key=lambda name: -1 if name in constants else position[declared[name].pattern])
    defaults = _defaults(model)
    parameters = {name: _parameter(name, declared[name], defaults.get(name, Default())) for name in used}
    constraints = _structural_constraints(model, parameters)
    for expression in spec.constraints:
        constraints += _written_constraints(expression, scope, parameters)
    spec.place.limit(len(constraints), limits.CONSTRAINTS, "constraints")
    constraints = [each for each in constraints if not _taken_as_bound(each, parameters)]
    notices = _unused(model, declared) + repeated_terms(model)
    return replace(model, parameters=tuple(parameters.values()), constraints=tuple(constraints), notices=notices)


def _taken_as_bound(constraint: Constraint, parameters: dict[str, Parameter]) -> bool:
    """Tightens a bound by a constraint on one free parameter, since a bound is met exactly."""
    slopes = {name: slope for name, slope in constraint.coefficients.items() if slope}
    free = [parameters[name] for name in slopes if not parameters[name].fixed]
    if len(free) != 1:
        return False
    each, others = free[0], sum(slopes[name] * parameters[name].start for name in slopes if parameters[name].fixed)
    bound = (constraint.limit - others) / slopes[each.name] + 0.0
    lower, upper = (
        (each.lower, min(each.upper, bound)) if slopes[each.name] > 0 else (max(each.lower, bound), each.upper)
    )
    if lower > upper:
        return False  # refused later, by its text
    parameters[each.name] = replace(each, lower=lower, upper=upper, start=min(max(each.start, lower), upper))
    return True


def branches(root: Node) -> list[Node]:
    """What an expression can be, looking through `where` and latent classes."""
    found, pending = {root: None}, [root]
    for node in pending:
        if node.op == "where":
            pending += [branch for branch in node.args[1:] if branch not in found]
            found.update(dict.fromkeys(node.args[1:]))
    return [node for node in found if node.op != "where"]


def _bare(root: Node) -> list[str]:
    return [node.value for node in branches(root) if node.op == "parameter"]


def _kept_from_zero(root: Node) -> list[str]:
    """The parameters that must not start at 0 if the expression is not to be 0."""
    found, pending = [], {root: None}
    queue = [root]
    for node in queue:
        inner: tuple[Node, ...] = ()
        if node.op == "parameter":
            found.append(node.value)
        elif node.op in ("multiply", "divide", "sqrt", "abs"):
            inner = node.args
        elif node.op in ("where", "power"):
            inner = node.args[1:] if node.op == "where" else node.args[:1]
        elif node.op == "add" and not any(term.op in ("number", "exp") for term in node.args):
            inner = tuple(term for term in node.args if not term.has_data) or node.args
        queue += [each for each in inner if each not in pending and not each.is_data]
        pending.update(dict.fromkeys(inner))
    return found


def _signed(model: Model) -> set[str]:
    """The parameters that act without a draw, so that their sign counts, as b does in `mean: b, spread: b`.

    That is not so of s in `mean: -s ** 2 / 2`, nor in `mean: low + s`, where another parameter makes up for it.
    """
    made_up_for = {term.mean for term in model.random if term.mean.op == "add" and len(_kept_from_zero(term.mean)) > 1}

    def passes(node: Node) -> bool:
        if node.op == "multiply":
            first, second = (set(leaves([each], "parameter")) for each in node.args)
            is_square = bool(first) and first == second
            return not is_square and not any(each.op == "draw" for each in node.args)
        return node.op in ("add", "negate", "divide", "where", "exp", "min", "max") and node not in made_up_for

    return {node.value for node in walk(model.indices, passes) if node.op == "parameter"}


def _defaults(model: Model) -> dict[str, Default]:
    """Later roles override earlier ones."""
    nonzero = [scale for each in model.outcomes for scale in each.scales.values()]
    nonzero += [nest.lambda_ for each in model.outcomes for nest in each.nests if nest.extra_scale is None]
    for node in walk(model.expressions, lambda node: not node.is_data):
        if node.op in ("divide", "boxcox"):
            nonzero += node.args[1:] if node.op == "divide" else node.args
        elif node.op in ("log", "sqrt", "power"):
            nonzero += node.args
    defaults = {name: _NOT_ZERO for node in nonzero for name in _kept_from_zero(node)}
    signed = _signed(model) if model.random else set()
    for term in model.random:
        defaults |= dict.fromkeys(set(_kept_from_zero(term.deviation)) - signed, Default(Role.DEVIATION, 0.5))
        defaults |= dict.fromkeys(set(_bare(term.deviation)) - signed, Default(Role.DEVIATION, 0.5, lower=0.0))
    for outcome in outcomes_of(model):
        defaults |= {name: default for node, default in outcome.defaults() for name in _bare(node)}
    for outcome in outcomes_of(model):
        defaults = _with_nest_defaults(defaults, outcome)
    return defaults


def _with_nest_defaults(defaults: dict[str, Default], outcome: Equations) -> dict[str, Default]:
    defaults, parents = dict(defaults), _parents(outcome)
    depth: dict[int, int] = {}
    for index, nest in reversed(list(enumerate(outcome.nests, len(outcome.labels)))):
        depth[index] = max((depth[parent] + 1 for parent in parents[index]), default=0)
        for member in nest.members:
            share = Default(Role.ALLOCATION, 1 / max(len(parents[member.node]), 2), 0.0, 1.0)
            inside = (name for name in leaves([member.allocation], "parameter") if defaults.get(name) == _NOT_ZERO)
            defaults |= dict.fromkeys(inside, Default(start=0.7))  # a ** 2 must not start on the edge
            defaults |= dict.fromkeys(_bare(member.allocation), share)
        if nest.extra_scale is not None:
            defaults |= dict.fromkeys(_bare(nest.extra_scale), Default(start=0.1, lower=0.0))
        lambda_ = Default(Role.LAMBDA, _LAMBDA_START ** depth[index], SMALLEST_LAMBDA, 1.0)
        defaults |= dict.fromkeys(_bare(nest.lambda_), lambda_)
    return defaults


def _parents(outcome: Equations) -> dict[int, list[int]]:
    parents = defaultdict(list)
    for index, nest in enumerate(outcome.nests, len(outcome.labels)):
        for member in nest.members:
            parents[member.node].append(index)
    return parents


def _parameter(name: str, declared: Declaration, default: Default) -> Parameter:
    lower = default.lower if declared.lower is None else declared.lower
    upper = default.upper if declared.upper is None else declared.upper
    if default.role is Role.CORRELATION:
        lower, upper = max(lower, default.lower), min(upper, default.upper)
    if declared.fixed:
        neutral = {Role.LAMBDA: 1.0, Role.DEVIATION: 0.0}.get(default.role, default.start)
        value = neutral if declared.start is None else declared.start
        return Parameter(name, default.role, value, value, value, start_given=True)
    if lower > upper or lower == math.inf or upper == -math.inf:
        declared.place.refuse(f"'{name}' has the bounds {lower:g} and {upper:g}, which leave no value. Widen them.")
    if declared.start is not None and not lower <= declared.start <= upper:
        declared.place.refuse(
            f"'{name}' starts at {declared.start:g}, outside the bounds [{lower:g}, {upper:g}] of this {default.role}. "
            "Change the start, or declare `lower` and `upper`."
        )
    # A start of 0 is a habit rather than knowledge, and a deviation could never leave it.
    given = bool(declared.start)
    keeps_zero = declared.start == 0 and default.role is not Role.DEVIATION
    start = declared.start if declared.start is not None and (given or keeps_zero) else default.start
    return Parameter(name, default.role, min(max(start, lower), upper), lower, upper, given)


def _structural_constraints(model: Model, parameters: dict[str, Parameter]) -> list[Constraint]:
    """Each lambda at or below its parent's, and linear lambdas and allocations within their range."""
    pairs: dict[tuple[Node, Node], None] = {}
    for outcome in outcomes_of(model):
        pairs |= dict.fromkeys(each for low, high in outcome.orderings() for each in _matched(low, high))
        pairs |= dict.fromkeys(_nest_orderings(outcome))
    constraints: dict[str, Constraint] = {}
    for low, high in pairs:
        if (
            low.op == "parameter"
            and parameters[low.value].role is Role.LAMBDA
            and (parameters[low.value].upper > 1 or high is ONE)
        ):
            continue  # lifted, or a bound already
        form = linear_form(subtract(low, high)) if low.uses or high.uses else None
        if form and any(slope and not parameters[name].fixed for name, slope in form[0].items()):
            text = _inequality(*form)
            constraints[text] = Constraint(form[0], -form[1], text)
    return list(constraints.values())


def _nest_orderings(outcome: Equations) -> list[tuple[Node, Node]]:
    pairs, count = [], len(outcome.labels)
    for nest in outcome.nests:
        for member in nest.members:
            for share in branches(member.allocation):
                if share.op != "parameter":
                    pairs += [(ZERO, share), (share, ONE)]
            if member.node >= count:
                pairs += _matched(outcome.nests[member.node - count].lambda_, nest.lambda_)
        pairs += [(number(SMALLEST_LAMBDA), each) for each in branches(nest.lambda_) if each.op != "parameter"]
    return pairs


def _matched(child: Node, parent: Node) -> list[tuple[Node, Node]]:
    """The values that two lambdas can take together."""
    if child.op == parent.op == "where" and child.args[0] is parent.args[0]:
        return list(dict.fromkeys(_matched(child.args[1], parent.args[1]) + _matched(child.args[2], parent.args[2])))
    return [(low, high) for low in branches(child) for high in branches(parent)]


def _inequality(coefficients: dict[str, float], constant: float) -> str:
    def side(sign: int) -> str:
        sizes = {name: sign * slope for name, slope in coefficients.items() if sign * slope > 0}
        terms = [name if size == 1 else f"{size:g} * {name}" for name, size in sizes.items()]
        return " + ".join(terms + [f"{sign * constant:g}"] * (sign * constant > 0)) or "0"

    return f"{side(1)} <= {side(-1)}"


def _written_constraints(expression: Expression, scope: Scope, parameters: dict[str, Parameter]) -> list[Constraint]:
    node = scope.number(expression)
    constraints = []
    for test in node.args if node.op == "and" else [node]:
        form = linear_form(subtract(*test.args)) if test.op in ("less", "at_most", "equal") else None
        if form is None or not any(form[0].values()) or not all(map(math.isfinite, [*form[0].values(), form[1]])):
            expression.place.refuse("a constraint must be a linear inequality between parameters, such as a <= 2 * b.")
        coefficients, constant = form
        for name in coefficients.keys() - parameters.keys():
            hint = suggestion(name, parameters) or " Use it in a utility, or remove the constraint."
            expression.place.refuse(f"the model does not estimate '{name}'.{hint}", "unknown_name")
        constraints.append(Constraint(coefficients, -constant, expression.text))
        if test.op == "equal":
            constraints.append(
                Constraint({name: -slope for name, slope in coefficients.items()}, constant, expression.text)
            )
    return constraints


def _unused(model: Model, declared: dict[str, Declaration]) -> tuple[Notice, ...]:
    used = {declaration.pattern for declaration in declared.values()}
    in_derived = set(leaves([each.tree for each in model.spec.derived.values()], "name"))
    return tuple(
        Notice(
            "unused_parameter",
            f"{each.place}: '{each.pattern}' is declared but nothing uses it, so it is not estimated. "
            "Put it in a utility, or remove it.",
            (each.pattern,),
        )
        for each in model.spec.parameters
        if each.pattern not in used
        and not (each.fixed and each.pattern in in_derived)
        # A glob without settings that matches nothing does no harm.
        and not (is_glob(each.pattern) and not (each.start or each.fixed) and each.lower is each.upper is None)
    )
