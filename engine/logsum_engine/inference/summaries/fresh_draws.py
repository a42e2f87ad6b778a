"""How far the log-likelihood and the estimates would move under other draws, and under many more."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from logsum_engine.core import limits
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import with_role
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.optimiser import optimise
from logsum_engine.inference.errors import Covariances
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.redrawing import Redrawn
from logsum_engine.likelihood.simulation_noise import FRESH_SETS, simulation_noise
from logsum_engine.model.equations import Role
from logsum_engine.model.spec import QUADRATURE, Draws

_LARGEST_LOGLIK_NOISE = 2.5  # a likelihood-ratio statistic then moves by more than its 5% critical value
# In standard errors:
_LARGEST_ESTIMATE_NOISE = 0.3  # a standard deviation, which adds a tenth to an estimate's variance
_LARGEST_MOVE = 0.75  # what that noise reaches in the worst of a dozen estimates
_WORTH_A_REFIT = 0.4  # a single step has been seen to understate the move by a factor of 2.5
_FEWEST_MANY_DRAWS = 2048  # people in the tails, whom few draws miss altogether, need this many in any case
_FEWEST_MANY_NODES = 96  # two coarse rules can agree by chance
_MOST_STEPS = 12  # each is dear under many draws, and only the size of the move is wanted


def fresh_draws(objective: Objective, fit: Fit, monitor: Monitor) -> tuple[dict[str, Any], list[Notice]]:
    """Fresh sets of the same size measure the noise of the draws. They share the bias, which only more draws show."""
    model, scale, covariances = objective.model, objective.weight_scale, Covariances.of(objective, fit)
    names, count = model.parameter_names, model.draws.count
    errors = np.array([covariances.errors(axis)[0] or np.inf for axis in np.eye(len(names))])
    if model.draws.type == QUADRATURE:
        return _more_nodes(objective, fit, errors, monitor)
    logliks, noise = simulation_noise(objective, fit.point)
    # Draws within a case are doubled too, and each of a person's draws then costs as much as dozens.
    has_case_draws = model.is_panel_mixture and any(term.per_case for term in model.random)
    many, draws = max(4 * count, _FEWEST_MANY_DRAWS // (2 if has_case_draws else 1)), model.draws
    finer = replace(draws, count=many, case_count=2 * draws.case_count, type="sobol", seed=draws.seed + FRESH_SETS + 1)
    with np.errstate(all="ignore"):
        bread, loglik_noise = fit.curvature.covariance * scale, float(np.sqrt(noise[-1, -1]))
        noises = np.nan_to_num(np.sqrt(np.abs(np.diag(bread @ noise[:-1, :-1] @ bread))) / errors)
    computable = math.isfinite(loglik_noise)
    moves = _moves_with(finer, objective, fit, errors, monitor) if computable and fit.converged else 0 * noises
    noisiest, furthest = (names[each.argmax()] if each.any() else None for each in (noises, moves))
    excess = max(
        loglik_noise * (1.0 if model.spec.data.frequency_weights else scale) / _LARGEST_LOGLIK_NOISE,
        noises.max(initial=0) / _LARGEST_ESTIMATE_NOISE,
        moves.max(initial=0) / _LARGEST_MOVE,
    )
    # The errors of simulation fall about as draws ** (-2 / 3). A margin covers the chance in this one measurement.
    enough = count if excess <= 1 or not computable else 2 ** math.ceil(math.log2(count * (1.4 * excess) ** 1.5))
    section = {
        "logliks": [each if math.isfinite(each) else None for each in logliks.tolist()],
        "loglik_move": loglik_noise if computable else None,
        "estimate_move": noisiest and float(noises.max()),
        "parameter": noisiest,
        "many_draws": many,
        "many_draws_move": furthest and float(moves.max()),
        "many_draws_parameter": furthest,
    }
    if not computable:
        message = (
            "Under fresh draws the log-likelihood cannot be computed, so some values of a random term are not allowed "
            "where it is used. Give it a distribution that keeps it in range."
        )
    elif excess > 1:
        effect = f"under fresh ones the log-likelihood moves by about {loglik_noise:.2g}"
        effect += f" and {noisiest} by about {noises.max():.2g} standard errors" if noisiest else ""
        effect += f", and with {many:,} draws {furthest} moves by {moves.max():.2g} standard errors" if furthest else ""
        message = f"{count:,} draws are too few: {effect}. Try {min(enough, limits.DRAWS):,} as `count` under `draws`."
    else:
        return section, []
    doubtful = (noises > _LARGEST_ESTIMATE_NOISE) | (moves > _LARGEST_MOVE)
    named = tuple(name for name, each in zip(names, doubtful, strict=True) if each or name == noisiest)
    return section, [Notice("few_draws", message, named)]


def _more_nodes(
    objective: Objective, fit: Fit, errors: np.ndarray, monitor: Monitor
) -> tuple[dict[str, Any], list[Notice]]:
    """Quadrature has no noise, so its error is what a finer rule changes."""
    model, names, count = objective.model, objective.model.parameter_names, objective.model.draws.count
    finer = replace(model.draws, count=max(3 * count, _FEWEST_MANY_NODES))
    move = abs(objective.through(Redrawn(finer)).at(fit.point)[0] - fit.loglik)
    moves = _moves_with(finer, objective, fit, errors, monitor) if fit.converged else np.zeros(len(names))
    furthest, given = names[moves.argmax()] if moves.any() else None, move / objective.weight_scale
    section: dict[str, Any] = {
        "logliks": [],
        "loglik_move": given if math.isfinite(given) else None,
        "estimate_move": None,
        "parameter": None,
        "many_draws": finer.count,
        "many_draws_move": furthest and float(moves.max()),
        "many_draws_parameter": furthest,
    }
    # All people share the nodes, so their errors do not cancel, and the stricter limit holds.
    named = tuple(name for name, each in zip(names, moves, strict=True) if each > _LARGEST_ESTIMATE_NOISE)
    if not named and (given if model.spec.data.frequency_weights else move) <= _LARGEST_LOGLIK_NOISE:
        return section, []
    effect = f" and {furthest} by {moves.max():.2g} standard errors" if furthest else ""
    message = (
        f"{count:,} nodes are too few: with {finer.count:,} the log-likelihood moves by {given:.2g}{effect}. "
        "Raise `count` under `draws`, or use `type: sobol`."
    )
    return section, [Notice("few_draws", message, named)]


def _moves_with(draws: Draws, objective: Objective, fit: Fit, errors: np.ndarray, monitor: Monitor) -> np.ndarray:
    """How far each estimate would move with these draws, in standard errors.

    The fit's own Hessian is no guide to that: where one draw carries a person, it is far too steep.
    """
    finer, feasible = objective.through(Redrawn(draws)), FeasibleSet.of(objective.model)
    sums = finer.scores(fit.point)
    if not np.isfinite(sums.loglik + sums.outer.sum()):
        return np.zeros(len(errors))
    # Where the outer product says nothing, as at a deviation of 0 or along a flat direction, the fit's curvature holds.
    floor = 0.01 * fit.curvature.information  # too small to matter elsewhere
    curvature = sums.outer + floor
    point = feasible.moved(fit.point, feasible.step(fit.point, sums.gradient, curvature))
    # Few draws can hold a deviation at 0, where no slope would lead a refit away. So it starts at 0.5 in utility.
    vanished = with_role(objective.model, Role.DEVIATION) & (fit.point == 0)
    if vanished.any() or (np.abs(point - fit.point) > _WORTH_A_REFIT * errors).any():
        lifted = 0.5 * objective.summary.cases**0.5 / fit.curvature.scale
        start = feasible.nearest(np.where(vanished, lifted, fit.point))
        warm, near = None if vanished.any() else (curvature, fit.curvature.scale**2), _WORTH_A_REFIT**2
        optimum = optimise(
            finer, feasible, start, monitor, key="finer", tolerance=near, most_iterations=_MOST_STEPS, warm=warm
        )
        if optimum.loglik > sums.loglik:
            step = feasible.step(optimum.point, optimum.gradient, optimum.curvature + floor)
            point = feasible.moved(optimum.point, step)
    return np.abs(point - fit.point) / errors
