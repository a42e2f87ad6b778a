"""Runs a section of the program forwards for values, and backwards for exact derivatives."""

import numpy as np

from logsum_engine.kernels.elementary import (
    absolute,
    boxcox_and_slope,
    exp,
    floor,
    if_equal,
    if_less,
    log,
    log_logistic_interval,
    log_normal_interval,
    logistic_and_slope,
    maximum,
    normal_cdf_and_density,
    sign_of_power,
    sin_and_cos,
    sqrt,
)
from logsum_engine.kernels.lanes import add_to, load, outlined, part, prefetch, splat, store
from logsum_engine.kernels.tables import IMPOSSIBLE, TWO_SLOPES, Op, Program

_CACHED_VALUES = 2**21  # More come from memory. Asking for the next tile bit by bit then saves up to a third.


@part
def forward(
    instructions: np.ndarray, first: int, end: int, terms: np.ndarray, data: np.ndarray, tile: int, value: np.ndarray
) -> None:
    for index in range(first, end):
        step = instructions[index]
        if step.op == Op.SUM:
            result = splat(0.0)
            for position in range(step.a, step.b):
                term = terms[position]
                if term.column < 0:
                    result += load(value, term.row)
                else:
                    result += load(value, term.row) * load(data, (tile, term.column))
            store(value, step.out, result)
        elif step.op == Op.LOAD:
            store(value, step.out, load(data, (tile, step.a)))
        elif step.op == Op.MULTIPLY:
            store(value, step.out, load(value, step.a) * load(value, step.b))
        elif step.op == Op.WHERE:
            test = load(value, step.c)
            picked = if_equal(test, 0.0, load(value, step.b), load(value, step.a))
            store(value, step.out, if_equal(test, test, picked, test))  # keeps a NaN
        else:
            _function(step.op, step.out, step.a, step.b, value)


@outlined
def _function(op: int, out: int, first: int, second: int, value: np.ndarray) -> None:
    """Leaves the result in the row `out`, and its derivatives in both arguments in the two rows that follow."""
    a, b = load(value, first), load(value, second)
    by_b = splat(0.0)
    if op == Op.EXP:
        result = by_a = exp(a)
    elif op == Op.DIVIDE:
        by_a = 1.0 / b
        result = a / b
        by_b = -result * by_a
    elif op == Op.SQRT:
        result = sqrt(a)
        by_a = if_equal(a, 0.0, 0.0, 0.5 / result)  # mostly a parameter times a cell of 0
    elif op == Op.MIN or op == Op.MAX:
        by_a = if_less(a, b, 1.0, 0.0) if op == Op.MIN else if_less(b, a, 1.0, 0.0)
        by_b = 1.0 - by_a
        result = if_equal(a, a, if_equal(by_a, 0.0, b, a), a)
    elif op == Op.LESS or op == Op.EQUAL:
        result = if_less(a, b, 1.0, 0.0) if op == Op.LESS else if_equal(a, b, 1.0, 0.0)
        result, by_a = if_equal(a, a, if_equal(b, b, result, b), a), splat(0.0)
    elif op == Op.FLOOR:
        result, by_a = floor(a), splat(0.0)
    elif op == Op.SIN or op == Op.COS:
        result, by_a = sin_and_cos(a)
        if op == Op.COS:
            result, by_a = by_a, -result
    elif op == Op.NORMAL_CDF:
        result, by_a = normal_cdf_and_density(a)
    elif op == Op.LOGISTIC:
        result, by_a = logistic_and_slope(a)
    elif op == Op.LOG_LOGISTIC_INTERVAL:
        result, by_a, by_b = log_logistic_interval(a, b)
    elif op == Op.LOG_NORMAL_INTERVAL:
        result, by_a, by_b = log_normal_interval(a, b)
    else:
        if op == Op.LOG_ALLOCATION:
            a = if_less(absolute(a), 1e-14, 0.0, a)  # 1 - a - b on its constraint may round below 0
        result = logarithm = log(absolute(a) if op == Op.POWER else a)
        by_a = 1.0 / a
        if op == Op.LOG_ALLOCATION:
            result = maximum(IMPOSSIBLE, logarithm)
            by_a = if_equal(a, 0.0, 0.0, by_a)
        elif op != Op.LOG:
            raised = if_equal(b, 0.0, 1.0, exp(b * logarithm)) * sign_of_power(a, b)
            by_a = if_equal(a, 0.0, if_equal(b, 1.0, 1.0, 0.0), raised * by_a)
            if op == Op.POWER:
                result, by_a, by_b = raised, by_a * b, if_equal(a, 0.0, 0.0, raised * logarithm)
            else:
                result, by_b = boxcox_and_slope(logarithm, b, raised)
    store(value, out, result)
    store(value, out + 1, by_a)
    store(value, out + 2, by_b)


@part
def backward(
    instructions: np.ndarray,
    first: int,
    end: int,
    terms: np.ndarray,
    data: np.ndarray,
    tile: int,
    value: np.ndarray,
    adjoint: np.ndarray,
) -> None:
    """Passes each result's adjoint on to its arguments, and leaves it at 0 for the next pass."""
    for index in range(end - 1, first - 1, -1):
        step = instructions[index]
        seed = load(adjoint, step.out)
        store(adjoint, step.out, 0.0)
        if step.op == Op.SUM:
            for position in range(step.a, step.b):
                term = terms[position]
                if term.column < 0:
                    add_to(adjoint, term.row, seed)
                else:
                    add_to(adjoint, term.row, seed * load(data, (tile, term.column)))
                    if data.size > _CACHED_VALUES:
                        prefetch(data, (tile + 1, term.column))
        elif step.op == Op.WHERE:
            test = load(value, step.c)
            add_to(adjoint, step.a, if_equal(test, 0.0, 0.0, seed))
            add_to(adjoint, step.b, if_equal(test, 0.0, seed, 0.0))
        elif step.op != Op.LOAD:
            by_a, by_b = (step.b, step.a) if step.op == Op.MULTIPLY else (step.out + 1, step.out + 2)
            # An unavailable alternative has no adjoint, and its derivative may be anything.
            add_to(adjoint, step.a, if_equal(seed, 0.0, 0.0, seed * load(value, np.intp(by_a))))
            if TWO_SLOPES >> step.op & 1:
                add_to(adjoint, step.b, if_equal(seed, 0.0, 0.0, seed * load(value, np.intp(by_b))))


# The same as calls, for where they run seldom: every inlined copy adds to the compilation.


@outlined
def call_forward(program: Program, first: int, end: int, data: np.ndarray, tile: int, value: np.ndarray) -> None:
    forward(program.instructions, first, end, program.terms, data, tile, value)


@outlined
def call_backward(
    program: Program, first: int, end: int, data: np.ndarray, tile: int, value: np.ndarray, adjoint: np.ndarray
) -> None:
    backward(program.instructions, first, end, program.terms, data, tile, value, adjoint)
