"""The recursive bivariate probit: two 0/1 variables with correlated normal errors, one perhaps in the other's index.

The second may be seen in some cases only. The others contribute the first one's marginal probability.
"""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from logsum_engine.core.errors import ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import InvalidCasesError, columns_of
from logsum_engine.data.needs import refuse_gaps
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, make, number, substitute, walk
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.kernels.tables import Kernel
from logsum_engine.model.choice_set import flag_values
from logsum_engine.model.equations import Default, Role
from logsum_engine.model.inputs import names_read, quantities_in
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import Alternative, ChoiceSet, DataSpec, OutcomeSpec
from logsum_engine.outcomes.base import APPLIES, CHOSEN, Errors, Kernels, Outcome, Values, Written, written_as
from logsum_engine.outcomes.emitter import CHOSEN_COLUMN, Emitter
from logsum_engine.outcomes.references import References

CORRELATION = "the correlation"
_SEEN = "seen"  # 1 where the second equation is
_LARGEST_CORRELATION = 1 - 1e-6  # at 1 the density has no derivatives
_SURELY_0 = number(-40)  # an index at which the chance of a 1 underflows, so that a 0 leaves the other's marginal
_OWN_KEYS = ("equations", "correlation")
_NOT_IN_DATA = ("choice", "case", "alternative")


@dataclass(frozen=True, kw_only=True)
class ProbitSpec(OutcomeSpec):
    equations: dict[str, Expression]
    correlation: Expression
    selection: Expression | None  # the second equation's `when`

    @property
    def flags(self) -> list[Expression]:
        return [Expression(leaf("name", name), name, index.place) for name, index in self.equations.items()]

    @property
    def stand_ins(self) -> list[Node]:
        """The two variables are leaves of their own, so that prediction can set them."""
        return [leaf("given", (self.name, at)) if self.name else leaf("outcome", at) for at in range(2)]


