"""A trial is the fit from one start: where it ended, and whether that is an optimum."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from logsum_engine.core.batches import run_batch
from logsum_engine.core.errors import ModelError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import Fit, maximise
from logsum_engine.estimation.multistart.symmetry import with_positive_deviations
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant

CONVERGED, NOT_CONVERGED, SEPARATION, FAILED = "converged", "not_converged", "separation", "failed"
_MOST_HALVINGS = 4  # any nearer to the default start, a trial would only repeat it

T = TypeVar("T")


@dataclass(frozen=True)
class Trial:
    """Plain values, since a unit stores them. Log-likelihoods use weights scaled to a mean of 1."""

    number: int
    start: list[float]
    status: str = FAILED
    loglik: float | None = None
    iterations: int = 0
    point: list[float] = field(default_factory=list)
    # The optimum nearby that has no negative deviation, by which optima are told apart:
    canonical_loglik: float = 0.0
    canonical: list[float] = field(default_factory=list)
    precision: list[float] = field(default_factory=list)  # 1 / standard error; 0 where the data say nothing
    scale: list[float] = field(default_factory=list)
    runaways: list[int] = field(default_factory=list)  # the parameters that have no finite maximum there
    # Of a raced start:
    rough_loglik: float | None = None  # where it ended under few draws, or on part of the sample
    checked: bool = False  # whether it has been finished, and its status rests on the Hessian

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Trial":
        return cls(**stored)


def loglik_of(trial: Trial) -> float:
    return -np.inf if trial.loglik is None else trial.loglik


def status_of(fit: Fit) -> str:
    diverges = fit.diverging is not None or fit.diverging_product is not None
    return CONVERGED if fit.converged else SEPARATION if diverges else NOT_CONVERGED


def diverging_parameters(fit: Fit) -> list[int]:
    if fit.diverging_product is not None:
        return fit.diverging_product.inner.positions
    sizes = np.linalg.norm(fit.curvature.flat, axis=1) if fit.diverging is None else np.abs(fit.diverging)
    return np.flatnonzero(sizes > 0.1 * sizes.max(initial=0)).tolist()  # those that lead, not all that follow


def unless_numerical_failure(attempt: Callable[[], T]) -> T | None:
    """None where the arithmetic breaks down, which must not end a job of many fits."""
    try:
        with np.errstate(all="ignore"):
            return attempt()
    except np.linalg.LinAlgError:
        return None
    except ModelError as error:
        if error.code != "bad_start":
            raise
        return None


def try_maximise(
    objective: Objective, start: np.ndarray, monitor: Monitor, key: str = "fit", near: np.ndarray | None = None
) -> Fit | None:
    fit = unless_numerical_failure(lambda: maximise(objective, start, monitor, key, near))
    return fit if fit is not None and np.isfinite([fit.loglik, *fit.point]).all() else None


def trial_batch(unit: str, objective: Objective, starts: np.ndarray, monitor: Monitor) -> UnitOutput:
    def one(number: int, part: Monitor) -> dict[str, Any]:
        return vars(_trial(objective, number, starts[number - 1], starts[0], part))

    trials = run_batch(unit, monitor, one, comparable=True)
    reached = [each["loglik"] / objective.weight_scale for each in trials if each["loglik"] is not None]
    return UnitOutput({"loglik": max(reached, default=None), "climbs": trials})


def computable_start(
    objective: Objective, start: np.ndarray, centre: np.ndarray, variant: Variant = Variant.FULL
) -> np.ndarray:
    """Moves towards the default start from where the log-likelihood has no value."""
    for _ in range(_MOST_HALVINGS):
        loglik, gradient = objective.at(start, variant)
        if np.isfinite([loglik, *gradient]).all():
            break
        start = FeasibleSet.of(objective.model).moved(start, (centre - start) / 2)
    return start


def _trial(objective: Objective, number: int, start: np.ndarray, centre: np.ndarray, monitor: Monitor) -> Trial:
    feasible, start = FeasibleSet.of(objective.model), computable_start(objective, start, centre)
    if (fit := try_maximise(objective, start, monitor)) is None:
        return Trial(number, start.tolist())

    # Draws are not symmetric, so that a mirrored optimum is only near another optimum.
    canonical, mirrored = fit, feasible.nearest(with_positive_deviations(objective.model, fit.point))
    if fit.converged and (mirrored > np.abs(fit.point) / 2)[fit.point < 0].any():
        again = try_maximise(objective, mirrored, monitor, "mirrored")
        canonical = again if again is not None and again.converged else fit
    curvature = canonical.curvature
    errors = np.sqrt(np.maximum(np.nan_to_num(np.diag(curvature.covariance)), curvature.scale**-2.0))
    return Trial(
        number=number,
        start=start.tolist(),
        status=status_of(fit),
        loglik=fit.loglik,
        iterations=fit.iterations,
        point=fit.point.tolist(),
        canonical_loglik=canonical.loglik,
        canonical=canonical.point.tolist(),
        precision=np.nan_to_num(curvature.identified / errors).tolist(),
        scale=np.nan_to_num(curvature.scale).tolist(),
        runaways=diverging_parameters(fit),
    )
