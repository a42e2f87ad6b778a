"""Findings about a fit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from logsum_engine.diagnostics.before_fit import data_notices
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.region import Region
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.likelihood.objective import Objective
from logsum_engine.notices import Notice, listing


@dataclass(frozen=True)
class Diagnosis:
    fit: Fit  # with any flat directions that only the model's structure reveals
    notices: list[Notice]
    sections: dict[str, Any] = field(default_factory=dict)  # further entries of the result


def diagnose(objective: Objective, fit: Fit, monitor: Monitor) -> Diagnosis:
    model = objective.model
    notices = [*model.notices, *data_notices(objective.summary)]
    on_bound, binding = Region.of(model).active(fit.point)
    held = [each.name for each, bound in zip(model.parameters, on_bound, strict=True) if bound and not each.fixed]
    if held:
        notices.append(Notice("at_bound", f"{listing(held)} ended on a bound and is held there.", tuple(held)))
    for index in np.flatnonzero(binding):
        constraint = model.constraints[index]
        notices.append(Notice("at_bound", f"`{constraint.text}` is active.", tuple(constraint.coefficients)))
    flat = tuple(each.name for each, row in zip(model.parameters, fit.shape.flat, strict=True) if row @ row > 1e-8)
    if flat:
        code = "unidentified" if fit.diverging is None else "separation"
        notices.append(Notice(code, f"The data do not determine {listing(flat)}.", flat))
    if not fit.converged:
        notices.append(Notice("not_converged", "No maximum was found."))
    return Diagnosis(fit, notices)
