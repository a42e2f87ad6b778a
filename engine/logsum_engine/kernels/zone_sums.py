"""Sums over zones with their gradients. The lanes hold zones, and a case's own data stand among the parameters.

    sum = log sum_t exp((lambda_t - offset_t) L_t)        L_t = log sum_zone sum_option exp(u)
    u = sum coefficient x column + sum coefficient x log(size) + rest        size = sum coefficient x column

Each step runs over a batch of chunks before the next begins, so that the processor overlaps their logarithms and
exponentials. Only the rest, which most models do not have, is left to the instructions, one chunk at a time.
"""

import math
from typing import Any

import numpy as np

from logsum_engine.kernels.elementary import exp_bounded, if_equal, if_less, log_positive, maximum
from logsum_engine.kernels.instructions import call_backward, call_forward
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
from logsum_engine.kernels.tables import IMPOSSIBLE, LANES, ZONE_BATCH, Program, ZoneSpace, ZoneTables

_HEADROOM = 200.0  # a utility may exceed the shift by this much, and its exponential still be far from overflow
_SUMS_AT_A_TIME = 8


def zone_sums(
    program: Program,
    tables: ZoneTables,
    space: ZoneSpace,
    sums: np.ndarray,
    point: np.ndarray,
    queue: np.ndarray,
    results: np.ndarray,
) -> None:
    """Fills `results[sum]` with the gradient and then the value. Threads take sums from `queue`."""
    value, adjoint, count = space.value, space.adjoint, len(point)
    for row in range(count):
        store(value, row, point[row])
    while True:
        first = take_next(queue) * _SUMS_AT_A_TIME
        if first >= len(sums):
            return
        for index in range(first, min(first + _SUMS_AT_A_TIME, len(sums))):
            pattern, following = sums[index].pattern, tables.rows[sums[min(index + 1, len(sums) - 1)].pattern]
            for row in range(count, program.parameters):
                store(value, row, tables.scalars[pattern, row - count])
            call_forward(program, np.intp(0), program.per_draw, space.data, np.intp(0), value)
            top, weights = -math.inf, 0.0
            for position in range(sums[index].first, sums[index].end):
                term = tables.forms.terms[position]
                lambda_ = value[term.lambda_, 0] if value[term.lambda_, 0] > 0 else math.nan
                mass, shift = _term(program, tables, tables.rows[pattern], following, term, space)
                if mass == 0:
                    continue
                log_sum = shift + math.log(mass)
                own = (lambda_ - term.offset) * log_sum
                fade, weight = (math.exp(top - own), 1.0) if own > top else (1.0, math.exp(own - top))
                top, weights = max(top, own), weights * fade + weight
                # The derivatives of all terms add up in the rows that do not depend on the zone.
                factor = weight * (lambda_ - term.offset) / mass
                for row in tables.forms.inputs:
                    store(space.totals, row, load(space.totals, row) * fade + load(adjoint, row) * factor)
                    store(adjoint, row, 0.0)
                add_to(space.totals, term.lambda_, weight * log_sum / LANES)
            for row in tables.forms.inputs:
                store(adjoint, row, load(space.totals, row))
                store(space.totals, row, 0.0)
            call_backward(program, np.intp(0), program.per_draw, space.data, np.intp(0), value, adjoint)
            for row in range(count):
                results[index, row] = total(load(adjoint, row)) / weights
            results[index, count] = top + math.log(weights)
            for row in range(len(adjoint)):
                store(adjoint, row, 0.0)


@part
def _term(
    program: Program, tables: ZoneTables, rows: np.ndarray, following: np.ndarray, term: Any, space: ZoneSpace
) -> tuple[float, float]:
    """`sum exp(u)` as `mass * exp(shift)`. The adjoints get the derivatives of `mass`."""
    options, mass, shift = tables.forms.options[term.first_option : term.end_option], splat(0.0), IMPOSSIBLE
    has_rest = program.per_draw < len(program.instructions)
    for first in range(term.first_chunk, term.end_chunk, ZONE_BATCH):
        count, top = min(ZONE_BATCH, term.end_chunk - first), splat(IMPOSSIBLE)
        if has_rest:
            _rest(program, tables, rows, options, first, count, False, space)
        for index in range(len(options)):
            top = maximum(top, _utilities(tables, rows, options[index], index, first, count, space))
        if any_less(shift + _HEADROOM, top):
            store(space.data, (0, 0), top)
            shift, fade = _raised_shift(shift, space.data[0, 0], tables.forms.inputs, space.adjoint)
            mass *= fade
        below = shift if shift > IMPOSSIBLE else 0.0  # so that what is not available always has a weight of 0
        for index in range(len(options)):
            for chunk in range(count):
                if index == 0:  # the exponentials leave memory idle
                    _prefetch(tables, rows, following, first + chunk + ZONE_BATCH)
                weight = exp_bounded(load(space.utility, (index, chunk)) - below)
                store(space.utility, (index, chunk), weight)
                mass += weight
            _add_slopes(tables, rows, options[index], space.utility[index], first, count, space)
        if has_rest:
            _rest(program, tables, rows, options, first, count, True, space)
    return total(mass), shift


