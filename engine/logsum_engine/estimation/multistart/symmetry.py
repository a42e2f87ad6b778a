"""Changes of parameters that leave the model as it is: the labels of classes and the signs of deviations."""

import numpy as np

from logsum_engine.data.needs import data_parts
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import leaf, leaves, substitute, subtract
from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model, RandomTerm

_FORBIDDEN = 1e30  # a cost above any distance, yet finite, so that an assignment always exists


def with_positive_deviations(model: Model, point: np.ndarray) -> np.ndarray:
    """Mirrors each draw whose deviation is negative, with the loadings on it."""
    mirrored = point.copy()
    for term in model.random:
        at = model.parameter_names.index(term.deviation.value) if term.deviation.op == "parameter" else None
        if at is not None and point[at] < 0 and model.parameters[at].role is Role.DEVIATION:
            flipped = [at, *loadings_on(model, term)]
            mirrored[flipped] = -point[flipped]
    return mirrored


def loadings_on(model: Model, term: RandomTerm) -> list[int]:
    """The positions of the parameters by which later terms load on this one's draw."""
    return [
        model.parameter_names.index(size.value)
        for later in model.random
        for earlier, size in zip(model.spec.random[later.name].loadings, later.loadings, strict=True)
        if earlier == term.name and size.op == "parameter"
    ]


def with_labels_of(objective: Objective, point: np.ndarray, target: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The same model with each class named after the target's nearest. `scale` makes the parameters comparable."""
    model = objective.model
    if not model.class_siblings:
        return point
    from scipy.optimize import linear_sum_assignment  # slow to import

    feasible, siblings = FeasibleSet.of(model), np.array(model.sibling_positions)
    # [parameter, the target's class, the point's class]
    offered, places = point[siblings][:, None, :], siblings[:, :, None]
    distances = ((offered - target[places]) * scale[siblings].mean(axis=1)[:, None, None]) ** 2
    outside = (offered < feasible.lower[places]) | (offered > feasible.upper[places])
    order = linear_sum_assignment(np.where(outside, _FORBIDDEN, distances).sum(axis=0))[1]
    if (order == np.arange(len(order))).all():
        return point
    relabelled = point.copy()
    relabelled[siblings] = point[siblings[:, order]]
    relabelled = np.clip(_with_membership(model, relabelled, point, order), feasible.lower, feasible.upper)
    # Classes that the model treats differently cannot swap, and the likelihood tells.
    before, after = objective.at_many(np.array([point, relabelled]))[0]
    same = abs(after - before) <= 1e-6 + 1e-10 * abs(before)  # but for rounding
    return relabelled if same and not feasible.violated(relabelled).any() else point


def _with_membership(model: Model, relabelled: np.ndarray, point: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Solves for the membership parameters that give class c the share that class `order[c]` had, on made-up data."""
    names, used = model.parameter_names, set(leaves(model.membership, "parameter"))
    moving = [position for position, each in enumerate(model.parameters) if each.name in used and not each.fixed]
    stand_ins = {
        part: leaf("parameter", f" {number}") for number, part in enumerate(data_parts(list(model.membership)))
    }
    size, generator = 2 * len(moving) + 2, np.random.default_rng(0)
    data = {each.value: generator.uniform(0.5, 1.5, size) for each in stand_ins.values()}
    utilities = [substitute(each, stand_ins) for each in model.membership]

    def values(nodes: list, at: np.ndarray) -> np.ndarray:
        known = data | dict(zip(names, at, strict=True))
        return np.concatenate([np.broadcast_to(value_of(node, known), size) for node in nodes])

    wanted = values([subtract(utilities[each], utilities[order[0]]) for each in order], point)
    gaps = [subtract(each, utilities[0]) for each in utilities]
    slopes = [[derivative(gap, leaf("parameter", names[position])) for gap in gaps] for position in moving]
    for _ in range(20 if moving else 0):  # Gauss-Newton, down to rounding. Linear membership takes one step.
        residual = wanted - values(gaps, relabelled)
        jacobian = np.stack([values(each, relabelled) for each in slopes], axis=1)
        if not (np.abs(residual).max() > 1e-12 and np.isfinite(jacobian).all() and np.isfinite(residual).all()):
            break
        relabelled[moving] += np.linalg.lstsq(jacobian, residual)[0]
    return relabelled
