"""Reads `alternatives` or `dimensions`, and resolves selectors."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from logsum_engine.core import limits
from logsum_engine.core.errors import suggestion
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.model.inputs import Field
from logsum_engine.model.spec import Alternative, ChoiceSet, Placeholders, Zones, code_key
from logsum_engine.readers.labels import canonical_label


@dataclass(frozen=True)
class TableEntry(Entry):
    """The name of an input, where a model file lists alternatives or levels."""

    key: Field
    ids: tuple[str, ...]  # of its rows


@dataclass(frozen=True)
class GroupingEntry(Entry):
    """A column of such a table, where `structure` names a dimension."""

    dimension: str  # that the table gives its levels, or "alt"
    groups: dict[str, str]  # each row's value in the column, by its id


def read_alternatives(entry: Entry) -> ChoiceSet:
    codes = _named_codes(entry)
    zones = Zones(entry.key, "alt", len(codes)) if isinstance(entry, TableEntry) else None
    alternatives = tuple(Alternative(name, codes=_codes([("alt", code)])) for name, code in codes.items())
    return _checked(ChoiceSet(alternatives, codes=codes, zones=zones), entry.place)


def read_dimensions(entry: Entry) -> ChoiceSet:
    dimensions = {name: _named_codes(levels) for name, levels in entry.mapping().items()}
    for name in dimensions:
        if name in ("alt", "nest", "class") or not name.isidentifier():
            entry.place.refuse(f"'{name}' cannot name a dimension. Use one word other than alt, nest and class.")
    _refuse_repeats(itertools.chain(*dimensions.values()), entry.place, "level")
    zones = _zones_among(entry.mapping(), [len(levels) for levels in dimensions.values()])
    entry.place.limit(math.prod(map(len, dimensions.values())), _most_alternatives(bool(zones)), "alternatives")
    entry.place.limit(zones.options if zones else 0, limits.ALTERNATIVES, "alternatives in each zone")
    alternatives = tuple(
        Alternative(
            ".".join(level for _, level in levels), levels, _codes((of, dimensions[of][at]) for of, at in levels)
        )
        for levels in itertools.product(*([(name, level) for level in each] for name, each in dimensions.items()))
    )
    codes: dict[str, str | None] = {each.name: None for each in alternatives}
    return _checked(ChoiceSet(alternatives, dimensions, codes, zones=zones), entry.place)


def _zones_among(dimensions: dict[str, Entry], sizes: list[int]) -> Zones | None:
    """Of several tables, the longest is the one whose rows share their utilities."""
    tables = [(at, name, each) for at, (name, each) in enumerate(dimensions.items()) if isinstance(each, TableEntry)]
    if not tables:
        return None
    at, name, table = max(tables, key=lambda each: sizes[each[0]])
    return Zones(table.key, name, sizes[at], math.prod(sizes) // max(sizes[at], 1), math.prod(sizes[at + 1 :]))


def _most_alternatives(are_zones: bool) -> int:
    return limits.ZONE_ALTERNATIVES if are_zones else limits.ALTERNATIVES


def _codes(by_placeholder: Iterable[tuple[str, str | None]]) -> Placeholders:
    return tuple((code_key(key), code) for key, code in by_placeholder if code is not None)


def _named_codes(entry: Entry) -> dict[str, str | None]:
    pairs: list[tuple[str, str | None]]
    if isinstance(entry, TableEntry):
        pairs = [(each, None) for each in entry.ids]
    elif isinstance(entry.value, dict):
        pairs = [(name, code.text()) for name, code in entry.value.items()]
    else:
        pairs = [(item.text(), None) for item in entry.items()]
    entry.place.limit(len(pairs), _most_alternatives(isinstance(entry, TableEntry)), "alternatives")
    _refuse_repeats((name for name, _ in pairs), entry.place, "name")
    _refuse_repeats((canonical_label(code) for _, code in pairs if code is not None), entry.place, "code")
    if any(name == "all" for name, _ in pairs):
        entry.place.refuse("'all' is the selector of every alternative. Use another name.")
    return dict(pairs)


def _refuse_repeats(names: Iterable[str], place: Place, what: str) -> None:
    seen = set()
    for name in names:
        if name.casefold() in seen:
            place.refuse(f"the {what} '{name}' appears twice, letter case aside. Make each one different.")
        seen.add(name.casefold())


def _checked(choice_set: ChoiceSet, place: Place) -> ChoiceSet:
    if len(choice_set.alternatives) < 2:
        place.refuse("a choice needs at least two alternatives. List them all.")
    _refuse_repeats((each.slug for each in choice_set.alternatives), place, "{alt} placeholder")
    return choice_set


def by_dimension(entry: Entry, choice_set: ChoiceSet, is_flag: bool = False) -> list[Entry]:
    """What names an alternative in the data: one entry, or one for each dimension."""
    if not isinstance(entry.value, dict):
        return [entry]
    if not choice_set.dimensions or is_flag:
        entry.place.refuse("expected one column here, not one for each dimension.")
    parts = entry.mapping(choice_set.dimensions, required=choice_set.dimensions)
    return [parts[dimension] for dimension in choice_set.dimensions]


def groups_of(choice_set: ChoiceSet) -> dict[str, list[int]]:
    """The alternatives that each alternative's or level's name stands for."""
    groups: dict[str, list[int]] = {}
    for index, alternative in enumerate(choice_set.alternatives):
        for name in dict.fromkeys([alternative.name, *(level for _, level in alternative.levels)]):
            groups.setdefault(name, []).append(index)
    return groups


def select(choice_set: ChoiceSet, selector: str, place: Place) -> tuple[int, ...]:
    """The indices of the alternatives that a selector names."""
    groups = groups_of(choice_set) | {"all": list(range(len(choice_set.alternatives)))}
    if selector in groups:
        return tuple(groups[selector])
    negated = selector.startswith("not ")
    named: set[int] = set()
    for name in map(str.strip, selector.removeprefix("not ").split(",")):
        if name not in groups:
            hint = suggestion(name, groups) or " Use `all`, or names from `alternatives` or `dimensions`."
            place.refuse(f"'{name}' is neither an alternative nor a level.{hint}")
        named.update(groups[name])
    selected = tuple(index for index in groups["all"] if (index in named) != negated)
    if not selected:
        place.refuse(f"'{selector}' selects no alternative. Remove the entry or change the selector.")
    return selected


def dimensions_of(choice_set: ChoiceSet) -> dict[str, dict[str, list[int]]]:
    """The alternatives of each level of each dimension. A flag is a dimension with the levels 0 and 1."""
    groups, indices = groups_of(choice_set), range(len(choice_set.alternatives))
    dimensions = {name: {level: groups[level] for level in levels} for name, levels in choice_set.dimensions.items()}
    for position, name in enumerate(choice_set.flags):
        dimensions[name] = {
            str(value): [each for each in indices if flag_values(choice_set, each)[position] == value]
            for value in (0, 1)
        }
    return dimensions


def flag_values(choice_set: ChoiceSet, chosen: Any) -> list[Any]:
    """Each flag's 0 or 1 under the alternative with this index, or under each of an array of them."""
    return [chosen >> shift & 1 for shift in reversed(range(len(choice_set.flags)))]
