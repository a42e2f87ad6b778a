"""Resolves `input.name[..]` to a lookup in a table or matrix, or to a fit's logsum."""

from collections.abc import Mapping, Sequence

from logsum_engine.core.errors import suggestion
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import ONE, Node, leaf, make
from logsum_engine.expressions.syntax import Reference
from logsum_engine.model.inputs import MATRIX_AXES, InputKind, InputSpec, all_inputs, lookup

LOGSUM = "logsum"


def resolve_reference(
    reference: Reference,
    keys: Sequence[Node],
    inputs: Mapping[str, InputSpec],
    columns: Sequence[str],
    changing: str | None,
    place: Place,
) -> Node:
    """While a scenario is `changing` an input, a field without keys is the cell at hand."""
    source = named_input(reference.input, reference.name, inputs, place, changing is not None)
    written = f"{reference.input}.{reference.name}"
    if not all(key.is_data for key in keys):
        place.refuse(f"what stands in the brackets of {written} must come from the data alone, with no parameter.")
    if absent := [key for key in keys if key.op == "absent"]:
        return absent[0]
    if source.kind is InputKind.FIT:
        return _logsum(source, reference, keys, columns, place)
    if reference.replaced:
        place.refuse(f"only a fit's logsum takes `COLUMN = expression`. Give {written} its keys alone.")
    if not keys and changing is not None:
        at_hand = [leaf("key", at) for at in range(named_input(changing, "", inputs, place, True).key_count)]
        if source.kind is InputKind.MATRICES and reference.name in MATRIX_AXES and not source.has(reference.name):
            return at_hand[-1 if reference.name == MATRIX_AXES[-1] else 0]
        keys = at_hand
    field = source.field(reference.name, place)
    if len(keys) != source.key_count:
        example = "from, to" if source.kind is InputKind.MATRICES else ", ".join(source.keys)
        place.refuse(f"{written} takes {source.key_count} key(s) in brackets, as in {written}[{example}].")
    return lookup(field, *keys)


def named_input(name: str, field: str, inputs: Mapping[str, InputSpec], place: Place, inner: bool) -> InputSpec:
    """A scenario may name an `inner` one too, which only a fit among the inputs reads."""
    known = {each.name: each for each in reversed(all_inputs(inputs))} | dict(inputs) if inner else inputs
    if name not in known:
        hint = suggestion(name, known) or (
            f" Put backticks around a name that holds such characters, as in `{name}.{field}`, or declare '{name}' "
            "under `inputs`."
        )
        place.refuse(f"'{name}' in {name}.{field} is not one of the model's inputs.{hint}", "unknown_name")
    return known[name]


def _logsum(
    source: InputSpec, reference: Reference, values: Sequence[Node], columns: Sequence[str], place: Place
) -> Node:
    if reference.name != LOGSUM:
        place.refuse(f"a fit gives only its logsum. Write {source.name}.{LOGSUM}.", "unknown_name")
    if len(set(reference.replaced)) < len(values):
        place.refuse(f"name each column that is replaced once, as in {source.name}.{LOGSUM}[destination = {{alt}}].")
    if source.fit is None:  # enough to tell two models apart
        return make("logsum", make("ids", *values, value=reference), ONE, value=source.name)
    return source.fit.logsum(columns, dict(zip(reference.replaced, values, strict=True)), place)
