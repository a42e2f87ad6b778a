"""The logarithm of the bivariate normal distribution function, with its gradient.

Both methods integrate Plackett's identity: the derivative of the distribution function in the correlation is the
density. Near the centre one Gauss-Legendre rule runs from a correlation of 0, in the manner of Drezner and Wesolowsky.
That sum cancels in the tails, so elsewhere the integral runs from -1, where every term is positive, and the leading
exponential is kept out of the sum so that nothing underflows. The methods agree to rounding where they meet.
"""

import math

import numba
import numpy as np

_ROOT_TWO_PI = math.sqrt(2.0 * math.pi)
_ROOT_HALF = math.sqrt(0.5)
_EXP_SERIES = tuple(1.0 / math.factorial(degree) for degree in range(12, -1, -1))

_ORDER = 16
_NODES = 0.5 * (np.polynomial.legendre.leggauss(_ORDER)[0] + 1.0)
_WEIGHTS = 0.5 * np.polynomial.legendre.leggauss(_ORDER)[1]

# The region where one rule is exact to rounding, and how much of its sum may cancel.
_CENTRAL_LIMIT = 5.0
_CENTRAL_CORRELATION = 0.8
_CENTRAL_CANCELLATION = 1e-2
# The normal density this far out is below the rounding error of its peak.
_NEGLIGIBLE_DEVIATE = 9.0
# Limits are clipped to this, so that their squares stay finite.
_LARGEST_LIMIT = 1e100

_exact = numba.njit(error_model="numpy", nogil=True)
# Reordering a sum is what lets its loop vectorise.
_summing = numba.njit(error_model="numpy", nogil=True, fastmath={"reassoc", "contract"})


@numba.njit(error_model="numpy", nogil=True, fastmath={"contract"})
def _exp(x: float) -> float:
    """exp(x) for x < 700 in a form that vectorises, which `math.exp` does not. It stops falling at exp(-700)."""
    x = max(x, -700.0)
    power = np.rint(x * 1.4426950408889634)
    rest = (x - power * 0.6931471803691238) - power * 1.9082149292705877e-10
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return series * np.int64((np.int32(power) + 1023) << 52).view(np.float64)


@_exact
def _normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-_ROOT_HALF * x)


@_exact
def _mills_ratio(x: float) -> float:
    """The normal distribution function over the density, for x <= 0."""
    if x > -8.0:
        return _ROOT_TWO_PI * math.exp(0.5 * x * x) * _normal_cdf(x)
    fraction = -x
    for depth in range(16, 0, -1):
        fraction = depth / fraction - x
    return 1.0 / fraction


@_summing
def _integral_from_zero(h: float, k: float, end: float) -> float:
    """The density integrated over correlations 2w / (1 + w^2), for w from 0 to `end`."""
    squares = 0.5 * (h * h + k * k)
    product = 2.0 * h * k
    total = 0.0
    for node in range(_ORDER):
        w = end * _NODES[node]
        above = 1.0 + w * w
        below = (1.0 - w * w) * (1.0 - w * w)
        inverse = 1.0 / (above * below)
        total += _WEIGHTS[node] * below * inverse * _exp((product * w - squares * above) * above * above * inverse)
    return total * end / math.pi


@_summing
def _panel(t: float, width: float, y: float, rising: float, falling: float, exponent: float) -> float:
    """The part of `_integral_from_minus_one` between t (1 - width) and t."""
    total = 0.0
    for node in range(_ORDER):
        z = width * _NODES[node]
        drop = z * (rising + falling / (1.0 - z))
        point = t * (1.0 - z)
        total += _WEIGHTS[node] * _exp(exponent + drop * (y - 0.5 * drop)) / (1.0 + point * point)
    return total * t * width


@_exact
def _integral_from_minus_one(u: float, v: float, t: float, y: float) -> float:
    """The integral of exp(-y(s)^2 / 2) / (1 + s^2) over s in (0, t), over exp(-min(y, 0)^2 / 2).

    Here y(s) = v s - u / s, and the argument `y` is y(t). The correlation is (s^2 - 1) / (s^2 + 1). Panels run down
    from t, each as wide as the exponent's slope allows; the integrand has one peak, so an idle panel ends the sum.
    """
    if y > _NEGLIGIBLE_DEVIATE:
        y = _NEGLIGIBLE_DEVIATE
        t = (y + math.sqrt(y * y + 4.0 * u * v)) / (2.0 * v)
    exponent = -0.5 * y * y if y > 0.0 else 0.0
    total = 0.0
    while True:
        rising = v * t
        falling = u / t
        width = 1.0 / (1.7 + (rising + falling) * (0.2 + 0.05 * abs(y)))
        part = _panel(t, width, y, rising, falling, exponent)
        total += part
        drop = width * (rising + falling / (1.0 - width))
        exponent += drop * (y - 0.5 * drop)
        y -= drop
        t *= 1.0 - width
        if not part > 1e-16 * total or (y < 0.0 and exponent < -40.0):
            return total


