"""A bivariate probit's average probabilities, and the average effect of its endogenous dummy."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr

from logsum_engine.core.errors import DataError
from logsum_engine.data.cases import Cases
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, make, substitute, subtract, walk
from logsum_engine.model.equations import Equations
from logsum_engine.model.model import Model
from logsum_engine.outcomes.base import Errors, Kernels, Outcome
from logsum_engine.outcomes.mixture_means import slope_of_mean

_TOP_LEVEL_FLAGS = (leaf("outcome", 0), leaf("outcome", 1))


def probit_section(
    probit: Equations, flags: list[Node], means: np.ndarray, effects: np.ndarray, errors: Errors
) -> dict[str, Any]:
    """Each figure is worked out for every case, and then averaged with the cases' weights."""
    figures, names = [each if math.isfinite(each) else None for each in means.tolist()], list(probit.index_names)
    effect = None
    if (affected := _affected(probit, flags)) is not None and np.isfinite(effects[-1]):
        se, robust_se = errors(effects[:-1])
        effect = {"of": names[1 - affected], "on": names[affected], "value": float(effects[-1])}
        effect |= {"se": se, "robust_se": robust_se}
    return {
        "outcomes": names,
        "joint": dict(zip(probit.labels, figures[:4], strict=True)),
        "marginal": dict(zip(names, figures[4:6], strict=True)),
        "conditional": {
            name: {"given_0": figures[first], "given_1": figures[first + 1]}
            for name, first in zip(names, (6, 8), strict=True)
        },
        "effect": effect,
    }


def _affected(probit: Equations, flags: Sequence[Node] = _TOP_LEVEL_FLAGS) -> int | None:
    """The equation whose index holds the other's outcome."""
    return next((index for index, node in enumerate(probit.indices) if flags[1 - index] in walk([node])), None)


def probit_sums(kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cases = kernels.cases
    outcomes = [cases.with_choices(np.full(len(cases), outcome)) for outcome in range(4)]
    counted = cases.weights > 0
    with np.errstate(all="ignore"):
        try:
            logs = _log_probabilities(kernels, outcomes, point)
        except DataError:  # a value is blank that only the outcome not observed would need
            logs = np.full((4, len(cases)), np.nan)
        figures = _figures(logs)
        effect = _outcome_sums(outcomes[3], point) - _outcome_sums(outcomes[0], point)
    return np.where(counted, figures, 0) @ cases.weights, effect


def _figures(logs: np.ndarray) -> np.ndarray:
    """[figure, case]: the joint, marginal and conditional probabilities."""
    joint = np.exp(logs)
    # From logarithms, so that a condition of tiny probability still gives a ratio.
    conditional = 1 / (1 + np.exp(logs[[0, 1, 0, 2]] - logs[[2, 3, 1, 3]]))
    return np.vstack([joint, joint[2] + joint[3], joint[1] + joint[3], conditional])


def mixed_sums(probit: Outcome, flags: list[Node], kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, ...]:
    """As `probit_sums` but over draws and classes, and then the weight of the cases that count."""
    cases, affected = kernels.cases, _affected(probit, flags)
    weights = cases.weights * probit.applies(cases)
    if probit.spec.per_person and cases.people is not None:
        weights = weights / np.bincount(cases.people.codes)[cases.people.codes]
    figures, effect = np.full((10, len(cases)), np.nan), np.full(len(point) + 1, np.nan)
    with np.errstate(all="ignore"):
        try:
            figures = _figures(np.log(probit.predict(kernels, point)[0].T))
        except DataError:  # a value is blank that only an outcome not observed would need
            if affected != 0:
                figures[4] = kernels.means([make("normal_cdf", probit.indices[0])], point)[:, 0]
        else:
            if affected is not None:
                nodes = _effect_nodes(probit.indices[affected], flags[1 - affected], kernels.model)
                effect = weights @ kernels.means(nodes, point)
    return np.where(weights > 0, figures, 0) @ weights, effect, np.array(weights.sum())


def _effect_nodes(index: Node, dummy: Node, model: Model) -> list[Node]:
    """What has as its mean over draws and classes the effect's gradient, and then the effect."""
    effect = subtract(*(make("normal_cdf", substitute(index, {dummy: each})) for each in (ONE, ZERO)))
    return [*(slope_of_mean(effect, leaf("parameter", name), model) for name in model.parameter_names), effect]


def _log_probabilities(kernels: Kernels, outcomes: list[Cases], point: np.ndarray) -> np.ndarray:
    """[outcome, case]. Two outcomes add up to the unaffected equation's marginal, so only the rarer is integrated."""
    model, logs = outcomes[0].model, np.zeros((4, len(outcomes[0])))
    values, affected = dict(zip(model.parameter_names, point, strict=True)), int(_affected(model.top) != 0)
    for value, (no, yes) in enumerate(((0, 1), (2, 3)) if affected else ((0, 2), (1, 3))):
        indices = [outcomes[no].values(node, None, values) for node in model.utilities]
        marginal, is_rare = log_ndtr((2 * value - 1) * indices[1 - affected]), indices[affected] < 0
        rare = kernels.log_probabilities(outcomes[no].with_choices(np.where(is_rare, yes, no)), point)
        common = marginal + np.log1p(-np.exp(np.minimum(rare - marginal, 0)))
        logs[no], logs[yes] = np.where(is_rare, [common, rare], [rare, common])
    return logs


def _outcome_sums(cases: Cases, point: np.ndarray) -> np.ndarray:
    """The gradient and then the value of the affected outcome's summed probability, with the dummy set by decree."""
    model, sums = cases.model, np.zeros(len(point) + 1)
    if (affected := _affected(model.top)) is None:
        return sums
    node, values = model.utilities[affected], dict(zip(model.parameter_names, point, strict=True))
    index = cases.values(node, None, values)
    densities = cases.weights * np.exp(-(index**2) / 2) / math.sqrt(2 * math.pi)
    for name in leaves([node], "parameter"):
        slopes = cases.values(derivative(node, leaf("parameter", name)), None, values)
        sums[model.parameter_names.index(name)] = densities @ slopes
    sums[-1] = cases.weights @ ndtr(index)
    return sums
