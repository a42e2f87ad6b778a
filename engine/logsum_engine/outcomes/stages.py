"""A choice that goes on in stages, each among the alternatives that are left: a ranking, or the best and the worst."""

import copy
import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import columns_of
from logsum_engine.data.identifiers import mix
from logsum_engine.data.picks import Pick
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.graph import ONE, ZERO, Node, make, number
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import DataSpec
from logsum_engine.outcomes.base import CHOSEN, Kernels, Values, Written, written_as
from logsum_engine.outcomes.choice import Choice, ChoiceSpec
from logsum_engine.outcomes.emitter import AVAILABLE, Emitter
from logsum_engine.outcomes.ranges import Range
from logsum_engine.outcomes.references import References


def _chosen_at(stage: int) -> str:
    """The key of a stage's alternative, which is -1 in a case without that stage. Stages count from 0."""
    return f"{CHOSEN} {stage}" if stage else CHOSEN


@dataclass(frozen=True)
class Staged(Choice):
    """`scale` is that of the first stage, which is the one that is predicted. `auxiliary` holds the later ones."""

    sign: ClassVar[int] = 1  # of the utilities after the first stage

    @classmethod
    @abstractmethod
    def stage_count(cls, spec: ChoiceSpec, data: DataSpec) -> int: ...

    @classmethod
    @abstractmethod
    def later_nodes(cls, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        """What the stages after the first are read from."""

    @abstractmethod
    def later_choices(self, cases: Cases) -> list[np.ndarray]:
        """The alternative of each stage after the first, or -1."""

    @classmethod
    def bind(cls, spec: ChoiceSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        choice, count = super().bind(spec, scope, data, observed), cls.stage_count(spec, data)
        factors = [scope.number(each) for each in spec.stage_scales] or [ONE] * count
        # The last of all alternatives is no choice, so that its scale may be given or not.
        most = len(spec.choice_set.alternatives) - 1
        if min(len(factors), most) != min(count, most) or len(factors) > count:
            problem = f"`stage_scales` has {len(factors)} entries for {min(count, most)} stages."
            spec.stage_scales[0].place.refuse(
                f"{problem} Give one for each, starting with the first, which is usually 1."
            )
        first, *later = (make("multiply", choice.scale, each) for each in factors[:most])
        scales = {f"the scale of stage {stage}": each for stage, each in enumerate(later, 2)}
        return replace(choice, scale=first, auxiliary=scales, observed=cls.later_nodes(scope, data) if observed else ())

    @property
    def observed_names(self) -> tuple[Node, ...]:
        return self.observed

    @property
    def scales(self) -> dict[str, Node]:
        return super().scales | self.auxiliary

    @property
    def makes_one_choice(self) -> bool:
        return False

    def ranges(self, tally: np.ndarray, stuck: bool) -> Iterable[Range]:
        advice = "That stage's answers then run against the utilities. Check how they are coded."
        for subject, scale in self.auxiliary.items():
            if scale is not self.scale:
                yield Range("scale_not_positive", subject, scale, math.ulp(0), math.inf, "is {:.4g}", advice)

    def binding_notices(self, scope: Scope) -> list[Notice]:
        message = (
            "Each stage is taken as a nested choice among the alternatives that are left. With nests, the product of "
            "the stages is not the probability of the answers under one random utility model, so the lambdas describe "
            "each stage and not the correlation of one set of errors. Error components under `random` do that."
        )
        return [Notice("nested_stages", message)] if len(self.nests) > 1 and self.auxiliary and self.observed else []

    def observe(self, cases: Cases, applies: np.ndarray) -> Values:
        assert cases.chosen is not None
        choices = [cases.chosen, *self.later_choices(cases)]
        return {_chosen_at(stage): choices[stage] for stage in range(len(self.scales))}

    def showing(self, cases: Cases, values: Values) -> Cases:
        if CHOSEN not in values:
            return cases
        everyone, picks, given = np.arange(len(cases)), [Pick(cases.available, values[CHOSEN], np.ones(len(cases)))], {}
        stages_open = cases.available * 1.0
        for stage in range(1, len(self.scales)):
            before, chosen = picks[-1], values.get(_chosen_at(stage), np.full(len(cases), -1))
            left = before.available.copy()
            left[before.chosen, everyone] = False
            made = (chosen >= 0) & (left.sum(axis=0) > 1)
            left = np.where(made, left, before.available)  # so that no set is empty
            picks.append(Pick(left, np.where(made, chosen, before.chosen), made * 1.0, stage, self.sign))
            given[self.given(_chosen_at(stage))] = np.where(made, chosen, -1.0)
            stages_open += left
        given |= {self.given(f"open {index}"): each for index, each in enumerate(stages_open)}
        return cases.with_choices(values[CHOSEN]).with_given(given).with_picks(self.name, picks)

    def references(self, summary: Summary) -> References:
        return replace(super().references(summary), null_model="equal shares at each stage")

    def compile(self, emitter: Emitter) -> None:
        super().compile(emitter)
        for stage, scale in enumerate(self._signed_scales() if emitter.is_observed else (), 1):
            leaves = [
                (
                    emitter.row(make("multiply", scale, utility), index),
                    emitter.column(make("less", number(stage), self.given(f"open {index}")), None),
                )
                for index, utility in enumerate(self.indices)
            ]
            emitter.add_network(leaves, self.nests, emitter.column(self.given(_chosen_at(stage)), None))

    def _signed_scales(self) -> list[Node]:
        """Of the stages after the first."""
        return [each if self.sign > 0 else make("negate", each) for each in self.auxiliary.values()]

    def draw(self, kernels: Kernels, point: np.ndarray, keys: np.ndarray) -> Values:
        """Where the cases hold observed answers, each keeps its own number of stages."""
        cases, values = kernels.cases, super().draw(kernels, point, keys)
        left, chosen = cases.available.copy(), values[CHOSEN]
        for stage, scale in enumerate(self._signed_scales(), 1):
            left[chosen[chosen >= 0], chosen >= 0] = False
            made, rest, keys = left.any(axis=0), copy.copy(cases), mix(keys + np.uint64(stage))
            if (observed := self.given(_chosen_at(stage))) in cases.rows.given:
                made &= cases.values(observed) >= 0
            rest.available = np.where(made, left, cases.available)
            equations = replace(self, scale=scale, available=(AVAILABLE,) * len(left))
            drawn = super().draw(kernels.restated(rest, equations), point, keys)[CHOSEN]
            values[_chosen_at(stage)] = chosen = np.where(made, drawn, -1)
        return values

    def _drawn(self, cases: Cases, values: Values) -> list[np.ndarray]:
        """Each stage's alternative, and then the last one wherever only one is left."""
        choices, left = [values[_chosen_at(stage)] for stage in range(len(self.scales))], cases.available.copy()
        for chosen in choices:
            left[chosen[chosen >= 0], chosen >= 0] = False
        return [*choices, np.where(left.sum(axis=0) == 1, left.argmax(axis=0), -1)]

    def _named(self, cases: Cases, nodes: tuple[Node, ...], going_on: np.ndarray, what: str) -> np.ndarray:
        """In wide data: the available alternative that the nodes name, and -1 for a blank."""
        filled = np.logical_or.reduce([cases.rows.labels(each)[0] >= 0 for each in nodes])
        chosen = self.matched(cases, nodes, going_on & filled, what)
        self.refuse_unavailable(cases, cases.available, chosen, f"{what} ({columns_of(nodes[0])})")
        return chosen

    def _flagged(self, cases: Cases, marked: np.ndarray, what: str, remedy: str, code: str) -> np.ndarray:
        """In long data: the available alternative whose row is marked, and -1 if none is."""
        marks = np.array([cases.arrange(marked, index) for index in range(len(self.labels))])
        if (several := marks.sum(axis=0) > 1).any():
            problem = f"{what} ({columns_of(self.observed[0])}) is given to more than one alternative in {{cases}}"
            cases.refuse(several, problem, remedy, code)
        chosen = np.where(marks.any(axis=0), marks.argmax(axis=0), -1)
        self.refuse_unavailable(cases, cases.available, chosen, f"the alternative with {what}")
        return chosen


@dataclass(frozen=True)
class Ranking(Staged):
    @classmethod
    def stage_count(cls, spec: ChoiceSpec, data: DataSpec) -> int:
        count = len(spec.choice_set.alternatives)
        return len(data.ranking) or min(len(spec.stage_scales) or count, count)

    @classmethod
    def choice_nodes(cls, spec: ChoiceSpec, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        if data.rank is None:
            return tuple(scope.data(each, text=True) for each in data.ranking[0])
        rank = scope.data(data.rank)
        return (make("where", make("blank", rank), ZERO, make("equal", rank, ONE)),)

    @classmethod
    def later_nodes(cls, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        if data.rank is not None:
            return (scope.data(data.rank),)
        return tuple(scope.data(each, text=True) for rank in data.ranking[1:] for each in rank)

    def stages_reached(self, cases: Cases) -> dict[str, Node]:
        """Those of `auxiliary` that some case reaches, where the model file does not say how many there are."""
        if not cases.model.is_long or self.spec.stage_scales or not self.observed:
            return self.auxiliary
        ranks = cases.rows.numbers(self.observed[0])
        deepest = int(ranks[ranks <= len(self.labels)].max(initial=1))
        return dict(list(self.auxiliary.items())[: deepest - 1])

    def later_choices(self, cases: Cases) -> list[np.ndarray]:
        return self._from_ranks(cases) if cases.model.is_long else self._from_names(cases)

    def _from_names(self, cases: Cases) -> list[np.ndarray]:
        choices, nodes = [np.asarray(cases.chosen)], iter(self.observed)
        for rank, expressions in enumerate(cases.model.spec.data.ranking[1:], 2):
            own = tuple(next(nodes) for _ in expressions)
            chosen = self._named(cases, own, choices[-1] >= 0, f"the alternative of rank {rank}")
            if (twice := (chosen >= 0) & (np.array(choices) == chosen).any(axis=0)).any():
                which = listing(self.labels[index] for index in np.unique(chosen[twice]))
                problem = f"rank {rank} ({columns_of(own[0])}) repeats an earlier rank's alternative ({which})"
                cases.refuse(twice, f"{problem} in {{cases}}", "Rank each alternative once", "ranked_twice")
            choices.append(chosen)
        return choices[1:]

    def _from_ranks(self, cases: Cases) -> list[np.ndarray]:
        ranks, column, count = cases.rows.numbers(self.observed[0]), columns_of(self.observed[0]), len(self.labels)
        if (other := ~np.isnan(ranks) & ~np.isin(ranks, np.arange(1, count + 1))).any():
            problem = f"the rank ({column}) must be a whole number from 1 to {count}, but is {ranks[other][0]:g}"
            remedy = "Leave it blank where the alternative is not ranked"
            cases.refuse(cases.of_rows(other), f"{problem} in {{cases}}", remedy, "bad_rank")
        choices, offered = [np.asarray(cases.chosen)], cases.available.sum(axis=0)
        for rank in range(2, max(int(np.nanmax(ranks, initial=1)), len(self.scales)) + 1):
            remedy = "Break the tie, or leave these ranks and the later ones blank"
            chosen = self._flagged(cases, ranks == rank, f"rank {rank}", remedy, "ranked_twice")
            if (gap := (chosen >= 0) & (choices[-1] < 0)).any():
                problem = f"rank {rank} ({column}) is given without rank {rank - 1} in {{cases}}"
                cases.refuse(gap, problem, "Number the ranks without gaps, and check the filter", "bad_rank")
            if rank > len(self.scales) and (beyond := (chosen >= 0) & (offered > rank)).any():
                problem = f"rank {rank} ({column}) has no entry in `stage_scales`, but is given in {{cases}}"
                cases.refuse(beyond, problem, "Add a scale for it, or leave that rank blank", "bad_rank")
            choices.append(chosen)
        return choices[1:]

    def written(self, cases: Cases, values: Values) -> list[Written]:
        data, choices = cases.model.spec.data, self._drawn(cases, values)
        if cases.row_of is None:
            ranks = enumerate(zip(choices, data.ranking, strict=False), 1)
            return [each for rank, pair in ranks for each in self.written_choice(cases, *pair, f"rank_{rank}")]
        by_row = np.full(len(cases.rows), np.nan)
        for rank, chosen in enumerate(choices, 1):
            by_row[cases.row_of[chosen[chosen >= 0], chosen >= 0]] = rank
        return [written_as(data.rank, "rank", by_row, cases.model.spec)]


@dataclass(frozen=True)
class BestWorst(Staged):
    sign = -1

    @classmethod
    def stage_count(cls, spec: ChoiceSpec, data: DataSpec) -> int:
        return 2

    @classmethod
    def later_nodes(cls, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        return tuple(scope.data(each, text=not data.case) for each in data.worst)

    def later_choices(self, cases: Cases) -> list[np.ndarray]:
        if cases.model.is_long:
            marked = cases.flags(self.observed[0], "the worst") == 1
            worst = self._flagged(cases, marked, "the flag of the worst", "Mark one row at most", "several_chosen")
        else:
            worst = self._named(cases, self.observed, np.ones(len(cases), bool), "the worst alternative")
        if (same := worst == cases.chosen).any():
            problem = f"the worst alternative ({columns_of(self.observed[0])}) is also the best in {{cases}}"
            cases.refuse(same, problem, "Correct one of them, or leave the worst out", "best_is_worst")
        return [worst]

    def written(self, cases: Cases, values: Values) -> list[Written]:
        worst = self.written_choice(cases, self._drawn(cases, values)[1], cases.model.spec.data.worst, "worst")
        return [*super().written(cases, values), *worst]
