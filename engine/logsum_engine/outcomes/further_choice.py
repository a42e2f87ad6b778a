"""A choice under `outcomes`, with alternatives of its own."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.picks import ChoiceCounts, Pick
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.graph import ONE, ZERO, Node, make
from logsum_engine.kernels.tables import NONE
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import DataSpec
from logsum_engine.outcomes.base import APPLIES, CHOSEN, Values, Written
from logsum_engine.outcomes.choice import Choice, ChoiceSpec
from logsum_engine.outcomes.emitter import Emitter
from logsum_engine.outcomes.references import References, counted_references


@dataclass(frozen=True)
class FurtherChoice(Choice):
    @classmethod
    def bind(cls, spec: ChoiceSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        choice = tuple(scope.data(each, text=True) for each in spec.choice) if observed else ()
        return replace(super().bind(spec, scope, data, observed), observed=choice)

    @property
    def observed_names(self) -> tuple[Node, ...]:
        return self.observed

    def observe(self, cases: Cases, applies: np.ndarray) -> Values:
        what = f"the choice of the outcome '{self.name}'"
        chosen = self.matched(cases, self.observed, applies, what)
        self.refuse_unavailable(cases, self._offered(cases), chosen, what)
        if self.spec.per_person:
            cases.require_same_in_person(chosen, self.observed[0], what, self.per_person_remedy)
        return {CHOSEN: chosen}

    def showing(self, cases: Cases, values: Values) -> Cases:
        """No choice is shown where the outcome does not count, or the alternative is not available."""
        if not values:
            return cases
        cases = super().showing(cases, values)
        chosen, offered = values.get(CHOSEN, np.full(len(cases), -1)), self._offered(cases)
        made = (cases.values(self.given(APPLIES)) != 0) & (chosen >= 0) & offered[chosen, np.arange(len(cases))]
        cases = super().showing(cases, {CHOSEN: np.where(made, chosen, -1)})
        # A case without a choice takes the set of all, so that none is empty.
        return cases.with_picks(self.name, [Pick(offered | ~made, np.where(made, chosen, 0), made * 1.0)])

    def _offered(self, cases: Cases) -> np.ndarray:
        """[alternative, case]."""
        return np.array([cases.values(each) != 0 for each in self.available])

    def tally(self, cases: Cases, weights: np.ndarray) -> np.ndarray:
        """The weight of the choices of each alternative."""
        (pick,) = cases.picks(self.name)
        return np.bincount(pick.chosen, weights * pick.times, len(self.labels))

    def sample_notices(self, tally: np.ndarray) -> list[Notice]:
        """Without constants, an alternative that nobody chooses does no harm."""
        unchosen = [name for name, weight in zip(self.labels, tally, strict=True) if not weight]
        message = (
            f"Nobody chooses {listing(unchosen)} in the outcome '{self.name}', so its constants cannot all be "
            "estimated. Check the codes, `when` and the filter, or remove the alternative or merge it with another."
        )
        return [Notice("never_chosen", message)] if unchosen and self.spec.constants else []

    def references(self, summary: Summary) -> References:
        counts = summary.further_choices[self.name]
        made = counts.choices.sum(axis=1) > 0
        counts = ChoiceCounts(*(each[made] for each in counts))
        return counted_references(counts, float(counts.choices.sum()), summary.counted[self.name])

    def compile(self, emitter: Emitter) -> None:
        def guarded(node: Node, otherwise: Node) -> Node:
            """The data may be blank where the outcome does not apply."""
            return (
                make("where", self.given(APPLIES), node, otherwise) if node.has_data and self.when is not ONE else node
            )

        leaves = []
        for utility, test in zip(self.indices, self.available, strict=True):
            column = NONE if test is ONE else emitter.column(guarded(make("unequal", test, ZERO), ONE), None)
            leaves.append((emitter.row(guarded(make("multiply", self.scale, utility), ZERO)), column))
        nests = self.mapped(lambda node: guarded(node, ONE)).nests
        emitter.add_network(leaves, nests, emitter.column(self.given(CHOSEN), None))

    def written(self, cases: Cases, values: Values) -> list[Written]:
        return self.written_choice(cases, values[CHOSEN], self.spec.choice, self.name)
