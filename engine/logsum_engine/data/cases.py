"""The cases of a table, wide or long: who chose what among which alternatives, with what weight."""

import copy
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NoReturn

import numpy as np

from logsum_engine.core.notices import listing
from logsum_engine.data.faults import (
    SHOWN,
    InvalidCasesError,
    columns_of,
    counted,
    data_rows,
    explain_unusable,
    refuse_rows,
    unusable,
)
from logsum_engine.data.identifiers import Identifiers
from logsum_engine.data.matching import UNKNOWN, match_alternatives
from logsum_engine.data.picks import Pick
from logsum_engine.data.related import Related
from logsum_engine.data.rows import Rows
from logsum_engine.data.zone_sampling import chosen_leaves, draw_zones
from logsum_engine.expressions.graph import ONE, Node, leaf, walk
from logsum_engine.model.choice_set import flag_values
from logsum_engine.model.equations import sharing
from logsum_engine.model.inputs import in_zone
from logsum_engine.model.model import Model
from logsum_engine.model.spec import ANOTHER_FILTER

ABSENT = -1


class Cases:
    """Arrays have an entry for each case that passes the filter, in order of first appearance."""

    def __init__(self, model: Model, rows: Rows) -> None:
        self.model = model
        layout, flags = model.layout, model.spec.choice_set.flags
        self.row_of: np.ndarray | None = None  # [alternative, case] of long data, or ABSENT
        self.chosen: np.ndarray | None = None  # the alternative's index
        self.shown_picks: dict[str, Sequence[Pick]] = {}  # by outcome, where `chosen` does not say it all
        if layout.case is None:
            self.rows = rows if layout.filter is None else rows.subset(_passing(rows, model, layout.filter))
            self.case_of_row = self.first_row = np.arange(len(self.rows))
            self.ids = Identifiers(self.first_row, self.rows.positions.astype(np.int64) + 1)
            if layout.choice:
                self.chosen = self._combined_flags() if flags else self._match(layout.choice, "unknown_choice")
        else:
            self._arrange_long(rows, layout.case)
        self.people = self._identifiers(layout.panel, "panel")
        self.clusters = self._identifiers(layout.cluster, "cluster")
        self.weights = self._weights(layout.weight)
        self._check_people()
        self._find_available()
        if flags or model.zones:
            self.rows = self.with_choices(np.zeros(len(self), np.intp) if self.chosen is None else self.chosen).rows
        if model.zones and layout.sampled:
            self.rows = self.rows.overriding(draw_zones(self, model.zones, layout.sampled))

    def __len__(self) -> int:
        return len(self.first_row)

    @property
    def positions(self) -> np.ndarray:
        """Of each case's first row in the whole data set, from 0."""
        return self.rows.positions[self.first_row]

    def values(
        self, node: Node, alternative: int | None = None, parameters: Mapping[str, float] | None = None
    ) -> np.ndarray:
        """For each case. In long data, from the alternative's row (0 if absent), or else from the case's first row."""
        if node.has_zone:
            return np.broadcast_to(self.in_zones(node, np.array([alternative]), parameters)[0], len(self))
        return self.arrange(self.rows.numbers(node, parameters), alternative)

    def by_alternative(self, nodes: Sequence[Node], parameters: Mapping[str, float] | None = None) -> np.ndarray:
        """[alternative, case] of an expression for each alternative."""
        if not self.model.zones:
            return np.array([self.values(node, index, parameters) for index, node in enumerate(nodes)])
        values = np.empty((len(nodes), len(self)))
        for node, alternatives in sharing(nodes).items():
            values[alternatives] = self.in_zones(node, alternatives, parameters)
        return values

    def in_zones(
        self, node: Node, alternatives: np.ndarray, parameters: Mapping[str, float] | None = None
    ) -> np.ndarray:
        """[alternative, case] of an expression that zones share. An axis along which it is constant has length 1."""
        assert self.model.zones is not None
        return self.rows.in_zones(node, self.model.zones.row_of(alternatives), parameters)

    def arrange(self, by_row: np.ndarray, alternative: int | None = None) -> np.ndarray:
        if self.row_of is None:
            return by_row
        if alternative is None:
            return by_row[self.first_row]
        rows = self.row_of[alternative]
        return np.where(rows == ABSENT, by_row.dtype.type(0), by_row.take(rows))

    def with_columns(self, columns: Mapping[str, np.ndarray], related: Related | None = None) -> "Cases":
        """The same cases, weights and ids with some columns replaced, each by a value for every one of `rows`."""
        changed = copy.copy(self)
        changed.rows = self.rows.overriding({leaf("column", name): values for name, values in columns.items()}, related)
        changed._find_available()
        return changed

    def with_choices(self, chosen: np.ndarray) -> "Cases":
        changed = copy.copy(self)
        changed.chosen = chosen
        if flags := flag_values(self.model.spec.choice_set, chosen):  # an index may read them
            changed.rows = self.rows.overriding({leaf("outcome", index): each for index, each in enumerate(flags)})
        if self.model.zones:
            changed.rows = self.rows.overriding(chosen_leaves(self.model.zones, chosen))
        return changed

    def with_picks(self, outcome: str, picks: Sequence[Pick]) -> "Cases":
        changed = copy.copy(self)
        changed.shown_picks = self.shown_picks | {outcome: picks}
        return changed

    def picks(self, outcome: str = "") -> Sequence[Pick]:
        """The choices that an outcome observes. By default, those of the top-level one."""
        if outcome in self.shown_picks:
            return self.shown_picks[outcome]
        chosen = np.zeros(len(self), np.intp) if self.chosen is None else self.chosen
        return [Pick(self.available, chosen, np.ones(len(self)))]

    def with_given(self, given: Mapping[Node, np.ndarray]) -> "Cases":
        """With a value for each case for some `given` leaves."""
        changed = copy.copy(self)
        changed.rows = self.rows.overriding({key: values[self.case_of_row] for key, values in given.items()})
        return changed

    def name(self, at: np.ndarray) -> str:
        """The count and the first few of the cases that `at` marks."""
        count = int(at.sum())
        if not self.model.is_long:
            return f"{counted(count, 'case')} ({data_rows(self.positions[at])})"
        shown = ", ".join(map(str, self.ids.labels[at][:SHOWN]))
        return f"{counted(count, 'case')} (case {shown}{', ...' * (count > SHOWN)})"

    def refuse(self, at: np.ndarray, problem: str, remedy: str, code: str) -> NoReturn:
        positions = self.rows.positions[at[self.case_of_row]]
        raise InvalidCasesError(problem.replace("{cases}", self.name(at)), remedy, code, positions, int(at.sum()))

    def of_rows(self, at: np.ndarray) -> np.ndarray:
        """Marks the cases that hold a marked row."""
        return np.bincount(self.case_of_row[at], minlength=len(self)) > 0

    def refuse_unusable(self, user: str, *needs: tuple[Node, np.ndarray]) -> NoReturn:
        """Each of `needs` is an expression, and marks the rows in which it lacks a value."""
        problem = f"{explain_unusable(self.rows, *needs)}, where {user} needs a value"
        remedy = "Correct the data, filter the cases out, or guard the term, as in where(blank(x), 0, x)"
        self.refuse(self.of_rows(np.logical_or.reduce([at for _, at in needs])), problem, remedy, "missing_value")

    def refuse_in_zones(self, what: str, node: Node, alternatives: np.ndarray, lacking: np.ndarray) -> NoReturn:
        """The first alternative that `lacking[alternative, case]` marks shows why an expression has no value."""
        assert self.model.zones is not None
        lacking = np.broadcast_to(lacking, (len(alternatives), len(self)))
        marked = alternatives[lacking.any(axis=1)]
        user = f"{what} of {listing((self.model.alternatives[each] for each in marked), 4)}"
        self.refuse_unusable(user, (in_zone(node, self.model.zones.row_of(marked[0])), lacking.max(axis=0)))

    def require_same_in_case(self, by_row: np.ndarray, node: Node, what: str) -> np.ndarray:
        by_case = self.arrange(by_row)
        if self.row_of is not None and (differs := _differs(by_row, by_case[self.case_of_row])).any():
            problem = f"{what} ({columns_of(node)}) differs between the rows of {{cases}}"
            self.refuse(self.of_rows(differs), problem, "Give all rows of a case the same value", "varies_within_case")
        return by_case

    def require_same_in_person(self, by_case: np.ndarray, node: Node, what: str, remedy: str) -> None:
        people = self.people
        if people is not None and (differs := _differs(by_case, by_case[people.first_items()][people.codes])).any():
            theirs = np.isin(people.codes, people.codes[differs])
            who = listing(people.labels[np.unique(people.codes[differs])], SHOWN)
            problem = f"{what} ({columns_of(node)}) varies within the person {who}: {{cases}}"
            self.refuse(theirs, problem, remedy, "varies_within_person")

    def _arrange_long(self, rows: Rows, case: Node) -> None:
        layout = self.model.layout
        flag = layout.choice[0] if layout.choice else None
        passing = np.ones(len(rows), bool) if layout.filter is None else _passing(rows, self.model, layout.filter, case)
        ids = rows.identifiers(case)
        if (blank := (ids.codes < 0) & passing).any():
            problem = f"the case id ({columns_of(case)}) is blank in {data_rows(rows.positions[blank])}"
            refuse_rows(rows, blank, problem, "Fill it in", "missing_case_id")
        hidden = np.zeros(len(rows), bool)  # marks a chosen row whose case has another among the filtered rows
        if flag is not None and not passing.all():
            lost = ~passing & np.isin(ids.codes, ids.codes[passing])
            going = passing & np.isin(ids.codes, ids.codes[lost][rows.subset(lost).numbers(flag) == 1])
            hidden[going] = rows.subset(going).numbers(flag) == 1
            passing &= ~going | np.isin(ids.codes, ids.codes[hidden])
        self.rows = rows.subset(passing)
        by_row = ids.take(passing)
        self.case_of_row, self.first_row = by_row.codes, by_row.first_items()
        self.ids = Identifiers(np.arange(len(self)), by_row.labels)
        alternative = self._match(layout.alternative, "unknown_alternative")
        self.row_of = np.full((len(self.model.alternatives), len(self)), ABSENT)
        self.row_of[alternative, self.case_of_row] = numbers = np.arange(len(self.rows))
        if (repeated := self.row_of[alternative, self.case_of_row] != numbers).any():
            names = listing(self.model.alternatives[index] for index in np.unique(alternative[repeated]))
            problem = f"an alternative ({names}) has a repeated row in {{cases}}"
            remedy = (
                "Keep one row for each case and alternative. If the ids start again for each person, name both "
                "columns, as in `case: [person, task]`"
            )
            self.refuse(self.of_rows(repeated), problem, remedy, "repeated_row")
        if layout.choice:
            picked = self.flags(layout.choice[0], "the choice") == 1
            is_ranked = self.model.spec.data.rank is not None
            verb, remedy = ("has rank 1", "Give rank 1 to") if is_ranked else ("is chosen", "Mark")
            picks = np.bincount(self.case_of_row[picked], minlength=len(self))
            for at, how_many, code in (
                (picks == 0, "no", "none_chosen"),
                ((picks > 1) | self.of_rows(hidden[passing]), "more than one", "several_chosen"),
            ):
                if at.any():
                    self.refuse(at, f"{how_many} alternative {verb} in {{cases}}", f"{remedy} exactly one row", code)
            self.chosen = np.zeros(len(self), np.intp)
            self.chosen[self.case_of_row[picked]] = alternative[picked]

    def _match(self, nodes: tuple[Node, ...], code: str) -> np.ndarray:
        matched, problem = match_alternatives(self.rows, nodes, self.model.spec.choice_set)
        if problem:
            what = "the chosen alternative" if code == "unknown_choice" else "an alternative"
            remedy = "Add the alternative or its code to the model, or filter these rows out"
            self.refuse(self.of_rows(matched == UNKNOWN), f"{what} is unknown in {{cases}}: {problem}", remedy, code)
        return matched

    def flags(self, node: Node, what: str) -> np.ndarray:
        flags = self._finite(node, what)
        if (other := (flags != 0) & (flags != 1)).any():
            problem = f"{what} ({columns_of(node)}) must be 0 or 1, but is {flags[other][0]:g} in {{cases}}"
            self.refuse(self.of_rows(other), problem, "Make it a 0/1 flag, as in `x == 2`", "unknown_choice")
        return flags

    def _finite(self, node: Node, user: str) -> np.ndarray:
        values = self.rows.numbers(node)
        if (bad := unusable(values)).any():
            self.refuse_unusable(user, (node, bad))
        return values

    def _combined_flags(self) -> np.ndarray:
        flags = [self.flags(node, "an equation's outcome") for node in self.model.layout.choice]
        return reduce(lambda earlier, flag: 2 * earlier + flag, flags).astype(np.intp)

    def _identifiers(self, node: Node | None, key: str) -> Identifiers | None:
        if node is None:
            return None
        ids = self.rows.identifiers(node)
        if (blank := ids.codes < 0).any():
            problem = f"`{key}` ({columns_of(node)}) is blank in {{cases}}"
            self.refuse(self.of_rows(blank), problem, "Fill it in", "missing_value")
        self.require_same_in_case(ids.codes, node, f"`{key}`")
        return ids.take(self.first_row)

    def _weights(self, node: Node | None) -> np.ndarray:
        if node is None:
            return np.ones(len(self))
        weights = self.require_same_in_case(self._finite(node, "the weight"), node, "the weight")
        if (negative := weights < 0).any():
            problem = f"the weight ({columns_of(node)}) is negative in {{cases}}"
            self.refuse(negative, problem, "Correct the weights", "negative_weight")
        return weights

    def _check_people(self) -> None:
        layout = self.model.layout
        if layout.weight is not None and self.model.has_choices:
            remedy = "Give each person one weight (or, without random terms and classes, use `cluster` for `panel`)"
            self.require_same_in_person(self.weights, layout.weight, "the weight", remedy)
        if layout.cluster is not None and self.clusters is not None:
            remedy = "Use clusters that hold whole people"
            self.require_same_in_person(self.clusters.codes, layout.cluster, "`cluster`", remedy)

    def _find_available(self) -> None:
        names = self.model.alternatives
        self.available = np.ones((len(names), len(self)), bool) if self.row_of is None else self.row_of != ABSENT
        for node, alternatives in sharing(self.model.available).items():
            if node is not ONE and self.model.zones:
                if (blank := np.isnan(values := self.in_zones(node, alternatives))).any():
                    self.refuse_in_zones("the availability", node, alternatives, blank)
                self.available[alternatives] = values != 0
            elif node is not ONE:
                for index in alternatives.tolist():
                    if (blank := np.isnan(values := self.values(node, index))).any():
                        self.refuse_unusable(f"the availability of {names[index]}", (node, self.rows_of(blank, index)))
                    self.available[index] &= values != 0
        if self.chosen is not None and (wrong := ~self.available[self.chosen, np.arange(len(self))]).any():
            self._refuse_chosen(self.chosen, wrong)
        if names and (stranded := np.asarray(~self.available.any(axis=0))).any():
            self.refuse(
                stranded, "no alternative is available in {cases}", "Correct `available` or the data", "none_available"
            )

    def _refuse_chosen(self, chosen: np.ndarray, wrong: np.ndarray) -> NoReturn:
        is_empty, names = np.zeros(len(self), bool), self.model.alternatives
        for index in np.unique(chosen[wrong]).tolist() if self.model.spec.choice_set.zones else ():
            for size in (each for each in walk([self.model.available[index]]) if each.op == "has_size"):
                is_empty |= (chosen == index) & (self.values(size, index) == 0)
        at = is_empty if is_empty.any() else wrong
        which = listing(names[index] for index in np.unique(chosen[at]))
        if is_empty.any():
            problem = f"the chosen zone ({which}) has a size of 0, or a logsum over nothing, in {{cases}}"
            self.refuse(
                at, problem, "Add what draws these cases to its size, or correct the data", "chosen_unavailable"
            )
        problem = f"the chosen alternative ({which}) is unavailable in {{cases}}"
        self.refuse(at, problem, "Correct `available` or the data", "chosen_unavailable")

    def in_play(self, index: int) -> np.ndarray:
        """Marks the cases in which one of the top-level outcome's indices counts."""
        return self.available[index] if self.model.top.has_utilities else np.ones(len(self), bool)

    def rows_of(self, at: np.ndarray, alternative: int | None) -> np.ndarray:
        """Marks the alternative's rows in the marked cases."""
        if self.row_of is None or alternative is None:
            return at[self.case_of_row]
        marked = np.zeros(len(self.rows), bool)
        marked[self.row_of[alternative, at]] = True
        return marked


def _differs(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (left != right) & ((left == left) | (right == right))


def _passing(rows: Rows, model: Model, test: Node, case: Node | None = None) -> np.ndarray:
    values = rows.numbers(test)
    if (blank := np.isnan(values)).any():
        problem = f"{explain_unusable(rows, (test, blank))}, where the filter needs it"
        remedy = "Say what a blank means, as in `not blank(x) and x > 0`"
        remedy += "" if model.has_choices else f". {ANOTHER_FILTER}"
        cases = np.arange(len(rows)) if case is None else rows.identifiers(case).codes
        positions = rows.positions[np.isin(cases, cases[blank])]
        raise InvalidCasesError(problem, remedy, "missing_value", positions, len(np.unique(cases[blank])))
    return values != 0
