"""Branch-free elementary functions of a row. Numba would call the C library one value at a time."""

import math
from typing import Any

from logsum_engine.kernels.lanes import Vector, lanewise

# Polynomials, highest power first, fitted by Chebyshev approximation.
# fmt: off
_EXP = (  # (exp(r) - 1 - r) / r^2 for |r| <= log(2) / 2
    2.510038549551032e-08, 2.7620088445409746e-07, 2.7557268459997064e-06, 2.4801521295954376e-05,
    0.00019841269863053618, 0.0013888888917213717, 0.008333333333330062, 0.04166666666662413,
    0.16666666666666669, 0.5000000000000001,
)
_LOG = (  # (2 atanh(s) / s - 2) / s^2 in s^2, for |s| <= 0.172
    0.14616585424888623, 0.15331710618210773, 0.18182889455674947, 0.22222211130259878, 0.2857142862600327,
    0.39999999999899444, 0.666666666666667,
)
_QUANTILE = (  # the normal quantile over 2u - 1, in 24 / (9 - log(4u(1 - u))) - 1.7
    -0.001088307514826921, -0.004360279131672357, 0.014474013283867354, 0.008202929006076049,
    -0.03421975021934047, -0.030180904853203433, 0.09023195791639811, 0.011686277196736618,
    -0.05988404685133126, -0.17830143425356587, 0.31109684325363157, -0.1584809171012148,
    0.7609590994158406, -2.4897859955259576, 2.9767129119577933,
)
_NORMAL_TAIL = (  # (a + 5) exp(a^2 / 2) times the normal probability beyond a, in (a - 5) / (a + 5), for a <= 40
    2.2061860857956886e-09, 7.573702456952603e-09, -1.0623937439932971e-08, -6.65400740125251e-08,
    4.385236079192329e-08, 4.343124300104718e-07, -3.376318795644607e-07, -2.770264894685992e-06,
    3.981274923141603e-06, 1.6681694446690882e-05, -4.976288868029808e-05, -5.937586780212169e-05,
    0.0005448990707733159, -0.0007978693739469138, -0.0029933767701593532, 0.020795066797416595,
    -0.06911863870640436, 0.16502036617051113, -0.31353315667129955, 0.49530561596997386, -0.6653825028900567,
    0.769193049750063,
)
# fmt: on
_FAR_NORMAL_TAIL = (-945.0, 105.0, -15.0, 3.0, -1.0, 1.0)  # a times Mills's ratio, in 1 / a^2, for a >= 40
# Taylor series of sin(r) / r and cos(r) in r^2, exact to rounding for |r| <= pi / 2.
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(12)))
_PI_PARTS = 3.141592651605606, 1.9841871583270443e-09, 1.034036596358821e-18  # the first two have 30 bits each
_LARGEST_ANGLE = 1e14  # beyond it, neighbouring doubles are too far apart to follow a wave
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a whole number in the low bits
_ONE_BITS, _ROOT_HALF_BITS, _TWO_52_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000
_MANTISSA = 2**52 - 1


def _polynomial(x: Vector, coefficients: tuple[float, ...]) -> Vector:
    """By Estrin's scheme. Horner's has a few steps less, but each waits for the one before."""
    parts: list[Any] = list(reversed(coefficients))
    while len(parts) > 1:
        parts = [x * parts[at + 1] + parts[at] if at + 1 < len(parts) else parts[at] for at in range(0, len(parts), 2)]
        x = x * x
    return parts[0]


@lanewise
def maximum(a: Vector, b: Vector) -> Vector:
    """NaN in `b` is kept."""
    return (a > b).pick(a, b)


@lanewise
def minimum(a: Vector, b: Vector) -> Vector:
    """NaN in `b` is kept."""
    return (a < b).pick(a, b)


@lanewise
def if_less(a: Vector, b: Vector, then: Vector, otherwise: Vector) -> Vector:
    return (a < b).pick(then, otherwise)


