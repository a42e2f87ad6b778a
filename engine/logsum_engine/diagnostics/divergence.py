"""Directions that are flat at the estimates only: mostly parameters on their way to infinity."""

from dataclasses import replace

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.causes import local_notice
from logsum_engine.diagnostics.separation import REMEDY, divergence_text
from logsum_engine.diagnostics.uses import ParameterUses
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.optimality import NO_CHANGE, REAL_CHANGE
from logsum_engine.estimation.products import Product
from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model

_PERFECT = -0.1  # a log-likelihood above it gives all the choices together a probability of 90%


def explain_plateau(objective: Objective, fit: Fit, groups: list[list[int]], pivots: list[int]) -> tuple[Fit, Notice]:
    """`groups` are flat at the estimates, and so are further groups, which start with the other `pivots`."""
    model, curvature, uses = objective.model, fit.curvature, ParameterUses(objective.model)
    names, feasible = model.parameter_names, FeasibleSet.of(model)
    flat = [names[index] for index in sorted({index for group in groups for index in group})]
    # For each group, the step along it that doubles its first parameter. The step back takes that one to 0.
    basis, steps = curvature.flat @ np.linalg.inv(curvature.flat[pivots]), np.zeros((len(groups), len(names)))
    for step, group in zip(steps, groups, strict=True):
        step[group] = (basis[:, pivots.index(group[0])] / curvature.scale)[group]
        step *= fit.point[group[0]] / step[group[0]]
    # A plain coefficient may be saturated at 0 too, as in a tight nest, so it also goes as far again the other way.
    back = -steps * [[2 if all(uses.is_linear(names[index]) for index in group) else 1] for group in groups]
    points = [feasible.towards(fit.point, step) for step in (*steps, *back)]
    ahead, behind = objective.at_many(np.array(points))[0].reshape(2, -1) - fit.loglik
    drift = steps[(ahead > -NO_CHANGE) & (behind < -REAL_CHANGE)].sum(axis=0)
    drift *= [each.role in (Role.COEFFICIENT, Role.DEVIATION) for each in model.parameters]
    signs = {name: each for name, each in zip(names, drift, strict=True) if each}
    if not signs and all(map(uses.is_linear, flat)):
        whole = steps.sum(axis=0)
        onward = feasible.towards(fit.point, whole)
        if objective.at(onward)[0] - fit.loglik < -REAL_CHANGE:
            return fit, _badly_scaled(flat)
    if signs or fit.diverging is not None:
        direction = drift * curvature.scale / np.linalg.norm(drift * curvature.scale) if signs else fit.diverging
        return replace(fit, diverging=direction, converged=False), _divergence(uses, signs, flat, fit)
    return replace(fit, converged=fit.converged and not (behind > REAL_CHANGE).any()), local_notice(uses, flat)


def ridge_notice(model: Model, product: Product) -> Notice:
    outer, inner = ([model.parameter_names[at] for at in side.positions] for side in (product.outer, product.inner))
    message = (
        f"The factor with {listing(outer)} tends to 0 while the terms with {listing(inner)} grow without end, so the "
        "log-likelihood has no finite maximum. The rest of what that factor multiplies, such as the cost in "
        "willingness-to-pay space, has no effect or one of a sign that the model forbids. Check the signs and bounds, "
        "or fit the model in preference space."
    )
    return Notice("no_finite_maximum", message, (*outer, *inner))


def _badly_scaled(names: list[str]) -> Notice:
    message = (
        f"The effect of {listing(names)} is too small to measure beside the size of the columns. Look for extreme "
        "values (use `available` in place of a cost of 999999), subtract a large common offset, or remove a column "
        "that repeats others up to rounding."
    )
    return Notice("badly_scaled", message, tuple(names))


def _divergence(uses: ParameterUses, signs: dict[str, float], flat: list[str], fit: Fit) -> Notice:
    others = [name for name in flat if name not in signs]
    what = divergence_text(signs) if signs else f"{listing(flat)} drift{'s' * (len(flat) == 1)} without end"
    also = f" That leaves {listing(others)} without errors too." if signs and others else ""
    suspects = set(signs or flat)
    if fit.loglik > _PERFECT or all(map(uses.is_linear, suspects)):
        within = " within a latent class" if uses.by_class & suspects else ""
        message = (
            f"{what}, because some choices{within} are then predicted perfectly (separation), as when everyone with "
            f"d = 1 picks car or nobody picks an alternative.{also} {REMEDY}"
        )
        return Notice("separation", message, (*signs, *others))
    cause, remedy = runaway_cause(uses, suspects)
    message = f"{what}, so the log-likelihood has no finite maximum: {cause}.{also} {remedy}."
    return Notice("no_finite_maximum", message, (*signs, *others))


def runaway_cause(uses: ParameterUses, suspects: set[str]) -> tuple[str, str]:
    """And the remedy."""
    if suspects & uses.membership:
        return "a latent class is ruled out for some or all people", "Use fewer classes or fewer covariates"
    if suspects & uses.scale:
        return (
            "the scale of some cases tends to 0 or to infinity beside that of the others",
            "Give those cases coefficients of their own, or bound the scale",
        )
    if suspects & (uses.lambdas | uses.allocations):
        return "a lambda or an allocation tends to the end of its range", "Remove that nest, or bound the parameter"
    if nouns := sorted({uses.auxiliary[name] for name in suspects if name in uses.auxiliary}):
        return f"{listing(nouns)} tends to the end of its range", "Remove a term of it, or bound the parameter"
    if suspects & uses.signed_means:
        return "a random term of one sign vanishes or explodes", "Check its `sign`: the data may call for the other"
    if suspects & uses.deviations:
        return (
            "random terms alone explain some choices, as when people never change theirs",
            "Fix or bound the deviation, or remove the term",
        )
    return (
        "a term vanishes, as exp(b) does where the data call for the other sign, or predicts some choices perfectly",
        "Check its sign and form, or bound the parameter",
    )
