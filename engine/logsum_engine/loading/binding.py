"""Resolves a `ModelSpec` against the columns of a data set."""

from collections.abc import Sequence
from dataclasses import replace

from logsum_engine.core.errors import ModelError, suggestion
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import ONE, Node, leaf, leaves, make, number, substitute
from logsum_engine.expressions.syntax import Expression, parse
from logsum_engine.loading.parameters import with_parameters
from logsum_engine.model.model import Layout, Member, Model, Nest, RandomTerm
from logsum_engine.model.probit import indices_of, outcome_notices, outcomes_of
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import Alternative, ModelSpec, NestSpec, Selection


def bind(spec: ModelSpec, columns: Sequence[str]) -> Model:
    """The model with its observed choices, for estimation."""
    scope = Scope(spec, columns)
    if spec.probit is None and not spec.data.choice:
        spec.data.place.refuse("`choice` is missing under `data`. Name the column that holds the choices.")
    model = _model(spec, columns, scope, _layout(spec, scope, choices=True))
    for expression in spec.variables.values():
        if not any("{" in name for name in leaves([expression.tree], "name")):
            _check_variable(scope, expression)
    return model


def bind_for_prediction(spec: ModelSpec, columns: Sequence[str], filter: str | None = None) -> Model:
    """The model without choices, whose columns may then be absent. `filter` replaces the model's own."""
    if filter is not None:
        spec = replace(spec, data=replace(spec.data, filter=parse(filter, Place("the filter", 1)) if filter else None))
    scope = Scope(spec, columns)
    if spec.data.filter is not None and filter is None:
        try:
            scope.data(spec.data.filter)
        except ModelError as error:
            raise ModelError(f"{error} To predict without it, give another filter (--filter).", error.code) from None
    data = replace(spec.data, cluster=None, panel=spec.data.panel if spec.random or spec.classes else None)
    layout = _layout(replace(spec, data=data), scope, choices=False)
    return _model(spec, columns, scope, layout)


def _check_variable(scope: Scope, expression: Expression) -> None:
    """A variable that nothing uses must still be right, unless only a placeholder further in is at fault."""
    try:
        scope.resolve(expression)
    except ModelError as error:
        if error.code in ("unknown_name", "ambiguous_name"):
            raise


def _model(spec: ModelSpec, columns: Sequence[str], scope: Scope, layout: Layout) -> Model:
    scale = ONE if spec.scale is None else scope.number(spec.scale)
    membership = tuple(scope.number(each, (("class", name),)) for name, each in spec.classes.items())
    for node, expression in zip(membership, spec.classes.values(), strict=True):
        if leaves([node], "draw"):
            expression.place.refuse("a random term in class membership is not supported. Remove it.", "unsupported")
    node_of = {nest.name: len(spec.choice_set.alternatives) + index for index, nest in enumerate(spec.nests)}
    model = Model(
        spec=spec,
        layout=layout,
        utilities=_utilities(spec, scope, layout)
        if spec.probit is None
        else indices_of(spec, spec.probit, columns, scope),
        available=_available(spec, scope),
        scale=scale,
        nests=tuple(_nest(nest, node_of, scale, scope) for nest in spec.nests),
        random=_random_terms(spec, scope),
        draws=spec.draws,
        membership=membership,
        correlation=None if spec.probit is None else scope.number(spec.probit.correlation),
        derived={},
        class_siblings=tuple(scope.class_siblings),
    )
    model = with_parameters(model, scope)
    model = replace(model, notices=(*model.notices, *scope.notices))
    if spec.probit is not None:
        model = replace(model, notices=(*model.notices, *outcome_notices(spec.probit, model.utilities, scope)))
    derived: dict[str, Node] = {}
    for name, expression in spec.derived.items():
        derived[name] = function_of_parameters(model, expression, derived)
    return replace(model, derived=derived)


