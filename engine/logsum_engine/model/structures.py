"""The nests that `structure` generates."""

import itertools
from collections.abc import Callable, Sequence

from logsum_engine.expressions.document import Entry
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.model.choice_set import GroupingEntry
from logsum_engine.model.nesting import ROOT, limit_nests
from logsum_engine.model.spec import ChoiceSet, MemberSpec, NestSpec, Placeholders


class _Generator:
    def __init__(self, entry: Entry, choice_set: ChoiceSet) -> None:
        self.keys = entry.mapping()
        self.place = entry.place
        self.choice_set = choice_set
        self.nests: list[NestSpec] = []
        self._size = 0

    def expression(self, key: str) -> Expression:
        return parse_entry(self.keys[key])

    def dimension(self, entry: Entry) -> str:
        return entry.one_of(self.choice_set.dimensions, "dimension")

    def groups(self, entry: Entry) -> dict[str, list[int]]:
        """The alternatives of each level of a dimension, or of each value in a column of the zones' table."""
        dimension = entry.dimension if isinstance(entry, GroupingEntry) else self.dimension(entry)
        groups: dict[str, list[int]] = {}
        for index, alternative in enumerate(self.choice_set.alternatives):
            level = dict(alternative.levels).get(dimension, alternative.name)
            groups.setdefault(entry.groups[level] if isinstance(entry, GroupingEntry) else level, []).append(index)
        return groups

    def nest(
        self,
        label: str,
        members: Sequence[MemberSpec],
        levels: Placeholders = (),
        lambda_: Expression | None = None,
        extra_scale: Expression | None = None,
    ) -> MemberSpec:
        """Adds a nest and returns it as a member. A lone member needs no nest: no lambda would change it."""
        if len(members) == 1:
            return members[0]
        self._size += len(members)
        limit_nests(len(self.nests) + 1, self._size, self.choice_set, self.place)
        name = ".".join([*(level for _, level in levels if level != label), label])
        self.nests.append(NestSpec(name, self.place, tuple(members), lambda_, extra_scale, (("nest", label), *levels)))
        return MemberSpec(name)

    def ordered_rows(self) -> dict[Placeholders, list[tuple[str, int]]]:
        """For each combination of the other dimensions, its ordered (level, alternative) pairs."""
        alternatives = self.choice_set.alternatives
        if "order" not in self.keys:
            if len(self.choice_set.dimensions) > 1:
                self.place.refuse("the key 'order' is missing. Name the dimension whose levels are ordered.")
            return {(): [(each.slug, index) for index, each in enumerate(alternatives)]}
        order = self.dimension(self.keys["order"])
        rows: dict[Placeholders, list[tuple[str, int]]] = {}
        for index, alternative in enumerate(alternatives):
            others = tuple(pair for pair in alternative.levels if pair[0] != order)
            rows.setdefault(others, []).append((dict(alternative.levels)[order], index))
        return rows

    def run(
        self, run: list[tuple[str, int]], share: float, levels: Placeholders, **parameter: Expression
    ) -> MemberSpec:
        label = "_".join(level for level, _ in run)
        return self.nest(label, [MemberSpec(index, share) for _, index in run], levels, **parameter)


def _by_dimensions(generator: _Generator) -> list[MemberSpec]:
    by = generator.keys["by"]
    groupings = {item.text(): generator.groups(item) for item in by.items()}
    if generator.keys["type"].text() == "nested" and len(by.items()) != 1:
        by.place.refuse("`nested` takes one dimension. For several, use `cross_nested` or write the nests out.")
    if not groupings or len(groupings) < len(by.items()):
        by.place.refuse("list one or more dimensions, each once.")
    lambda_, share = generator.expression("lambda"), 1 / len(groupings)
    return [
        generator.nest(level, [MemberSpec(index, share) for index in members], ((dimension, level),), lambda_)
        for dimension, groups in groupings.items()
        for level, members in groups.items()
    ]


def _ogev(generator: _Generator) -> list[MemberSpec]:
    keys, rows = generator.keys, generator.ordered_rows()
    width = keys["width"].integer(2) if "width" in keys else 2
    if width > (length := len(next(iter(rows.values())))):
        keys.get("width", keys["type"]).place.refuse(
            f"a width of {width} needs as many levels, but there are {length}."
        )
    if ("within" in keys) != ("within_lambda" in keys):
        generator.place.refuse("`within` and `within_lambda` go together. Give both or neither.")
    within = generator.dimension(keys["within"]) if "within" in keys else None
    if within is not None and within not in dict(next(iter(rows))):
        keys["within"].place.refuse("`within` must name another dimension than the ordered one.")
    lambda_ = generator.expression("lambda")
    runs: dict[str, list[MemberSpec]] = {}
    for levels, row in rows.items():
        runs.setdefault(dict(levels)[within] if within else "", []).extend(
            generator.run(row[max(first, 0) : first + width], 1 / width, levels, lambda_=lambda_)
            for first in range(1 - width, length)
        )
    if within is None:
        return runs[""]
    upper = generator.expression("within_lambda")
    return [generator.nest(level, members, ((within, level),), upper) for level, members in runs.items()]


def _genl(generator: _Generator) -> list[MemberSpec]:
    rows, written = generator.ordered_rows(), generator.keys["sizes"]
    sizes = [item.integer(1) for item in written.items()]
    length = len(next(iter(rows.values())))
    if not sizes or len(set(sizes)) < len(sizes) or max(sizes) > length:
        written.place.refuse(f"list one or more sizes from 1 to {length}, each once.")
    extra_scale = generator.expression("extra_scale")
    return [
        generator.run(row[first : first + size], 1.0, levels, extra_scale=extra_scale)
        for levels, row in rows.items()
        for size in sizes
        for first in range(length - size + 1)
    ]


def _pcl(generator: _Generator) -> list[MemberSpec]:
    row = [(each.slug, index) for index, each in enumerate(generator.choice_set.alternatives)]
    lambda_ = generator.expression("lambda")
    return [
        generator.run(list(pair), 1 / (len(row) - 1), (), lambda_=lambda_) for pair in itertools.combinations(row, 2)
    ]


# by type: (generator, required keys, optional keys)
_TYPES: dict[str, tuple[Callable[[_Generator], list[MemberSpec]], tuple[str, ...], tuple[str, ...]]] = {
    "nested": (_by_dimensions, ("by", "lambda"), ()),
    "cross_nested": (_by_dimensions, ("by", "lambda"), ()),
    "ogev": (_ogev, ("lambda",), ("order", "width", "within", "within_lambda")),
    "genl": (_genl, ("sizes", "extra_scale"), ("order",)),
    "pcl": (_pcl, ("lambda",), ()),
}


def generate_nests(entry: Entry, choice_set: ChoiceSet) -> list[NestSpec]:
    kind = entry.mapping(required=("type",))["type"].one_of(_TYPES, "structure")
    generate, required, optional = _TYPES[kind]
    entry.mapping(("type", *required, *optional), required)
    generator = _Generator(entry, choice_set)
    root = NestSpec(ROOT, entry.place, tuple(generate(generator)))
    if len({nest.name for nest in generator.nests}) < len(generator.nests):
        entry.place.refuse("two generated nests get the same name. Rename the levels that hold underscores or dots.")
    return [*generator.nests, root]
