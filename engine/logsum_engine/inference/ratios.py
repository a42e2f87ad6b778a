"""Ratios of estimates: Fieller's intervals, and denominators that the data do not keep away from 0."""

import math
from typing import Any

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import linear_form
from logsum_engine.expressions.graph import ONE, Node, leaves, make, walk
from logsum_engine.inference.errors import covariance_of, stored_error, value_and_gradient
from logsum_engine.inference.interval import Interval
from logsum_engine.model.model import Model

_QUANTILE_95 = 1.959963984540054
# A denominator's t below which its 99% interval holds 0. The 95% interval of a ratio with a precise numerator is then
# over twice as wide as the ratio's standard error suggests, and below 1.96 it has no ends.
WEAK = 2.576


def with_ratios(model: Model, record: dict[str, Any]) -> dict[str, Any]:
    """A fit's record with the 95% Fieller intervals of its derived ratios, and a warning of weak denominators."""
    divided = {name: node for name, node in model.derived.items() if denominators_of(node)}
    if not divided or not record["converged"]:
        return record
    names, covariance = model.parameter_names, covariance_of(record, "robust")
    point = np.array([each["value"] for each in record["parameters"].values()], float)
    intervals, notices = {}, []
    for name, node in divided.items():
        if record["derived"][name]["robust_se"] is None:
            continue
        if (interval := fieller_interval(node, names, point, covariance, _QUANTILE_95)) is not None:
            intervals[name] = interval.to_record()
        ratio, weakest = weakest_denominator(node, names, point, covariance)
        if ratio < WEAK:
            inside = leaves([weakest], "parameter")
            message = (
                f"The denominator of {name}, which rests on {listing(inside)}, is only {ratio:.2f} robust errors from "
                f"0. The error and t of {name} therefore mislead, and its value may be far off. Report its Fieller or "
                "profile interval instead, or use data in which the denominator's variable varies more."
            )
            notices.append(Notice("weak_denominator", message, (name, *inside)).to_record())
    return record | {"warnings": record["warnings"] + notices} | ({"ratio_intervals": intervals} if intervals else {})


def denominators_of(root: Node) -> list[Node]:
    """The factors, among all that the expression divides by, that some values of the parameters make 0."""
    divisors = [node.args[1] for node in walk([root]) if node.op == "divide"]
    divisors += [node.args[0] for node in walk([root]) if node.op == "power" and _is_negative(node.args[1])]
    return list(dict.fromkeys(factor for each in divisors for factor in _vanishing_factors(each)))


def _is_negative(node: Node) -> bool:
    return not node.uses and value_of(node, {}) < 0


def _vanishing_factors(node: Node) -> list[Node]:
    if not node.uses or _is_positive(node):
        return []
    if node.op in ("multiply", "negate", "abs", "sqrt"):
        return [factor for each in node.args for factor in _vanishing_factors(each)]
    if node.op in ("divide", "power"):
        return _vanishing_factors(node.args[0])
    return [node]


def _is_positive(node: Node) -> bool:
    """Whatever the parameters, as the 1 + exp(x) under a class's share is."""
    if not node.uses:
        return bool(value_of(node, {}) > 0)
    if node.op == "add":
        return any(map(_is_positive, node.args)) and all(_is_positive(each) or _is_square(each) for each in node.args)
    return node.op == "exp" or (node.op in ("multiply", "divide") and all(map(_is_positive, node.args)))


def _is_square(node: Node) -> bool:
    if node.op == "power":
        return not node.args[1].uses and value_of(node.args[1], {}) % 2 == 0
    return node.op == "multiply" and node.args[0] is node.args[1]


def weakest_denominator(
    root: Node, names: tuple[str, ...], point: np.ndarray, covariance: np.ndarray
) -> tuple[float, Node]:
    """How many errors from 0 the closest one lies, and which it is. Infinite where none has an error."""
    found = [(math.inf, ONE)]
    for node in denominators_of(root):
        value, gradient = value_and_gradient(node, names, point)
        if error := stored_error(gradient, covariance):
            found.append((abs(value) / error, node))
    return min(found, key=lambda pair: pair[0])


def fieller_interval(
    root: Node, names: tuple[str, ...], point: np.ndarray, covariance: np.ndarray, quantile: float
) -> Interval | None:
    """The values r for which a Wald test accepts `numerator - r * denominator = 0`. None unless both are linear."""
    parts = _as_fraction(root)
    if not parts[1].uses or None in map(linear_form, parts):
        return None
    (numerator, numerator_slopes), (denominator, denominator_slopes) = (
        value_and_gradient(each, names, point) for each in parts
    )
    used, ratio = np.flatnonzero(np.abs(numerator_slopes) + np.abs(denominator_slopes)), numerator / denominator
    # In d = r - ratio, which keeps the digits of a narrow interval: a d^2 + 2 b d - c <= 0.
    slopes = np.array([numerator_slopes - ratio * denominator_slopes, denominator_slopes])[:, used]
    (c, b), (_, spread) = quantile**2 * slopes @ covariance[np.ix_(used, used)] @ slopes.T
    a = denominator**2 - spread
    if not np.isfinite([a, b, c]).all():
        return None
    if (discriminant := b**2 + a * c) <= 0 or a == 0:
        return Interval(-math.inf, math.inf, "the denominator may be 0")
    low, high = sorted(ratio + (-b + sign * math.sqrt(discriminant)) / a for sign in (-1, 1))
    if a > 0:
        return Interval(low, high)
    return Interval(-math.inf, math.inf, f"the denominator may be 0; only {low:.4g} to {high:.4g} is ruled out")


def _as_fraction(node: Node) -> tuple[Node, Node]:
    if node.op not in ("negate", "multiply", "divide", "add"):
        return node, ONE
    fractions = [_as_fraction(each) for each in node.args]
    (numerator, denominator), (other_numerator, other_denominator) = fractions[0], fractions[-1]
    if node.op == "negate":
        return make("negate", numerator), denominator
    if node.op == "add":
        shared = all(each is denominator for _, each in fractions)
        return (make("add", *(each for each, _ in fractions)), denominator) if shared else (node, ONE)
    if node.op == "divide":
        other_numerator, other_denominator = other_denominator, other_numerator
    return make("multiply", numerator, other_numerator), make("multiply", denominator, other_denominator)