def function_of_parameters(model: Model, expression: Expression, derived: dict[str, Node] | None = None) -> Node:
    """Resolves an expression that may use parameters, derived values and variables made of those alone."""
    scope = Scope(model.spec, (), model.derived if derived is None else derived)
    node = scope.number(expression)
    if leaves([node], "draw") or leaves([node], "class"):
        expression.place.refuse("only parameters can be used here. Name the term's mean or one class's parameter.")
    constants = {}
    for name in set(leaves([node], "parameter")) - set(model.parameter_names):
        declared = scope.declaration(name)
        if declared is None or not declared.fixed:
            hint = suggestion(name, model.parameter_names) or " Use it in a utility, or remove it here."
            expression.place.refuse(f"the model does not estimate '{name}'.{hint}", "unknown_name")
        constants[leaf("parameter", name)] = number(declared.start or 0.0)
    return substitute(node, constants)


def _layout(spec: ModelSpec, scope: Scope, choices: bool) -> Layout:
    def optional(expression: Expression | None, text: bool = False) -> Node | None:
        return None if expression is None else scope.data(expression, text=text)

    data = spec.data
    choice = data.choice if spec.probit is None else outcomes_of(spec.probit)
    return Layout(
        choice=tuple(scope.data(each, text=not (data.case or spec.probit)) for each in choice) if choices else (),
        alternative=tuple(scope.data(each, text=True) for each in data.alternative),
        case=optional(data.case, text=True),
        filter=optional(data.filter),
        weight=optional(data.weight),
        panel=optional(data.panel, text=True),
        cluster=optional(data.cluster, text=True),
    )


def _available(spec: ModelSpec, scope: Scope) -> tuple[Node, ...]:
    tests = [
        [scope.data(each, alternative.placeholders) for each in entries]
        for alternative, entries in _selected(spec, spec.available)
    ]
    return tuple(make("and", *each) if each else ONE for each in tests)


def _selected(spec: ModelSpec, selections: Sequence[Selection]) -> list[tuple[Alternative, list[Expression]]]:
    """Each alternative, with the entries that select it."""
    entries: list[list[Expression]] = [[] for _ in spec.choice_set.alternatives]
    for selection in selections:
        for index in selection.alternatives:
            entries[index].append(selection.expression)
    return list(zip(spec.choice_set.alternatives, entries, strict=True))


def _utilities(spec: ModelSpec, scope: Scope, layout: Layout) -> tuple[Node, ...]:
    utilities, optional = [], {index for each in spec.available for index in each.alternatives}
    for index, (alternative, entries) in enumerate(_selected(spec, spec.utility)):
        # Data for prediction need no columns for an alternative that they never offer.
        scope.may_lack_columns = not layout.choice and (layout.case is not None or index in optional)
        terms = [scope.number(each, alternative.placeholders) for each in entries]
        if (name := scope.constants.get(index)) is not None:
            for entry, term in zip(entries, terms, strict=True):
                if name in leaves([term], "parameter"):
                    entry.place.refuse(
                        f"`constants` already adds '{name}' to this utility, so it would count twice. Leave it out "
                        "here, or remove `constants` and write every constant yourself."
                    )
            terms.insert(0, leaf("parameter", name))
        utilities.append(make("add", *terms))
    scope.may_lack_columns = False
    return tuple(utilities)


def _nest(nest: NestSpec, node_of: dict[str, int], scale: Node, scope: Scope) -> Nest:
    members = tuple(
        Member(
            node_of[member.target] if isinstance(member.target, str) else member.target,
            scope.number(member.allocation, nest.placeholders)
            if isinstance(member.allocation, Expression)
            else number(member.allocation),
        )
        for member in nest.members
    )
    if nest.extra_scale is not None:
        extra = scope.number(nest.extra_scale, nest.placeholders)
        return Nest(nest.name, make("divide", scale, make("add", scale, extra)), members, extra)
    return Nest(nest.name, ONE if nest.lambda_ is None else scope.number(nest.lambda_, nest.placeholders), members)


def _random_terms(spec: ModelSpec, scope: Scope) -> tuple[RandomTerm, ...]:
    loaded = {earlier for name in scope.random_terms for earlier in spec.random[name].loadings}
    for name, term in spec.random.items():
        if name not in scope.random_terms:
            if name not in loaded:
                term.deviation.place.refuse(
                    f"nothing uses the random term '{name}'. Put it in a utility, or remove it."
                )
            scope.resolve(Expression(leaf("name", name), name, term.deviation.place))
    return tuple(scope.random_terms[name] for name in spec.random)
