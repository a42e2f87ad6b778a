"""A scenario's changes to inputs, as in `skims.TIME: 1.1 * skims.TIME`. No table or matrix is copied for them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from logsum_engine.data.related import Related
from logsum_engine.expressions.graph import Node, leaf, leaves, make, walk
from logsum_engine.model.choice_set import select
from logsum_engine.model.inputs import MATRIX_AXES, Field, InputKind, all_inputs, lookup
from logsum_engine.model.model import Model
from logsum_engine.model.references import named_input
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import ChoiceSet, Placeholders, code_key
from logsum_engine.simulation.columns import PLACEHOLDER, filled, fits_of
from logsum_engine.simulation.scenario_file import ChangeSpec


def names_input(name: str, model: Model, columns: Sequence[str]) -> bool:
    """A column of the data that has such a name comes first."""
    return name not in columns and any(name.startswith(f"{each.name}.") for each in all_inputs(model.spec.inputs))


def input_changes(change: ChangeSpec, model: Model, scope: Scope) -> Iterator[tuple[Field, Node]]:
    (name, _, pattern), place = change.column.partition("."), change.expression.place
    source = named_input(name, pattern, model.spec.inputs, place, inner=True)
    if source.kind is InputKind.FIT:
        place.refuse(f"'{name}' is a fit, whose logsum follows from what it reads. Change that column or input.")
    for placeholders in _fillings(change, model):
        field = source.field(filled(pattern.strip("`"), placeholders), place)
        if source.kind is InputKind.TABLE and field.name in field.keys:
            place.refuse(f"{field} is the key of its table, which a scenario cannot change. Change another column.")
        yield field, _unchanged(scope.for_cells_of(name).data(change.expression, placeholders, text=True))


def field_named(name: str, model: Model) -> Field | None:
    """The field that the model reads under one of `names_read`, if that is no column."""
    fields = () if name in model.columns else leaves(model.roots, "lookup")
    return next((field for field in fields if str(field) == name), None)


def cell_of(field: Field) -> Node:
    """The cell at hand, as a scenario's expression reads it."""
    count = len(MATRIX_AXES if field.kind is InputKind.MATRICES else field.keys)
    return lookup(field._replace(unchanged=True), *(leaf("key", at) for at in range(count)))


def cells_of(field: Field, related: Related) -> np.ndarray:
    """All that the input holds of it."""
    return related.matrix(field) if field.kind is InputKind.MATRICES else related.numbers(field)


def changing(related: Related, values: Mapping[Field, Node]) -> Related:
    return Related(related.inputs, {(field.input, field.name): value for field, value in values.items()})


def _fillings(change: ChangeSpec, model: Model) -> list[Placeholders]:
    """The meanings of the placeholders in the field's name, in the alternatives that the change selects."""
    place = change.expression.place
    if not (used := PLACEHOLDER.findall(change.column)):
        if change.selector not in (None, "all"):
            place.refuse(
                f"all alternatives share {change.column}, so a selector cannot apply. Test for the cells to change, "
                "as in where(skims.to == 7, ..), or put a placeholder in the name."
            )
        return [()]
    choice_set = _owner(used, model)
    keys, selected = {*used, *map(code_key, used)}, select(choice_set, change.selector or "all", place)
    meanings = (choice_set.alternatives[index].meanings for index in selected)
    return list(dict.fromkeys(tuple(pair for pair in each if pair[0] in keys) for each in meanings))


def _owner(placeholders: list[str], model: Model) -> ChoiceSet:
    """The model's alternatives, or those of the fit that has these placeholders. No field is named for a zone."""
    for each in (model.spec.choice_set, *(fit.spec.choice_set for fit in fits_of(model))):
        known = {key for alternative in each.alternatives[:1] for key, _ in alternative.placeholders}
        if known - ({"alt", each.zones.dimension} if each.zones else set()) >= set(placeholders):
            return each
    return model.spec.choice_set


def _unchanged(root: Node) -> Node:
    """Every change reads the inputs as they were supplied."""
    rebuilt: dict[Node, Node] = {}
    for node in walk([root]):
        value = node.value._replace(unchanged=True) if node.op == "lookup" else node.value
        rebuilt[node] = make(node.op, *map(rebuilt.__getitem__, node.args), value=value) if node.args else node
    return rebuilt[root]
