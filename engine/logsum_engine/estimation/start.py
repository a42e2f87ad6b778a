"""The default start: a logit first, from which nests, random terms and classes take their scale."""

import numpy as np

from logsum_engine.estimation.ascent import ascend, first_of_best, reference_information
from logsum_engine.estimation.nonlinear_start import best_nonlinear_start
from logsum_engine.estimation.region import Region, allowed_start
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant
from logsum_engine.model.graph import Node, leaves
from logsum_engine.model.model import Model, Role

_CLASS_SPLITS = 6


def first_point(objective: Objective) -> np.ndarray:
    """Where a fit sets out from."""
    model, region = objective.model, Region.of(objective.model)
    point = allowed_start(model, region, np.array([each.start for each in model.parameters]))
    return region.nearest(_scaled_means(objective, point, _without_start(model)))


def staged_start(objective: Objective, monitor: Monitor) -> np.ndarray:
    """Starts that the model file gives are kept."""
    model, region = objective.model, Region.of(objective.model)
    point, open_ = first_point(objective), _without_start(model)
    coefficients = open_ & _used_in(model, list(model.utilities))
    logit = region.holding(~coefficients, point)
    if (tried := best_nonlinear_start(objective, logit, point, open_, monitor)) is not None:
        point = tried
    elif coefficients.any() and not model.is_probit and (model.is_mixture or leaves(model.structure, "parameter")):
        point = ascend(
            objective, logit, point, monitor, key="logit", tolerance=1.0, most_iterations=40, variant=Variant.LOGIT
        ).point
    if model.random:
        point = region.nearest(_scaled_deviations(objective, point, open_))
    return _split_classes(objective, region, point, open_, monitor) if model.class_siblings else point


def _without_start(model: Model) -> np.ndarray:
    return np.array([not each.start_given for each in model.parameters], bool)


def _used_in(model: Model, nodes: list[Node]) -> np.ndarray:
    used = set(leaves(nodes, "parameter"))
    return np.array([name in used for name in model.parameter_names], bool)


def _bare_means(model: Model, distribution: str) -> np.ndarray:
    """Marks the parameters that are a term's mean, or its constant part."""
    means = [term.mean for term in model.random if term.distribution == distribution]
    parts = [part for mean in means for part in (mean.args if mean.op == "add" else [mean])]
    return _used_in(model, [part for part in parts if not part.has_data])


def _scaled_means(objective: Objective, point: np.ndarray, open_: np.ndarray) -> np.ndarray:
    """exp(0) times a cost in cents is no start, and neither is the corner of a censored term."""
    model = objective.model
    point = np.where(open_ & _bare_means(model, "censored_normal"), 1e-9, point)
    lognormal = open_ & _bare_means(model, "lognormal")
    if not lognormal.any():
        return point
    effects = np.sqrt(reference_information(objective, point) / objective.summary.cases)
    return point - np.log(np.where(lognormal & (effects > 0), effects, 1.0))


def _scaled_deviations(objective: Objective, point: np.ndarray, open_: np.ndarray) -> np.ndarray:
    """Each deviation starts at a size that moves differences in utility by a good fraction of 1."""
    model = objective.model
    deviations = open_ & np.array([each.role is Role.DEVIATION for each in model.parameters], bool)
    narrow = np.where(deviations, 1e-9, point)
    information = np.diag(objective.scores(narrow, Variant.SHIFTED_LOGIT).outer)
    # Only the first class is in the logit. Its siblings copy from it later.
    known = deviations & (information > 1e-12 * reference_information(objective, narrow))
    sizes = 0.3 * np.sqrt(objective.summary.cases / np.where(known, information, 1.0))
    logged = _used_in(model, [term.deviation for term in model.random if term.distribution == "lognormal"])
    return np.where(known, np.where(logged, np.minimum(sizes, 1.0), sizes), point)


def _split_classes(
    objective: Objective, region: Region, point: np.ndarray, open_: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """Equal classes are a saddle, and which way they part decides the optimum. Tries several ways for a few steps."""
    model = objective.model
    index = {name: position for position, name in enumerate(model.parameter_names)}
    siblings = np.array([[index[name] for name in names] for names in model.class_siblings])
    if not open_[siblings].any():
        return point
    equal = point.copy()
    equal[siblings] = np.where(open_[siblings], point[siblings[:, :1]], point[siblings])
    information = reference_information(objective, equal)[siblings]
    unit = np.sqrt(objective.summary.cases / np.where(information > 0, information, np.inf)) / len(model.classes)
    coefficient = np.array([each.role is Role.COEFFICIENT for each in model.parameters])[siblings]
    generator, tops = np.random.default_rng(0), []
    for split in range(_CLASS_SPLITS):
        noise = generator.standard_normal(siblings.shape)
        # First by how strongly the classes react to everything, then at random.
        spread = equal[siblings] * (0.5 * noise if split else np.linspace(0.5, -0.5, len(model.classes)))
        spread += 0.3 * unit * generator.standard_normal(siblings.shape)
        start = equal.copy()
        start[siblings] += spread * open_[siblings] * np.where(coefficient, 1.0, 0.2)
        start = region.nearest(start)
        tops.append(ascend(objective, region, start, monitor, key=f"split/{split}", tolerance=1e-2, most_iterations=60))
    return first_of_best(tops).point
