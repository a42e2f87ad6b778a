"""What every policy result says about its model, sample and parameter values."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from logsum_engine import __version__
from logsum_engine.data.summary import Summary
from logsum_engine.jobs.outcome import FORMAT
from logsum_engine.jobs.request import Values
from logsum_engine.jobs.values import point_of
from logsum_engine.model.model import Model
from logsum_engine.notices import Notice, listing
from logsum_engine.simulation.levels import dimensions_of


def policy_record(
    kind: str, model: Model, sample: dict[str, Any], notices: Iterable[Notice], **figures: Any
) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "kind": kind,
        "name": model.spec.name,
        **figures,
        **sample,
        "alternatives": list(model.alternatives),
        "dimensions": {name: list(levels) for name, levels in dimensions_of(model).items()},
        "warnings": [each.to_record() for each in dict.fromkeys(notices)],
        "model": model.spec.text,
        "version": __version__,
    }


def sample_record(summary: Summary) -> dict[str, Any]:
    return {"n_observations": summary.cases, "sum_weights": summary.sum_weights}


def vetted_point(model: Model, values: Values) -> tuple[np.ndarray, list[Notice]]:
    point, notices = point_of(model, values)
    if values.not_converged:
        message = "The values come from a fit that did not converge, so these figures may be off. Estimate again."
        notices.append(Notice("values_not_converged", message))
    if names := undetermined(model, values):
        message = f"The fit did not determine {listing(names)}, so figures that rest on them may be arbitrary."
        notices.append(Notice("values_undetermined", f"{message} See the fit's own warnings.", names))
    return point, notices + bounds_notices(model, point)


def undetermined(model: Model, values: Values) -> tuple[str, ...]:
    return tuple(name for name in model.parameter_names if name in values.undetermined)


def bounds_notices(model: Model, point: np.ndarray) -> list[Notice]:
    values, margin = dict(zip(model.parameter_names, point, strict=True)), 1e-8
    broken: dict[str, Iterable[str]] = {
        f"the bounds of {each.name}": [each.name]
        for each in model.parameters
        if not each.fixed and not each.lower - margin <= values[each.name] <= each.upper + margin
    }
    for constraint in model.constraints:
        if sum(slope * values[name] for name, slope in constraint.coefficients.items()) > constraint.limit + margin:
            broken[f"`{constraint.text}`"] = constraint.coefficients
    names = tuple(dict.fromkeys(name for each in broken.values() for name in each))
    message = f"The values break {listing(broken)}, but are used as they are. Check that they are this model's."
    return [Notice("values_out_of_bounds", message, names)] if broken else []