@lanewise
def if_equal(a: Vector, b: Vector, then: Vector, otherwise: Vector) -> Vector:
    return a.equals(b).pick(then, otherwise)


@lanewise
def absolute(x: Vector) -> Vector:
    return abs(x)


@lanewise
def sqrt(x: Vector) -> Vector:
    return x.sqrt()


@lanewise
def floor(x: Vector) -> Vector:
    return x.floor()


@lanewise
def exp_bounded(x: Vector) -> Vector:
    """For x <= 709. Below -708 it is 0, so that no slow denormal number arises."""
    shifted = x * (1 / math.log(2)) + (_ROUNDER + 1023)
    k = shifted - (_ROUNDER + 1023)
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    power = (shifted.bits() << 52).doubles()
    return (x < -708.0).pick(0.0, (r * r * _polynomial(r, _EXP) + r) * power + power)


@lanewise
def exp(x: Vector) -> Vector:
    return (x > 709.0).pick(math.inf, exp_bounded(x))


@lanewise
def log_positive(x: Vector) -> Vector:
    """For finite, normal, positive x. Anything else gives a meaningless number."""
    moved = x.bits() + (_ONE_BITS - _ROOT_HALF_BITS)
    k = ((moved >> 52) | _TWO_52_BITS).doubles() - (2.0**52 + 1023)
    f = ((moved & _MANTISSA) + _ROOT_HALF_BITS).doubles() - 1.0
    s = f / (f + 2.0)
    square = s * s
    return k * math.log(2) + (f - s * (f - square * _polynomial(square, _LOG)))


@lanewise
def log(x: Vector) -> Vector:
    tiny = x < 1e-300
    inside = log_positive(tiny.pick(x * 2.0**100, x)) - tiny.pick(100 * math.log(2), 0.0)
    return (x > 0.0).pick((x < math.inf).pick(inside, x), x.equals(0.0).pick(-math.inf, math.nan))


@lanewise
def sign_of_power(base: Vector, exponent: Vector) -> Vector:
    """`base ** exponent` over `abs(base) ** exponent`."""
    rounded = exponent + _ROUNDER
    parity = ((rounded.bits() << 63) | _ONE_BITS).doubles()
    return (base < 0.0).pick((rounded - _ROUNDER).equals(exponent).pick(parity, math.nan), 1.0)


@lanewise
def boxcox_and_slope(log_base: Vector, power: Vector, raised: Vector) -> tuple[Vector, Vector]:
    """`(raised - 1) / power` and its derivative in the power, by series where they would cancel."""
    t = power * log_base
    near = abs(t) < 0.34
    remainder = _polynomial(t, _EXP)
    far = (raised - 1.0) / power
    value = near.pick(log_base * (1.0 + t * remainder), far)
    weighted = raised.equals(0.0).pick(0.0, raised * log_base)
    return value, near.pick(log_base * log_base * (1.0 + (t - 1.0) * remainder), (weighted - far) / power)


@lanewise
def sin_and_cos(x: Vector) -> tuple[Vector, Vector]:
    """From x = k pi + r, where an odd k turns both signs."""
    shifted = x * (1 / math.pi) + _ROUNDER
    k, r = shifted - _ROUNDER, x
    for part in _PI_PARTS:
        r = r - k * part
    sign = (abs(x) < _LARGEST_ANGLE).pick(((shifted.bits() << 63) | _ONE_BITS).doubles(), math.nan)
    return sign * r * _polynomial(r * r, _SIN), sign * _polynomial(r * r, _COS)


@lanewise
def normal_cdf_and_density(x: Vector) -> tuple[Vector, Vector]:
    """The lower tail keeps its relative accuracy, so that its logarithm is right too."""
    a = minimum(x.like(40.0), abs(x))
    bell, inverse = exp_bounded(-0.5 * a * a), 1.0 / (a + 5.0)
    tail = bell * inverse * _polynomial((a - 5.0) * inverse, _NORMAL_TAIL)
    return (x < 0.0).pick(tail, 1.0 - tail), bell * (1 / math.sqrt(2 * math.pi))


