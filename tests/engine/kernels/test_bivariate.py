import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from logsum_engine.kernels.bivariate import log_bivariate_cdf


def log_normal_cdf(x):
    return mpmath.log(mpmath.ncdf(x))


def reference(h, k, rho):
    """Integrates the density of X times P(Y <= k | X), a different formula from the kernel's, in 40 digits."""
    with mpmath.workdps(40):
        h, k, rho = mpmath.mpf(h), mpmath.mpf(k), mpmath.mpf(rho)
        root = mpmath.sqrt(1 - rho**2)

        def log_integrand(x):
            return -(x**2) / 2 + log_normal_cdf((k - rho * x) / root)

        # The integrand is log-concave and changes fast only at the limit, at its peak and at the step.
        features = {h, *(x for x in (0, rho * k, k / rho) if x < h)}
        top = max(log_integrand(x) for x in features)
        finest = root**2 / (1 + abs(h) + abs(k))
        steps = [finest * 4**power for power in range(int(mpmath.log(60 / finest, 4)) + 1)]
        cuts = sorted(
            features | {x + sign * d for x in features for d in steps for sign in (-1, 1) if x + sign * d < h}
        )
        heights = [log_integrand(x) - top for x in cuts]
        nodes, weights = np.polynomial.legendre.leggauss(20)
        total = mpmath.fsum(
            (right - left) / 2 * weight * mpmath.exp(log_integrand(left + (right - left) * (node + 1) / 2) - top)
            for (left, right), ends in zip(itertools.pairwise(cuts), itertools.pairwise(heights), strict=True)
            if max(ends) > -45
            for node, weight in zip(map(mpmath.mpf, nodes), map(mpmath.mpf, weights), strict=True)
        )
        log_p = top + mpmath.log(total / mpmath.sqrt(2 * mpmath.pi))
        a, b = (k - rho * h) / root, (h - rho * k) / root
        numerators = (
            mpmath.npdf(h) * mpmath.ncdf(a),
            mpmath.npdf(k) * mpmath.ncdf(b),
            mpmath.npdf(h) * mpmath.npdf(a) / root,
        )
        return [float(log_p), *(float(numerator / mpmath.exp(log_p)) for numerator in numerators)]


NEAR_ONE = 1 - 1e-9


@pytest.mark.parametrize(
    ("h", "k", "rho"),
    [
        (0.3, -1.2, 0.4),
        (-4.9, -4.9, 0.79),
        (-3.0, -2.0, -0.7),
        (1.5, 0.5, -0.95),
        (-40.0, -40.0, 0.5),
        (-40.0, -38.0, -0.5),
        (-40.0, 3.0, 0.1),
        (-40.0, 3.0, -0.3),
        (-300.0, -1000.0, 0.3),
        (-40.0, 40.000001, -0.999),
        (-40.0, 40.01, -NEAR_ONE),
        (-12.0, 15.0, -0.9),
        (-40.0, -40.0, NEAR_ONE),
        (-40.0, -40.0, -NEAR_ONE),
        (-1.0, 1.0, -NEAR_ONE),
        (-1.0, 0.9999, -NEAR_ONE),
        (0.5, 0.50002, NEAR_ONE),
        (1e-7, 2e-7, -NEAR_ONE),
    ],
)
def test_value_and_gradient_match_high_precision_quadrature(h, k, rho):
    assert log_bivariate_cdf(h, k, rho) == pytest.approx(reference(h, k, rho), rel=1e-11, abs=1e-300)


def test_ordinary_values_match_scipy():
    for h, k, rho in np.random.default_rng(1).uniform([-3, -3, -0.99], [3, 3, 0.99], (200, 3)):
        expected = stats.multivariate_normal.cdf([h, k], cov=[[1, rho], [rho, 1]])
        assert math.exp(log_bivariate_cdf(h, k, rho)[0]) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("rho", [-NEAR_ONE, -0.9, -0.3, 0.5, 0.99, NEAR_ONE])
def test_the_quadrant_at_the_origin_has_its_closed_form(rho):
    assert log_bivariate_cdf(0.0, 0.0, rho)[0] == pytest.approx(math.log(math.acos(-rho) / (2 * math.pi)), rel=1e-13)


def test_without_correlation_it_is_two_probits():
    for h, k in itertools.product([-1e6, -200.0, -9.0, -2.0, 0.0, 0.7, 4.0, 8.0, 30.0], repeat=2):
        hazards = [math.sqrt(2 / math.pi) / special.erfcx(-x / math.sqrt(2)) for x in (h, k)]
        expected = [special.log_ndtr(h) + special.log_ndtr(k), *hazards, hazards[0] * hazards[1]]
        assert log_bivariate_cdf(h, k, 0.0) == pytest.approx(expected, rel=1e-11, abs=1e-300)


def test_two_quadrants_add_up_to_a_margin_at_every_scale():
    random = np.random.default_rng(2)
    for _ in range(5000):
        h, k = random.normal(size=2) * 10 ** random.uniform(-3, 2)
        rho = random.choice([-1, 1]) * (1 - 10 ** -random.uniform(0, random.choice([1, 9])))
        both = np.logaddexp(log_bivariate_cdf(h, k, rho)[0], log_bivariate_cdf(h, -k, -rho)[0])
        assert both == pytest.approx(special.log_ndtr(h), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize(
    "point",
    [(-5.0, -4.0, 0.7), (-1.0, 5.0, -0.6), (0.4, -0.9, 0.8), (-0.2, 0.1, -0.8), (-6.0, 6.0, -0.9), (0.0, 2.0, 0.9)],
)
def test_nothing_jumps_where_the_method_changes(point):
    below, above = (log_bivariate_cdf(*np.nextafter(point, side)) for side in (-np.inf, np.inf))
    assert below == pytest.approx(above, rel=1e-12, abs=0)


def test_an_infinite_limit_leaves_the_other_margin():
    expected = (special.log_ndtr(-2.0), stats.norm.pdf(2.0) / stats.norm.cdf(-2.0), 0.0, 0.0)
    assert log_bivariate_cdf(-2.0, math.inf, -0.6) == pytest.approx(expected, rel=1e-13)
    assert log_bivariate_cdf(math.inf, math.inf, 0.6) == (0.0, 0.0, 0.0, 0.0)
    assert math.exp(log_bivariate_cdf(-math.inf, 1.0, 0.6)[0]) == 0.0


@pytest.mark.parametrize(
    "point", [(0.0, 0.0, 1.0), (0.0, 0.0, -1.5), (math.nan, 0.0, 0.0), (0.0, math.nan, 0.0), (0.0, 0.0, math.nan)]
)
def test_undefined_arguments_give_nan(point):
    assert np.isnan(log_bivariate_cdf(*point)).all()
