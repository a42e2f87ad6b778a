"""The rank condition of error components and other random terms that enter the utilities linearly.

Their deviations act only through the covariance of differences in utility. Where that stays the same, the simulated
log-likelihood still varies with the draws, so that neither its scores nor its Hessian show the flat direction.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from logsum_engine.core.notices import Notice
from logsum_engine.data.cases import Cases
from logsum_engine.data.identifiers import mix, salt
from logsum_engine.diagnostics.causes import unidentified
from logsum_engine.diagnostics.flatness import groups_of, null_space, unconstrained_directions
from logsum_engine.diagnostics.uses import linear_draws, spread_parameters, with_zeros
from logsum_engine.estimation.first_point import generic_point
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, make, number, substitute, walk
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.model import Model

_VARIANCES = {"uniform": 1 / 3, "triangular": 1 / 6}
_VALUES_OF_OTHER_DRAWS = 3  # as many as settle a covariance that is quadratic in one of them
_LOGIT_VARIANCE = math.pi**2 / 6


@dataclass
class Components:
    notices: list[Notice] = field(default_factory=list)
    directions: list[np.ndarray] = field(default_factory=list)  # that keep the covariance the same at the given point
    doubtful: list[int] = field(default_factory=list)  # parameters that are not identified, with no such direction


def check_components(objective: Objective, point: np.ndarray | None, reported: set[str]) -> Components:
    model, names, found = objective.model, objective.model.parameter_names, Components()
    draws, free = linear_draws(model), spread_parameters(model)
    spreads = [index for index, name in enumerate(names) if name in free]
    if not spreads:
        return found
    gram = _gram(objective, generic_point(objective), spreads)
    flat = _flat(model, gram, spreads)[0]
    groups = [group for group in groups_of(flat) if not {names[index] for index in group} <= reported]
    for group in groups:
        if len(group) == 1:
            cause, remedy = "its random term cancels from every difference in utility", "Remove the term"
        else:
            cause = (
                "these random terms act through the covariance of differences in utility, which settles only a "
                "combination of them, such as the sum of two variances on a two-way split"
            )
            remedy = f"Fix {names[group[0]]} at 0"
        found.notices.append(unidentified([names[index] for index in sorted(group)], cause, remedy))
    if _can_rescale(model, draws) and (rescaling := _rescaling_parameters(model, gram, spreads, flat.shape[1])):
        cause = "random terms can take the place of the logit's own error here, which all but rescales the utilities"
        remedy = "Fix the smallest deviation at 0, or set `panel` if people made several choices"
        found.notices.append(unidentified([names[index] for index in rescaling], cause, remedy))
        found.doubtful += rescaling
    if groups and point is not None:
        involved = sorted({index for group in groups for index in group})
        here, scale = _flat(model, _gram(objective, point, spreads), spreads)
        # Each parameter must have a real part (1%) in the directions at the estimates too.
        if here.shape == flat.shape and (np.linalg.norm(here[involved], axis=1) > 1e-2).all():
            found.directions += list(here.T / scale)
        else:
            found.doubtful += involved
    return found


def _can_rescale(model: Model, draws: set[Node]) -> bool:
    """Whether the kernel is a plain logit whose coefficients can all grow in step."""
    free = {leaf("parameter", each.name) for each in model.parameters if not each.fixed or each.start == 0}
    is_logit = len(model.nests) == 1 and not model.membership and model.scale.is_data and len(model.outcomes) == 1
    return is_logit and all(with_zeros(each, draws | free) is ZERO for each in model.utilities)


def _flat(model: Model, gram: np.ndarray, spreads: list[int], rescaling: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Directions and their units. With `rescaling`, a last coordinate multiplies the whole covariance."""
    count = len(model.parameters)
    scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1.0))
    free = np.eye(count + 1)[:, [count] * rescaling]
    free = np.hstack([free, np.pad(unconstrained_directions(model, scale[:count], spreads), ((0, 1), (0, 0)))])
    return null_space(gram / scale / scale[:, None], free)[: count + rescaling], scale[:count]


def _rescaling_parameters(model: Model, gram: np.ndarray, spreads: list[int], flat: int) -> list[int]:
    directions = _flat(model, gram, spreads, rescaling=True)[0]
    if directions.shape[1] <= flat:
        return []
    rescaling = np.abs(directions[:-1] @ directions[-1])
    return np.flatnonzero(rescaling > 1e-4 * rescaling.max()).tolist()  # smaller parts are rounding, as in `groups_of`


def _gram(objective: Objective, point: np.ndarray, spreads: list[int]) -> np.ndarray:
    rounds = 1 + math.ceil(2 * len(spreads) / objective.summary.people)
    gram = sum(objective.partitions.map(_partition_gram, point, spreads, rounds), np.zeros((len(point) + 1,) * 2))
    return gram if np.isfinite(gram).all() else np.eye(len(gram))


