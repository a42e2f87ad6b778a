"""Districts: the groups of zones that have the same value in one column of their table."""

from dataclasses import dataclass

from logsum_engine.core.errors import InputError
from logsum_engine.data.related import Related
from logsum_engine.expressions.document import Place
from logsum_engine.model.model import Model
from logsum_engine.readers.inputs import Inputs
from logsum_engine.simulation.segments import group_names, group_order

_USUAL_COLUMN = "district"


@dataclass(frozen=True)
class Districts:
    name: str  # as in `zones.district`
    of_zones: tuple[str, ...]  # by the row of the zones' table

    @property
    def names(self) -> list[str]:
        return sorted(set(self.of_zones), key=group_order)


def districts_of(model: Model, inputs: Inputs, column: str | None) -> Districts | None:
    """`column` may start with the table's name."""
    if (zones := model.spec.choice_set.zones) is None:
        if column is not None:
            raise InputError("Districts need a model whose alternatives come from a table. Leave `districts` out.")
        return None
    table = model.spec.inputs[zones.key.input]
    if column is None:
        usual = [each for each in table.fields or () if each.casefold() == _USUAL_COLUMN and each not in table.keys]
        if len(usual) != 1:
            return None
        (column,) = usual
    if not table.has(column):
        column = column.removeprefix(f"{table.name}.").strip("`")
    field = table.field(column, Place("the districts", 1))
    codes, labels = Related(inputs).labels(field)
    names = group_names(labels)
    return Districts(str(field), tuple(names[code + 1] for code in codes[:-1].tolist()))
