"""A short way through the usual mixed logit, whose utilities are linear in what the draws change.

A contrast is an alternative's utility less the chosen one's. Its fixed part and its slopes are laid out once for a
group, so that a draw costs only the random terms and one exponential for each alternative that was not chosen.
"""

import math

import numpy as np

from logsum_engine.kernels.elementary import exp_bounded, if_equal, if_less, maximum
from logsum_engine.kernels.instructions import backward, call_backward, call_forward, forward
from logsum_engine.kernels.lanes import Lanes, add_to, any_less, load, outlined, part, splat, store
from logsum_engine.kernels.mixing import set_draws
from logsum_engine.kernels.network import kept_in_range, leaf_utility
from logsum_engine.kernels.tables import CONTRAST_FIELDS, IMPOSSIBLE, Mixing, Program, Tiles

# The planes of `table[plane, contrast]`. After them come the slopes in each of `mixing.coefficients`.
FIXED = 0
SHARE = 1  # the alternative's probability under this draw
MEAN_SHARE = 2  # the same, times the unit's likelihood and summed over draws

_LARGEST = 200.0  # beyond it a probability could underflow


@outlined
def by_contrasts(
    program: Program,
    leaves: np.ndarray,
    mixing: Mixing,
    tiles: Tiles,
    group: int,
    value: np.ndarray,
    adjoint: np.ndarray,
    table: np.ndarray,
) -> tuple[Lanes, Lanes, bool]:
    """Each unit's likelihood summed over draws, as `mass * exp(shift)`, with `mass` times its score in the adjoints.

    Gives False, and leaves the adjoints at 0, where a contrast is too large.
    """
    instructions, terms, data, rows = program.instructions, program.terms, tiles.data, mixing.coefficients
    first, end = tiles.starts[group], tiles.starts[group + 1]
    count = (end - first) * (len(leaves) - 1)
    _lay_out(program, leaves, mixing, data, first, end, value, table)
    mass = shift = splat(0.0)
    for draw in range(len(mixing.points)):
        set_draws(mixing, draw, tiles.bits, group, value)
        forward(instructions, program.per_draw, program.per_case, terms, data, first, value)
        if not _exponentiate(rows, count, value, table):
            adjoint[:] = 0.0
            return mass, shift, False
        product, offset = _normalise(count, len(leaves) - 1, table)
        for row in mixing.person_densities:
            offset += load(value, row)
        if draw == 0:
            shift = offset
        if any_less(shift, offset):
            top = maximum(shift, offset)
            fade = exp_bounded(shift - top)
            mass, shift = mass * fade, top
            for row in range(len(adjoint)):
                store(adjoint, row, load(adjoint, row) * fade)
            for contrast in range(count):
                store(table, (MEAN_SHARE, contrast), load(table, (MEAN_SHARE, contrast)) * fade)
        if any_less(offset, shift):
            product *= exp_bounded(offset - shift)
        mass += product + 0.0 * offset  # keeps a NaN
        for contrast in range(count):
            add_to(table, (MEAN_SHARE, contrast), product * load(table, (SHARE, contrast)))
        for index in range(len(rows)):
            slope = splat(0.0)
            for contrast in range(count):
                slope -= load(table, (SHARE, contrast)) * load(table, (CONTRAST_FIELDS + index, contrast))
            add_to(adjoint, rows[index], product * slope)
        for row in mixing.person_densities:
            add_to(adjoint, row, product)
        backward(instructions, program.per_draw, program.per_case, terms, data, first, value, adjoint)
    _back_through_fixed_parts(program, leaves, rows, data, first, end, value, adjoint, table)
    return mass, shift, True


@part
def _exponentiate(rows: np.ndarray, count: int, value: np.ndarray, table: np.ndarray) -> bool:
    top = splat(-math.inf)
    for contrast in range(count):
        lead = load(table, (FIXED, contrast))
        for index in range(len(rows)):
            lead += load(value, rows[index]) * load(table, (CONTRAST_FIELDS + index, contrast))
        top = maximum(lead, top)
        store(table, (SHARE, contrast), exp_bounded(lead))
    return not any_less(_LARGEST, top)


