"""Finds a maximum from one start: optimises, takes the Hessian, and goes on wherever a check finds a higher point."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.concavity import is_concave
from logsum_engine.estimation.conditioning import decorrelating_basis
from logsum_engine.estimation.curvature import Curvature, curvature_at
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.optimality import better_bound, diverging_direction, higher_point, search_ridges
from logsum_engine.estimation.optimiser import OptimiserState, optimise, reference_information
from logsum_engine.estimation.products import Product
from logsum_engine.likelihood.hessian import is_worthwhile
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant

# Squared distances to the optimum, in standard errors.
_TOLERANCE = 1e-10  # 1e-5 errors, which is beyond any digit that is printed
_TOLERANCE_SIMULATED = 1e-8  # where the draws blur the errors far more, and evaluations are dear
_ONE_STEP_AWAY = 1e-7  # from here a Newton step reaches `_TOLERANCE`, so no further Hessian is needed
_CONVERGED = 1e-6  # 0.001 errors: what is promised, and well above what is aimed for
_CONVERGED_WITH_KINKS = 1e-3  # 0.03 errors, since the gradient need not vanish on a kink
_ROUNDS = 8  # of optimiser and Hessian. A sound fit takes one or two, so this only ends a hopeless one.
_MANY_DRAWS = 150  # for each random term. An eighth of fewer is too noisy to lead the way.
_MOST_RESTARTS = 3  # from across a ridge or from a bound. Each is a whole fit, and a ridge can go on for ever.


@dataclass(frozen=True)
class Fit:
    """`loglik` and `gradient` use weights scaled to a mean of 1."""

    point: np.ndarray
    loglik: float
    gradient: np.ndarray
    sandwich: np.ndarray  # the robust covariance
    curvature: Curvature
    distance: float  # to the optimum, in standard errors, by the Hessian
    diverging: np.ndarray | None  # a direction, in the curvature's units, along which the log-likelihood never falls
    converged: bool
    iterations: int
    diverging_product: Product | None = None  # whose factors are on their way to 0 and to infinity

    def is_estimated(self, position: int) -> bool:
        """Whether the data determine this parameter, and no bound or constraint does."""
        axis = np.eye(1, len(self.point), position)[0]
        return self.curvature.is_identified(axis) and not self.curvature.is_held(axis)

    @property
    def warm_start(self) -> tuple[np.ndarray, np.ndarray]:
        """What lets `optimise` start well nearby."""
        return self.curvature.information, self.curvature.scale**2


def maximise(
    objective: Objective, start: np.ndarray, monitor: Monitor, key: str = "fit", near: np.ndarray | None = None
) -> Fit:
    """`start` must be allowed. `key` prefixes this fit's entries in the monitor's state.

    `near` is a point close to the maximum that an earlier search from `start` has reached.
    """
    fit = _well_conditioned_fit(objective, start, near, monitor, key)
    for restart in range(_MOST_RESTARTS + 1):
        ridge = search_ridges(objective, fit.point, fit.loglik)
        if (better := ridge.higher) is None:
            better = better_bound(objective, fit.point, fit.loglik, fit.curvature)
        if better is None or restart == _MOST_RESTARTS:
            break
        again = _well_conditioned_fit(objective, better, better, monitor, f"{key}/restart {restart}")
        fit = replace(again, iterations=fit.iterations + again.iterations)
    on_ridge = ridge.higher is not None or ridge.diverging_product is not None
    return replace(fit, converged=False, diverging_product=ridge.diverging_product) if on_ridge else fit


def _well_conditioned_fit(
    objective: Objective, start: np.ndarray, near: np.ndarray | None, monitor: Monitor, key: str
) -> Fit:
    fit = _local_fit(objective, start, near, monitor, key)
    if (basis := _better_basis(objective, fit.curvature)) is None:
        return fit
    limited = ~np.isinf(FeasibleSet.of(objective.model).lower) | ~np.isinf(FeasibleSet.of(objective.model).upper)
    start, near = (np.where(limited, each, np.linalg.solve(basis, each)) for each in (start, fit.point))
    other = _local_fit(objective.in_basis(basis), start, near, monitor, f"{key}/decorrelated")
    curvature = other.curvature.in_parameters(basis, fit.curvature.scale)
    if (diverging := other.diverging) is not None:
        diverging = other.curvature.directions_in_parameters(diverging[:, None], basis, curvature.scale)[:, 0]
    return replace(
        other,
        point=basis @ other.point,
        gradient=np.linalg.solve(basis.T, other.gradient),
        sandwich=basis @ other.sandwich @ basis.T,
        curvature=curvature,
        diverging=diverging,
        iterations=fit.iterations + other.iterations,
    )


def _better_basis(objective: Objective, curvature: Curvature) -> np.ndarray | None:
    if objective.basis is not None or not curvature.is_ill_conditioned:
        return None
    if "decorrelating basis" not in objective.cache:
        objective.cache["decorrelating basis"] = decorrelating_basis(objective)
    return objective.cache["decorrelating basis"]


def _local_fit(objective: Objective, start: np.ndarray, near: np.ndarray | None, monitor: Monitor, key: str) -> Fit:
    model, feasible = objective.model, FeasibleSet.of(objective.model)
    enough = _CONVERGED_WITH_KINKS if model.has_kinks else _CONVERGED
    tolerance = 1e-3 * enough if model.has_kinks else _TOLERANCE_SIMULATED if model.random else _TOLERANCE
    most = 50 + len(start)  # BFGS needs about an iteration a parameter to learn the curvature
    point, iterations, best = start if near is None else near, 0, -np.inf
    warm, reference = None, np.zeros(len(start))
    if near is not None:
        reference = reference_information(objective, start)
    elif (rough := _optimum_with_few_draws(objective, feasible, start, monitor, f"{key}/rough")) is not None:
        point, iterations, warm = rough.point, rough.iterations, (rough.curvature, rough.reference)
    run = partial(optimise, objective, feasible, tolerance=tolerance, most_iterations=most)
    for turn in range(_ROUNDS):
        # Where there may be several optima, Newton's long steps would decide among them, so they only finish.
        newton = is_worthwhile(objective) and (turn > 0 or is_concave(model))
        state = run(point, monitor, key=f"{key}/{turn}", warm=warm, newton=newton)
        # Scales are never forgotten, or an effect that has died away would be measured against itself.
        iterations, reference = iterations + state.iterations, np.maximum(reference, state.reference)
        curvature = curvature_at(objective, feasible, state.point, reference, monitor)
        step = feasible.step(state.point, state.gradient, curvature.information)
        decrement, newton_point = float(state.gradient @ step), feasible.moved(state.point, step)
        same_bounds = all(map(np.array_equal, feasible.active(state.point), feasible.active(newton_point)))
        # Further off than a kink allows (1e-3), the slope still leads and these checks would only cost time.
        diverging = diverging_direction(objective, feasible, start, state, curvature) if decrement < 1e-3 else None
        higher = higher_point(objective, feasible, state, curvature) if decrement < 1e-3 else None
        stalled, best = state.loglik <= best + 1e-10, state.loglik  # no gain beyond rounding
        close = decrement < (enough if model.has_kinks or diverging is not None else _ONE_STEP_AWAY)
        if higher is None and ((close and same_bounds) or stalled):
            break
        if _better_basis(objective, curvature) is not None:  # further rounds would only crawl
            break
        point = higher if higher is not None else newton_point if close else state.point
        warm = (curvature.information, curvature.scale**2) if higher is None else None

    worthwhile = decrement < _ONE_STEP_AWAY and same_bounds and not (model.has_kinks or model.random)
    point = newton_point if worthwhile else state.point
    final = objective.scores(point, meat=True)
    # The last step is undone if it lost more than the rounding of a sum over cases.
    if not final.loglik >= state.loglik - 1e-9 - 1e-12 * abs(state.loglik):
        final = objective.scores(point := state.point, meat=True)
    decrement = abs(float(final.gradient @ feasible.step(point, final.gradient, curvature.information)))
    converged = decrement < enough and diverging is None and higher is None and not curvature.convex.size
    sandwich = curvature.covariance @ final.meat @ curvature.covariance
    distance = decrement**0.5
    return Fit(point, final.loglik, final.gradient, sandwich, curvature, distance, diverging, converged, iterations)


def _optimum_with_few_draws(
    objective: Objective, feasible: FeasibleSet, start: np.ndarray, monitor: Monitor, key: str
) -> OptimiserState | None:
    """Most of the way, and the curvature, at an eighth of the draws. A start that is better already is kept."""
    model = objective.model
    if not model.random or model.draws.count < _MANY_DRAWS * len(model.random):
        return None
    rough = optimise(  # loosely, since the optimum under few draws is further than this from the true one
        objective, feasible, start, monitor, key=key, tolerance=1e-3, most_iterations=40, variant=Variant.FEW_DRAWS
    )
    # Simulation noise cannot explain a large gain, so only a small one is checked with all the draws.
    if rough.loglik - objective.at(start, Variant.FEW_DRAWS)[0] > 10 * len(start):
        return rough
    before, after = objective.at_many(np.array([start, rough.point]))[0]
    return rough if after > before else None
