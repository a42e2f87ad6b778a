"""An outcome with ordered levels: the ordered logit and probit.

P(level k) = F(threshold_k - index) - F(threshold_(k-1) - index)
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import NormalDist
from typing import Self

import numpy as np

from logsum_engine.core import limits
from logsum_engine.data.cases import Cases
from logsum_engine.data.matching import UNKNOWN, match_alternatives
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import Node, leaf, leaves, make, number, subtract
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import Alternative, ChoiceSet, DataSpec, OutcomeSpec
from logsum_engine.outcomes.base import CHOSEN, Outcome, Values, Written, as_codes, written_as
from logsum_engine.outcomes.emitter import Emitter
from logsum_engine.outcomes.ranges import Range
from logsum_engine.outcomes.references import References
from logsum_engine.outcomes.thresholds import threshold_starts
from logsum_engine.readers.labels import canonical_label

_LOG_INTERVALS = {"logit": "log_logistic_interval", "probit": "log_normal_interval"}
_OPEN_END = 1e12  # stands for infinity, which would give NaN times 0
_ROUNDING = 1e-9  # thresholds that a constraint holds together may cross by so much


@dataclass(frozen=True, kw_only=True)
class OrderedSpec(OutcomeSpec):
    value: Expression
    index: Expression
    link: str
    thresholds: tuple[Expression, ...]  # none where `constants` are the thresholds


@dataclass(frozen=True)
class Ordered(Outcome):
    spec: OrderedSpec
    given_starts: dict[str, float] = field(default_factory=dict)  # of parameters in the thresholds

    kind = "ordered"
    required_keys = ("value", "levels", "index")
    keys = (*required_keys, "link", "thresholds")
    has_linear_auxiliary = True

    @classmethod
    def read(cls, name: str, keys: dict[str, Entry], place: Place) -> OrderedSpec:
        levels = _levels(keys["levels"])
        count = len(levels.names) - 1
        thresholds = tuple(map(parse_entry, keys["thresholds"].items())) if "thresholds" in keys else ()
        if "thresholds" in keys and len(thresholds) != count:
            keys["thresholds"].place.refuse(
                f"{count + 1} levels need {count} threshold(s), but there are {len(thresholds)}. Give one between "
                "each two levels, or leave `thresholds` out."
            )
        return OrderedSpec(
            name=name,
            kind=cls.kind,
            place=place,
            choice_set=levels,
            constants=() if thresholds else tuple(f"{name}_cut_{each + 1}" for each in range(count)),
            value=parse_entry(keys["value"]),
            index=parse_entry(keys["index"]),
            link=keys["link"].one_of(_LOG_INTERVALS, "link") if "link" in keys else "logit",
            thresholds=thresholds,
        )

    @classmethod
    def bind(cls, spec: OrderedSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        thresholds = [*map(scope.number, spec.thresholds), *(leaf("parameter", name) for name in spec.constants)]
        for (low, high), written in zip(pairwise(thresholds), spec.thresholds[1:], strict=False):
            if low is high or (low.op == high.op == "number" and low.value > high.value):
                written.place.refuse(f"the threshold `{written.text}` is not above the one before it. Make them rise.")
        declared = {name: each for name in leaves(thresholds, "parameter") if (each := scope.declaration(name))}
        return cls(
            spec,
            (scope.number(spec.index),),
            auxiliary={f"threshold {position}": each for position, each in enumerate(thresholds, 1)},
            observed=(scope.data(spec.value, text=True),) if observed else (),
            given_starts={name: each.start or 0.0 for name, each in declared.items() if each.fixed or each.start},
        )

    @property
    def thresholds(self) -> list[Node]:
        return list(self.auxiliary.values())

    def orderings(self) -> Iterable[tuple[Node, Node]]:
        return pairwise(self.thresholds)

    def starts(self, tally: np.ndarray) -> dict[str, float]:
        """The thresholds that give the sample's shares. An empty level gets a little room."""
        weights = tally + (tally.sum() / 1000 or 1.0) * (tally == 0)
        below = np.clip(weights.cumsum()[:-1] / weights.sum(), 1e-15, 1 - 1e-15)
        targets = np.log(below / (1 - below)) if self.spec.link == "logit" else list(map(NormalDist().inv_cdf, below))
        return threshold_starts(self.thresholds, np.array(targets), self.given_starts)

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        """In the thresholds too (Pratt 1981)."""
        return True

    def observe(self, cases: Cases, applies: np.ndarray) -> Values:
        (node,), what = self.observed, f"the outcome '{self.name}'"
        needed, by_row = cases.rows_of(applies, None), np.zeros(len(cases.rows), np.intp)
        by_row[needed], problem = match_alternatives(cases.rows.subset(needed), self.observed, self.spec.choice_set)
        if problem:
            remedy = "Add the level or its code to `levels`, or leave such answers out with `when`"
            problem = f"the level of {what} is unknown in {{cases}}: {problem}"
            cases.refuse(cases.of_rows(by_row == UNKNOWN), problem, remedy, "unknown_level")
        levels = cases.require_same_in_case(by_row, node, what)
        if self.spec.per_person:
            cases.require_same_in_person(levels, node, what, self.per_person_remedy)
        return {CHOSEN: levels}

    def tally(self, cases: Cases, weights: np.ndarray) -> np.ndarray:
        return np.bincount(cases.values(self.given(CHOSEN)).astype(np.intp), weights, len(self.labels))

    def references(self, summary: Summary) -> References:
        tally = summary.tallies[self.name]
        seen, null = tally[tally > 0], -float(tally.sum() * np.log(len(tally)))
        shares = float(seen @ np.log(seen / seen.sum()))
        return References("equal shares", summary.counted[self.name], null, shares, len(tally) - 1)

    def compile(self, emitter: Emitter) -> None:
        is_level = [make("equal", self.given(CHOSEN), number(each)) for each in range(len(self.labels))]
        ends = [number(-_OPEN_END), *self.thresholds, number(_OPEN_END)]
        distances = []
        for by_level in (ends[1:], ends[:-1]):
            own = make("add", *(make("multiply", *pair) for pair in zip(by_level, is_level, strict=True)))
            distances.append(self.where_counted(subtract(own, self.indices[0])))
        log_probability = self.where_counted(make(_LOG_INTERVALS[self.spec.link], *distances))
        emitter.add_density(log_probability, distances, self.spec.per_person)

    @property
    def locations(self) -> list[Node]:
        return [subtract(self.indices[0], each) for each in self.thresholds]

    @property
    def error_variance(self) -> Node:
        return number(np.pi**2 / 3 if self.spec.link == "logit" else 1)

    def ranges(self, tally: np.ndarray, stuck: bool) -> Iterable[Range]:
        advice = "A level then has a negative probability. Write each threshold as the one before it plus exp(...)."
        for (_, low), (noun, high) in pairwise(self.auxiliary.items()):
            fault = "is below the one before it by {:.4g}"
            yield Range("thresholds_cross", noun, subtract(low, high), -np.inf, _ROUNDING, fault, advice)

    def margins(self, cases: Cases, slopes: np.ndarray) -> np.ndarray:
        """A rise of the index takes a case away from its lower threshold, and towards its upper one."""
        level = cases.values(self.given(CHOSEN))
        return np.vstack([slopes * (level > 0), -slopes * (level < len(self.labels) - 1)])

    def written(self, cases: Cases, values: Values) -> list[Written]:
        codes = as_codes(self.spec.choice_set.codes)[values[CHOSEN]]
        return [written_as(self.spec.value, self.name, codes, cases.model.spec)]


def _levels(entry: Entry) -> ChoiceSet:
    coded = isinstance(entry.value, dict)
    names = list(entry.mapping()) if coded else [each.text() for each in entry.items()]
    codes = [each.text() for each in entry.mapping().values()] if coded else []
    entry.place.limit(len(names), limits.ALTERNATIVES, "levels")
    if len(names) < 2:
        entry.place.refuse("an ordered outcome needs at least two levels. List them all, from the lowest.")
    for texts in (names, codes):
        labels = [canonical_label(each).casefold() for each in texts]
        if repeated := [each for at, each in enumerate(texts) if labels[at] in labels[:at]]:
            entry.place.refuse(f"'{repeated[0]}' appears twice, letter case aside. Make each level different.")
    named: dict[str, str | None] = dict(zip(names, codes, strict=True)) if coded else dict.fromkeys(names)
    return ChoiceSet(tuple(map(Alternative, names)), codes=named)