@dataclass(frozen=True)
class Probit(Outcome):
    spec: ProbitSpec
    selection: Node = ONE  # in terms of the first variable's stand-in

    kind = "probit"
    keys = top_level_keys = ("probit",)
    required_keys = _OWN_KEYS
    has_sections = True

    # The model file

    @classmethod
    def read(cls, name: str, keys: dict[str, Entry], place: Place) -> ProbitSpec:
        for key, entry in keys["data"].mapping().items() if "data" in keys else ():
            if key in _NOT_IN_DATA:
                message = f"`{key}` is not supported with `probit`, whose equations name the outcomes. Remove it."
                entry.place.refuse(message, "unsupported")
        if name and "probit" in keys:
            keys["probit"].place.refuse("`type` already says that this is a probit. Remove the key.")
        own = keys if name else keys["probit"].mapping(_OWN_KEYS, required=_OWN_KEYS)
        equations = {flag: _equation(entry) for flag, entry in own["equations"].mapping().items()}
        if len(equations) != 2:
            message = f"a probit with {len(equations)} equation(s) is not supported. Write exactly two."
            own["equations"].place.refuse(message, "unsupported")
        first, second = equations.values()
        if "when" in first:
            first["when"].place.refuse("only the second equation takes `when`. Put the one that is always seen first.")
        return ProbitSpec(
            name=name,
            kind=cls.kind,
            place=place,
            choice_set=ChoiceSet(tuple(map(Alternative, ("p00", "p01", "p10", "p11"))), flags=tuple(equations)),
            equations={flag: each["index"] for flag, each in equations.items()},
            correlation=parse_entry(own["correlation"]),
            selection=second.get("when"),
        )

    @classmethod
    def choice_nodes(cls, spec: ProbitSpec, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        """A second variable that is not seen counts as 0."""
        first, second = map(scope.data, spec.flags)
        return first, second if spec.selection is None else make("where", scope.data(spec.selection), second, ZERO)

    @classmethod
    def bind(cls, spec: ProbitSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        (first, second), selection = _equations(spec, scope)
        correlation, read = scope.number(spec.correlation), list[Node]()
        if observed and spec.name:
            read += map(scope.data, spec.flags)
        read += [] if selection is ONE else [selection]
        auxiliary = {CORRELATION: correlation}
        bound = cls(spec, (first, second), (ONE,) * 4, auxiliary=auxiliary, observed=tuple(read), selection=selection)
        return bound.guarded() if observed and selection is not ONE else bound

    def guarded(self) -> Self:
        """So that the second equation needs no values where it is not seen."""
        (first, second), correlation, seen = self.indices, self.auxiliary[CORRELATION], self.given(_SEEN)
        correlation = make("where", seen, correlation, ZERO) if correlation.has_data else correlation
        return replace(self, indices=(first, make("where", seen, second, ZERO)), auxiliary={CORRELATION: correlation})

    @property
    def _is_guarded(self) -> bool:
        return self.given(_SEEN) in walk([self.indices[1]])

    @property
    def selected_expressions(self) -> list[Node]:
        """What counts only where the second variable is seen."""
        return [self.indices[1], self.auxiliary[CORRELATION]]

    def binding_notices(self, scope: Scope) -> list[Notice]:
        """An outcome that is spelled otherwise than its definition cannot be told from a covariate."""
        read, notices = set(names_read([*self.indices, self.selection])), []
        for name, definition in _definitions(self.spec, scope).items():
            if shared := [column for column in quantities_in([definition]) if column in read]:
                reader = "An index" if set(shared) & set(names_read(self.indices)) else "`when`"
                message = (
                    f"{reader} reads {listing(map(repr, shared))}, from which the outcome '{name}' is made. "
                    "Predictions and effects keep that as observed. If the term stands for the outcome, write "
                    f"'{name}' there."
                )
                notices.append(Notice("outcome_as_covariate", message))
        return notices

    # The parameters

    def defaults(self) -> Iterable[tuple[Node, Default]]:
        yield self.auxiliary[CORRELATION], Default(Role.CORRELATION, 0.0, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        return True

    # The data

    @property
    def shows_labels(self) -> bool:
        return self.selection is ONE

    def premises(self, cases: Cases, applies: np.ndarray) -> Values:
        """Which values an index needs depends on what is observed. A prediction checks that for itself."""
        if cases.model.has_choices:
            return self.observe(cases, applies)
        values: Values = {CHOSEN: np.zeros(len(cases), np.intp)} if self.name else {}
        if self._is_guarded:
            return values | {_SEEN: np.zeros(len(cases), bool)}
        self._refuse_lack(cases)
        return values

    def observe(self, cases: Cases, applies: np.ndarray) -> Values:
        if not self.name:
            return {} if self.selection is ONE else {_SEEN: self._seen(cases, applies)}
        first = 2 * self._flag(cases, self.observed[0], applies)
        seen = self._seen(self.showing(cases, {CHOSEN: first}), applies)
        return {CHOSEN: first + self._flag(cases, self.observed[1], seen), _SEEN: seen}

    def _seen(self, cases: Cases, applies: np.ndarray) -> np.ndarray:
        return applies if self.selection is ONE else self.needed_values(cases, self.selection, applies) != 0

    def _flag(self, cases: Cases, node: Node, needed: np.ndarray) -> np.ndarray:
        values = self.needed_values(cases, node, needed)
        if (other := (values != 0) & (values != 1)).any():
            problem = f"a variable of '{self.name}' ({columns_of(node)}) must be 0 or 1, but is {values[other][0]:g}"
            cases.refuse(other, f"{problem} in {{cases}}", "Make it a 0/1 flag, as in `x == 2`", "unknown_choice")
        return values.astype(np.intp)

    def showing(self, cases: Cases, values: Values) -> Cases:
        """A label on its own stands for both variables, seen."""
        if CHOSEN in values and self.selection is not ONE:
            values = {_SEEN: np.ones(len(cases), bool)} | values
        if CHOSEN in values and self.name:
            flags = flag_values(self.spec.choice_set, values[CHOSEN])
            cases = cases.with_given({node: each * 1.0 for node, each in zip(self.spec.stand_ins, flags, strict=True)})
        return super().showing(cases, values)

    def _shown(self, cases: Cases) -> tuple[np.ndarray, np.ndarray]:
        """Each case's label, and whether its second variable is seen."""
        chosen = cases.values(self.given(CHOSEN)).astype(np.intp) if self.name else np.asarray(cases.chosen)
        return chosen, np.ones(len(cases), bool) if self.selection is ONE else cases.values(self.given(_SEEN)) != 0

    def tally(self, cases: Cases, weights: np.ndarray) -> np.ndarray:
        """The weight of each label where both variables are seen, and then where only the first is."""
        chosen, seen = self._shown(cases)
        return np.bincount(chosen + 4 * ~seen, weights, 8)

    def references(self, summary: Summary) -> References:
        if not self.name and self.selection is ONE:
            return super().references(summary)
        both, alone = summary.tallies[self.name].reshape(2, 2, 2)
        null, constants = -np.log(2) * (2 * both.sum() + alone.sum()), 0.0
        splits = [(both + alone).sum(axis=1), *(each for each in both if each.any())]
        for each in splits:  # the first variable, and the second given the first
            constants += each[each > 0] @ np.log(each[each > 0] / each.sum())
        return References("equal shares", summary.counted[self.name], float(null), float(constants), len(splits))

    def sample_notices(self, tally: np.ndarray) -> list[Notice]:
        both, alone = tally.reshape(2, 2, 2)
        first, second = self.index_names
        if self.selection is not ONE and not both.any():
            return [Notice("never_chosen", f"No case has {second} seen. Check its `when` and the filter.")]
        empty = np.flatnonzero((both == 0) & ~(alone.any(axis=1) & ~both.any(axis=1))[:, None])
        cells = listing(f"{first} = {index // 2} with {second} = {index % 2}" for index in empty)
        message = (
            f"No case has {cells}. The correlation, a constant or the dummy's coefficient may then have no finite "
            "estimate. Check the outcomes' definitions and the filter."
        )
        return [Notice("never_chosen", message)] if len(empty) else []

    # The likelihood

    def compile(self, emitter: Emitter) -> None:
        first, second, correlation = *self.indices, self.auxiliary[CORRELATION]
        if self._is_guarded:
            second = make("where", self.given(_SEEN), second, _SURELY_0)
            correlation = make("where", self.given(_SEEN), correlation, ZERO)
        if self.name:
            first, second = (make("where", self.given(APPLIES), each, _SURELY_0) for each in (first, second))
            correlation = self.where_counted(correlation)
        chosen = emitter.column(self.where_counted(self.given(CHOSEN)), None) if self.name else CHOSEN_COLUMN
        rows = [emitter.row(node) for node in (first, second, correlation)]
        emitter.add_factor(Kernel.BIVARIATE_NORMAL, chosen, rows)

    def margins(self, cases: Cases, slopes: np.ndarray) -> np.ndarray:
        return slopes * (2 * np.array(flag_values(self.spec.choice_set, self._shown(cases)[0])) - 1)

    # Prediction

    def predict(self, kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of both variables, also where the second would not be seen."""
        self._require_covariates(kernels.cases)
        return super().predict(kernels, point)

    def log_slopes(self, kernels: Kernels, point: np.ndarray, parameter: Node) -> np.ndarray:
        self._require_covariates(kernels.cases)
        return super().log_slopes(kernels, point, parameter)

    def _require_covariates(self, cases: Cases) -> None:
        self._refuse_lack(cases)
        for label in (0, 3) if self.name or self.selection is not ONE else ():
            self._refuse_gaps(cases, label, self.expressions)

    def _refuse_gaps(self, cases: Cases, label: int, nodes: list[Node]) -> None:
        shown = self.showing(cases, {CHOSEN: np.full(len(cases), label)})
        refuse_gaps(shown, f"a prediction of {listing(self.index_names)}", nodes, self.applies(cases))

    def lacks_covariates(self, cases: Cases) -> np.ndarray:
        """Marks the cases for which the second equation cannot be worked out."""
        lacking = np.zeros(len(cases), bool)
        for label in (0, 3):
            try:
                self._refuse_gaps(cases, label, self.selected_expressions)
            except InvalidCasesError as gaps:
                lacking |= cases.of_rows(np.isin(cases.rows.positions, gaps.positions))
        return lacking

    def _refuse_lack(self, cases: Cases) -> None:
        if self.selection is not ONE and (lacking := self.lacks_covariates(cases)).any():
            second, columns = self.index_names[1], columns_of(make("add", *self.selected_expressions))
            problem = f"a covariate of {second} ({columns}) is blank or not finite in {{cases}}"
            remedy = (
                f"A forecast gives {second} for every case, also where it is not seen, since a change may select other "
                "cases. Fill in the values that those cases would meet"
            )
            cases.refuse(lacking, problem, remedy, "missing_value")

    def realised(self, cases: Cases, values: Values) -> np.ndarray:
        """A combination is known only in a case that would show it: with `when: FIRST`, p10 and p11 always are."""
        flags = super().realised(cases, values)
        for first in () if self.shows_labels else (0, 2):
            selected = self.showing(cases, {CHOSEN: np.full(len(cases), first)}).values(self.selection)
            flags[~(np.abs(selected) > 0), first : first + 2] = np.nan
        return flags

    def draw(self, kernels: Kernels, point: np.ndarray, keys: np.ndarray) -> Values:
        values, cases = super().draw(kernels, point, keys), kernels.cases
        if not self.name and self.selection is ONE:
            return values
        seen = self._seen(self.showing(cases, values), self.applies(cases))
        return {CHOSEN: np.where(seen, values[CHOSEN], values[CHOSEN] & 2), _SEEN: seen}

    def written(self, cases: Cases, values: Values) -> list[Written]:
        first, second = flag_values(self.spec.choice_set, values[CHOSEN])
        second = second if self.selection is ONE else np.where(values[_SEEN], second, np.nan)
        flags = zip(self.spec.flags, (first, second), strict=True)
        return [written_as(flag, flag.text, each, cases.model.spec) for flag, each in flags]

    # The result

    def section_sums(self, kernels: Kernels, point: np.ndarray) -> Sequence[np.ndarray]:
        from logsum_engine.outcomes.probit_effects import mixed_sums, probit_sums  # loads SciPy

        if self.name or self.selection is not ONE or kernels.model.is_mixture:
            seen_everywhere = self.mapped(lambda node: substitute(node, {self.given(_SEEN): ONE}))
            return mixed_sums(seen_everywhere, self.spec.stand_ins, kernels, point)
        return probit_sums(kernels, point)

    def sections(self, means: Sequence[np.ndarray], errors: Errors) -> dict[str, Any]:
        from logsum_engine.outcomes.probit_effects import probit_section

        if len(means) > 2:  # the share of the weight in the cases that count
            means = [each / (means[2] or np.nan) for each in means]
        return {"probit": probit_section(self, self.spec.stand_ins, means[0], means[1], errors)}


def _equation(entry: Entry) -> dict[str, Expression]:
    keys = entry.mapping(("index", "when"), required=("index",)) if isinstance(entry.value, dict) else {"index": entry}
    return {key: parse_entry(each) for key, each in keys.items()}


def _equations(spec: ProbitSpec, scope: Scope) -> tuple[tuple[Node, ...], Node]:
    """The indices and the selection, with stand-ins for the two variables."""
    outcomes = dict(zip(spec.equations, spec.stand_ins, strict=True))
    definitions = _definitions(spec, scope)
    spelled_out = {node: outcomes[name] for name, node in definitions.items()}
    inner = scope.giving(outcomes)
    indices = tuple(substitute(inner.number(each), spelled_out) for each in spec.equations.values())
    used = [[at for at, node in enumerate(spec.stand_ins) if node in walk([index])] for index in indices]
    for position, (name, expression) in enumerate(spec.equations.items()):
        if position in used[position]:
            expression.place.refuse(f"'{name}' appears in its own index. Remove it there.", "unsupported")
    for position, other in enumerate(reversed(outcomes)):  # the one column behind an outcome is as good as the outcome
        behind = leaves([definitions.get(other, ZERO)], "column")
        if len(behind) == 1 and behind[0] in leaves([indices[position]], "column"):
            used[position].append(1 - position)
    if all(used):
        expression.place.refuse(
            f"{' and '.join(outcomes)} each appear in the other's index, so the four probabilities would not sum to 1. "
            "Keep one direction, and compare the two models.",
            "unsupported",
        )
    if spec.selection is None:
        return indices, ONE
    first, second = outcomes
    selection = substitute(inner.data(spec.selection), spelled_out)
    if used[0]:
        problem = f"{second} is not always seen, so it cannot be in the index of {first}. Remove it there."
        spec.selection.place.refuse(problem, "unsupported")
    if outcomes[second] in walk([selection]):
        problem = f"`when` cannot read {second} itself. Say by {first} or by covariates which cases have it."
        spec.selection.place.refuse(problem, "unsupported")
    return indices, selection


def _definitions(spec: ProbitSpec, scope: Scope) -> dict[str, Node]:
    definitions = {}
    for expression in spec.flags:
        with contextlib.suppress(ModelError):  # prediction needs no observed outcome
            definitions[expression.text] = scope.data(expression)
    return definitions
