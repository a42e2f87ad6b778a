"""A choice among alternatives, whose probabilities are those of a network of nests (docs/models.md)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from logsum_engine.core import limits
from logsum_engine.core.notices import listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.matching import UNKNOWN, match_alternatives
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import ONE, Node, leaf, leaves, make, number, substitute
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.kernels.tables import NONE
from logsum_engine.model.choice_set import by_dimension, read_alternatives, read_dimensions, select
from logsum_engine.model.equations import Member, Nest
from logsum_engine.model.nesting import read_nests, rooted
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import ChoiceSet, DataSpec, NestSpec, OutcomeSpec, Sampling, Selection
from logsum_engine.model.structures import generate_nests
from logsum_engine.outcomes.base import CHOSEN, Kernels, Outcome, Values, Written, as_codes, written_as
from logsum_engine.outcomes.emitter import AVAILABLE, CHOSEN_COLUMN, Emitter
from logsum_engine.outcomes.references import References, counted_references
from logsum_engine.outcomes.sizes import with_size_test


@dataclass(frozen=True, kw_only=True)
class ChoiceSpec(OutcomeSpec):
    utility: tuple[Selection, ...]
    available: tuple[Selection, ...]
    choice: tuple[Expression, ...]  # of one under `outcomes`: one expression, or one for each dimension
    stage_scales: tuple[Expression, ...]
    sampling: Sampling | None


@dataclass(frozen=True)
class Choice(Outcome):
    spec: ChoiceSpec

    kind = "choice"
    top_level_keys = ("alternatives", "dimensions")
    keys = (
        *(*top_level_keys, "constants", "utility", "available"),
        *("nests", "structure", "scale", "stage_scales", "sampling"),
    )
    required_keys = ("choice",)
    has_utilities = has_logsum = True
    shares_utilities: ClassVar[bool] = False  # or else those of zones are written out for each

    @classmethod
    def read(cls, name: str, keys: dict[str, Entry], place: Place) -> ChoiceSpec:
        def section(key: str) -> Entry:
            return keys.get(key, Entry(None, Place(place.label, place.line, key)))

        if ("alternatives" in keys) == ("dimensions" in keys):
            place.refuse("a choice needs exactly one of `alternatives` and `dimensions`.")
        choice_set = (
            read_dimensions(keys["dimensions"]) if "dimensions" in keys else read_alternatives(keys["alternatives"])
        )
        if "nests" in keys and "structure" in keys:
            keys["structure"].place.refuse(
                "`structure` and `nests` cannot be combined. Keep one of them.", "unsupported"
            )
        generated = "structure" in keys
        nests = generate_nests(keys["structure"], choice_set) if generated else read_nests(section("nests"), choice_set)
        if name and "stage_scales" in keys:
            keys["stage_scales"].place.refuse("only the top-level choice has stages. Use `scale`.", "unsupported")
        names, prefix = choice_set.names, f"asc_{name}_" if name else "asc_"
        base = names.index(keys["constants"].one_of(names, "base alternative")) if "constants" in keys else None
        others = [] if base is None else [each for at, each in enumerate(choice_set.alternatives) if at != base]
        return ChoiceSpec(
            name=name,
            kind=cls.kind,
            place=place,
            choice_set=choice_set,
            base=base,
            constants=tuple(prefix + each.slug for each in others),
            utility=_selections(section("utility"), choice_set),
            available=_selections(section("available"), choice_set),
            nests=rooted(nests, choice_set, section("nests").place),
            generated_nests=generated,
            scale=parse_entry(keys["scale"]) if "scale" in keys else None,
            choice=tuple(map(parse_entry, by_dimension(keys["choice"], choice_set))) if name else (),
            stage_scales=tuple(map(parse_entry, section("stage_scales").items())),
            sampling=_sampling(keys["sampling"]) if "sampling" in keys else None,
        )

    @classmethod
    def choice_nodes(cls, spec: ChoiceSpec, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        if not data.choice:
            data.place.refuse("`choice` is missing under `data`. Name the column that holds the choices.")
        return tuple(scope.data(each, text=not data.case) for each in data.choice)

    @classmethod
    def bind(cls, spec: ChoiceSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        if spec.stage_scales and data.response in ("choice", "counts"):
            spec.stage_scales[0].place.refuse(
                "`stage_scales` needs `ranking`, `rank` or `worst` under `data`. For a single stage, use `scale`."
            )
        scale = ONE if spec.scale is None else scope.number(spec.scale)
        node_of = {nest.name: len(spec.choice_set.alternatives) + index for index, nest in enumerate(spec.nests)}
        if not cls.shares_utilities:
            _refuse_too_many(spec)
        utilities, available = _utilities_and_tests(spec, scope, data, observed)
        if (zones := spec.choice_set.zones) and not cls.shares_utilities:
            utilities, available = (
                tuple(substitute(node, {scope.zone_row: number(zones.row_of(at))}) for at, node in enumerate(nodes))
                for nodes in (utilities, available)
            )
        return cls(spec, utilities, available, scale, tuple(_nest(nest, node_of, scale, scope) for nest in spec.nests))

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        """A sum over several paths is not log-concave, and neither is a nest whose lambda exceeds its parent's."""

        def value(node: Node) -> float:
            return node.value if node.op == "number" else fixed[node.value] if node.op == "parameter" else float("nan")

        return not self.nests_overlap and all(
            value(self.nests[member.node - len(self.labels)].lambda_) <= value(nest.lambda_)
            for nest in self.nests
            for member in nest.members
            if member.node >= len(self.labels)
        )

    def references(self, summary: Summary) -> References:
        return counted_references(summary.choice_counts, summary.sum_weights, summary.cases)

    def compile(self, emitter: Emitter) -> None:
        emitter.add_network(self.leaves(emitter), self.nests, CHOSEN_COLUMN)

    def leaves(self, emitter: Emitter) -> list[tuple[int, int]]:
        """Each alternative's row of scaled utility, and its column of availability."""
        leaves = []
        for index, utility in enumerate(self.indices):
            always = self.available[index] is ONE and not emitter.is_long
            row = emitter.row(make("multiply", self.scale, utility), index)
            leaves.append((row, NONE if always else emitter.column(AVAILABLE, index)))
        return leaves

    def margins(self, cases: Cases, slopes: np.ndarray) -> np.ndarray:
        margins = []
        for pick in cases.picks(self.name):
            with np.errstate(invalid="ignore"):
                gaps = pick.sign * (slopes[pick.chosen, np.arange(len(cases))] - slopes)
            margins.append(np.where(pick.available & (pick.times > 0), gaps, 0))
        return np.vstack(margins)

    def predict(self, kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return kernels.network_means(point)

    def written(self, cases: Cases, values: Values) -> list[Written]:
        return self.written_choice(cases, values[CHOSEN], cases.model.spec.data.choice, "choice")

    def written_choice(
        self, cases: Cases, chosen: np.ndarray, read_from: Sequence[Expression], fallback: str
    ) -> list[Written]:
        """A case whose choice is negative has blanks, or in long data no flag."""
        choice_set, made = self.spec.choice_set, chosen >= 0
        expressions: list[Expression | None] = list(read_from) or [None]
        has_parts = len(expressions) == len(choice_set.dimensions)
        if cases.row_of is not None and not self.name:
            columns = [np.bincount(cases.row_of[chosen[made], made], minlength=len(cases.rows))]
        else:
            parts = list(choice_set.dimensions.values()) if has_parts else [choice_set.codes]
            levels = np.unravel_index(np.maximum(chosen, 0), [len(part) for part in parts])
            columns = [as_codes(part)[level] for part, level in zip(parts, levels, strict=True)]
            columns = columns if made.all() else [np.where(made, each, np.nan) for each in columns]
        prefix = "" if fallback == "choice" else f"{fallback}_"
        fallbacks = [prefix + each for each in choice_set.dimensions] if len(expressions) > 1 else [fallback]
        return [written_as(*each, cases.model.spec) for each in zip(expressions, fallbacks, columns, strict=True)]

    def matched(self, cases: Cases, nodes: Sequence[Node], wanted: np.ndarray, what: str) -> np.ndarray:
        """The alternative that the nodes name in each wanted case, and -1 in the others."""
        rows, chosen = cases.rows_of(wanted, None), np.full(len(cases.rows), UNKNOWN)
        chosen[rows], problem = match_alternatives(cases.rows.subset(rows), nodes, self.spec.choice_set)
        if problem:
            unknown, remedy = rows & (chosen == UNKNOWN), "Add the alternative or its code to the model"
            problem = f"{what} is unknown in {{cases}}: {problem}"
            cases.refuse(cases.of_rows(unknown), problem, f"{remedy}, or correct the data", "unknown_choice")
        return cases.require_same_in_case(chosen, nodes[0], what)

    def refuse_unavailable(self, cases: Cases, available: np.ndarray, chosen: np.ndarray, what: str) -> None:
        if (wrong := (chosen >= 0) & ~available[chosen, np.arange(len(cases))]).any():
            which = listing(self.labels[index] for index in np.unique(chosen[wrong]))
            problem = f"{what} is unavailable ({which}) in {{cases}}"
            cases.refuse(wrong, problem, "Correct `available` or the data", "chosen_unavailable")


def _selections(entry: Entry, choice_set: ChoiceSet) -> tuple[Selection, ...]:
    entry.place.limit(len(entry.mapping()), 2 * limits.ALTERNATIVES, "entries")
    expressions = {key: parse_entry(value) for key, value in entry.mapping().items()}
    return tuple(Selection(select(choice_set, key, each.place), each) for key, each in expressions.items())


def _selected(choice_set: ChoiceSet, selections: Sequence[Selection]) -> list[list[Expression]]:
    """For each alternative, the entries that select it."""
    entries: list[list[Expression]] = [[] for _ in choice_set.alternatives]
    for selection in selections:
        for index in selection.alternatives:
            entries[index].append(selection.expression)
    return entries


def _sampling(entry: Entry) -> Sampling:
    keys = entry.mapping(("count", "weight", "seed"), required=("count",))
    weight = parse_entry(keys["weight"]) if "weight" in keys else None
    return Sampling(keys["count"].integer(1), weight, keys["seed"].integer(0) if "seed" in keys else 0, entry.place)


def _refuse_too_many(spec: ChoiceSpec) -> None:
    needs = "the model's top-level `choice` in wide data, among alternatives from a table under `inputs`"
    if spec.sampling is not None:
        spec.sampling.place.refuse(f"`sampling` serves only {needs}. Write the model so, or remove it.", "unsupported")
    spec.place.limit(len(spec.choice_set.alternatives), limits.ALTERNATIVES, f"alternatives, other than for {needs}")


def _utilities_and_tests(
    spec: ChoiceSpec, scope: Scope, data: DataSpec, observed: bool
) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
    """Zones with the same entries get the same graphs, unless their names are part of other names."""
    choice_set, constants = spec.choice_set, iter(spec.constants)
    scope, zones = scope.over(choice_set.zones), choice_set.zones
    utilities, available, shared = [], [], dict[object, tuple[list[Node], Node]]()
    zone = {scope.zone_row, *_zone_column(spec, scope, data)}
    selected = zip(_selected(choice_set, spec.utility), _selected(choice_set, spec.available), strict=True)
    for index, (alternative, (entries, gates)) in enumerate(zip(choice_set.alternatives, selected, strict=True)):
        key = zones and (zones.option_of(index), *map(id, entries), *map(id, gates))
        if (resolved := shared.get(key)) is None:
            # Data for prediction need no columns for an alternative that they never offer.
            scope.may_lack_columns = not observed and ((data.case is not None and not spec.name) or bool(gates))
            terms = [scope.number(each, alternative.meanings) for each in entries]
            scope.may_lack_columns = False
            tests = [scope.data(each, alternative.meanings) for each in gates]
            if zones and terms:
                zeros = _fixed_at_zero(terms, scope)
                terms, sizes = map(list, zip(*(with_size_test(each, zone, zeros) for each in terms), strict=True))
                tests += [each for each in sizes if each is not ONE]
            resolved = terms, make("and", *tests) if tests else ONE
            if zones and alternative.slug not in scope.named_zones:
                shared[key] = resolved
        terms, test = resolved
        if spec.base not in (None, index):
            terms = [_constant(next(constants), entries, terms), *terms]
        utilities.append(make("add", *terms))
        available.append(test)
    return tuple(utilities), tuple(available)


def _fixed_at_zero(terms: list[Node], scope: Scope) -> set[Node]:
    declared = {name: scope.declaration(name) for name in leaves(terms, "parameter")}
    return {leaf("parameter", name) for name, each in declared.items() if each and each.fixed and each.start == 0}


def _zone_column(spec: ChoiceSpec, scope: Scope, data: DataSpec) -> list[Node]:
    """What names each row's zone in long data, if anything does."""
    zones, dimensions = spec.choice_set.zones, list(spec.choice_set.dimensions) or ["alt"]
    if zones is None or spec.name or len(data.alternative) != len(dimensions):
        return []
    return [scope.data(data.alternative[dimensions.index(zones.dimension)], text=True)]


def _constant(name: str, entries: list[Expression], terms: list[Node]) -> Node:
    for entry, term in zip(entries, terms, strict=True):
        if name in leaves([term], "parameter"):
            entry.place.refuse(
                f"`constants` already adds '{name}' to this utility, so it would count twice. Leave it out "
                "here, or remove `constants` and write every constant yourself."
            )
    return leaf("parameter", name)


def _nest(nest: NestSpec, node_of: dict[str, int], scale: Node, scope: Scope) -> Nest:
    members = tuple(
        Member(
            node_of[member.target] if isinstance(member.target, str) else member.target,
            scope.number(member.allocation, nest.placeholders)
            if isinstance(member.allocation, Expression)
            else number(member.allocation),
        )
        for member in nest.members
    )
    if nest.extra_scale is not None:
        extra = scope.number(nest.extra_scale, nest.placeholders)
        return Nest(nest.name, make("divide", scale, make("add", scale, extra)), members, extra)
    return Nest(nest.name, ONE if nest.lambda_ is None else scope.number(nest.lambda_, nest.placeholders), members)
