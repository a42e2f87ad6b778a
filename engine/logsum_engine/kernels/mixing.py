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
from logsum_engine.kernels.lanes import load, part, store
from logsum_engine.kernels.tables import Distribution, Mixing, Sequence

_EDGE = 2.0**-34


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
        if term.distribution == Distribution.NORMAL:
            z = normal_quantile(minimum(maximum(u, _EDGE), 1.0 - _EDGE))
        elif term.distribution == Distribution.UNIFORM:
            z = 2.0 * u - 1.0
        else:
            z = (1.0 - sqrt(2.0 * minimum(u, 1.0 - u))) * if_less(u, 0.5, -1.0, 1.0)
        store(value, term.row, z)
