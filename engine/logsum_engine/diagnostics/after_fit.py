"""Findings about a fit. A fit without a sign of trouble costs no further evaluation, unless it is simulated."""

from collections import Counter
from dataclasses import replace

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.before_fit import sample_notices
from logsum_engine.diagnostics.bounds import bound_notices
from logsum_engine.diagnostics.causes import structural_notices
from logsum_engine.diagnostics.collinearity import collinearity_notices
from logsum_engine.diagnostics.components import check_components
from logsum_engine.diagnostics.divergence import explain_plateau, ridge_notice
from logsum_engine.diagnostics.exact_indicators import exact_indicator_notices
from logsum_engine.diagnostics.flatness import groups_of, structural_flatness
from logsum_engine.diagnostics.latent import check_latent_variables
from logsum_engine.diagnostics.misfit import hints_at_impossible_choices, impossible_choices, worse_than_null
from logsum_engine.diagnostics.offsets import forgotten_coefficients, scaled_penalties
from logsum_engine.diagnostics.ranges import range_notices
from logsum_engine.diagnostics.sampling_design import lone_clusters, weight_notices
from logsum_engine.diagnostics.screening import screen
from logsum_engine.diagnostics.separation import lone_separation
from logsum_engine.diagnostics.uses import ParameterUses, parameters_in
from logsum_engine.estimation.fit import Fit
from logsum_engine.expressions.graph import leaves
from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.model import Model
from logsum_engine.outcomes.ranges import VANISHING_DEVIATION

_NO_MAXIMUM = Notice("not_converged", "No maximum was found, so these values are not estimates.")


def diagnose(objective: Objective, fit: Fit, monitor: Monitor) -> tuple[Fit, list[Notice]]:
    """The fit comes back with any flat directions that only the model's structure reveals."""
    model = objective.model
    of_sample, held = sample_notices(objective, fit.point), bound_notices(model, fit.point)
    fit, flat = identification(objective, fit, monitor)
    notices = of_sample + flat
    ranges = range_notices(objective, fit.point, fitted=True, stuck=not fit.converged)
    if not fit.converged and any(each.code == VANISHING_DEVIATION for each in ranges):
        # Beside an unbounded density every other parameter looks flat or extreme, so only the cause is named.
        return fit, [*of_sample, *ranges, _NO_MAXIMUM]
    if model.random and fit.converged and not any(each.code == VANISHING_DEVIATION for each in ranges):
        ranges += exact_indicator_notices(objective, fit, monitor)
    notices += [
        *held,
        *ranges,
        *_plausibility_notices(objective, fit, monitor),
        *collinearity_notices(model, fit),
        *_corner_notices(model, fit),
        *_convergence_notices(model, fit),
    ]
    return fit, notices


def identification(objective: Objective, fit: Fit, monitor: Monitor) -> tuple[Fit, list[Notice]]:
    """The fit with all its flat directions, and why each is flat."""
    model, notices = objective.model, list[Notice]()
    # A bound can stop the drift along a flat direction, and so hide it. So can simulation noise.
    if bound_notices(model, fit.point) or model.random or fit.curvature.flat.size or not fit.converged:
        fit, notices = _explain_flatness(objective, fit, monitor)
    if model.random:
        reported = {name for each in notices if each.code == "unidentified" for name in each.parameters}
        components = check_components(objective, fit.point, reported)
        fit = _with_flat_directions(fit, components.directions, components.doubtful)
        latent = check_latent_variables(objective, reported.union(*(each.parameters for each in components.notices)))
        fit = _with_flat_directions(
            fit, [], [model.parameter_names.index(name) for each in latent for name in each.parameters]
        )
        notices += components.notices + latent
    return fit, notices


def has_maximum(objective: Objective, fit: Fit, monitor: Monitor) -> bool:
    """Whether a fit's flat directions are a lack of identification, rather than parameters on their way to infinity."""
    return _explain_flatness(objective, fit, monitor)[0].converged


def _plausibility_notices(objective: Objective, fit: Fit, monitor: Monitor) -> list[Notice]:
    """Whether a fit agrees with its data, and its errors with the sample's design."""
    model, layout, impossible, design = objective.model, objective.model.layout, [], []
    penalties = scaled_penalties(model)
    if layout.cluster or layout.panel or layout.weight or penalties or hints_at_impossible_choices(model, fit):
        screening = screen(objective, fit.point, fit.curvature.covariance)
        impossible = impossible_choices(objective, fit.point, screening.lowest_loglik)
        if fit.converged:
            design = lone_clusters(objective, fit, screening) + weight_notices(objective, fit, screening)
    # Only the cause is named. A forgotten coefficient makes choices impossible, and a defied penalty shrinks others.
    forgotten = [] if penalties and impossible else forgotten_coefficients(objective, fit, monitor)
    return [*(forgotten or impossible), *worse_than_null(objective, fit), *design]


