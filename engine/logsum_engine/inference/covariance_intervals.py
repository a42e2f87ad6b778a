"""Intervals from a fit's robust covariance alone: normal, Fieller's, or simulated."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from logsum_engine.core.notices import listing
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import linear_form
from logsum_engine.expressions.graph import Node, leaves
from logsum_engine.inference.errors import covariance_of
from logsum_engine.inference.interval import Interval, normal_quantile, percentile_interval
from logsum_engine.inference.ratios import fieller_interval, weakest_denominator
from logsum_engine.inference.wald import named_nodes
from logsum_engine.loading.loader import load_spec

_DRAWS = 100_000  # which place a 95% end to about a hundredth of a standard error


def covariance_intervals(record: dict[str, Any], level: float) -> dict[str, tuple[str, Interval]]:
    """For each parameter and derived value, the method and its interval."""
    nodes = named_nodes(load_spec(record["model"], "the result's model"), record)
    names, covariance = tuple(record["parameters"]), covariance_of(record, "robust")
    point, quantile = np.array([each["value"] for each in record["parameters"].values()]), normal_quantile(level)

    def interval(node: Node, entry: dict[str, Any]) -> tuple[str, Interval]:
        if entry["robust_se"] is None:
            return "", Interval(note="it has no robust error")
        if linear_form(node) is not None:
            half_width = quantile * entry["robust_se"]
            return "normal", Interval(entry["value"] - half_width, entry["value"] + half_width)
        if (fieller := fieller_interval(node, names, point, covariance, quantile)) is not None:
            return "fieller", fieller
        # Percentiles of draws on both sides of a pole are finite, but hold no level.
        if weakest_denominator(node, names, point, covariance)[0] <= quantile:
            return "simulated", Interval(-math.inf, math.inf, "the denominator may be 0")
        return "simulated", _krinsky_robb(node, names, point, covariance, level)

    found: dict[str, tuple[str, Interval]] = {}
    for name, entry in (*record["parameters"].items(), *record["derived"].items()):
        method, ends = interval(nodes[name], entry)
        held = [
            each for each in leaves([nodes[name]], "parameter") if record["parameters"][each]["status"] == "at_bound"
        ]
        note = f"{listing(held)} is on a bound; use the profile" if held else ends.note
        found.setdefault(name, (method, replace(ends, note=note)))
    return found


def _krinsky_robb(
    node: Node, names: tuple[str, ...], point: np.ndarray, covariance: np.ndarray, level: float
) -> Interval:
    """Krinsky and Robb's percentiles of the function over normal draws of the parameters."""
    used = [names.index(name) for name in leaves([node], "parameter")]
    block = covariance[np.ix_(used, used)]
    if not np.isfinite(block).all():
        return Interval(note="one of its parameters has no robust error")
    errors = np.sqrt(block.diagonal())
    units = np.where(errors > 0, errors, 1.0)  # as correlations, so that a tiny variance is not lost beside a large one
    sizes, axes = np.linalg.eigh(block / units / units[:, None])
    normals = np.random.default_rng(0).standard_normal((len(used), _DRAWS))
    draws = point[used, None] + errors[:, None] * (axes * np.sqrt(np.maximum(sizes, 0)) @ normals)
    values = value_of(node, {names[index]: row for index, row in zip(used, draws, strict=True)})
    if (undefined := np.isnan(values)).mean() > (1 - level) / 10:  # enough to shift the tails
        return Interval(note=f"it is undefined in {undefined.mean():.1%} of the draws; use the profile")
    return Interval(*percentile_interval(values[~undefined], level))
