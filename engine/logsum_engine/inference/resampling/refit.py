"""Fits one replicate: a few warm steps from the full fit, and the full checks only where something looks amiss."""

import contextlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from logsum_engine.core.errors import ModelError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.estimation.curvature import curvature_at
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import with_role
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.multistart.symmetry import with_labels_of, with_positive_deviations
from logsum_engine.estimation.multistart.trials import CONVERGED, FAILED, status_of, try_maximise
from logsum_engine.estimation.optimiser import optimise, reference_information
from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model

ON_BOUND, UNIDENTIFIED = "on_bound", "unidentified"
USABLE = (CONVERGED, ON_BOUND)

# Squared distances to the optimum, in standard errors. They can be loose, since two Newton steps follow the optimiser.
_NEAR = 3e-3
_NEAR_BY_SCORES = 1e-2  # looser, since the outer product only approximates the Hessian
_LEAST_INFORMATION = 1e-4  # in any direction, of the full sample's. With less, errors are a hundred times as large.
_FARTHEST = 10.0  # robust standard errors, which sampling alone never moves an estimate


@dataclass(frozen=True)
class FullSampleFit:
    """What every replicate takes from the full fit."""

    point: np.ndarray
    scale: np.ndarray
    largest_move: np.ndarray  # how far each parameter may move without suspicion
    identified: np.ndarray  # 1 or 0
    curvature: np.ndarray
    whitener: np.ndarray  # rows along which the scores' outer product is the identity

    @classmethod
    def at(cls, objective: Objective, point: np.ndarray, monitor: Monitor) -> "FullSampleFit":
        feasible = FeasibleSet.of(objective.model)
        curvature = curvature_at(objective, feasible, point, reference_information(objective, point), monitor)
        sums, scale = objective.scores(point, meat=True), curvature.scale
        moving = np.eye(len(point))[:, feasible.lower < feasible.upper] / scale[:, None]
        sizes, axes = np.linalg.eigh(moving.T @ sums.outer @ moving)
        # Smaller eigenvalues are rounding.
        whitener = (moving @ axes[:, sizes > 1e-10] / np.sqrt(sizes[sizes > 1e-10])).T
        sandwich = curvature.covariance @ sums.meat @ curvature.covariance
        variances = np.diag(sandwich), (whitener**2).sum(axis=0), scale**-2.0
        largest_move = _FARTHEST * np.sqrt(np.maximum.reduce(variances))
        return cls(point, scale, largest_move, curvature.identified * 1.0, curvature.information, whitener)

    def to_output(self) -> UnitOutput:
        return UnitOutput({}, {"anchor": pd.DataFrame(np.vstack(list(vars(self).values()))).rename(columns=str)})

    @classmethod
    def of(cls, output: UnitOutput) -> "FullSampleFit":
        rows = np.array(output.tables["anchor"], float, order="C")
        return cls(*rows[:4], *np.split(rows[4:], [rows.shape[1]]))


def refit(objective: Objective, full_fit: FullSampleFit, monitor: Monitor) -> tuple[str, float, np.ndarray]:
    """The status, log-likelihood and estimates. The numbers are NaN unless the status is usable."""
    model, feasible = objective.model, FeasibleSet.of(objective.model)
    found = None
    with np.errstate(all="ignore"), contextlib.suppress(ModelError, np.linalg.LinAlgError):
        # The full fit's curvature allows no step in a direction that it takes for flat, though it may be only faint.
        found = _warm_refit(objective, feasible, full_fit, monitor) if full_fit.identified.all() else None
    if found is None:
        fit = try_maximise(objective, full_fit.point, monitor)
        status = FAILED if fit is None else _replicate_status(model, feasible, fit, full_fit)
        if fit is None or status != CONVERGED:
            return status, np.nan, np.full(len(full_fit.point), np.nan)
        found = fit.loglik, fit.point
    point = with_labels_of(objective, found[1], full_fit.point, full_fit.scale)
    point = _with_signs_of(model, feasible, point, full_fit.point)
    return ON_BOUND if touching(feasible, point).any() else CONVERGED, found[0] / objective.weight_scale, point


def touching(feasible: FeasibleSet, point: np.ndarray) -> np.ndarray:
    """Marks the free parameters that are on a bound, or in an inequality that holds as an equality."""
    on_bound, binding = feasible.active(point)
    return (on_bound | feasible.rows[binding & ~feasible.equalities].any(axis=0)) & (feasible.lower < feasible.upper)


def _warm_refit(
    objective: Objective, feasible: FeasibleSet, full_fit: FullSampleFit, monitor: Monitor
) -> tuple[float, np.ndarray] | None:
    """None unless the replicate's own scores confirm the optimum that the borrowed curvature led to."""
    # The floor only keeps the matrices invertible.
    model, warm, floor = objective.model, (full_fit.curvature, full_fit.scale**2), np.diag(1e-12 * full_fit.scale**2)
    # Frequency weights count as they are, so that their standard errors are smaller than the scaled objective's.
    unit = min(objective.weight_scale, 1.0) if model.spec.data.frequency_weights else 1.0
    state = optimise(
        objective, feasible, full_fit.point, monitor, key="warm", tolerance=_NEAR * unit, most_iterations=60, warm=warm
    )
    if not state.decrement < _NEAR * unit:
        return None
    point = feasible.moved(state.point, feasible.step(state.point, state.gradient, state.curvature + floor))
    sums = objective.scores(point)
    if not np.isfinite(sums.loglik + sums.outer.sum()):
        return None
    step = feasible.step(point, sums.gradient, state.curvature + floor)
    decrement, last = float(sums.gradient @ step), feasible.moved(point, step)
    # Under separation the scores are tiny but agree in sign, so that by their measure the optimum stays far off.
    by_scores = float(sums.gradient @ feasible.step(point, sums.gradient, sums.outer + floor))
    # A resample without the cases that identify a parameter has a direction without scores.
    information = np.linalg.eigvalsh(full_fit.whitener @ sums.outer @ full_fit.whitener.T).min(initial=1)
    deviations = with_role(model, Role.DEVIATION)
    confirmed = (
        decrement < _NEAR * unit
        and by_scores < _NEAR_BY_SCORES * unit
        and information > _LEAST_INFORMATION
        and (np.abs(last - full_fit.point) <= full_fit.largest_move).all()
        and last[deviations].all()  # at 0, the slope says nothing
    )
    return (sums.loglik + decrement / 2, last) if confirmed else None


def _replicate_status(model: Model, feasible: FeasibleSet, fit: Fit, full_fit: FullSampleFit) -> str:
    lost = {model.parameters[at].role for at in np.flatnonzero(full_fit.identified * ~fit.curvature.identified)}
    # A lambda of 1 leaves its nest's allocations without effect. Dropping those replicates would hide that bound.
    harmless = touching(feasible, fit.point).any() and lost <= {Role.ALLOCATION, Role.LAMBDA}
    return UNIDENTIFIED if fit.converged and lost and not harmless else status_of(fit)


def _with_signs_of(model: Model, feasible: FeasibleSet, point: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Where deviations may be negative, a replicate's signs follow the full fit's."""
    if not model.random:
        return point
    signs = np.where(with_positive_deviations(model, target) == target, 1.0, -1.0)
    mirrored = signs * with_positive_deviations(model, point)
    return mirrored if (feasible.nearest(mirrored) == mirrored).all() else point
