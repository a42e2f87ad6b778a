"""Sets the rows of one node of the mixture: a latent class and a draw. No draw is ever stored."""

import numpy as np

from logsum_engine.kernels.elementary import (
    hash_mantissa,
    if_less,
    maximum,
    minimum,
    normal_quantile,
    sqrt,
    xor_mantissas,
)
from logsum_engine.kernels.lanes import Lanes, load, outlined, part, splat, store
from logsum_engine.kernels.tables import Distribution, Mixing, Sequence

_EDGE = 2.0**-34  # as far as `normal_quantile` is accurate
_BEFORE, _WEIGHTED, _SHIFT = range(3)  # the planes of `Space.by_case`


@part
def set_class(mixing: Mixing, current: int, value: np.ndarray) -> None:
    for index in range(len(mixing.class_rows)):
        store(value, mixing.class_rows[index], 1.0 if index == current else 0.0)


@part
def set_draws(mixing: Mixing, draw: int, bits: np.ndarray, group: int, value: np.ndarray) -> None:
    """Everyone shares the points, and each person's own bits randomise them."""
    for index in range(len(mixing.draws)):
        term, point = mixing.draws[index], mixing.points[draw, index]
        if mixing.sequence == Sequence.CONSTANT:
            store(value, term.row, point)
            continue
        own = load(bits, (group, index))
        if mixing.sequence == Sequence.ROTATION:
            u = own + (point - 2.0)
            u = if_less(u, 1.0, u, u - 1.0)
        elif mixing.sequence == Sequence.HASH:
            u = hash_mantissa(xor_mantissas(own, point)) - 1.0
        else:
            u = xor_mantissas(own, point) - 1.0
        store(value, term.row, _standard_draw(term.distribution, u))


@part
def _standard_draw(distribution: int, u: Lanes) -> Lanes:
    if distribution == Distribution.NORMAL:
        return normal_quantile(minimum(maximum(u, _EDGE), 1.0 - _EDGE))
    if distribution == Distribution.UNIFORM:
        return 2.0 * u - 1.0
    return (1.0 - sqrt(2.0 * minimum(u, 1.0 - u))) * if_less(u, 0.5, -1.0, 1.0)


@outlined
def begin_case(
    mixing: Mixing, draw: int, data: np.ndarray, tile: int, adjoint: np.ndarray, by_case: np.ndarray
) -> None:
    """Sets the adjoints so far aside, and shifts the case's points anew for each case and each draw of the person."""
    for index in range(len(mixing.shared_rows)):
        store(by_case, (_BEFORE, index), load(adjoint, mixing.shared_rows[index]))
        store(by_case, (_WEIGHTED, index), 0.0)
        store(adjoint, mixing.shared_rows[index], 0.0)
    own = load(data, (tile, mixing.case_bits))
    for index in range(len(mixing.case_draws)):
        salt = hash_mantissa(splat(mixing.points[draw, mixing.case_draws[index]]))
        store(by_case, (_SHIFT, index), hash_mantissa(xor_mantissas(own, salt)))


@part
def set_case_draws(mixing: Mixing, draw: int, by_case: np.ndarray, value: np.ndarray) -> None:
    for index in range(len(mixing.case_draws)):
        term = mixing.draws[mixing.case_draws[index]]
        u = xor_mantissas(load(by_case, (_SHIFT, index)), mixing.case_points[draw, index]) - 1.0
        store(value, term.row, _standard_draw(term.distribution, u))


@part
def add_case_draw(mixing: Mixing, fade: Lanes, weight: Lanes, adjoint: np.ndarray, by_case: np.ndarray) -> None:
    """The score of a mean of likelihoods is the mean of their scores, weighted by those likelihoods."""
    for index in range(len(mixing.shared_rows)):
        row = mixing.shared_rows[index]
        store(by_case, (_WEIGHTED, index), fade * load(by_case, (_WEIGHTED, index)) + weight * load(adjoint, row))
        store(adjoint, row, 0.0)


@part
def end_case(mixing: Mixing, mass: Lanes, adjoint: np.ndarray, by_case: np.ndarray) -> None:
    for index in range(len(mixing.shared_rows)):
        mean = load(by_case, (_WEIGHTED, index)) / mass
        store(adjoint, mixing.shared_rows[index], load(by_case, (_BEFORE, index)) + mean)
