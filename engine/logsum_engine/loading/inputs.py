"""Reads `inputs`, and checks what was supplied against it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from logsum_engine.core.errors import DataError, InputError, suggestion
from logsum_engine.core.notices import listing
from logsum_engine.data.related import Related
from logsum_engine.expressions.document import Entry
from logsum_engine.loading.fitted_input import read_fit
from logsum_engine.model.choice_set import GroupingEntry, TableEntry
from logsum_engine.model.inputs import Field, InputKind, InputSpec, all_inputs
from logsum_engine.model.spec import ModelSpec
from logsum_engine.readers.inputs import FitInput, Input, Inputs, MatrixInput, TableInput

_SUPPLIED_AS: dict[InputKind, tuple[type, str, str]] = {  # the class, its noun, and how a model file declares it
    InputKind.TABLE: (TableInput, "a table", "{key: ID}"),
    InputKind.MATRICES: (MatrixInput, "an OMX file", "{zones: LOOKUP}"),
    InputKind.FIT: (FitInput, "a fit", "fit"),
}
_HOW_TO_SUPPLY = "Pass --input {0}=FILE, or in Python inputs={{'{0}': ...}}."

LoadSpec = Callable[[str, str], ModelSpec]  # from the text of a model file and its label


def read_inputs(entry: Entry, supplied: Inputs | None, load: LoadSpec) -> dict[str, InputSpec]:
    declared = {name: _declared(name, each) for name, each in entry.mapping().items()}
    if supplied is None:
        return declared
    if missing := [name for name in declared if name not in supplied]:
        hint = suggestion(missing[0], set(supplied) - set(declared)).replace("Did you mean", "Is it misspelt as")
        problem = f"the input{'s' * (len(missing) > 1)} {listing(map(repr, missing))} must be supplied."
        entry.place.refuse(f"{problem}{hint} {_HOW_TO_SUPPLY.format(missing[0])}", "missing_input")
    return {name: _at_hand(each, supplied, load) for name, each in declared.items()}


def refuse_unnamed(spec: ModelSpec, supplied: Inputs) -> None:
    named = [each.name for each in all_inputs(spec.inputs)]
    if stray := [name for name in supplied if name not in named]:
        hint = suggestion(stray[0], named) or " Declare it under `inputs`, or leave it out."
        raise InputError(f"The model names no input {listing(map(repr, stray))}.{hint}", "unknown_input")


def _declared(name: str, entry: Entry) -> InputSpec:
    if not name.isidentifier():
        entry.place.refuse(f"'{name}' cannot name an input. Use letters, digits and underscores.")
    if isinstance(entry.value, str):
        if entry.text() != InputKind.FIT:
            entry.place.refuse(
                "write `{key: COLUMN}` for a table, `{zones: LOOKUP}` for OMX matrices, or `fit`. A model file holds "
                f"no path. {_HOW_TO_SUPPLY.format(name)}"
            )
        return InputSpec(name, entry.place, InputKind.FIT)
    keys = entry.mapping(("key", "zones"))
    if "key" not in keys:
        return InputSpec(name, entry.place, InputKind.MATRICES, (keys["zones"].text(),) if "zones" in keys else ())
    columns = tuple(each.text() for each in keys["key"].items())
    if "zones" in keys or not columns or len(set(columns)) < len(columns):
        entry.place.refuse("give either `key`, with one column or a list of different ones, or `zones`.")
    return InputSpec(name, entry.place, InputKind.TABLE, columns)


def _at_hand(spec: InputSpec, supplied: Inputs, load: LoadSpec) -> InputSpec:
    source = supplied[spec.name]
    _refuse_other_kind(spec, source)
    if isinstance(source, FitInput):
        return replace(spec, fit=read_fit(spec, source, load))
    if isinstance(source, TableInput):
        spec = replace(spec, fields=tuple(source.columns))
        spec = replace(spec, keys=tuple(spec.field(each, spec.place).name for each in spec.keys))
    else:
        spec = replace(
            spec, fields=tuple(source.matrices), keys=tuple(_lookup(each, spec, source) for each in spec.keys)
        )
    Related(supplied).index(Field(spec.name, spec.kind, spec.keys, ""))  # refuses a repeated key
    return spec


def _refuse_other_kind(spec: InputSpec, source: Input) -> None:
    wanted, noun, _ = _SUPPLIED_AS[spec.kind]
    if not isinstance(source, wanted):
        _, given, declaration = next(each for each in _SUPPLIED_AS.values() if isinstance(source, each[0]))
        pairs = " For skims in a table, that is `{key: [ORIG, DEST]}`." * (given == "a table")
        spec.place.refuse(
            f"'{spec.name}' is declared as {noun}, but was supplied as {given} ({source.label}). Supply {noun}, "
            f"or write `{spec.name}: {declaration}`.{pairs}",
            "bad_input",
        )


def _lookup(name: str, spec: InputSpec, source: MatrixInput) -> str:
    matches = [name] if name in source.lookups else [each for each in source.lookups if each.lower() == name.lower()]
    if len(matches) != 1:
        held = f" It has {listing(source.lookups)}." if source.lookups else " It has none, so leave `zones` out."
        hint = suggestion(name, source.lookups) or held
        spec.place.refuse(f"{source.label} has no lookup '{name}'.{hint}", "unknown_name")
    return matches[0]


def with_tables(keys: dict[str, Entry], inputs: Mapping[str, InputSpec], supplied: Inputs | None) -> dict[str, Entry]:
    """An outcome's entries, with the rows of each table that gives it alternatives or levels."""
    related, keys = None if supplied is None else Related(supplied), dict(keys)

    def listed(entry: Entry) -> Entry:
        if not isinstance(entry.value, str) or entry.text() not in inputs:
            return entry
        table = inputs[entry.text()]
        if table.kind is not InputKind.TABLE or len(table.keys) != 1:
            entry.place.refuse(f"alternatives come from a table with one `key`, and '{table.name}' is none.")
        key = table.field(table.keys[0], entry.place)
        ids = _stand_ins(keys) if related is None else _cells(related, key)
        return TableEntry(entry.value, entry.place, key, ids)

    if "alternatives" in keys:
        keys["alternatives"] = listed(keys["alternatives"])
    dimensions = {"alt": keys["alternatives"]} if "alternatives" in keys else {}
    if "dimensions" in keys:
        dimensions = {name: listed(each) for name, each in keys["dimensions"].mapping().items()}
        keys["dimensions"] = Entry(dimensions, keys["dimensions"].place)
    if "structure" in keys and (by := keys["structure"].mapping().get("by")):
        groupings = Entry([_grouping(each, dimensions, inputs, related) for each in by.items()], by.place)
        keys["structure"] = Entry(keys["structure"].mapping() | {"by": groupings}, keys["structure"].place)
    return keys


