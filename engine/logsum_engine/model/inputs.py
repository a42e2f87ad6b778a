"""What a model reads beside its data: related tables, matrices and other fits. None of their cells are held here."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from logsum_engine.core.errors import suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import Node, leaf, leaves, make, number, substitute, walk

# The row of the zones' table that a shared utility is worked out for. Any expression of data may take its place.
ZONE_ROW = leaf("zone_row", None)
# What a scenario calls the zones of a matrix's cell.
MATRIX_AXES = ("from", "to")


class InputKind(enum.StrEnum):
    TABLE = "table"
    MATRICES = "matrices"
    FIT = "fit"


class Field(NamedTuple):
    """A column of a table or one of a file's matrices, with what its cells are found by."""

    input: str
    kind: InputKind
    keys: tuple[str, ...]  # a table's key columns, or the lookup that holds the matrices' zone ids, if any
    name: str
    unchanged: bool = False  # read as it was supplied, whatever a scenario does to it

    def __str__(self) -> str:
        return f"{self.input}.{self.name}"


class Fitted(Protocol):
    """A fit that serves as an input."""

    @property
    def inputs(self) -> "Mapping[str, InputSpec]": ...

    @property
    def warnings(self) -> Sequence[Notice]: ...

    def logsum(self, columns: Sequence[str], replaced: Mapping[str, Node], place: Place) -> Node:
        """As an expression of the data, in which other expressions stand for some columns."""
        ...


@dataclass(frozen=True)
class InputSpec:
    """An entry of `inputs`. Where the input is not at hand, as in a stored fit, it has no `fields` and no `fit`."""

    name: str
    place: Place
    kind: InputKind
    keys: tuple[str, ...] = ()
    fields: tuple[str, ...] | None = None
    fit: Fitted | None = None

    @property
    def key_count(self) -> int:
        return len(MATRIX_AXES) if self.kind is InputKind.MATRICES else len(self.keys)

    def has(self, name: str) -> bool:
        return any(each.casefold() == name.casefold() for each in self.fields or ())

    def field(self, name: str, place: Place) -> Field:
        """Letter case counts only where two names differ by it alone."""
        if self.fields is not None and name not in self.fields:
            noun = "matrix" if self.kind is InputKind.MATRICES else "column"
            matches = [each for each in self.fields if each.casefold() == name.casefold()]
            if len(matches) > 1:
                place.refuse(
                    f"'{name}' could be the {noun} {' or '.join(matches)}. Write it exactly.", "ambiguous_name"
                )
            if not matches:
                hint = suggestion(name, self.fields) or f" It has {listing(self.fields, 12)}."
                place.refuse(f"the input '{self.name}' has no {noun} '{name}'.{hint}", "unknown_name")
            name = matches[0]
        return Field(self.name, self.kind, self.keys, name)


def all_inputs(inputs: Mapping[str, InputSpec]) -> list[InputSpec]:
    """With those that the fits among them read."""
    return [found for each in inputs.values() for found in (each, *all_inputs(each.fit.inputs if each.fit else {}))]


def names_read(roots: Sequence[Node]) -> list[str]:
    """The columns that some expressions read, and then the fields of inputs, as in `skims.TIME`."""
    return [*leaves(roots, "column"), *dict.fromkeys(map(str, leaves(roots, "lookup")))]


def quantities_in(roots: Sequence[Node]) -> list[str]:
    """As `names_read`, but without the keys of lookups and what is inside a fit's logsum."""
    named = ("column", "lookup", "zone", "logsum")
    nodes = (node for node in walk(roots, lambda node: node.op not in named) if node.op in named)
    return list(dict.fromkeys(f"{node.value}{'.logsum' * (node.op == 'logsum')}" for node in nodes))


def lookup(field: Field, *keys: Node) -> Node:
    return make("lookup", *keys, value=field)


def zone_at(key: Field, row: Node = ZONE_ROW) -> Node:
    """The id of the zone in a row of the table whose key this is."""
    return make("zone", row, value=key)


def in_zone(node: Node, row: int) -> Node:
    """A shared expression, for one zone."""
    return substitute(node, {ZONE_ROW: number(row)}) if node.has_zone else node


def readings(roots: Sequence[Node], name: str) -> list[Node]:
    """Where one of `names_read` is read: a column's leaf, or each lookup of a field. A clock time is in hours."""
    nodes = walk(roots)
    own = [node for node in nodes if node.op in ("column", "lookup") and str(node.value) == name]
    clocks = {node.args[0]: node for node in nodes if node.op == "hours"}
    return [clocks.get(node, node) for node in own]
