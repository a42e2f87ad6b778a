"""Says where a choice among zones starts from and how long its trips are, as told or as the model's skims show."""

from collections.abc import Sequence
from dataclasses import dataclass

from logsum_engine.core.errors import InputError
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import Node, leaf, leaves, walk
from logsum_engine.expressions.syntax import parse
from logsum_engine.model.inputs import InputKind
from logsum_engine.model.model import Model
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import Zones

_ORIGIN = "__origin__"


@dataclass(frozen=True)
class Length:
    text: str
    nodes: tuple[Node, ...]  # for each option, shared by its zones
    is_default: bool = False  # nobody asked for it, so it is no reason to refuse a forecast


def require_zones(model: Model, what: str) -> Zones:
    if model.zones is None:
        raise InputError(
            f"`{what}` needs a top-level choice in wide data whose alternatives come from a table. Leave it out.",
            "unsupported",
        )
    return model.zones


def bind_origin(text: str | None, model: Model, header: Sequence[str]) -> Node:
    """By default, the one key that the model's skims have beside the zone."""
    if text in header:
        return leaf("column", text)
    if text is not None:
        return Scope(model.spec, header).data(parse(text, Place("the origin", 1)), text=True)
    if len(keys := {each.args[0] for each in _skims_to_zones(model)}) != 1:
        reason = "reads its skims from several zones" if keys else "reads no skim from a case's own zone"
        raise InputError(f"The model {reason}, so it does not say where trips start. Give `origin` (--origin).")
    return keys.pop()


def bind_length(text: str | None, origin: str | None, model: Model, header: Sequence[str]) -> Length | None:
    """A skim without keys is read from the origin to the zone."""
    if text is None:
        return _usual_length(origin, model, header) if model.zones else None
    zones, place, given = require_zones(model, "length"), Place("the length", 1), {}
    if (expression := parse(text, place)).tree.op == "field" and not expression.tree.args:
        given = {_ORIGIN: bind_origin(origin, model, header)}
        expression = parse(f"{text}[{_ORIGIN}, {{{zones.dimension}}}]", place)
    scope, alternatives = Scope(model.spec, header, given).over(zones), model.spec.choice_set.alternatives
    nodes = tuple(
        scope.data(expression, alternatives[zones.alternative(0, at)].meanings) for at in range(zones.options)
    )
    if scope.named_zones or not any(each.has_zone for each in nodes):
        place.refuse(f"it must look the zone up by its id, as in skims.distance[home, {{{zones.dimension}}}].")
    return Length(text, nodes)


def _usual_length(origin: str | None, model: Model, header: Sequence[str]) -> Length | None:
    """The one skim that is named as a distance, or else the only matrix."""
    skims = _skims_to_zones(model)
    if origin is not None:
        start = bind_origin(origin, model, header)
        skims = [each for each in skims if each.args[0] is start]
    distances = [each for each in skims if "dist" in each.value.name.casefold()]
    found = distances or [each for each in skims if each.value.kind is InputKind.MATRICES]
    assert model.zones is not None
    return Length(str(found[0].value), (found[0],) * model.zones.options, True) if len(found) == 1 else None


def _skims_to_zones(model: Model) -> list[Node]:
    """Also those within a fit's logsum. A table of pairs counts only where no matrix is read, as it may hold others."""
    found = [
        node
        for node in walk(dict.fromkeys(model.utilities))
        if node.op == "lookup" and len(node.args) == 2 and node.args[1].op == "zone" and node.args[1].has_zone
        if not node.args[0].has_zone and not leaves(node.args[:1], "bound")
    ]
    return [each for each in found if each.value.kind is InputKind.MATRICES] or found
