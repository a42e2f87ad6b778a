"""Measures of fit, of a whole model and of each of its outcomes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from logsum_engine.core.fit_record import EQUAL_SHARES
from logsum_engine.core.unit_output import finite
from logsum_engine.data.summary import Summary
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of


def rho_squared(loglik: float, reference: float, parameters: int = 0) -> float | None:
    """Adjusted where `parameters` counts those that the model has beyond the reference."""
    return 1 - (loglik - parameters) / reference if reference < -1e-9 else None


def rho_squared_of(model: Model) -> Callable[..., float | None]:
    """A density depends on the units of its outcome, so that a model with one has no rho-squared."""
    return rho_squared if all(each.is_discrete for each in outcomes_of(model)) else lambda *_: None


def fit_statistics(loglik: float, model: Model, summary: Summary, parameters: int) -> dict[str, Any]:
    """Log-likelihoods use the weights as given. The statistics use sampling weights scaled to a mean of 1."""
    size = summary.sum_weights if model.spec.data.frequency_weights else summary.cases
    scale, references = size / summary.sum_weights, [each.references(summary) for each in outcomes_of(model)]
    null, constants = sum(each.null for each in references), sum(each.constants for each in references)
    beyond_constants = parameters - sum(each.constants_count for each in references)
    measure = rho_squared_of(model)
    return {
        "loglik": loglik,
        **named_null(model, summary),
        "null_loglik": finite(null),
        "constants_loglik": finite(constants),
        "rho_squared": measure(loglik, null),
        "adjusted_rho_squared": measure(scale * loglik, scale * null, parameters),
        "rho_squared_constants": measure(loglik, constants),
        "adjusted_rho_squared_constants": measure(scale * loglik, scale * constants, beyond_constants),
        "aic": 2 * parameters - 2 * scale * loglik,
        "bic": parameters * math.log(size) - 2 * scale * loglik,
    }


def named_null(model: Model, summary: Summary) -> dict[str, str]:
    """The entry of a record that says what its null model is. A record without one has equal shares."""
    names = {each.references(summary).null_model for each in outcomes_of(model) if each.kind}
    name = "each outcome's null model" if len(names) > 1 else names.pop()
    return {} if name == EQUAL_SHARES else {"null_model": name}


def outcome_statistics(objective: Objective, point: np.ndarray) -> dict[str, dict[str, Any]]:
    """An outcome's log-likelihood is that of it alone, so that with shared random terms they do not add up."""
    statistics = {}
    names = [each.name for each in objective.model.outcomes]
    for position, outcome in enumerate(outcomes_of(objective.model)):
        if outcome.kind:
            loglik = objective.through(_Alone(position)).at(point)[0] / objective.weight_scale
            references = outcome.references(objective.summary)
            name = outcome.name or (f"top-level {outcome.kind}" if outcome.kind in names else outcome.kind)
            statistics[name] = {
                "type": outcome.kind,
                "n_observations": references.observations,
                "loglik": finite(loglik),
                "null_model": references.null_model,
                "null_loglik": finite(references.null),
                "constants_loglik": finite(references.constants),
                "rho_squared": finite(rho_squared(loglik, references.null)) if outcome.is_discrete else None,
            }
    return statistics


@dataclass(frozen=True)
class _Alone:
    position: int

    def sample_of(self, partition: Partition) -> Sample:
        if len(partition.model.outcomes) == 2 and not partition.model.top.labels:
            return partition.sample
        cases = partition.prepare().cases
        return Sample(cases, replace(cases.model, focus=self.position))
