"""The default start: a logit first, from which nests, random terms and classes take their scale."""

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import first_point, in_exponents, used_in, with_role, without_start
from logsum_engine.estimation.nonlinear_start import best_nonlinear_start
from logsum_engine.estimation.optimiser import first_of_best, is_usable, optimise, reference_information
from logsum_engine.expressions.graph import leaves
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant
from logsum_engine.likelihood.subsample import subsampled
from logsum_engine.model.equations import Role

_CLASS_SPLITS = 6  # each is a short fit, and the search for other optima tries more


def staged_start(objective: Objective, monitor: Monitor) -> np.ndarray:
    """Starts that the model file gives are kept."""
    model, feasible = objective.model, FeasibleSet.of(objective.model)
    point, unset = first_point(objective), without_start(model)
    if model.is_linear and not model.is_mixture:
        return point
    coefficients = unset & used_in(model, model.indices)
    logit = feasible.fixing(~coefficients, point)
    shapes = [node for each in model.outcomes for node in (*each.nesting, *each.scales.values())]
    # Each of its many short fits would take a pass over every case and zone.
    part = subsampled(objective)[0] if model.zones else objective
    if (tried := best_nonlinear_start(part, logit, point, unset, monitor)) is not None:
        point = tried
    elif coefficients.any() and (model.is_mixture or leaves(shapes, "parameter")):
        point = optimise(  # to within a standard error, since the full model moves the optimum further than that
            objective, logit, point, monitor, key="logit", tolerance=1.0, most_iterations=40, variant=Variant.LOGIT
        ).point
    if model.random:
        point = feasible.nearest(_scaled_deviations(objective, point, unset))
    return _split_classes(objective, feasible, point, unset, monitor) if model.class_siblings else point


def _scaled_deviations(objective: Objective, point: np.ndarray, unset: np.ndarray) -> np.ndarray:
    """Each deviation starts at a size that moves differences in utility by a good fraction of 1."""
    model = objective.model
    deviations = unset & with_role(model, Role.DEVIATION)
    narrow = np.where(deviations, 1e-9, point)  # 0 in effect, but with a slope
    information = np.diag(objective.scores(narrow, Variant.SHIFTED_LOGIT).outer)
    # Only the first class is in the logit. Its siblings copy from it later.
    known = deviations & (information > 1e-12 * reference_information(objective, narrow))  # more than rounding
    # Clear of the saddle at 0, and not yet drowning the means.
    sizes = 0.3 * np.sqrt(objective.summary.cases / np.where(known, information, 1.0))
    logged = in_exponents(model)
    return np.where(known, np.where(logged, np.minimum(sizes, 1.0), sizes), point)


def _split_classes(
    objective: Objective, feasible: FeasibleSet, point: np.ndarray, unset: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """Equal classes are a saddle, and which way they part decides the optimum. Tries several ways for a few steps."""
    model = objective.model
    siblings = np.array(model.sibling_positions)
    if not unset[siblings].any():
        return point
    equal = point.copy()
    equal[siblings] = np.where(unset[siblings], point[siblings[:, :1]], point[siblings])
    information = reference_information(objective, equal)[siblings]
    unit = np.sqrt(objective.summary.cases / np.where(information > 0, information, np.inf)) / len(model.classes)
    coefficient = np.array([each.role is Role.COEFFICIENT for each in model.parameters])[siblings]
    generator, optima = np.random.default_rng(0), []
    for split in range(_CLASS_SPLITS):
        noise = generator.standard_normal(siblings.shape)
        # First by how strongly the classes react to everything, then at random.
        spread = equal[siblings] * (0.5 * noise if split else np.linspace(0.5, -0.5, len(model.classes)))
        spread += 0.3 * unit * generator.standard_normal(siblings.shape)
        step = np.zeros(len(equal))
        # Lambdas and deviations have less room.
        step[siblings] = spread * unset[siblings] * np.where(coefficient, 1.0, 0.2)
        start = _usable_start(objective, feasible, equal, step)
        optima.append(
            optimise(objective, feasible, start, monitor, key=f"split/{split}", tolerance=1e-2, most_iterations=60)
        )
    return first_of_best(optima).point


def _usable_start(objective: Objective, feasible: FeasibleSet, point: np.ndarray, step: np.ndarray) -> np.ndarray:
    """A whole step may make two thresholds meet, or take a deviation to 0."""
    for share in (1.0, 0.3, 0.1, 0.01):
        if is_usable(*objective.at(start := feasible.nearest(point + share * step), Variant.FEW_DRAWS)):
            break
    return start
