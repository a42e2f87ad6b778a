"""What the data of a forecast show of each outcome, if they hold it, to set beside the base's predictions."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.core.errors import DataError, ModelError
from logsum_engine.data.cases import Cases
from logsum_engine.data.matching import UNKNOWN, match_alternatives
from logsum_engine.expressions.graph import Node, leaves
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.model.model import Model
from logsum_engine.model.scope import Scope
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import Outcome
from logsum_engine.outcomes.counts import Counts


@dataclass(frozen=True)
class Observer:
    """A model for prediction has not resolved what its outcomes observe, and its data may lack that."""

    choices: tuple[Node, ...]  # of the top-level outcome
    outcomes: tuple[Outcome | None, ...]  # bound as for estimation, where the data have their columns

    @classmethod
    def of(cls, model: Model, header: Sequence[str]) -> "Observer":
        scope, data, choices = Scope(model.spec, header), model.spec.data, tuple[Node, ...]()
        with contextlib.suppress(ModelError):
            choices = outcomes_of(model)[0].choice_nodes(model.spec.top, scope, data)

        def bound(outcome: Outcome) -> Outcome | None:
            if outcome.name or isinstance(outcome, Counts):
                with contextlib.suppress(ModelError):
                    return replace(outcome.bind(outcome.spec, scope, data, True), when=outcome.when)
            return None

        return cls(choices, tuple(map(bound, outcomes_of(model))))

    @property
    def columns(self) -> list[str]:
        return leaves([*self.choices, *(node for each in self.outcomes if each for node in each.observed)], "column")

    def figures(self, cases: Cases) -> tuple[np.ndarray, np.ndarray, int]:
        """Each as [case, `model.predicted`]: what is observed or else NaN, and how much the case counts in its mean.

        Last, the number of cases that have no valid choice.
        """
        top, *further = outcomes_of(cases.model)
        if self.choices:
            marks = _marks(cases, self.choices)
            shown, valid = top.realised(cases.with_choices(marks.argmax(axis=1)), {}), marks.sum(axis=1) > 0
        else:
            shown, valid = _unknown(cases, top), np.ones(len(cases), bool)
            if (shares := _realised(cases, self.outcomes[0])) is not None:  # counts that are all 0 have none
                shown, valid = shares, ~np.isnan(shares.sum(axis=1))
        parts = [shown]
        for outcome, observing in zip(further, self.outcomes[1:], strict=True):
            parts.append(_unknown(cases, outcome) if (own := _realised(cases, observing)) is None else own)
        counted = np.hstack([np.repeat(valid[:, None], len(top.columns), axis=1), Predictor(cases).counted])
        return np.where(counted > 0, np.hstack(parts), 0.0), counted, int((~valid).sum()) if self.choices else 0


def _realised(cases: Cases, observing: Outcome | None) -> np.ndarray | None:
    """A forecast does not need them, so a single bad value only leaves the outcome without observed figures."""
    if observing is not None:
        with contextlib.suppress(DataError):
            return observing.realised(cases, observing.observe(cases, observing.applies(cases)))
    return None


def _unknown(cases: Cases, outcome: Outcome) -> np.ndarray:
    return np.full((len(cases), len(outcome.columns)), np.nan)


def _marks(cases: Cases, nodes: tuple[Node, ...]) -> np.ndarray:
    """[case, alternative]. A case without one valid choice has no mark."""
    rows, alternatives = cases.rows.overriding({}), np.arange(len(cases.model.alternatives))
    try:
        if cases.model.is_long:
            flags = rows.numbers(nodes[0]) == 1
            marks = np.stack([cases.arrange(flags, index) for index in alternatives.tolist()], axis=1)
            return marks & (marks.sum(axis=1, keepdims=True) == 1)
        if cases.model.spec.choice_set.flags:
            first, second = map(rows.numbers, nodes)
            chosen = np.where(np.isin(first, (0, 1)) & np.isin(second, (0, 1)), 2 * first + second, UNKNOWN)
        else:
            chosen = match_alternatives(rows, nodes, cases.model.spec.choice_set)[0]
    except DataError:  # a prediction does not need them
        chosen = np.full(len(cases), UNKNOWN)
    return chosen[:, None] == alternatives
