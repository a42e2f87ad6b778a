"""Covariate patterns: the distinct values that a model's error structure takes over the cases."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.data.faults import unusable
from logsum_engine.data.identifiers import mix
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.graph import Node
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.simulation.cache import base_of

Quantity = tuple[Node, int | None]  # an expression, and in long data the alternative whose row it reads
MOST_CASES = 20_000  # the sampling error of a mean is then under 1% of the cases' standard deviation
_MOST_VALUES = 10_000_000  # 80 MB, gathered in one process


class CovariatePatterns:
    """Each case costs an integral for each pair of alternatives, so a large sample is thinned by its ids."""

    def __init__(self, partitions: Partitions, cases: int, quantities: Iterable[Quantity], values: dict[str, float]):
        wanted = [each for each in dict.fromkeys(quantities) if each[0].has_data]
        share = min(MOST_CASES, _MOST_VALUES // (len(wanted) + 1)) / cases if wanted else 1.0
        rows = np.zeros((1, 0))
        weights: np.ndarray = np.ones(1)
        self.cases = cases
        if wanted:
            gathered = np.concatenate(partitions.map(_rows, wanted, values, share))
            self.cases, gathered = len(gathered), gathered[gathered[:, -1] > 0]
            if not len(gathered):
                raise DataError("Nearly every case has a weight of 0. Leave those out with a filter.", "no_cases")
            # Sorted, so that partitions and row order cannot change a sum.
            distinct, counts = np.unique(gathered, axis=0, return_counts=True)
            rows, pattern = np.unique(distinct[:, :-1], axis=0, return_inverse=True)
            weights = np.bincount(pattern.ravel(), distinct[:, -1] * counts)
        self.weights = weights / weights.sum()
        self._columns = dict(zip(wanted, rows.T.copy(), strict=False))
        self._available, self._values = rows[:, len(wanted) :].T != 0, values

    def value(self, node: Node, alternative: int | None = None) -> Any:
        """One for each pattern, or one for all."""
        return self._columns[node, alternative] if node.has_data else value_of(node, self._values)

    def weights_with(self, first: int, second: int) -> np.ndarray:
        """The weights of the patterns that have both alternatives."""
        return (
            self.weights * (self._available[first] & self._available[second]) if len(self._available) else self.weights
        )


def _rows(partition: Partition, wanted: list[Quantity], values: dict[str, float], share: float) -> np.ndarray:
    """[case, column]: the quantities, then availability, then the weight."""
    cases = base_of(partition).cases
    # The top 53 bits of an id's hash are a uniform number, whatever partition holds the case.
    picked = np.flatnonzero((mix(cases.ids.keys) >> np.uint64(11)) * 2.0**-53 < share)
    columns = [cases.values(node, alternative, values)[picked] for node, alternative in wanted]
    # What is blank belongs to an unavailable alternative.
    columns = [np.where(unusable(each), 0.0, each) for each in columns]
    return np.column_stack([*columns, cases.available[:, picked].T, cases.weights[picked]])