@part
def _utilities(
    tables: ZoneTables, rows: np.ndarray, option: Any, index: int, first: int, count: int, space: ZoneSpace
) -> Lanes:
    """Completes an option's utilities in a batch, and gives the largest in each lane."""
    utility, gate = space.utility[index], rows[option.gate]
    _add_products(tables, rows, option.first, option.end, first, count, option.rest >= 0, space.value, utility)
    for position in range(option.first_size, option.end_size):
        own, sizes, logs = tables.forms.sizes[position], space.sizes[position], space.log_sizes[position]
        _add_products(tables, rows, own.first, own.end, first, count, False, space.value, sizes)
        coefficient = load(space.value, own.coefficient)
        for chunk in range(count):
            size = load(sizes, chunk)
            # The logarithm of any other size is finite but wrong, so that only the utility is spoilt.
            log_size = log_positive(size)
            add_to(utility, chunk, if_less(0.0, size, coefficient * log_size, math.nan))
            store(logs, chunk, log_size)
    top = splat(IMPOSSIBLE)
    for chunk in range(count):
        offered = _cells(tables, gate, first + chunk) if option.available < 0 else load(space.offered, (index, chunk))
        masked = if_equal(offered, 0.0, IMPOSSIBLE, load(utility, chunk))
        store(utility, chunk, masked)
        top = maximum(top, masked)
    return top


@part
def _add_slopes(
    tables: ZoneTables, rows: np.ndarray, option: Any, weights: np.ndarray, first: int, count: int, space: ZoneSpace
) -> None:
    _seed_products(tables, rows, option.first, option.end, first, count, weights, space.adjoint)
    for position in range(option.first_size, option.end_size):
        own, slopes, logs = tables.forms.sizes[position], space.sizes[position], space.log_sizes[position]
        coefficient, by_coefficient = load(space.value, own.coefficient), splat(0.0)
        for chunk in range(count):
            weight = load(weights, chunk)
            by_coefficient += weight * load(logs, chunk)
            store(slopes, chunk, if_equal(weight, 0.0, 0.0, weight * coefficient / load(slopes, chunk)))
        add_to(space.adjoint, own.coefficient, by_coefficient)
        _seed_products(tables, rows, own.first, own.end, first, count, slopes, space.adjoint)


@part
def _prefetch(tables: ZoneTables, rows: np.ndarray, following: np.ndarray, chunk: int) -> None:
    """Beyond the end of the rows, that is the beginning of those of the following sum."""
    is_beyond = chunk >= tables.own.shape[1]
    for column in range(1, len(rows)):
        row = following[column] if is_beyond else rows[column]
        if row >= 0:
            prefetch(tables.shared, (row, chunk - tables.own.shape[1] * is_beyond))


@part
def _cells(tables: ZoneTables, row: int, chunk: int) -> Lanes:
    return load(tables.shared, (row, chunk)) if row >= 0 else load(tables.own, (-1 - row, chunk))


@part
def _add_products(
    tables: ZoneTables,
    rows: np.ndarray,
    first_product: int,
    end_product: int,
    first: int,
    count: int,
    adds_up: bool,
    value: np.ndarray,
    sums: np.ndarray,
) -> None:
    """There is at least one. Unless it `adds_up`, it overwrites the sums."""
    for position in range(first_product, end_product):
        product = tables.forms.products[position]
        coefficient, row = load(value, product.row), rows[product.column]
        for chunk in range(count):
            term = coefficient * _cells(tables, row, first + chunk)
            store(sums, chunk, term + load(sums, chunk) if adds_up or position > first_product else term)


@part
def _seed_products(
    tables: ZoneTables,
    rows: np.ndarray,
    first_product: int,
    end_product: int,
    first: int,
    count: int,
    seeds: np.ndarray,
    adjoint: np.ndarray,
) -> None:
    for position in range(first_product, end_product):
        product = tables.forms.products[position]
        slope, row = splat(0.0), rows[product.column]
        for chunk in range(count):
            slope += load(seeds, chunk) * _cells(tables, row, first + chunk)
        add_to(adjoint, product.row, slope)


@outlined
def _rest(
    program: Program,
    tables: ZoneTables,
    rows: np.ndarray,
    options: np.ndarray,
    first: int,
    count: int,
    backwards: bool,
    space: ZoneSpace,
) -> None:
    """Starts the utilities with what the instructions give, or passes on the weights that have taken their place."""
    value, data, end = space.value, space.data, len(program.instructions)
    for chunk in range(count):
        for column in range(data.shape[1]):
            store(data, (0, column), _cells(tables, rows[column], first + chunk))
        call_forward(program, program.per_draw, end, data, np.intp(0), value)
        for index in range(len(options)):
            option = options[index]
            if option.rest >= 0 and backwards:
                add_to(space.adjoint, option.rest, load(space.utility, (index, chunk)))
            elif option.rest >= 0:
                store(space.utility, (index, chunk), load(value, option.rest))
            if option.available >= 0:
                store(
                    space.offered, (index, chunk), if_equal(load(data, (0, 0)), 0.0, 0.0, load(value, option.available))
                )
        if backwards:
            call_backward(program, program.per_draw, end, data, np.intp(0), value, space.adjoint)


@outlined
def _raised_shift(shift: float, tops: np.ndarray, inputs: np.ndarray, adjoint: np.ndarray) -> tuple[float, float]:
    """The largest utility, and the factor by which all that was added up so far then fades."""
    top = shift
    for lane in range(LANES):
        top = max(top, tops[lane])
    if shift == IMPOSSIBLE:
        return top, 1.0
    for row in inputs:
        store(adjoint, row, load(adjoint, row) * math.exp(shift - top))
    return top, math.exp(shift - top)