def _grouping(
    entry: Entry, dimensions: dict[str, Entry], inputs: Mapping[str, InputSpec], related: Related | None
) -> Entry:
    name, _, column = entry.text().partition(".")
    for dimension, table in dimensions.items():
        if column and isinstance(table, TableEntry) and table.key.input == name:
            field = inputs[name].field(column.strip("`"), entry.place)
            groups = [field.name] * len(table.ids) if related is None else _in_one_case(_cells(related, field))
            return GroupingEntry(entry.value, entry.place, dimension, dict(zip(table.ids, groups, strict=True)))
    return entry


def _in_one_case(labels: Sequence[str]) -> list[str]:
    """North and north are one district, as they are in a comparison."""
    spelt = {label.casefold(): label for label in sorted(set(labels), reverse=True)}
    return [spelt[label.casefold()] for label in labels]


def _cells(related: Related, field: Field) -> tuple[str, ...]:
    codes, labels = related.labels(field)
    if blank := [row + 1 for row, code in enumerate(codes[:-1].tolist()) if code < 0]:
        raise DataError(
            f"{field} is blank in {len(blank):,} of the input's rows ({listing(blank, 5)}), and every alternative "
            "needs it. Fill it in, or remove those rows.",
            "missing_value",
        )
    return tuple(str(labels[code]) for code in codes[:-1].tolist())


def _stand_ins(keys: dict[str, Entry]) -> tuple[str, ...]:
    """For a table that is not at hand: the zones that the model file itself names, and two more."""
    nests = keys["nests"].mapping() if "nests" in keys else {}
    mentions = [*_texts(keys.get("constants")), *(text for nest in nests.values() for text in _members(nest))]
    mentions += [selector for key in ("utility", "available") if key in keys for selector in keys[key].mapping()]
    dimensions = keys["dimensions"].mapping().values() if "dimensions" in keys else ()
    others = {"all", *nests, *(level for each in dimensions for level in _texts(each))}
    parts = (part.strip() for text in mentions for part in re.split(r"[,.]", text.removeprefix("not ")))
    return tuple(dict.fromkeys(["a zone", "another zone", *(part for part in parts if part not in others)]))


def _members(nest: Entry) -> Iterator[str]:
    return _texts(nest.mapping().get("members"))


def _texts(entry: Entry | None) -> Iterator[str]:
    if entry is not None:
        yield from entry.value if isinstance(entry.value, dict) else (each.text() for each in entry.items())
