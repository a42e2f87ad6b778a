"""Tests of one model against another. Log-likelihoods use sampling weights scaled to a mean of 1."""

import math


def chi_squared_tail(statistic: float, df: int) -> float:
    from scipy.special import chdtrc  # slow to import

    return float(chdtrc(df, statistic)) if df else float(statistic <= 0)


def likelihood_ratio(restricted: float, general: float, df: int) -> tuple[float, float]:
    """The statistic and its p-value."""
    statistic = max(2 * (general - restricted), 0.0)
    return statistic, chi_squared_tail(statistic, df)


def p_value_on_bound(statistic: float, df: int) -> float:
    """Where one of the restrictions puts a parameter on its bound, half the samples would end there anyway."""
    return (chi_squared_tail(statistic, df) + chi_squared_tail(statistic, df - 1)) / 2


def non_nested_p_value(difference: float, null_loglik: float, extra_parameters: int) -> float | None:
    """Bounds the chance that the true model trails the other by this much in adjusted rho-squared.

    `extra_parameters` is the leader's count less the other's. There is no bound for a lead that is too small.
    """
    square = -2 * difference * null_loglik + extra_parameters
    return math.erfc(math.sqrt(square / 2)) / 2 if square >= 0 and difference > 0 else None