@_exact
def _interval_over_density(h: float, k: float) -> float:
    """The normal probability of (-k, h) over the density at h, for -k < h < 0."""
    length = h + k
    if length * (1.0 - h) > 1.0:
        return _mills_ratio(h) - math.exp(-0.5 * (k - h) * length) * _mills_ratio(-k)
    total = 0.0
    for node in range(_ORDER):
        x = length * _NODES[node]
        total += _WEIGHTS[node] * math.exp(x * (h - 0.5 * x))
    return total * length


@_exact
def _anywhere(h: float, k: float, rho: float, root: float, a: float, b: float) -> tuple[float, float, float, float]:
    """`log_bivariate_cdf` for h <= k. `a` is k standardised given h, and `b` is h standardised given k."""
    y = a if h + k <= 0.0 else -b
    integral = 2.0 * _integral_from_minus_one(0.5 * abs(h + k), 0.5 * (k - h), (1.0 + rho) / root, y)
    # `mass` is the probability times 2 pi exp(shift), and `lead` is the density of h on the same footing.
    if h + k <= 0.0:
        beyond = min(a, 0.0)
        mass = integral
        lead = 1.0
        log_p = math.log(mass / (2.0 * math.pi)) - 0.5 * (h * h + beyond * beyond)
    else:
        beyond = max(b, 0.0)
        integral *= math.exp(-0.5 * ((k - h) * (k + h) + beyond * beyond))
        if h < 0.0:
            mass = integral + _ROOT_TWO_PI * _interval_over_density(h, k)
            lead = 1.0
            log_p = math.log(mass / (2.0 * math.pi)) - 0.5 * h * h
        else:
            lead = math.exp(-0.5 * h * h)
            integral *= lead / (2.0 * math.pi)
            p = 0.5 * (math.erf(_ROOT_HALF * h) + math.erf(_ROOT_HALF * k)) + integral
            mass = 2.0 * math.pi * p
            log_p = math.log(p) if p < 0.5 else math.log1p(integral - _normal_cdf(-h) - _normal_cdf(-k))
    unit = lead / mass
    if a < 0.0:
        return log_p, unit * _mills_ratio(a), unit * _mills_ratio(b), unit / root
    density = unit * math.exp(-0.5 * a * a)
    if b < 0.0:
        slope_k = density * _mills_ratio(b)
    else:
        slope_k = unit * _ROOT_TWO_PI * math.exp(-0.5 * (k - h) * (k + h)) * _normal_cdf(b)
    return log_p, unit * _ROOT_TWO_PI * _normal_cdf(a), slope_k, density / root


@_exact
def log_bivariate_cdf(h: float, k: float, rho: float) -> tuple[float, float, float, float]:
    """log P(X <= h, Y <= k) for standard normals of correlation rho, then its derivatives in h, k and rho.

    All four are NaN where an argument is NaN or |rho| >= 1.
    """
    if math.isnan(h) or math.isnan(k) or not abs(rho) < 1.0:
        return math.nan, math.nan, math.nan, math.nan
    low = min(max(min(h, k), -_LARGEST_LIMIT), _LARGEST_LIMIT)
    high = min(max(h, k, -_LARGEST_LIMIT), _LARGEST_LIMIT)
    root = math.sqrt((1.0 - rho) * (1.0 + rho))
    # high - rho * low and its mirror image, arranged so that they do not cancel as |rho| nears 1.
    pole = math.copysign(1.0, rho) if abs(rho) > 0.5 else 0.0
    a = (high - pole * low + (pole - rho) * low) / root
    b = (low - pole * high + (pole - rho) * high) / root

    central = low >= -_CENTRAL_LIMIT and high <= _CENTRAL_LIMIT and abs(rho) <= _CENTRAL_CORRELATION
    if central:
        integral = _integral_from_zero(low, high, rho / (1.0 + root))
        if low > 1.0:
            above_low, above_high = _normal_cdf(-low), _normal_cdf(-high)
            shortfall = integral - above_low - above_high + above_low * above_high
            p, log_p = 1.0 + shortfall, math.log1p(shortfall)
        else:
            independent = _normal_cdf(low) * _normal_cdf(high)
            p = independent + integral
            central = p > _CENTRAL_CANCELLATION * independent
            log_p = math.log(p) if central else 0.0
    if central:
        unit = 1.0 / (_ROOT_TWO_PI * p)
        slope_low = unit * math.exp(-0.5 * low * low) * _normal_cdf(a)
        slope_high = unit * math.exp(-0.5 * high * high) * _normal_cdf(b)
        slope_rho = unit * math.exp(-0.5 * (low * low + a * a)) / (_ROOT_TWO_PI * root)
    else:
        log_p, slope_low, slope_high, slope_rho = _anywhere(low, high, rho, root, a, b)
    if h <= k:
        return log_p, slope_low, slope_high, slope_rho
    return log_p, slope_high, slope_low, slope_rho