@part
def _normalise(count: int, others: int, table: np.ndarray) -> tuple[Lanes, Lanes]:
    """The probability of all of a unit's choices, as `product * exp(offset)`."""
    product, offset = splat(1.0), splat(0.0)
    for first in range(0, count, others):
        weights = splat(1.0)
        for contrast in range(first, first + others):
            weights += load(table, (SHARE, contrast))
        probability = 1.0 / weights
        for contrast in range(first, first + others):
            store(table, (SHARE, contrast), load(table, (SHARE, contrast)) * probability)
        product, offset = kept_in_range(product * probability, offset)
    return product, offset


@part
def _lay_out(
    program: Program,
    leaves: np.ndarray,
    mixing: Mixing,
    data: np.ndarray,
    first: int,
    end: int,
    value: np.ndarray,
    table: np.ndarray,
) -> None:
    """A tile's contrasts are those of the leaves in order, with the chosen one left out."""
    for row in mixing.coefficients:
        store(value, row, 0.0)
    others = len(leaves) - 1
    for tile in range(first, end):
        call_forward(program, program.per_case, len(program.instructions), data, tile, value)
        chosen, base = load(data, (tile, program.chosen)), (tile - first) * others
        # SHARE is still free, and holds each leaf's own number for a moment. The table has room for one more.
        for index in range(len(leaves)):
            store(table, (SHARE, index), leaf_utility(leaves[index], data, tile, value))
        _subtract_chosen(chosen, others, FIXED, base, table)
        for contrast in range(base, base + others):
            store(table, (FIXED, contrast), if_less(chosen, 0.0, IMPOSSIBLE, load(table, (FIXED, contrast))))
            store(table, (MEAN_SHARE, contrast), 0.0)
        for position in range(len(mixing.coefficients)):
            for index in range(len(leaves)):
                store(table, (SHARE, index), 0.0)
            for loading in mixing.loadings:
                if loading.coefficient == position:
                    slope = splat(1.0) if loading.column < 0 else load(data, (tile, loading.column))
                    if leaves[loading.leaf].available >= 0:
                        slope *= load(data, (tile, leaves[loading.leaf].available))
                    add_to(table, (SHARE, loading.leaf), if_less(chosen, 0.0, 0.0, slope))
            _subtract_chosen(chosen, others, CONTRAST_FIELDS + position, base, table)


@part
def _subtract_chosen(chosen: Lanes, others: int, plane: int, base: int, table: np.ndarray) -> None:
    own = splat(0.0)
    for index in range(others + 1):
        own = if_equal(chosen, index, load(table, (SHARE, index)), own)
    for index in range(others):
        other = if_less(index, chosen, load(table, (SHARE, index)), load(table, (SHARE, index + 1)))
        store(table, (plane, base + index), other - own)


@part
def _back_through_fixed_parts(
    program: Program,
    leaves: np.ndarray,
    rows: np.ndarray,
    data: np.ndarray,
    first: int,
    end: int,
    value: np.ndarray,
    adjoint: np.ndarray,
    table: np.ndarray,
) -> None:
    others = len(leaves) - 1
    for tile in range(first, end):
        call_forward(program, program.per_case, len(program.instructions), data, tile, value)
        chosen, base = load(data, (tile, program.chosen)), (tile - first) * others
        rest = splat(0.0)
        for index in range(others):
            share = load(table, (MEAN_SHARE, base + index))
            add_to(adjoint, leaves[index].utility, if_less(index, chosen, -share, 0.0))
            add_to(adjoint, leaves[index + 1].utility, if_less(index, chosen, 0.0, -share))
            rest += share
        for index in range(len(leaves)):
            add_to(adjoint, leaves[index].utility, if_equal(chosen, index, rest, 0.0))
        call_backward(program, program.per_case, len(program.instructions), data, tile, value, adjoint)
    for row in rows:  # the draws have had their share
        store(adjoint, row, 0.0)
    call_backward(program, np.intp(0), program.per_draw, data, first, value, adjoint)
