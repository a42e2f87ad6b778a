"""Sums over zones with their gradients. The lanes hold zones, and a case's own data stand among the parameters.

sum = log sum_t exp((lambda_t - offset_t) L_t)        L_t = log sum_zone sum_option exp(u)
"""

import math
from typing import Any

import numpy as np

from logsum_engine.kernels.elementary import exp_bounded, if_equal
from logsum_engine.kernels.instructions import backward, call_backward, call_forward, forward
from logsum_engine.kernels.lanes import (
    Lanes,
    add_to,
    any_less,
    load,
    outlined,
    part,
    prefetch,
    splat,
    store,
    take_next,
    total,
)
from logsum_engine.kernels.tables import IMPOSSIBLE, LANES, Program, ZoneTables

_HEADROOM = 200.0  # a utility may exceed the shift by this much, and its exponential still be far from overflow
_SUMS_AT_A_TIME = 8
_AHEAD = 2  # rows of lanes, that a table's next values take to come from memory


def zone_sums(
    program: Program,
    tables: ZoneTables,
    sums: np.ndarray,
    point: np.ndarray,
    value: np.ndarray,
    adjoint: np.ndarray,
    data: np.ndarray,
    queue: np.ndarray,
    results: np.ndarray,
) -> None:
    """Fills `results[sum]` with the gradient and then the value. Threads take sums from `queue`."""
    count = len(point)
    for row in range(count):
        store(value, row, point[row])
    while True:
        first = take_next(queue) * _SUMS_AT_A_TIME
        if first >= len(sums):
            return
        for index in range(first, min(first + _SUMS_AT_A_TIME, len(sums))):
            pattern = sums[index].pattern
            for row in range(count, program.parameters):
                store(value, row, tables.scalars[pattern, row - count])
            call_forward(program, np.intp(0), program.per_draw, data, np.intp(0), value)
            top, weights = -math.inf, 0.0
            for position in range(sums[index].first, sums[index].end):
                term = tables.terms[position]
                lambda_ = value[term.lambda_, 0] if value[term.lambda_, 0] > 0 else math.nan
                mass, shift = _term(program, tables, pattern, term, lambda_ - term.offset, value, adjoint, data)
                if mass == 0:
                    continue
                log_sum = shift + math.log(mass)
                add_to(adjoint, term.lambda_, log_sum * mass / LANES)
                call_backward(program, np.intp(0), program.per_draw, data, np.intp(0), value, adjoint)
                own = (lambda_ - term.offset) * log_sum
                fade, weight = (math.exp(top - own), 1.0) if own > top else (1.0, math.exp(own - top))
                top, weights = max(top, own), weights * fade + weight
                for row in range(count):
                    results[index, row] = results[index, row] * fade + total(load(adjoint, row)) * (weight / mass)
                for row in range(program.parameters):
                    store(adjoint, row, 0.0)
            for row in range(count):
                results[index, row] /= weights
            results[index, count] = top + math.log(weights)


@part
def _term(
    program: Program,
    tables: ZoneTables,
    pattern: int,
    term: Any,
    factor: float,
    value: np.ndarray,
    adjoint: np.ndarray,
    data: np.ndarray,
) -> tuple[float, float]:
    """`sum exp(u)` as `mass * exp(shift)`. The adjoints get the derivatives of `mass`, times the factor."""
    instructions, options = program.instructions, tables.options[term.first_option : term.end_option]
    mass, shift = splat(0.0), IMPOSSIBLE
    for chunk in range(term.first_chunk, term.end_chunk):
        for column in range(data.shape[1]):
            row = tables.rows[pattern, column]
            if row >= 0:
                store(data, (0, column), load(tables.shared, (row, chunk)))
                prefetch(tables.shared, (row, chunk + _AHEAD))
            else:
                store(data, (0, column), load(tables.own, (-1 - row, chunk)))
        forward(instructions, program.per_draw, len(instructions), program.terms, data, 0, value)
        for option in options:
            utility = _if_offered(option, data, value, load(value, option.utility), IMPOSSIBLE)
            if any_less(shift + _HEADROOM, utility):
                store(adjoint, len(adjoint) - 1, utility)
                shift, fade = _raised_shift(shift, adjoint)
                mass *= fade
            weight = _if_offered(option, data, value, exp_bounded(utility - shift), 0.0)
            mass += weight
            add_to(adjoint, option.utility, weight * factor)
        backward(instructions, program.per_draw, len(instructions), program.terms, data, 0, value, adjoint)
    return total(mass), shift


@part
def _if_offered(option: Any, data: np.ndarray, value: np.ndarray, then: Lanes, otherwise: float) -> Lanes:
    """The first column is 0 in a lane without a zone."""
    offered = load(data, (0, 0))
    if option.available >= 0:
        offered = if_equal(load(value, option.available), 0.0, 0.0, offered)
    return if_equal(offered, 0.0, otherwise, then)


@outlined
def _raised_shift(shift: float, adjoint: np.ndarray) -> tuple[float, float]:
    """The largest utility in the spare last row, and the factor by which all that was added up so far then fades."""
    top = shift
    for lane in range(LANES):
        top = max(top, adjoint[-1, lane])
    fade = math.exp(shift - top)
    if shift > IMPOSSIBLE:
        for row in range(len(adjoint)):
            store(adjoint, row, load(adjoint, row) * fade)
    return top, fade
