"""Matches given parameter values with a model, and says how far they can be trusted."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from logsum_engine.core.errors import InputError, ModelError, suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.summary import Summary
from logsum_engine.diagnostics.before_fit import data_notices, doubts_of_inputs
from logsum_engine.diagnostics.doubts import handed_on
from logsum_engine.expressions.graph import leaves
from logsum_engine.jobs.origin import edit_notices, pi_notices, rowless_notices, unseen_notices
from logsum_engine.jobs.request import Elasticities, Origin, Simulate, Values
from logsum_engine.model.model import Model
from logsum_engine.outcomes.sizes import HAS_SIZE
from logsum_engine.simulation import limits
from logsum_engine.simulation.intervals import bootstrap_draws, normal_draws

# `Values` has fields for these, which give warnings of their own.
_IN_FIELDS = ("not_converged", "values_not_converged", "values_undetermined")


def checked_point(model: Model, values: Values, intervals: str | None = None) -> tuple[np.ndarray, list[Notice]]:
    """Also gives every warning that needs no data. Those about the fit's errors come only with `intervals`."""
    point, notices = matched_point(model, values)
    origin = values.origin or Origin()
    notices += pi_notices(model, origin) + edit_notices(model, origin)
    notices += [each for each in model.notices if each.code == "outcome_as_covariate"]
    if values.not_converged:
        message = "The values come from a fit that did not converge, so these figures may be off. Estimate again."
        notices.append(Notice("values_not_converged", message))
    if names := undetermined(model, values):
        message = f"The fit did not determine {listing(names)}, so figures that rest on them may be arbitrary."
        notices.append(Notice("values_undetermined", f"{message} See the fit's own warnings.", names))
    told = (*_IN_FIELDS, "unidentified") if names else _IN_FIELDS
    notices += handed_on(origin.warnings, intervals or "estimates", "The result that gave these values", told)
    notices += [each for each in doubts_of_inputs(model) if each not in notices]
    return point, notices + bounds_notices(model, point)


def sample_notices(model: Model, values: Values, summary: Summary) -> list[Notice]:
    """The warnings about the data to which the values are applied."""
    origin, coverage = values.origin or Origin(), summary.coverage
    return [
        *data_notices(summary, model.outcomes),
        *unseen_notices(model, origin, coverage),
        *rowless_notices(model, origin, coverage),
    ]


def undetermined(model: Model, values: Values) -> tuple[str, ...]:
    return tuple(name for name in model.parameter_names if name in values.undetermined)


def bounds_notices(model: Model, point: np.ndarray) -> list[Notice]:
    # A fit may end beyond a constraint by rounding, which is no breach.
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


def matched_point(model: Model, values: Values) -> tuple[np.ndarray, list[Notice]]:
    """The values in the model's order. A fixed parameter may be left out."""
    if len(values.names) != len(values.values) or len(set(values.names)) < len(values.names):
        raise InputError("The values need each name once, and one number for each name.", "bad_values")
    given = dict(zip(values.names, values.values, strict=True))
    spare = [name for name in given if name not in set(model.parameter_names)]
    if missing := [each.name for each in model.parameters if each.name not in given and not each.fixed]:
        hint = suggestion(missing[0], spare).replace("Did you mean", "Is it misspelt as")
        raise InputError(f"The values lack {listing(missing)}.{hint or ' Give one for every parameter.'}", "bad_values")
    if bad := [name for name in model.parameter_names if not math.isfinite(given.get(name, 0))]:
        raise InputError(f"The value of {listing(bad)} is not finite. Give a number.", "bad_values")
    _refuse_other_sizes(model, given)
    message = f"The model has no parameter {listing(spare)}, so it is ignored. Check that the values are this model's."
    notices = [Notice("unused_value", message, tuple(spare))] if spare else []
    return np.array([given.get(each.name, each.start) for each in model.parameters]), notices


def _refuse_other_sizes(model: Model, given: dict[str, float]) -> None:
    """A weight that is fixed at 0 has made zones unavailable, which another value would have to open."""
    moved = {each.name for each in model.parameters if each.fixed and not each.start and given.get(each.name)}
    if moved and (weights := sorted(moved.intersection(chain(*leaves(model.roots, HAS_SIZE))))):
        raise InputError(
            f"The model fixes {listing(weights)} at 0, which decides what zones are empty, but the values differ. "
            "Change the model's fixed value instead.",
            "bad_values",
        )


def check_interval_options(task: Simulate | Elasticities) -> None:
    if task.intervals is None:
        return
    if task.intervals not in ("covariance", "bootstrap"):
        raise InputError(f"`intervals` is {task.intervals!r:.40}. Give 'covariance' or 'bootstrap'.")
    limits.require_at_most(task.interval_draws, limits.INTERVAL_DRAWS, "draws for intervals", "Use fewer")
    values, fewest = task.values, limits.FEWEST_INTERVAL_DRAWS
    rows = values.covariance if task.intervals == "covariance" else values.replicates
    if task.intervals == "covariance" and len(rows) != len(values.names):
        raise InputError("These values have no covariance. Give an estimation's result, or ask for no intervals.")
    if task.intervals == "bootstrap" and len(rows) < fewest:
        raise InputError(
            f"These values have {len(rows)} usable bootstrap replicates, and an interval needs {fewest}. "
            "Bootstrap the fit first, or take intervals from the covariance."
        )
    if task.interval_draws < fewest:
        raise InputError(f"`interval_draws` is {task.interval_draws}. Give at least {fewest}.")
    if any(len(row) != len(values.names) for row in rows) or not np.isfinite(rows).all():
        raise InputError(f"Each row of the {task.intervals} needs one finite number for each parameter.", "bad_values")


def interval_points(model: Model, task: Simulate | Elasticities, point: np.ndarray, seed: int) -> np.ndarray:
    """[draw, parameter]. There is no draw where no interval is asked for, or none can be given."""
    if not task.intervals or undetermined(model, task.values):
        return np.zeros((0, len(point)))
    values, count = task.values, task.interval_draws
    if task.intervals == "bootstrap":
        return bootstrap_draws(model, point, values.names, np.array(values.replicates[:count]))
    return normal_draws(model, point, values.names, np.array(values.covariance), count, seed)


def no_interval_notices(model: Model, task: Simulate | Elasticities) -> list[Notice]:
    if not task.intervals or not (names := undetermined(model, task.values)):
        return []
    message = f"No interval is given, because the fit has no error for {listing(names)}. Fix or remove them."
    return [Notice("no_interval", message, names)]


def require_top_choice(model: Model, what: str) -> None:
    if not model.alternatives:
        raise ModelError(
            f"{what} only for a top-level choice among `alternatives`, and this model has none. For a choice under "
            "`outcomes`, write it as the top-level one.",
            "unsupported",
        )