@lanewise
def logistic_and_slope(x: Vector) -> tuple[Vector, Vector]:
    odds = exp_bounded(-abs(x))
    larger = 1.0 / (1.0 + odds)
    return (x < 0.0).pick(odds * larger, larger), odds * larger * larger


@lanewise
def log_logistic_interval(upper: Vector, lower: Vector) -> tuple[Vector, Vector, Vector]:
    """`log(F(upper) - F(lower))` and both slopes, from `F(upper) F(-lower) (1 - exp(lower - upper))`."""
    gap = minimum(upper.like(0.0), lower - upper)
    ratio = exp_bounded(gap)
    rest = (gap > -0.34).pick(-gap - gap * gap * _polynomial(gap, _EXP), 1.0 - ratio)
    upper_odds, lower_odds = exp_bounded(-abs(upper)), exp_bounded(-abs(lower))
    inverse = 1.0 / ((1.0 + upper_odds) * (1.0 + lower_odds))
    above = (upper < 0.0).pick(1.0, upper_odds) * (1.0 + lower_odds) * inverse
    below = (lower < 0.0).pick(lower_odds, 1.0) * (1.0 + upper_odds) * inverse
    exponent, narrowness = (upper < 0.0).pick(upper, 0.0) - (lower > 0.0).pick(lower, 0.0), ratio / rest
    return exponent + log(rest * inverse), above + narrowness, -below - narrowness


def _scaled_normal_tail(a: Vector) -> Vector:
    """`exp(a^2 / 2)` times the normal probability beyond a, for a >= 0."""
    far = a > 40.0
    inverse = 1.0 / far.pick(a, a + 5.0)
    asymptote = _polynomial(inverse * inverse, _FAR_NORMAL_TAIL) * (1 / math.sqrt(2 * math.pi))
    return inverse * far.pick(asymptote, _polynomial((a - 5.0) * inverse, _NORMAL_TAIL))


@lanewise
def log_normal_interval(upper: Vector, lower: Vector) -> tuple[Vector, Vector, Vector]:
    """`log(F(upper) - F(lower))` and both slopes. The interval is mirrored to the left, where F keeps its digits."""
    mirrored = upper + lower > 0.0
    near, far = mirrored.pick(-lower, upper), mirrored.pick(-upper, lower)
    in_tail = near < 0.0
    exponent = in_tail.pick(-0.5 * near * near, 0.0)  # kept out of both terms, which would underflow
    near_bell = in_tail.pick(1.0, exp_bounded(-0.5 * near * near))
    far_bell = near_bell * exp_bounded(minimum(near.like(0.0), 0.5 * (near - far) * (near + far)))
    near_tail = near_bell * _scaled_normal_tail(abs(near))
    mass = in_tail.pick(near_tail, 1.0 - near_tail) - far_bell * _scaled_normal_tail(abs(far))
    mass = (lower < upper).pick(mass, 0.0 * mass)
    unit = (1 / math.sqrt(2 * math.pi)) / mass
    by_upper, by_lower = mirrored.pick(far_bell, near_bell), mirrored.pick(near_bell, far_bell)
    return exponent + log(mass), by_upper * unit, -by_lower * unit


@lanewise
def normal_quantile(u: Vector) -> Vector:
    """To 1e-7, for u from 2^-34 to 1 - 2^-34."""
    return (2.0 * u - 1.0) * _polynomial(24.0 / (9.0 - log_positive(4.0 * u * (1.0 - u))) - 1.7, _QUANTILE)


@lanewise
def xor_mantissas(a: Vector, b: Vector) -> Vector:
    """Of numbers in [1, 2)."""
    return ((a.bits() ^ b.bits()) | _ONE_BITS).doubles()


@lanewise
def hash_mantissa(x: Vector) -> Vector:
    """A number in [1, 2) from the SplitMix64 finaliser."""
    bits = x.bits()
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB
    return (((bits ^ (bits >> 31)) >> 12) | _ONE_BITS).doubles()
