"""A model as the kernel reads it: tables of instructions, terms, nests and edges.

The kernel works on rows of `LANES` values, one lane a case or a person. The first rows hold the parameters.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

LANES = 32  # a power of 2, or LLVM pads the vector
NONE = -1  # in place of a row or a column
IMPOSSIBLE = -1e200  # the logarithm of 0. Finite, so that differences and products with 0 give no NaN.


class Op(enum.IntEnum):
    SUM = 0  # of the terms a to b
    LOAD = 1  # column a
    WHERE = 2
    MULTIPLY = 3
    DIVIDE = 4
    POWER = 5
    BOXCOX = 6
    MIN = 7
    MAX = 8
    LESS = 9
    EQUAL = 10
    EXP = 11
    LOG = 12
    LOG_ALLOCATION = 13
    SQRT = 14
    FLOOR = 15
    SIN = 16
    COS = 17
    NORMAL_CDF = 18
    LOGISTIC = 19
    LOG_LOGISTIC_INTERVAL = 20  # log(F(a) - F(b))
    LOG_NORMAL_INTERVAL = 21


# A bit for each operation that has a derivative in its second argument.
_INTERVALS = (Op.LOG_LOGISTIC_INTERVAL, Op.LOG_NORMAL_INTERVAL)
TWO_SLOPES = sum(1 << each for each in (Op.MULTIPLY, Op.DIVIDE, Op.POWER, Op.BOXCOX, Op.MIN, Op.MAX, *_INTERVALS))


class Kernel(enum.IntEnum):
    """What turns rows into one factor of a case's likelihood, and what it takes from the factor's `a` to `d`."""

    LOGIT = 0  # the leaves a to b, under a root that holds each of them once and whole: the nest c, with d = c + 1
    NETWORK = 1  # the leaves a to b, and the nests c to d
    BIVARIATE_NORMAL = 2  # the rows of two indices and their correlation
    DENSITY = 3  # the row that holds the factor's logarithm


class Sequence(enum.IntEnum):
    """How a person's draws come from the shared points and the person's own bits."""

    DIGITAL_SHIFT = 0
    ROTATION = 1
    HASH = 2
    CONSTANT = 3  # the shared point is the draw


class Distribution(enum.IntEnum):
    NORMAL = 0
    UNIFORM = 1
    TRIANGULAR = 2


def _record(*fields: str) -> np.dtype:
    return np.dtype([(name, np.int32) for name in fields])


INSTRUCTION = _record("op", "out", "a", "b", "c")
TERM = _record("row", "column")  # a row times a column of data, or times 1
LEAF = _record("utility", "available")  # a row and a column
NEST = _record("first", "end", "lambda_")
EDGE = _record("child", "log_allocation", "allocation")  # `allocation` only where it is estimated
# `chosen` is a column, negative where the factor is 1. A choice may be raised to the column `power`.
FACTOR = _record("kernel", "chosen", "power", "a", "b", "c", "d")
DRAW = _record("row", "distribution")
LOADING = _record("leaf", "coefficient", "column")  # a utility holds the coefficient times the column, or times 1
# A segment of zones and options, whose sum is multiplied by the row `lambda_` less the offset.
ZONE_TERM = _record("lambda_", "first_chunk", "end_chunk", "first_option", "end_option", "offset")
# Its `gate` is a column and `available` a row, of which either may rule a zone out. `first` and `end` are products'.
ZONE_OPTION = _record("gate", "available", "first", "end", "first_size", "end_size", "rest")
ZONE_SIZE = _record("coefficient", "first", "end")
ZONE_SUM = _record("pattern", "first", "end")  # over some terms


class Program(NamedTuple):
    """Instructions run in three sections: once an evaluation, once a draw, and once a case and draw."""

    instructions: np.ndarray
    terms: np.ndarray
    presets: np.ndarray  # each row's value before any instruction
    parameters: int
    per_draw: int
    per_case: int
    factors: np.ndarray
    outputs: np.ndarray  # the rows besides the utilities that the factors read
    sensitivity: bool  # no likelihood: the scores measure how far each parameter moves the utilities and outputs
    chosen: int  # the column of the chosen alternative's index, negative in an empty lane


class Network(NamedTuple):
    """Of one factor, or of all. A factor's nodes are its leaves and then its nests, members first and the root last."""

    leaves: np.ndarray
    nests: np.ndarray
    edges: np.ndarray


