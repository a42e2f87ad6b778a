"""Resolves a `ModelSpec` against the columns of a data set."""

from collections.abc import Sequence
from dataclasses import replace

from logsum_engine.core.errors import ModelError, suggestion
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import Node, leaf, leaves, number, substitute
from logsum_engine.expressions.syntax import Expression, parse
from logsum_engine.loading.fitted_input import fit_notices
from logsum_engine.loading.parameters import with_parameters
from logsum_engine.model.model import Layout, Model, RandomTerm
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import ANOTHER_FILTER, DataSpec, ModelSpec, OutcomeSpec
from logsum_engine.outcomes import kind_of
from logsum_engine.outcomes.base import Outcome


def bind(spec: ModelSpec, columns: Sequence[str]) -> Model:
    """The model with its observed choices, for estimation."""
    scope = Scope(spec, columns)
    model = _model(spec, scope, _layout(spec, scope, observed=True))
    for expression in spec.variables.values():
        if not any("{" in name for name in leaves([expression.tree], "name")):
            _check_variable(scope, expression)
    return model


def bound(spec: ModelSpec, columns: Sequence[str], observed: bool) -> Model:
    """From the columns that it reads, which leave out those of variables that nothing uses."""
    scope = Scope(spec, columns)
    return _model(spec, scope, _layout(spec, scope, observed=True)) if observed else bind_for_prediction(spec, columns)


def bind_for_prediction(spec: ModelSpec, columns: Sequence[str], filter: str | None = None) -> Model:
    """The model without choices, whose columns may then be absent. `filter` replaces the model's own."""
    if filter is not None:
        spec = replace(spec, data=replace(spec.data, filter=parse(filter, Place("the filter", 1)) if filter else None))
    scope = Scope(spec, columns)
    if spec.data.filter is not None and filter is None:
        try:
            scope.data(spec.data.filter)
        except ModelError as error:
            raise ModelError(f"{error} {ANOTHER_FILTER}.", error.code) from None
    by_person = spec.random or spec.classes or any(each.per_person for each in spec.outcomes)
    data = replace(spec.data, cluster=None, panel=spec.data.panel if by_person else None)
    layout = _layout(replace(spec, data=data), scope, observed=False)
    return _model(spec, scope, layout)


def _check_variable(scope: Scope, expression: Expression) -> None:
    """A variable that nothing uses must still be right, unless only a placeholder further in is at fault."""
    try:
        scope.resolve(expression)
    except ModelError as error:
        if error.code in ("unknown_name", "ambiguous_name"):
            raise


def _model(spec: ModelSpec, scope: Scope, layout: Layout) -> Model:
    membership = tuple(scope.number(each, (("class", name),)) for name, each in spec.classes.items())
    for node, expression in zip(membership, spec.classes.values(), strict=True):
        if leaves([node], "draw"):
            expression.place.refuse("a random term in class membership is not supported. Remove it.", "unsupported")
    outcomes = tuple(_outcome(each, scope, spec.data, layout.observed) for each in spec.outcomes)
    model = Model(
        spec=spec,
        layout=replace(layout, sampled=outcomes[0].sampled(scope)) if layout.observed else layout,
        outcomes=outcomes,
        random=_random_terms(spec, scope),
        draws=spec.draws,
        membership=membership,
        derived={},
        focus=None if layout.observed else 0,
        class_siblings=tuple(scope.class_siblings),
    )
    model = with_parameters(model, scope)
    notices = [
        *model.notices,
        *scope.notices,
        *(each for outcome in outcomes for each in outcome.binding_notices(scope)),
        *outcomes[0].sampling_notices(spec),
        *fit_notices(model),
    ]
    model = replace(model, notices=tuple(notices))
    derived: dict[str, Node] = {}
    for name, expression in spec.derived.items():
        derived[name] = function_of_parameters(model, expression, derived)
    return replace(model, derived=derived)


def _outcome(spec: OutcomeSpec, scope: Scope, data: DataSpec, observed: bool) -> Outcome:
    if spec.per_person and data.panel is None and observed:
        spec.place.refuse("`per: person` needs `panel` under `data`, to tell who is who. Add it, or remove `per`.")
    outcome = kind_of(spec, data).bind(spec, scope, data, observed)
    try:
        return outcome if spec.when is None else replace(outcome, when=scope.data(spec.when))
    except ModelError as error:
        # It may test the observed value, which a prediction does without.
        if observed or error.code != "unknown_name":
            raise
        return outcome


def function_of_parameters(model: Model, expression: Expression, derived: dict[str, Node] | None = None) -> Node:
    """Resolves an expression that may use parameters, derived values and variables made of those alone."""
    scope = Scope(model.spec, (), model.derived if derived is None else derived)
    node = scope.number(expression)
    if leaves([node], "draw") or leaves([node], "class"):
        expression.place.refuse("only parameters can be used here. Name the term's mean or one class's parameter.")
    if node.has_data:
        expression.place.refuse("only parameters and numbers can be used here. Write the input's value as a number.")
    constants = {}
    for name in set(leaves([node], "parameter")) - set(model.parameter_names):
        declared = scope.declaration(name)
        if declared is None or not declared.fixed:
            hint = suggestion(name, model.parameter_names) or " Use it in a utility, or remove it here."
            expression.place.refuse(f"the model does not estimate '{name}'.{hint}", "unknown_name")
        constants[leaf("parameter", name)] = number(declared.start or 0.0)
    return substitute(node, constants)


def _layout(spec: ModelSpec, scope: Scope, observed: bool) -> Layout:
    def optional(expression: Expression | None, text: bool = False) -> Node | None:
        return None if expression is None else scope.data(expression, text=text)

    data = spec.data
    return Layout(
        choice=kind_of(spec.top, data).choice_nodes(spec.top, scope, data) if observed else (),
        alternative=tuple(scope.data(each, text=True) for each in data.alternative),
        case=optional(data.case, text=True),
        filter=optional(data.filter),
        weight=optional(data.weight),
        panel=optional(data.panel, text=True),
        cluster=optional(data.cluster, text=True),
        observed=observed,
    )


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
