import numba
import numpy as np
import pytest
from scipy.special import expit, ndtr, ndtri

from logsum_engine.kernels.elementary import (
    boxcox_and_slope,
    exp,
    log,
    logistic_and_slope,
    normal_cdf_and_density,
    normal_quantile,
    sin_and_cos,
)
from logsum_engine.kernels.lanes import load, store
from logsum_engine.kernels.tables import LANES


@numba.njit(error_model="numpy")
def _all_functions(x, out):
    for row in range(len(x)):
        values = load(x, row)
        store(out, (0, row), exp(values))
        store(out, (1, row), log(values))
        store(out, (2, row), normal_quantile(values))
        boxcox, slope = boxcox_and_slope(1.0, values, exp(values))
        store(out, (3, row), boxcox)
        store(out, (4, row), slope)
        store(out, (5, row), sin_and_cos(values)[0])
        store(out, (6, row), sin_and_cos(values)[1])
        store(out, (7, row), normal_cdf_and_density(values)[0])
        store(out, (8, row), logistic_and_slope(values)[0])


def apply(name, values):
    x = np.resize(np.asarray(values, float), (len(values) // LANES + 1, LANES))
    out = np.empty((9, *x.shape))
    _all_functions(x, out)
    names = ["exp", "log", "quantile", "boxcox", "slope", "sin", "cos", "normal_cdf", "logistic"]
    return out[names.index(name)].ravel()[: len(values)]


def test_exp_matches_numpy_over_its_range():
    x = np.concatenate([np.linspace(-708, 709, 200_001), np.linspace(-1, 1, 100_001), [0, 1e-300]])
    np.testing.assert_allclose(apply("exp", x), np.exp(x), rtol=5e-16)


def test_log_matches_numpy_over_its_range():
    x = np.concatenate([np.geomspace(5e-324, 1e308, 200_001), np.linspace(0.5, 2, 100_001), 1 + np.geomspace(1e-15, 1)])
    np.testing.assert_allclose(apply("log", x), np.log(x), rtol=5e-16)


@pytest.mark.parametrize(
    ("name", "x", "wanted"),
    [
        ("exp", [-np.inf, -1e200, -800, 710, 1e200, np.inf, np.nan], [0, 0, 0, np.inf, np.inf, np.inf, np.nan]),
        ("log", [0, -0.0, -1, -np.inf, np.inf, np.nan, 1], [-np.inf, -np.inf, np.nan, np.nan, np.inf, np.nan, 0]),
        ("sin", [0, np.inf, np.nan], [0, np.nan, np.nan]),
        ("normal_cdf", [-np.inf, -50, 50, np.inf, np.nan], [0, 0, 1, 1, np.nan]),
        ("logistic", [-np.inf, -800, 0, 800, np.inf, np.nan], [0, 0, 0.5, 1, 1, np.nan]),
    ],
)
def test_special_values(name, x, wanted):
    np.testing.assert_array_equal(apply(name, x), wanted)


def test_normal_quantile_is_accurate_in_both_tails():
    tail = np.geomspace(2.0**-34, 0.5, 50_000)
    u = np.concatenate([tail, 1 - tail])
    np.testing.assert_allclose(apply("quantile", u), ndtri(u), atol=1e-7, rtol=0)


def test_boxcox_passes_smoothly_through_a_power_of_zero():
    import mpmath

    t = np.concatenate([np.geomspace(1e-12, 5, 60), -np.geomspace(1e-12, 5, 60)])
    with mpmath.workdps(60):
        slopes = [float((x * mpmath.exp(x) - mpmath.expm1(x)) / x**2) for x in map(mpmath.mpf, t)]
    np.testing.assert_allclose(apply("boxcox", [0, *t]), [1, *(np.expm1(t) / t)], rtol=1e-14)
    np.testing.assert_allclose(apply("slope", [0, *t]), [0.5, *slopes], rtol=1e-13)


def test_sin_and_cos_match_numpy():
    x = np.concatenate([np.linspace(-30, 30, 100_001), np.geomspace(1e-9, 1e7, 1000)])
    np.testing.assert_allclose(apply("sin", x), np.sin(x), atol=1e-15, rtol=0)
    np.testing.assert_allclose(apply("cos", x), np.cos(x), atol=1e-15, rtol=0)


def test_distribution_functions_keep_their_relative_accuracy_in_the_tail():
    x = np.linspace(-37, 37, 100_001)
    np.testing.assert_allclose(apply("normal_cdf", x), ndtr(x), rtol=1e-12)
    np.testing.assert_allclose(apply("logistic", 19 * x), expit(19 * x), rtol=2e-15)
