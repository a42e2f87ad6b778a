"""Tables of the correlations and scales that a model implies within one latent class."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.expressions.graph import ZERO, leaf, leaves, substitute
from logsum_engine.model.inputs import in_zone
from logsum_engine.model.model import Model
from logsum_engine.outcomes.probit import CORRELATION
from logsum_engine.simulation.covariate_patterns import CovariatePatterns, Quantity
from logsum_engine.simulation.error_components import ErrorComponents
from logsum_engine.simulation.formulas import class_settings
from logsum_engine.simulation.network_correlation import NetworkCorrelation
from logsum_engine.simulation.random_utility import NestValues, lambda_exceeds_parent

_ROOT = "(root)"
_PAIR_COLUMNS = ["first", "second", "correlation", "lowest", "highest", "network"]
_QUANTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_BINS = 40  # of the histogram of a scale


class ErrorStructure:
    def __init__(self, model: Model, latent_class: int) -> None:
        self._model = model
        in_class = class_settings(model)[latent_class]
        at_median = in_class | {leaf("draw", each): ZERO for each in range(len(model.random))}
        structural = replace(model, membership=()).structure
        self._nodes = {node: substitute(node, at_median) for node in dict.fromkeys(structural)}
        utilities = [substitute(each, in_class) for each in model.utilities]
        if (zones := model.zones) is not None and model.random:
            utilities = [in_zone(each, zones.row_of(index)) for index, each in enumerate(utilities)]
        self._components = ErrorComponents(model, utilities)
        self.notices: list[Notice] = []
        if CORRELATION in model.top.auxiliary:
            read = [model.top.auxiliary[CORRELATION], *(node for node, _ in self._components.quantities())]
            if leaves(read, "draw") or leaves(read, "outcome"):
                raise InputError(
                    "The two errors have no one correlation, because a random term enters the correlation or "
                    "multiplies the other outcome. Read the average probabilities of the fit instead.",
                    "unsupported",
                )

    def quantities(self) -> list[Quantity]:
        return [*((node, None) for node in self._nodes.values()), *self._components.quantities()]

    def tables(self, patterns: CovariatePatterns, monitor: Monitor) -> dict[str, pd.DataFrame]:
        model, values = self._model, {node: patterns.value(nonrandom) for node, nonrandom in self._nodes.items()}
        if CORRELATION in model.top.auxiliary:
            rho = values[model.top.auxiliary[CORRELATION]]
            _require(np.abs(rho) < 1, "the correlation is not inside (-1, 1)")
            shared, *own = (self._components.covariance(patterns, *pair) for pair in ((0, 1), (0, 0), (1, 1)))
            rho = (rho + shared) / np.sqrt((1 + own[0]) * (1 + own[1]))
            row = (*model.spec.choice_set.flags, *_mean_and_range(rho, patterns.weights), np.nan)
            return {"correlations": pd.DataFrame([row], columns=_PAIR_COLUMNS).drop(columns="network")}
        scale, nests = values[model.scale], []
        _require(scale > 0, "the scale is not positive")
        for nest in model.nests:
            _require(values[nest.lambda_] > 0, f"the lambda of {nest.name} is not positive")
            for member in nest.members:
                _require(values[member.allocation] >= 0, f"an allocation to {nest.name} is negative")
            members = [(0, member.node, np.log(values[member.allocation])) for member in nest.members]
            nests.append(NestValues(values[nest.lambda_], members))
        if lambda_exceeds_parent(nests, len(model.alternatives)).any():
            message = (
                "A lambda is above 1 or above its parent's, so no random utilities give this model. The correlations "
                "follow the formula, but belong to no distribution."
            )
            self.notices.append(Notice("not_random_utility", message))
        lambdas = {_ROOT: 1.0} | {each.name: values[each.lambda_] for each in model.nests[:-1]}
        return {"correlations": self._pairs(patterns, nests, scale, monitor)} | _scales(patterns, scale, lambdas)

    def _pairs(
        self, patterns: CovariatePatterns, nests: list[NestValues], scale: Any, monitor: Monitor
    ) -> pd.DataFrame:
        names, components = self._model.alternatives, self._components
        network, variance = NetworkCorrelation(nests, len(names)), np.pi**2 / 6 / scale**2
        errors = [np.sqrt(variance + components.covariance(patterns, each, each)) for each in range(len(names))]
        for index, name in enumerate(names):
            _require(network.is_reachable(index), f"every allocation of {name} is 0")
        rows = []
        for first, second in itertools.combinations(range(len(names)), 2):
            monitor.tick()
            weights = patterns.weights_with(first, second)
            if not weights.any() and not (components.reads_data(first) or components.reads_data(second)):
                weights = patterns.weights
            inner = network.between(first, second)
            total = (inner * variance + components.covariance(patterns, first, second)) / errors[first] / errors[second]
            rows.append(
                (names[first], names[second], *_mean_and_range(total, weights), _mean_and_range(inner, weights)[0])
            )
        return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


def _require(holds: Any, problem: str) -> None:
    if not np.all(holds):
        raise InputError(f"At these parameter values {problem}. Check that they are this model's.", "bad_values")


def _mean_and_range(values: Any, weights: np.ndarray) -> tuple[float, float, float]:
    if not weights.any():
        return np.nan, np.nan, np.nan
    present = np.broadcast_to(values, weights.shape)[weights > 0] + 0.0
    lowest, highest = float(present.min()), float(present.max())
    return float(np.clip(np.average(present, weights=weights[weights > 0]), lowest, highest)), lowest, highest


def _scales(patterns: CovariatePatterns, scale: Any, lambdas: dict[str, Any]) -> dict[str, pd.DataFrame]:
    weights, rows, bins = patterns.weights, [], []
    for name, lambda_ in lambdas.items():
        values = np.broadcast_to(scale / lambda_, weights.shape)
        mean, lowest, highest = _mean_and_range(values, weights)
        quantiles = np.quantile(values, list(_QUANTILES.values()), weights=weights, method="inverted_cdf")
        deviation = np.sqrt(weights @ (values - mean) ** 2)
        rows.append((name, mean, deviation, lowest, *quantiles, highest, _mean_and_range(lambda_, weights)[0]))
        if highest - lowest > 1e-9 * highest:  # a narrower range is rounding, and has no histogram
            density, edges = np.histogram(values, _BINS, weights=weights, density=True)
            bins += [(name, *each) for each in zip(edges[:-1], edges[1:], density, strict=True)]
    return {
        "scales": pd.DataFrame(rows, columns=["nest", "mean", "sd", "min", *_QUANTILES, "max", "lambda"]),
        "scale_densities": pd.DataFrame(bins, columns=["nest", "low", "high", "density"]),
    }