class Mixing(NamedTuple):
    """The likelihood is averaged over `classes` x `len(points)` nodes. A closed-form model has one."""

    draws: np.ndarray
    points: np.ndarray  # [draw, term], in [1, 2)
    sequence: int
    class_rows: np.ndarray
    first_class: int
    end_class: int
    log_prior: int  # the row of the class's log-probability
    person_densities: np.ndarray  # the rows of the logarithms of factors that a person has once
    coefficients: np.ndarray  # the rows by which alone the draws enter a logit, if they do so linearly
    loadings: np.ndarray
    case_draws: np.ndarray  # positions in `draws`, of terms over whose `case_points` each case is averaged first
    case_points: np.ndarray
    case_bits: int  # a column of random mantissas
    shared_rows: np.ndarray  # the rows outside a case's own instructions to which those pass adjoints


class Tiles(NamedTuple):
    """A group is `LANES` people, with a tile for each of their choices; without a panel, `LANES` cases in one tile."""

    data: np.ndarray  # [tile, column, lane]
    starts: np.ndarray  # each group's first tile, and the number of tiles
    bits: np.ndarray  # [group, term, lane]: random mantissas, in [1, 2)


class ZoneForms(NamedTuple):
    terms: np.ndarray
    options: np.ndarray
    sizes: np.ndarray
    products: np.ndarray  # as `Program.terms`, but each has a column
    inputs: np.ndarray  # the rows that do not depend on the zone, and that what does reads


class ZoneTables(NamedTuple):
    """What a sum over zones reads. A chunk is `LANES` zones, and a pattern is the cases that have the same data."""

    shared: np.ndarray  # [row, chunk, lane]
    own: np.ndarray  # likewise
    scalars: np.ndarray  # [pattern, further parameter]
    rows: np.ndarray  # [pattern, column]: a row of `shared`, or else -1 less a row of `own`
    forms: ZoneForms


class ZoneSpace(NamedTuple):
    """One thread's scratch rows for sums over zones."""

    value: np.ndarray
    adjoint: np.ndarray
    totals: np.ndarray  # the adjoints over all terms of a sum
    data: np.ndarray  # [1, column, lane]: one chunk, for the instructions
    utility: np.ndarray  # [option, ZONE_BATCH, lane], and then the weights
    offered: np.ndarray  # likewise
    sizes: np.ndarray  # [size, ZONE_BATCH, lane], and then the slopes in them
    log_sizes: np.ndarray


class Space(NamedTuple):
    """One thread's scratch rows."""

    value: np.ndarray
    adjoint: np.ndarray
    node: np.ndarray  # [node, NODE_FIELDS, lane]
    edge: np.ndarray  # [edge, EDGE_FIELDS, lane]
    sums: np.ndarray  # [3, parameter or output, lane]: over the chunk, over one group's nodes, and scratch
    batch: np.ndarray  # [parameter and one more, BATCH, lane]: scores that wait for the outer product
    by_case: np.ndarray  # [3, shared row or term, lane]: adjoints from before a case, over its draws, and its shifts
    contrasts: np.ndarray  # [CONTRAST_FIELDS and coefficients, contrast, lane]


NODE_FIELDS, EDGE_FIELDS, CONTRAST_FIELDS = 6, 2, 3
ZONE_BATCH = 31  # chunks, whose scratch rows stay in the first cache
BATCH = 15  # with 16, the rows would all compete for the same few cache lines


def aligned(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = math.prod(shape)
    block = np.zeros(size + 8)
    offset = -block.__array_interface__["data"][0] % 64 // 8
    return block[offset : offset + size].reshape(shape)