def _partition_gram(partition: Partition, point: np.ndarray, spreads: list[int], rounds: int) -> np.ndarray:
    """Takes two random contrasts of each person's utilities. Their covariance stands for the whole matrix.

    The result is the outer product of that covariance's slopes in the parameters and, last, of its value.
    """
    cases = partition.prepare().cases
    model, gram = cases.model, np.zeros((len(point) + 1,) * 2)
    values, kept = dict(zip(model.parameter_names, point, strict=True)), np.ix_(*[[*spreads, len(point)]] * 2)
    # Where other draws multiply the linear ones, as a random scale does, each of their values gives a covariance.
    values_of_draws = _VALUES_OF_OTHER_DRAWS if len(linear_draws(model)) < len(model.random) else 1
    for class_, turn in product(range(max(len(model.membership), 1)), range(values_of_draws)):
        weights = _contrasts(cases, rounds, class_)
        sums = _contrasted_loadings(cases, weights, values, class_, turn)
        features = np.zeros((len(spreads) + 1, *_by_person(cases, weights[0, :, 0]).shape))
        features[-1] = _LOGIT_VARIANCE * _by_person(cases, (weights[0] * weights[1]).sum(axis=1))
        position = {model.parameter_names[index]: row for row, index in enumerate(spreads)}
        for (draw, name), (first, second) in sums.items():
            if name is None or name in position:
                term, own = model.random[draw], sums[draw, None]
                covariance = first * second if name is None else first * own[1] + second * own[0]
                # A term that each case draws anew links none of a person's cases.
                covariance = _by_person(cases, covariance) if term.per_case else covariance
                features[position.get(name or "", -1)] += _VARIANCES.get(term.distribution, 1.0) * covariance
        features = features.reshape(len(features), -1)
        gram[kept] += features @ features.T
    return gram


def _contrasts(cases: Cases, rounds: int, class_: int) -> np.ndarray:
    """[which of two, round, utility, case]. They add up to 0 over the available alternatives."""
    count = len(cases.model.utilities)
    counted = (cases.weights > 0) & np.array([cases.in_play(each) for each in range(count)], bool).reshape(
        count, len(cases)
    )
    keys = mix(np.arange(2 * rounds * count, dtype=np.uint64) ^ salt(class_)).reshape(2, rounds, count, 1)
    weights = (mix(keys ^ cases.ids.keys) * 2.0**-64 - 0.5) * counted
    if not cases.model.top.has_utilities:
        return weights
    return (weights - weights.sum(axis=2, keepdims=True) / cases.available.sum(axis=0)) * counted


def _contrasted_loadings(
    cases: Cases, weights: np.ndarray, values: dict[str, float], class_: int, turn: int
) -> dict[tuple[int, str | None], np.ndarray]:
    """For each draw, and for None and each parameter: the contrasts of the draw's loadings, or of their slopes."""
    model = cases.model
    settled = {  # any unequal values will do, inside the range of a bounded draw
        leaf("draw", index): number(0.9 * math.sin((index + 1) * (2 * turn + 1))) for index in range(len(model.random))
    }
    settled |= {leaf("class", index): number(index == class_) for index in range(len(model.membership))}
    nodes: dict[tuple[int, str | None], dict[int, Node]] = defaultdict(dict)
    draws = linear_draws(model)
    for index, utility in enumerate(model.utilities):
        for draw in (node for node in walk([utility]) if node in draws):
            loading = substitute(make("multiply", model.scale, derivative(utility, draw)), settled)
            nodes[draw.value, None][index] = loading
            for name in leaves([loading], "parameter"):
                nodes[draw.value, name][index] = derivative(loading, leaf("parameter", name))
    sums, first_available = {}, (cases.available.argmax(axis=0), np.arange(len(cases)))
    for key, by_utility in nodes.items():
        loadings = np.zeros(weights.shape[2:])
        for index, node in by_utility.items():
            loadings[index] = np.nan_to_num(cases.values(node, index, values), posinf=0, neginf=0)
        if model.top.has_utilities:
            loadings -= loadings[first_available]  # so that what cancels is exactly 0
        by_case = np.einsum("wruc,uc->wrc", weights, loadings)
        sums[key] = by_case if model.random[key[0]].per_case else _by_person(cases, by_case)
    return sums


def _by_person(cases: Cases, by_case: np.ndarray) -> np.ndarray:
    if cases.people is None:
        return by_case
    sums = np.zeros((*by_case.shape[:-1], len(cases.people.labels)))
    for index in np.ndindex(by_case.shape[:-1]):
        sums[index] = np.bincount(cases.people.codes, by_case[index], sums.shape[-1])
    return sums
