"""Percentile intervals over parameter values, for any figure of a policy job."""

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.jobs.request import Elasticities, Simulate
from logsum_engine.jobs.values import undetermined
from logsum_engine.model.model import Model
from logsum_engine.simulation import limits
from logsum_engine.simulation.parameter_draws import parameter_draws

_TAILS = (0.025, 0.975)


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
    return parameter_draws(model, task.values, point, task.intervals, task.interval_draws, seed)


def no_interval_notices(model: Model, task: Simulate | Elasticities) -> list[Notice]:
    if not task.intervals or not (names := undetermined(model, task.values)):
        return []
    message = f"No interval is given, because the fit has no error for {listing(names)}. Fix or remove them."
    return [Notice("no_interval", message, names)]


def unusable_notices(usable: np.ndarray) -> list[Notice]:
    """`usable` marks the draws that give probabilities."""
    message = (
        f"Some parameter draws ({(~usable).sum():,} of {len(usable):,}) give no probabilities, so the "
        "intervals leave them out and may be too narrow. Declare bounds, or use bootstrap intervals."
    )
    return [] if usable.all() else [Notice("unusable_draws", message)]


def interval(draws: np.ndarray) -> np.ndarray:
    """The low and the high end, over the first axis."""
    if len(draws) < limits.FEWEST_INTERVAL_DRAWS:
        return np.full((2, *draws.shape[1:]), np.nan)
    return np.quantile(draws, _TAILS, axis=0, method="median_unbiased")
