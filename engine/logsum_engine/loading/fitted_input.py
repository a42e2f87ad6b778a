"""A fit as an input. Its logsum becomes an expression of the data, so that scenarios and slopes pass through it."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, make, number, substitute, walk
from logsum_engine.model.distributions import standard_draws
from logsum_engine.model.equations import Equations
from logsum_engine.model.inputs import InputSpec
from logsum_engine.model.model import Model
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import ModelSpec
from logsum_engine.model.text import EQUALITY, in_hours, is_text
from logsum_engine.outcomes import kind_of
from logsum_engine.readers.inputs import FitInput
from logsum_engine.readers.labels import canonical_label, spellings

_NOTHING = number(-math.inf)  # the inclusive value of what is not available
_DRAW_BITS = 9  # 512 Sobol points, the same for every case, give a mean logsum to about three decimals


def read_fit(spec: InputSpec, source: FitInput, load: Callable[[str, str], ModelSpec]) -> "FittedInput":
    record = json.loads(source.result_json)
    model = load(record["model"], f"the model of the input '{spec.name}'")
    if not kind_of(model.top, model.data).has_logsum:
        spec.place.refuse(f"{source.label} is the fit of a model without a top-level choice, so it has no logsum.")
    if model.data.case is not None:
        spec.place.refuse(
            f"{source.label} was fitted to long data, and a logsum is worked out from one row for each case. Write "
            "that model for wide data, with lookups for what differs between its alternatives.",
            "unsupported",
        )
    values = {name: float(each["value"]) for name, each in record["parameters"].items()}
    warnings = [Notice(str(each["code"]), str(each.get("message", ""))) for each in record.get("warnings", ())]
    return FittedInput(spec.name, model, values, tuple(warnings))


class _Replaced(NamedTuple):
    """The value of a fit's test of equality, in which a constant has taken a column's place as the first argument."""

    fit: str
    column: str


def fit_notices(model: Model) -> list[Notice]:
    if not model.spec.inputs or not (names := list(dict.fromkeys(leaves(model.roots, "logsum")))):
        return []
    message = (
        f"The errors take the estimates of the fit{'s' * (len(names) > 1)} {listing(map(repr, names))} as known, so "
        "they leave out that uncertainty, and tend to be too small. To include it, estimate both choices in one model."
    )
    return [Notice("fit_taken_as_known", message), *_unmatched_levels(model)]


def _unmatched_levels(model: Model) -> Iterator[Notice]:
    """Levels that a fit cannot tell apart, because it knows them by other names or codes."""
    tests: dict[_Replaced, list[tuple[Node, ...]]] = {}
    for node in walk(model.roots):
        if isinstance(node.value, _Replaced):
            tests.setdefault(node.value, []).append(node.args)
    for (fit, column), pairs in tests.items():
        given, known = (dict.fromkeys(canonical_label(pair[side].value) for pair in pairs) for side in (0, 1))
        forms = {form for label in known for form in spellings(label)}
        if len(given) > 1 and not any(forms.intersection(spellings(label)) for label in given):
            message = (
                f"The fit '{fit}' compares '{column}' with {listing(known)}, but its logsum is given {listing(given)}, "
                "so those comparisons never hold. Give the levels the names or codes that the fit knows."
            )
            yield Notice("unmatched_text", message)


@dataclass(frozen=True)
class FittedInput:
    name: str
    spec: ModelSpec
    values: dict[str, float]
    warnings: tuple[Notice, ...]

    @property
    def inputs(self) -> Mapping[str, InputSpec]:
        return self.spec.inputs

    def logsum(self, columns: Sequence[str], replaced: Mapping[str, Node], place: Place) -> Node:
        spelt = {column.casefold(): column for column in columns}
        cells = {
            name: leaf("column", name if name in columns else spelt.get(name.casefold(), name)) for name in replaced
        }
        variables = {name: cell for name, cell in cells.items() if name in self.spec.variables}
        added = [cell.value for name, cell in cells.items() if name not in variables]
        logsum = self._as_fitted(Scope(self.spec, [*columns, *added], variables), place)
        read = leaves([logsum], "column")
        if unread := [name for name, cell in cells.items() if cell.value not in read]:
            place.refuse(
                f"the logsum of '{self.name}' does not read {listing(map(repr, unread))}, so replacing that changes "
                f"nothing. It reads {listing(read)}.",
                "unknown_name",
            )
        values = {cells[name]: node for name, node in replaced.items()}
        return _with_text_read(substitute(logsum, values | self._tests_of_levels(logsum, values)), place)

    def _tests_of_levels(self, logsum: Node, values: Mapping[Node, Node]) -> dict[Node, Node]:
        """Each test that the replacements leave with two constants, marked as such."""
        return {
            test: make(test.op, values[cell], other, value=_Replaced(self.name, cell.value))
            for test in walk([logsum])
            if test.op in EQUALITY
            for cell, other in (test.args, test.args[::-1])
            if cell in values and {values[cell].op, other.op} <= {"number", "text"}
        }

    def _as_fitted(self, scope: Scope, place: Place) -> Node:
        spec, scope.zone_row = self.spec, leaf("bound", self.name)
        choice = kind_of(spec.top, spec.data).bind(spec.top, scope, spec.data, observed=False)
        logsum = make("divide", _inclusive_value(choice, scope.zone_row), choice.scale)
        if spec.classes:
            logsum = _over_classes(
                logsum, [scope.number(each, (("class", name),)) for name, each in spec.classes.items()]
            )
        if missing := [name for name in leaves([logsum], "parameter") if name not in self.values]:
            place.refuse(f"the fit '{self.name}' has no value for {listing(missing)}. Fit it on these inputs.")
        estimates = {leaf("parameter", name): number(value) for name, value in self.values.items()}
        logsum = self._over_draws(substitute(logsum, estimates))
        return make("logsum", logsum, _is_offered(choice, scope.zone_row), value=self.name)

    def _over_draws(self, node: Node) -> Node:
        if not (terms := sorted(leaves([node], "draw"))):
            return node
        from scipy.stats import qmc  # slow to import, and closed-form models do without

        # Each point moves to the middle of its cell, since the first of Sobol's are 0.
        points = qmc.Sobol(len(terms), scramble=False).random_base2(_DRAW_BITS) + 2.0 ** -(_DRAW_BITS + 1)
        distributions = [each.distribution for each in self.spec.random.values()]
        draws = tuple(
            ((self.name, term), tuple(np.asarray(standard_draws(distributions[term], column)).tolist()))
            for term, column in zip(terms, points.T, strict=True)
        )
        body = substitute(node, {leaf("draw", term): leaf("bound", (self.name, term)) for term in terms})
        return make("divide", make("sum_over", body, value=draws), number(len(points)))


def _inclusive_value(choice: Equations, row: Node) -> Node:
    """Of the root. A value that holds the bound `row` is paired with the row of zones that it stands for."""
    zones = choice.spec.choice_set.zones
    values: list[tuple[Node, int | None]] = [
        (_if(test, make("multiply", choice.scale, utility)), zones.row_of(index) if zones else None)
        for index, (utility, test) in enumerate(zip(choice.indices, choice.available, strict=True))
    ]
    for nest in choice.nests:
        rows_of: dict[Node, list[int | None]] = {}
        for member in nest.members:
            value, at = values[member.node]
            share = ZERO if member.allocation is ONE else make("log", member.allocation)
            rows_of.setdefault(make("divide", make("add", value, share), nest.lambda_), []).append(at)
        rows = {at for each in rows_of.values() for at in each}
        in_one_zone = len(rows) == 1 and nest is not choice.nests[-1]
        terms = [
            each
            for term, own in rows_of.items()
            for each in ([term] * len(own) if in_one_zone else _summed_over(term, own, row))
        ]
        values.append((make("multiply", nest.lambda_, make("log_sum", *terms)), rows.pop() if in_one_zone else None))
    return values[-1][0]


def _summed_over(term: Node, rows: list[int | None], row: Node) -> list[Node]:
    zones = tuple(each for each in rows if each is not None)
    over_zones = [make("log_sum_over", term, value=((row.value, zones),))] if zones else []
    return [term] * (len(rows) - len(zones)) + over_zones


def _if(test: Node, value: Node) -> Node:
    return value if test is ONE else make("where", test, value, _NOTHING)


def _is_offered(choice: Equations, row: Node) -> Node:
    if ONE in choice.available:
        return ONE
    if choice.spec.choice_set.zones is None:
        return make("or", *dict.fromkeys(choice.available))
    flat = [make("log", make("unequal", test, ZERO)) for test in choice.available]
    zones, rows_of = choice.spec.choice_set.zones, dict[Node, list[int | None]]()
    for index, term in enumerate(flat):
        rows_of.setdefault(term, []).append(zones.row_of(index))
    counts = (each for term, rows in rows_of.items() for each in _summed_over(term, rows, row))
    return make("less", _NOTHING, make("log_sum", *counts))


def _over_classes(node: Node, membership: list[Node]) -> Node:
    def in_class(root: Node, own: int) -> Node:
        return substitute(root, {leaf("class", each): number(each == own) for each in range(len(membership))})

    total = make("negate", make("log_sum", *membership))
    shares = [make("exp", make("add", each, total)) for each in membership]
    return make("add", *(make("multiply", share, in_class(node, own)) for own, share in enumerate(shares)))


def _with_text_read(root: Node, place: Place) -> Node:
    """Text has taken a column's place, which suits only a comparison, a key or a clock time."""
    clocks = {node: in_hours(node.args[0], place) for node in walk([root]) if node.op == "hours"}
    root = substitute(root, {node: time for node, time in clocks.items() if is_text(node.args[0])})
    for node in walk([root]):
        if node.op not in (*EQUALITY, "lookup", "where", "blank") and any(map(is_text, node.args)):
            place.refuse("text replaces a column that the fit reads as a number. Give the level a numeric code.")
    return root
