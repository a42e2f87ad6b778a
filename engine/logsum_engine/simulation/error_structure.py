"""Tables of the correlations and scales that a model implies within one latent class."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.expressions.graph import ONE, ZERO, leaf, substitute
from logsum_engine.model.model import Model
from logsum_engine.simulation.components import Components
from logsum_engine.simulation.network_correlation import NetworkCorrelation
from logsum_engine.simulation.profiles import Profiles, Quantity
from logsum_engine.simulation.random_utility import Branching, breaks_order

_ROOT = "(root)"
_PAIR_COLUMNS = ["first", "second", "correlation", "lowest", "highest", "network"]
_QUANTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_BINS = 40


class ErrorStructure:
    def __init__(self, model: Model, latent_class: int) -> None:
        self._model = model
        in_class = {leaf("class", each): ONE if each == latent_class else ZERO for each in range(len(model.classes))}
        at_median = in_class | {leaf("draw", each): ZERO for each in range(len(model.random))}
        shaping = replace(model, membership=()).structure
        self._nodes = {node: substitute(node, at_median) for node in dict.fromkeys(shaping)}
        self._components = Components(model, [substitute(each, in_class) for each in model.utilities])
        self.notices: list[Notice] = []

    def quantities(self) -> list[Quantity]:
        return [*((node, None) for node in self._nodes.values()), *self._components.quantities()]

    def tables(self, profiles: Profiles, monitor: Monitor) -> dict[str, pd.DataFrame]:
        model, values = self._model, {node: profiles.value(settled) for node, settled in self._nodes.items()}
        if model.spec.probit is not None and model.correlation is not None:
            rho = values[model.correlation]
            _require(np.abs(rho) < 1, "the correlation is not inside (-1, 1)")
            row = (*model.spec.probit.equations, *_spread(rho, profiles.weights), np.nan)
            return {"correlations": pd.DataFrame([row], columns=_PAIR_COLUMNS).drop(columns="network")}
        scale, nests = values[model.scale], []
        _require(scale > 0, "the scale is not positive")
        for nest in model.nests:
            _require(values[nest.lambda_] > 0, f"the lambda of {nest.name} is not positive")
            for member in nest.members:
                _require(values[member.allocation] >= 0, f"an allocation to {nest.name} is negative")
            members = [(0, member.node, np.log(values[member.allocation])) for member in nest.members]
            nests.append(Branching(values[nest.lambda_], members))
        if breaks_order(nests, len(model.alternatives)).any():
            message = (
                "A lambda is above 1 or above its parent's, so no random utilities give this model. The correlations "
                "follow the formula, but belong to no distribution."
            )
            self.notices.append(Notice("not_random_utility", message))
        lambdas = {_ROOT: 1.0} | {each.name: values[each.lambda_] for each in model.nests[:-1]}
        return {"correlations": self._pairs(profiles, nests, scale, monitor)} | _scales(profiles, scale, lambdas)

    def _pairs(self, profiles: Profiles, nests: list[Branching], scale: Any, monitor: Monitor) -> pd.DataFrame:
        names, components = self._model.alternatives, self._components
        network, variance = NetworkCorrelation(nests, len(names)), np.pi**2 / 6 / scale**2
        errors = [np.sqrt(variance + components.covariance(profiles, each, each)) for each in range(len(names))]
        for index, name in enumerate(names):
            _require(network.is_reachable(index), f"every allocation of {name} is 0")
        rows = []
        for first, second in itertools.combinations(range(len(names)), 2):
            monitor.tick()
            weights = profiles.facing(first, second)
            if not weights.any() and not (components.reads_data(first) or components.reads_data(second)):
                weights = profiles.weights
            inner = network.between(first, second)
            total = (inner * variance + components.covariance(profiles, first, second)) / errors[first] / errors[second]
            rows.append((names[first], names[second], *_spread(total, weights), _spread(inner, weights)[0]))
        return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


def _require(holds: Any, problem: str) -> None:
    if not np.all(holds):
        raise InputError(f"At these parameter values {problem}. Check that they are this model's.", "bad_values")


def _spread(values: Any, weights: np.ndarray) -> tuple[float, float, float]:
    """The mean, lowest and highest."""
    if not weights.any():
        return np.nan, np.nan, np.nan
    present = np.broadcast_to(values, weights.shape)[weights > 0] + 0.0
    lowest, highest = float(present.min()), float(present.max())
    return float(np.clip(np.average(present, weights=weights[weights > 0]), lowest, highest)), lowest, highest


def _scales(profiles: Profiles, scale: Any, lambdas: dict[str, Any]) -> dict[str, pd.DataFrame]:
    weights, rows, bins = profiles.weights, [], []
    for name, lambda_ in lambdas.items():
        values = np.broadcast_to(scale / lambda_, weights.shape)
        mean, lowest, highest = _spread(values, weights)
        quantiles = np.quantile(values, list(_QUANTILES.values()), weights=weights, method="inverted_cdf")
        deviation = np.sqrt(weights @ (values - mean) ** 2)
        rows.append((name, mean, deviation, lowest, *quantiles, highest, _spread(lambda_, weights)[0]))
        if highest - lowest > 1e-9 * highest:
            density, edges = np.histogram(values, _BINS, weights=weights, density=True)
            bins += [(name, *each) for each in zip(edges[:-1], edges[1:], density, strict=True)]
    return {
        "scales": pd.DataFrame(rows, columns=["nest", "mean", "sd", "min", *_QUANTILES, "max", "lambda"]),
        "scale_densities": pd.DataFrame(bins, columns=["nest", "low", "high", "density"]),
    }
