"""Short ways into the engine, and a slow network written straight from the definition to compare it with."""

import json

import numpy as np
from scipy.special import logsumexp

from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import TableSource
from logsum_engine.loading.binding import bind
from logsum_engine.loading.loader import load_spec


def model_of(model, columns):
    return bind(load_spec(model if isinstance(model, str) else json.dumps(model)), list(columns))


def objective_of(model, table):
    bound = model_of(model, table.columns)
    return Objective(bound, TableSource(table).split(bound))


def point_of(objective, values):
    return np.array([values[name] for name in objective.model.parameter_names], float)


def loglik(model, table, values):
    objective = objective_of(model, table)
    return objective.at(point_of(objective, values))[0] / objective.weight_scale


def assert_gradient_is_exact(objective, point, step=1e-6):
    """Against central differences, and equal to the sum of the scores."""
    gradient = objective.at(point)[1]
    moves = step * np.eye(len(point))
    differences = (objective.at_many(point + moves)[0] - objective.at_many(point - moves)[0]) / (2 * step)
    np.testing.assert_allclose(gradient, differences, rtol=2e-6, atol=2e-6 * max(np.abs(gradient).max(), 1))
    np.testing.assert_allclose(objective.scores(point).gradient, gradient, rtol=1e-10, atol=1e-9)


def log_probabilities(utilities, nests):
    """Of one case. `utilities` holds the available alternatives; `nests` is {name: (lambda, {member: allocation})}."""
    held = {member for _, members in nests.values() for member in members}
    nests = nests | {"root": (1.0, {name: 1.0 for name in [*utilities, *nests] if name not in held})}

    def edges(nest):
        worths = {member: np.log(share) + worth(member) for member, share in nests[nest][1].items() if share > 0}
        return {member: value / nests[nest][0] for member, value in worths.items() if value > -np.inf}

    def worth(node):
        if node not in nests:
            return utilities.get(node, -np.inf)
        return nests[node][0] * logsumexp([*edges(node).values(), -np.inf])

    def reach(node, target):
        if node not in nests:
            return 0.0 if node == target else -np.inf
        links = edges(node)
        paths = [value - logsumexp(list(links.values())) + reach(member, target) for member, value in links.items()]
        return logsumexp([*paths, -np.inf])

    return {name: reach("root", name) for name in utilities}
