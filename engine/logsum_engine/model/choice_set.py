"""Reads `alternatives` or `dimensions`, and resolves selectors."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

from logsum_engine.core import limits
from logsum_engine.core.errors import suggestion
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.model.spec import Alternative, ChoiceSet
from logsum_engine.readers.labels import canonical_label


def read_alternatives(entry: Entry) -> ChoiceSet:
    codes = _named_codes(entry)
    return _checked(ChoiceSet(tuple(map(Alternative, codes)), codes=codes), entry.place)


def read_dimensions(entry: Entry) -> ChoiceSet:
    dimensions = {name: _named_codes(levels) for name, levels in entry.mapping().items()}
    for name in dimensions:
        if name in ("alt", "nest", "class") or not name.isidentifier():
            entry.place.refuse(f"'{name}' cannot name a dimension. Use one word other than alt, nest and class.")
    _refuse_repeats(itertools.chain(*dimensions.values()), entry.place, "level")
    entry.place.limit(math.prod(map(len, dimensions.values())), limits.ALTERNATIVES, "alternatives")
    alternatives = tuple(
        Alternative(".".join(levels), tuple(zip(dimensions, levels, strict=True)))
        for levels in itertools.product(*dimensions.values())
    )
    return _checked(ChoiceSet(alternatives, dimensions, {each.name: None for each in alternatives}), entry.place)


def _named_codes(entry: Entry) -> dict[str, str | None]:
    if isinstance(entry.value, dict):
        pairs: list[tuple[str, str | None]] = [(name, code.text()) for name, code in entry.value.items()]
    else:
        pairs = [(item.text(), None) for item in entry.items()]
    entry.place.limit(len(pairs), limits.ALTERNATIVES, "alternatives")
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
