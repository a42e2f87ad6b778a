"""Finds a continuous indicator that may measure its latent variable without error.

Draws cannot follow a narrow error, so its deviation stops well above 0. With `value = m + L draw + sd error`, the same
model has `value` normal around m with the variance `T = L ** 2 + sd ** 2`, and in the draw's place
`L (value - m) / T + draw sd / sqrt(T)`. That form is as easy to simulate at a deviation of 0 as at any other.
"""

from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.uses import parameters_in
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.multistart.trials import unless_numerical_failure
from logsum_engine.estimation.optimiser import optimise
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, make, substitute, subtract
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.model import Model
from logsum_engine.outcomes.normal import Normal
from logsum_engine.outcomes.ranges import VANISHING_DEVIATION

_NARROW = 0.5  # of the loading. Even 50 draws follow a wider error, and a sound model then pays nothing for this check.
_NO_BETTER = 1.35  # in log-likelihood: the 5% limit of a likelihood-ratio test of a value on its bound


def exact_indicator_notices(objective: Objective, fit: Fit, monitor: Monitor) -> list[Notice]:
    model, notices = objective.model, []
    for position, outcome in enumerate(model.outcomes):
        if not isinstance(outcome, Normal) or (term := _narrowly_measured(model, outcome, fit)) is None:
            continue
        with_error, without = (
            _best_loglik(objective, _GivenIndicator(position, term, has_error), fit, monitor)
            for has_error in (True, False)
        )
        copies = 1 / objective.weight_scale if model.spec.data.frequency_weights else 1.0
        if (with_error - without) * copies < _NO_BETTER:
            names = tuple(leaves([outcome.sd], "parameter"))
            message = (
                f"The outcome '{outcome.name}' fits as well with a deviation of 0 ({listing(names)}), where it would "
                f"measure '{model.random[term].name}' without error. Draws cannot follow so narrow an error, and hold "
                "the estimate up. Put the value in place of the latent variable, add indicators, or fix the deviation."
            )
            notices.append(Notice(VANISHING_DEVIATION, message, names))
    return notices


def _narrowly_measured(model: Model, outcome: Normal, fit: Fit) -> int | None:
    """The normal random term that the outcome measures once for each of its draws, with little error."""
    values = dict(zip(model.parameter_names, fit.point.tolist(), strict=True))
    own = [model.parameter_names.index(name) for name in parameters_in(outcome.sd)]
    if not _is_constant(outcome.sd) or not any(map(fit.is_estimated, own)):
        return None
    sizes = {}
    for term in leaves(outcome.indices, "draw"):
        random, loading = model.random[term], derivative(outcome.indices[0], leaf("draw", term))
        is_once = not model.is_panel_mixture or outcome.spec.per_person != random.per_case
        if random.distribution == "normal" and is_once and _is_constant(loading):
            sizes[term] = abs(float(value_of(loading, values)))
    largest = max(sizes, key=sizes.__getitem__, default=None)
    return largest if largest is not None and value_of(outcome.sd, values) < _NARROW * sizes[largest] else None


def _is_constant(node: Node) -> bool:
    return not (node.has_data or leaves([node], "draw") or leaves([node], "class"))


@dataclass(frozen=True)
class _GivenIndicator:
    """As a view: the model in the form above, with the deviation as written or at 0."""

    position: int
    term: int
    has_error: bool

    def sample_of(self, partition: Partition) -> Sample:
        cases = partition.prepare().cases
        model, draw = cases.model, leaf("draw", self.term)
        outcome = model.outcomes[self.position]
        assert isinstance(outcome, Normal)
        sd, loading = outcome.sd if self.has_error else ZERO, derivative(outcome.indices[0], draw)
        centre = substitute(outcome.indices[0], {draw: ZERO})
        whole = make("sqrt", make("add", make("multiply", loading, loading), make("multiply", sd, sd)))
        explained = make("multiply", make("divide", loading, whole), subtract(outcome.given("value"), centre))
        given = make("divide", make("add", explained, make("multiply", sd, draw)), whole)
        given = given if outcome.when is ONE else make("where", outcome.when, given, draw)
        outcomes = list(model.mapped(lambda node: substitute(node, {draw: given})).outcomes)
        outcomes[self.position] = replace(outcome, indices=(centre,), auxiliary=dict.fromkeys(outcome.auxiliary, whole))
        return Sample(cases, replace(model, outcomes=tuple(outcomes)))


def _best_loglik(objective: Objective, view: _GivenIndicator, fit: Fit, monitor: Monitor) -> float:
    """To within a tenth of `_NO_BETTER`. NaN where it cannot be computed."""
    feasible, key = FeasibleSet.of(objective.model), f"indicator {view.position}/{view.has_error}"
    state = unless_numerical_failure(
        lambda: optimise(
            objective.through(view), feasible, fit.point, monitor, key=key, tolerance=0.05, most_iterations=30
        )
    )
    return np.nan if state is None else state.loglik
