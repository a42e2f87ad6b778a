"""How often each alternative is chosen in a case, or its share: the product of P_j ** count_j."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from logsum_engine.core.errors import InputError, ModelError
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import columns_of, unusable
from logsum_engine.data.identifiers import mix, uniforms
from logsum_engine.data.picks import Pick
from logsum_engine.expressions.graph import Node
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import DataSpec
from logsum_engine.outcomes.base import CHOSEN, Kernels, Values, Written
from logsum_engine.outcomes.choice import Choice, ChoiceSpec
from logsum_engine.outcomes.emitter import CHOSEN_COLUMN, Emitter


@dataclass(frozen=True)
class Counts(Choice):
    """A factor for each count, the largest first, so that its alternative serves as the case's `chosen`."""

    @classmethod
    def choice_nodes(cls, spec: ChoiceSpec, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        return ()

    @classmethod
    def bind(cls, spec: ChoiceSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        counts = _count_nodes(spec, scope, data) if observed else ()
        return replace(super().bind(spec, scope, data, observed), observed=counts)

    @property
    def makes_one_choice(self) -> bool:
        return False

    def observe(self, cases: Cases, applies: np.ndarray) -> Values:
        return {f"count {index}": each for index, each in enumerate(self._read(cases, self.observed))}

    def _read(self, cases: Cases, nodes: tuple[Node, ...]) -> np.ndarray:
        """[alternative, case]. That of an unavailable alternative may be blank."""
        counts = np.array([cases.values(node, index) for index, node in enumerate(nodes)])
        for index, (node, own, available) in enumerate(zip(nodes, counts, cases.available, strict=True)):
            what = f"the count of {self.labels[index]}"
            if (lacking := unusable(own) & available).any():
                cases.refuse_unusable(what, (node, cases.rows_of(lacking, index)))
            if (negative := own < 0).any():
                problem = f"{what} ({columns_of(node)}) is negative in {{cases}}"
                cases.refuse(negative, problem, "Correct the counts", "negative_count")
            self.refuse_unavailable(
                cases,
                cases.available,
                np.where(own > 0, index, -1),
                f"an alternative with a count ({columns_of(node)})",
            )
        return np.where(cases.available, counts, 0.0)

    def showing(self, cases: Cases, values: Values) -> Cases:
        if "count 0" not in values:
            return super().showing(cases, values)
        counts = np.array([values[f"count {index}"] for index in range(len(self.labels))], float)
        order = np.argsort(np.where(cases.available, -counts, 1.0), axis=0, kind="stable")
        picks, given = [], {}
        for place, (chosen, times) in enumerate(zip(order, np.take_along_axis(counts, order, axis=0), strict=True)):
            picks.append(Pick(cases.available, np.where(times > 0, chosen, order[0]), times))
            given[self.given(f"times {place}")] = times
            given[self.given(f"{CHOSEN} {place}")] = np.where(times > 0, chosen, -1.0)
        return cases.with_choices(order[0]).with_given(given).with_picks(self.name, picks)

    def compile(self, emitter: Emitter) -> None:
        if not emitter.is_observed:
            super().compile(emitter)
            return
        leaves = self.leaves(emitter)
        for place in range(len(leaves)):
            chosen = emitter.column(self.given(f"{CHOSEN} {place}"), None) if place else CHOSEN_COLUMN
            emitter.add_network(leaves, self.nests, chosen, emitter.column(self.given(f"times {place}"), None))

    def realised(self, cases: Cases, values: Values) -> np.ndarray:
        """Each case's shares."""
        counts = np.column_stack(list(values.values()))
        with np.errstate(invalid="ignore"):
            return counts / counts.sum(axis=1, keepdims=True)

    def draw(self, kernels: Kernels, point: np.ndarray, keys: np.ndarray) -> Values:
        """Each case keeps its total, which is shared out by a binomial draw for one alternative after another."""
        from scipy.stats import binom  # slow to import

        left, values = self._totals(kernels.cases), {}
        probabilities = kernels.checked(self.predict(kernels, point)[0]).T
        remaining = probabilities[::-1].cumsum(axis=0)[::-1]
        for index, (own, rest) in enumerate(zip(probabilities, remaining, strict=True)):
            keys = mix(keys + np.uint64(index))
            drawn = binom.ppf(uniforms(keys), left, own / np.where(rest > 0, rest, 1.0))
            values[f"count {index}"], left = drawn, left - drawn
        return values

    def _totals(self, cases: Cases) -> np.ndarray:
        spec = cases.model.spec
        try:
            nodes = self.observed or _count_nodes(self.spec, Scope(spec, list(cases.rows.table.columns)), spec.data)
        except ModelError as error:
            raise ModelError(
                f"{error} Counts are drawn within each case's total, so the data must hold some: put the total in "
                "the count of any available alternative, and 0 in the others.",
                error.code,
            ) from None
        counts = self._read(cases, nodes)
        if (fractional := (counts != np.rint(counts)).any(axis=0)).any():
            raise InputError(
                f"`counts` holds fractions in {cases.name(fractional)}. The model gives the mean of a share but not "
                "its distribution, so none can be drawn. Use `predict` for expected shares, and resample to bootstrap.",
                "unsupported",
            )
        return counts.sum(axis=0)

    def written(self, cases: Cases, values: Values) -> list[Written]:
        spec, counts = cases.model.spec, [values[f"count {at}"].astype(np.int64) for at in range(len(self.labels))]
        nodes = _count_nodes(self.spec, Scope(spec, list(cases.rows.table.columns)), spec.data)
        if cases.row_of is None:
            named = zip(nodes, self.spec.choice_set.alternatives, counts, strict=True)
            return [_written(node, f"count_{each.slug}", drawn) for node, each, drawn in named]
        by_row = np.zeros(len(cases.rows), np.int64)
        by_row[cases.row_of[cases.available]] = np.array(counts)[cases.available]
        return [_written(nodes[0], "count", by_row)]


def _count_nodes(spec: ChoiceSpec, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
    assert data.counts is not None
    nodes = tuple(scope.data(data.counts, each.meanings) for each in spec.choice_set.alternatives)
    if data.case is None and len(set(nodes)) == 1:
        data.counts.place.refuse("`counts` is the same for every alternative. Write it with {alt}, as in n_{alt}.")
    return nodes


def _written(node: Node, fallback: str, counts: np.ndarray) -> Written:
    return Written(node.value if node.op == "column" else fallback, counts, node.op == "column")
