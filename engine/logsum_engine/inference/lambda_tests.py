"""Each nest's lambda against 1, where the nest vanishes into a logit, and against its parent's."""

import math
from typing import Any

import numpy as np

from logsum_engine.expressions.graph import Node
from logsum_engine.inference.errors import covariance_of, stored_error
from logsum_engine.loading.parameters import branches
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model


def lambda_tests(model: Model, record: dict[str, Any]) -> list[dict[str, Any]]:
    names = model.parameter_names
    free = [each.name for each in model.parameters if each.role is Role.LAMBDA and not each.fixed]
    if not free:
        return []
    parents: dict[str, dict[str | None, None]] = {name: {None: None} for name in free}
    nested = [
        (outcome.nests[member.node - len(outcome.labels)], nest)
        for outcome in model.outcomes
        for nest in outcome.nests
        for member in nest.members
        if member.node >= len(outcome.labels)
    ]
    for inner, outer in nested:
        for child, parent in _pairs(inner.lambda_, outer.lambda_):
            if child in parents and child != parent:
                parents[child][parent] = None

    covariances = {"t": covariance_of(record, "classical"), "robust_t": covariance_of(record, "robust")}
    tests = []
    for name in free:
        for other in parents[name]:
            gradient = np.array([(each == name) - (each == other) for each in names], float)
            against = 1.0 if other is None else record["parameters"][other]["value"]
            difference = record["parameters"][name]["value"] - against
            errors = {key: stored_error(gradient, each) for key, each in covariances.items()}
            ratios = {key: error and difference / error for key, error in errors.items()}
            tests.append({"parameter": name, "against": other or "1", "difference": difference, **ratios})
    return tests


def _pairs(child: Node, parent: Node) -> list[tuple[str, str]]:
    """The parameters that two lambdas can be at once, looking through `where` and latent classes."""
    if child.op == parent.op == "where" and child.args[0] is parent.args[0]:
        return _pairs(child.args[1], parent.args[1]) + _pairs(child.args[2], parent.args[2])
    lows, highs = ([each.value for each in branches(node) if each.op == "parameter"] for node in (child, parent))
    return [(low, high) for low in lows for high in highs]


def bounds_of(model: Model) -> dict[str, dict[str, float | None]]:
    """What tells a later test whether its null lies on a bound."""
    return {
        each.name: {
            key: end if math.isfinite(end) else None for key, end in (("lower", each.lower), ("upper", each.upper))
        }
        for each in model.parameters
        if not each.fixed and (math.isfinite(each.lower) or math.isfinite(each.upper))
    }
