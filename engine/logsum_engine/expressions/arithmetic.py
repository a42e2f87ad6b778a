"""The value of an expression in NumPy. A blank is NaN, and stays blank through whatever depends on it."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from logsum_engine.expressions.graph import Node, walk


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(left: Any, right: Any) -> Any:
        blank = np.isnan(left) | np.isnan(right)
        return np.where(blank, np.nan, compare(left, right)) if blank.any() else compare(left, right) * 1.0

    return apply


def _logical(decided_by: bool) -> Callable[..., Any]:
    """Three-valued: `0 and blank` is 0, and `1 or blank` is 1."""

    def apply(*terms: Any) -> Any:
        decided = reduce(np.logical_or, (np.abs(term) > 0 if decided_by else np.equal(term, 0) for term in terms))
        blank = reduce(np.logical_or, map(np.isnan, terms)) & ~decided
        truth = (decided if decided_by else ~decided) * 1.0
        return np.where(blank, np.nan, truth) if blank.any() else truth

    return apply


def _power(base: Any, exponent: Any) -> Any:
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))


def _boxcox(value: Any, power: Any) -> Any:
    return np.where(power == 0, np.log(value), np.expm1(power * np.log(value)) / power)


def _boxcox_slope(value: Any, power: Any) -> Any:
    """The derivative in the power, by a series where the closed form cancels."""
    log = np.log(value)
    t = power * log
    series = 1 / 2 + t * (1 / 3 + t * (1 / 8 + t / 30))
    # At 1e-3 both are good to about 1e-13: the series lacks t**4 / 144, and the closed form loses 1e-16 / t.
    return log**2 * np.where(np.abs(t) < 1e-3, series, (t * np.exp(t) - np.expm1(t)) / t**2)


def _normal_cdf(value: Any) -> Any:
    from scipy.special import ndtr  # slow to import, and few models need it

    return ndtr(value)


def _log_logistic(value: Any) -> Any:
    return -np.logaddexp(0, -value)


def _log_normal_cdf(value: Any) -> Any:
    from scipy.special import log_ndtr  # slow to import

    return log_ndtr(value)


def _log_interval(log_cdf: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
    """`log(F(upper) - F(lower))` of a symmetric distribution, taken on the left, where F keeps its digits."""

    def apply(upper: Any, lower: Any) -> Any:
        near, far = log_cdf(np.minimum(upper, -lower)), log_cdf(np.minimum(lower, -upper))
        return near + np.log(-np.expm1(np.minimum(far - near, 0)))

    return apply


def _log_sum(*terms: Any) -> Any:
    """`log(sum(exp(term)))`, in which a term of minus infinity counts for nothing."""
    top = reduce(np.maximum, terms)
    shift = np.where(np.isfinite(top), top, 0.0)
    return shift + np.log(reduce(np.add, (np.exp(term - shift) for term in terms)))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: reduce(np.add, terms),
    "negate": np.negative,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": _power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "sin": np.sin,
    "cos": np.cos,
    "normal_cdf": _normal_cdf,
    "logistic": lambda value: np.exp(_log_logistic(value)),
    "log_logistic_interval": _log_interval(_log_logistic),
    "log_normal_interval": _log_interval(_log_normal_cdf),
    "log_sum": _log_sum,
    "logsum": lambda value, is_offered: value,  # a fit's, marked so that what it cannot offer is known
    "has_size": np.positive,  # a test of a zone's size, marked so that a refusal can name it
    "hours": np.positive,  # a number is decimal hours already
    "min": np.minimum,
    "max": np.maximum,
    "boxcox": _boxcox,
    "boxcox_slope": _boxcox_slope,
    "where": lambda test, then, otherwise: np.where(np.isnan(test), np.nan, np.where(test != 0, then, otherwise)),
    "blank": lambda value: np.isnan(value) * 1.0,
    "less": _comparison(np.less),
    "at_most": _comparison(np.less_equal),
    "equal": _comparison(np.equal),
    "unequal": _comparison(np.not_equal),
    "and": _logical(decided_by=False),
    "or": _logical(decided_by=True),
    "not": lambda value: np.where(np.isnan(value), np.nan, np.equal(value, 0)),
}


def value_of(root: Node, parameters: Mapping[str, Any]) -> Any:
    """The value of an expression without data. Parameters may be numbers or arrays."""
    known: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk([root]):
            if node.args:
                known[node] = OPERATIONS[node.op](*map(known.__getitem__, node.args))
            else:
                known[node] = np.asarray(parameters[node.value] if node.op == "parameter" else node.value, float)
    return known[root]
