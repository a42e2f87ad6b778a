"""The moments of a random term that has no closed form, such as one that is built on other terms.

The variance of a lognormal comes from draws near twice its `sd`, which plain points hardly reach. So the points are
repeated around each such place, and weighted back: importance sampling from a mixture of normals.
"""

from collections.abc import Callable

import numpy as np

from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, make, number, subtract, walk
from logsum_engine.inference.summaries.points import sobol_points
from logsum_engine.model.distributions import BOUNDED, bounded_quantile
from logsum_engine.model.model import Model

_POINTS = 2**15  # around each place: enough for about three digits
_POINTS_WITH_COVARIATES = 2**10  # for each distinct row, which keeps the error of a deviation near 1%
_MOST_EXPONENTS = 16  # a product of sums of lognormals would have no end of them
_VALUES_AT_A_TIME = 2**18  # 2 MB an array, whatever the number of rows
_FAR = 30.0  # standard deviations, where the density is exp(-450) and a square that outweighs it has no mean
_DIRECTIONS = 64  # in which the tails are tried: enough to meet every orthant of a few draws

Evaluate = Callable[[Node, slice, dict[Node, np.ndarray]], np.ndarray]  # gives [row, point]


def compound_moments(model: Model, value: Node, rows: int, evaluate: Evaluate) -> np.ndarray:
    """[mean, variance and share of positive values, row]. Moments that do not exist are NaN."""
    from scipy.special import ndtri  # slow to import, and latent classes do without

    used = leaves([value], "draw")
    draws, terms = [leaf("draw", index) for index in used], [model.random[index] for index in used]
    standard = ndtri(sobol_points(_POINTS_WITH_COVARIATES if value.has_data else _POINTS, [t.name for t in terms]))
    width = np.sqrt(1 + 2 / len(used))  # wider than the normal, for the tails of products
    exponents = [each for each in _exponents(value) if each is not ZERO]
    divisors = [each.args[1] for each in walk([value]) if each.op == "divide" and leaves(each.args[1:], "draw")]
    far = _FAR * standard[:_DIRECTIONS] / np.linalg.norm(standard[:_DIRECTIONS], axis=1, keepdims=True)

    def at(node: Node, some: slice, normal: np.ndarray) -> np.ndarray:
        """`normal` is [..., point, draw]."""
        shaped = (_shaped(term.distribution, normal[..., index]) for index, term in enumerate(terms))
        return evaluate(node, some, dict(zip(draws, shaped, strict=True)))

    moments = np.zeros((3, rows))
    step = max(_VALUES_AT_A_TIME // len(standard) // (1 + 2 * len(exponents)), 1)
    for first in range(0, rows, step):
        some, centres = slice(first, first + step), [np.zeros((1, 1, len(used)))]
        for exponent in exponents:
            slopes = [derivative(exponent, draw) for draw in draws]
            where = some if any(each.has_data for each in slopes) else slice(1)
            slope = np.stack([at(each, where, np.zeros((1, len(used)))) for each in slopes], axis=-1)
            slope = np.nan_to_num(slope, posinf=0, neginf=0) * [each.distribution not in BOUNDED for each in terms]
            centres += [slope, 2 * slope]
        normal = np.concatenate(np.broadcast_arrays(*(each + width * standard for each in centres)), axis=1)
        densities = sum(np.exp(-np.square((normal - each) / width).sum(axis=-1) / 2) for each in centres)
        weights = np.exp(-np.square(normal).sum(axis=-1) / 2) / densities
        weights /= weights.sum(axis=1, keepdims=True)
        values = at(value, some, normal)
        mean = (weights * values).sum(axis=1)
        moments[:, some] = mean, *((weights * each).sum(axis=1) for each in ((values - mean[:, None]) ** 2, values > 0))
        infinite = (np.log(np.abs(at(value, some, far))) > _FAR**2 / 4).any(axis=1)
        for divisor in divisors:
            signs = np.sign(at(divisor, some, far))
            infinite |= signs.min(axis=1) != signs.max(axis=1)
        moments[:2, some][:, infinite] = np.nan
    return moments


def _shaped(distribution: str, normal: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    if distribution not in BOUNDED:
        return normal
    return bounded_quantile(distribution, np.sign(normal), 2 * ndtr(-np.abs(normal)))


def _exponents(root: Node) -> list[Node]:
    """Each `e` such that a part of the expression grows as `exp(e)` with the draws."""
    known: dict[Node, list[Node]] = {}
    for node in walk([root]):
        parts = [known[each] for each in node.args]
        if node.op == "exp" and leaves([node], "draw"):
            found = [node.args[0]]
        elif node.op in ("multiply", "divide"):
            combine = subtract if node.op == "divide" else lambda left, right: make("add", left, right)
            found = [combine(left, right) for left in parts[0] for right in parts[1]]
        elif node.op in ("power", "boxcox", "sqrt"):
            power = number(0.5) if node.op == "sqrt" else node.args[1]
            found = [each if each is ZERO else make("multiply", power, each) for each in parts[0]]
        else:
            found = [each for part in parts for each in part] if node.op != "log" else []
        known[node] = list(dict.fromkeys(found))[:_MOST_EXPONENTS] or [ZERO]
    return known[root]
