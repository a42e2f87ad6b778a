"""Start values and slopes for the parameters in an ordered outcome's thresholds, however those are written."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from logsum_engine.data.needs import data_parts
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, number, substitute

_RELUCTANCE = 1e-4  # of the common shift, so that it takes only what no parameter can


def threshold_starts(thresholds: Sequence[Node], targets: np.ndarray, given: Mapping[str, float]) -> dict[str, float]:
    """One Gauss-Newton step from 0 towards the targets, which is exact for linear thresholds.

    Where a `given` value or a number holds one threshold, the others keep their distances from it.
    """
    names = [name for name in leaves(thresholds, "parameter") if name not in given]
    values = dict.fromkeys(names, 0.0) | dict(given)
    rows = []
    for setting in _settings(list(thresholds)):
        for threshold, target in zip(thresholds, targets, strict=True):
            node = substitute(threshold, setting)
            slopes = [value_of(derivative(node, leaf("parameter", name)), values) for name in names]
            rows.append([*slopes, _RELUCTANCE, target - value_of(node, values)])
    system = np.array(rows)
    system = system[np.isfinite(system).all(axis=1)]
    solution = np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=None)[0]
    return {name: round(float(solution[at]), 6) for at, name in enumerate(names) if system[:, at].any()}


def threshold_slopes(thresholds: Sequence[Node], names: Sequence[str]) -> np.ndarray:
    """[threshold in each class and at some data, name], at parameter values in which nothing is special."""
    values = {name: 0.5 + 0.3 * math.sin(at) for at, name in enumerate(sorted(leaves(thresholds, "parameter")))}
    nodes = [substitute(each, setting) for setting in _settings(list(thresholds)) for each in thresholds]
    slopes = [[value_of(derivative(node, leaf("parameter", name)), values) for name in names] for node in nodes]
    return np.nan_to_num(np.array(slopes, float).reshape(len(nodes), len(names)), posinf=0, neginf=0)


def _settings(thresholds: list[Node]) -> Iterator[dict[Node, Node]]:
    """Each class, with all data at 0 and at 1. A covariate's coefficient thus starts at 0."""
    parts, classes = data_parts(thresholds), leaves(thresholds, "class")
    central = {leaf("draw", each): ZERO for each in leaves(thresholds, "draw")}
    for current in [*classes, None]:  # the last class may be the one that no test names
        for data in (ZERO, ONE) if parts else (ZERO,):
            yield (
                central
                | dict.fromkeys(parts, data)
                | {leaf("class", each): number(each == current) for each in classes}
            )