def _explain_flatness(objective: Objective, fit: Fit, monitor: Monitor) -> tuple[Fit, list[Notice]]:
    flatness = structural_flatness(objective, monitor, fit.point)
    notices = structural_notices(objective.model, objective.summary, flatness)
    structural = {index for group in flatness.groups for index in group}
    pivots = _pivots(objective.model, fit, flatness.groups)
    groups = groups_of(fit.curvature.flat, pivots)
    further = [group for group in groups if group[0] not in pivots]
    if len(groups) <= len(pivots):
        further = [group for group in further if not set(group) <= structural]
    if fit.diverging_product is not None:
        notices.append(ridge_notice(objective.model, fit.diverging_product))
    elif further:
        fit, notice = explain_plateau(objective, fit, further, [group[0] for group in groups])
        if notice.code != "unidentified" or not all(set(group) <= structural for group in further):
            notices.append(notice)
        if fit.converged and (separated := lone_separation(objective)):
            fit, notices = replace(fit, converged=False), notices + separated
    hidden = [index for index in np.flatnonzero(fit.curvature.identified).tolist() if index in structural]
    return _with_flat_directions(fit, [], hidden), notices


def _pivots(model: Model, fit: Fit, groups: list[list[int]]) -> list[int]:
    """For each group, a parameter of its own to hold still, and if possible not one that has diverged."""
    shared, sizes = Counter(index for group in groups for index in group), np.abs(fit.point * fit.curvature.scale)
    in_structure = ParameterUses(model).structure
    return [
        group[0]
        if model.parameters[group[0]].name in in_structure
        else min((index for index in group if shared[index] == 1), key=sizes.__getitem__)
        for group in groups
    ]


def _with_flat_directions(fit: Fit, directions: list[np.ndarray], doubtful: list[int]) -> Fit:
    """Adds flat directions, and takes the errors from whatever depends on the `doubtful` parameters."""
    if not directions and not doubtful:
        return fit
    curvature, covariance, sandwich = fit.curvature, fit.curvature.covariance, fit.sandwich
    for direction in directions:
        # Simulation noise gave it a curvature. Holding it still keeps that noise out of the other errors.
        held = direction * curvature.scale**2
        if (variance := held @ covariance @ held) > 0:
            projection = np.eye(len(held)) - np.outer(covariance @ held, held) / variance
            covariance, sandwich = (projection @ each @ projection.T for each in (covariance, sandwich))
    added = [each * curvature.scale / np.linalg.norm(each * curvature.scale) for each in directions]
    columns = np.column_stack([curvature.flat, *added, np.eye(len(covariance))[:, doubtful]])
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    flat = vectors[:, sizes > 1e-6]  # unit columns that repeat each other to six digits count once
    return replace(fit, curvature=replace(curvature, flat=flat, covariance=covariance), sandwich=sandwich)


def _corner_notices(model: Model, fit: Fit) -> list[Notice]:
    """Draws smooth out a corner that a random term passes through."""
    inside = parameters_in(*(node for node in model.corners if not leaves([node], "draw")))
    names = tuple(name for at, name in enumerate(model.parameter_names) if name in inside and fit.is_estimated(at))
    message = (
        f"The log-likelihood has corners in {listing(names)}, from abs, min, max or a test. Errors are then rough and "
        "tend to be too small, so use --bootstrap or profile intervals. For a limit, use a bound."
    )
    return [Notice("corners", message, names)] if names else []


def _convergence_notices(model: Model, fit: Fit) -> list[Notice]:
    if fit.converged:
        return []
    notices, curvature, names = [], fit.curvature, model.parameter_names
    if curvature.convex.size:
        convex = _largest(names, np.linalg.norm(curvature.convex, axis=1))
        message = (
            f"The search ended at a saddle point or on a slope: the log-likelihood curves upward along "
            f"{listing(convex)}, so no error is given. Give them other starts, not all equal or 0."
        )
        notices.append(Notice("saddle_point", message, convex))
    if fit.diverging is not None or fit.distance < 1e-3:  # the limit of convergence: no slope is left to name
        return [*notices, _NO_MAXIMUM]
    moving = _largest(names, np.abs(curvature.free @ (curvature.free.T @ (fit.gradient / curvature.scale))))
    message = (
        f"No maximum was found in {fit.iterations:,} iterations, so these values are not estimates. The log-likelihood "
        f"still rises{f', most with {listing(moving)}' if moving else ''}. Start from a simpler model's estimates, "
        "or bound parameters that grow large."
    )
    return [*notices, Notice("not_converged", message, moving)]


def _largest(names: tuple[str, ...], sizes: np.ndarray) -> tuple[str, ...]:
    # A message names those that lead, not all that follow a little.
    return tuple(name for name, size in zip(names, sizes, strict=True) if size > 0.2 * sizes.max())
