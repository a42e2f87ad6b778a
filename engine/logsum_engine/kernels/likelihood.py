"""The log-likelihood of every family, with its gradient or its scores."""

import numpy as np

from logsum_engine.kernels.elementary import exp_bounded, if_equal, log, log_positive, maximum
from logsum_engine.kernels.heads import head
from logsum_engine.kernels.instructions import backward, forward
from logsum_engine.kernels.lanes import Lanes, add_to, any_less, load, outlined, part, splat, store, take_next, total
from logsum_engine.kernels.mixing import set_class, set_draws
from logsum_engine.kernels.network import SMALL
from logsum_engine.kernels.tables import Mixing, Network, Program, Space, Tiles


def likelihood(
    program: Program,
    network: Network,
    mixing: Mixing,
    tiles: Tiles,
    space: Space,
    weights: np.ndarray,
    points: np.ndarray,
    chunks: np.ndarray,
    queue: np.ndarray,
    totals: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Fills `totals[chunk, point]` with the weighted gradient and then the log-likelihood.

    Chunk i is the groups `chunks[i]` to `chunks[i + 1]`. Threads take (chunk, point) pairs from `queue`. Unless it is
    empty, `scores[:, group - chunks[0]]` gets each unit's own gradient and then its log-likelihood.
    """
    value, adjoint, sums = space.value, space.adjoint, space.sums
    count = points.shape[1]
    nodes = (mixing.end_class - mixing.first_class) * len(mixing.points)
    # With one node and no scores, the weights seed the adjoints, which simply add up over the chunk.
    direct = nodes == 1 and scores.shape[1] == 0
    while True:
        chunk, point = divmod(take_next(queue), len(points))
        if chunk >= len(chunks) - 1:
            return
        set_parameters(program, points[point], tiles.data, value)
        for row in range(count):
            store(sums, (0, row), 0.0)
        loglik = splat(0.0)
        for group in range(chunks[chunk], chunks[chunk + 1]):
            weight = load(weights, group)
            mass, shift = _group(
                program, network, mixing, tiles, group, weight if direct else splat(1.0), direct, space
            )
            unit = log(mass if nodes == 1 else mass * (1.0 / len(mixing.points))) + shift
            loglik += if_equal(weight, 0.0, 0.0, weight * unit)
            if direct:
                continue
            inverse = 1.0 / mass
            for row in range(count):
                score = load(sums, (1, row)) * inverse
                store(sums, (1, row), 0.0)
                add_to(sums, (0, row), if_equal(weight, 0.0, 0.0, weight * score))
                if scores.shape[1]:
                    store(scores, (row, group - chunks[0]), score)
            if scores.shape[1]:
                store(scores, (count, group - chunks[0]), unit)
        if direct:
            _back_to_parameters(program.instructions, program.per_draw, program.terms, tiles.data, value, adjoint)
        for row in range(count):
            totals[chunk, point, row] = total(load(adjoint, row) if direct else load(sums, (0, row)))
            store(adjoint, row, 0.0)
        totals[chunk, point, count] = total(loglik)


@outlined
def set_parameters(program: Program, point: np.ndarray, data: np.ndarray, value: np.ndarray) -> None:
    for row in range(len(point)):
        store(value, row, point[row])
    forward(program.instructions, np.intp(0), program.per_draw, program.terms, data, np.intp(0), value)


@outlined
def _back_to_parameters(
    instructions: np.ndarray, end: int, terms: np.ndarray, data: np.ndarray, value: np.ndarray, adjoint: np.ndarray
) -> None:
    backward(instructions, np.intp(0), end, terms, data, np.intp(0), value, adjoint)


@part
def _group(
    program: Program,
    network: Network,
    mixing: Mixing,
    tiles: Tiles,
    group: int,
    seed: Lanes,
    direct: bool,
    space: Space,
) -> tuple[Lanes, Lanes]:
    """Each unit's likelihood summed over the nodes, as `mass * exp(shift)`. `sums[1]` gets `mass` times its score."""
    instructions, terms, data = program.instructions, program.terms, tiles.data
    value, adjoint, sums = space.value, space.adjoint, space.sums
    first, end = tiles.starts[group], tiles.starts[group + 1]
    mass = shift = splat(0.0)
    fresh = True
    for current in range(mixing.first_class, mixing.end_class):
        set_class(mixing, current, value)
        for draw in range(len(mixing.points)):
            set_draws(mixing, draw, tiles.bits, group, value)
            product, offset = splat(1.0), splat(0.0)
            for tile in range(first, end):
                # The section of the draw runs before a person's first choice, and backwards after the last.
                start = program.per_draw if tile == first else program.per_case
                forward(instructions, start, len(instructions), terms, data, tile, value)
                factor, exponent = head(program, network, data, tile, seed, space)
                product, offset = product * factor, offset + exponent
                if any_less(product, SMALL):
                    product, offset = splat(1.0), offset + log_positive(product) + 0.0 * product
                if tile == first and mixing.log_prior >= 0:
                    offset += load(value, mixing.log_prior)
                    add_to(adjoint, mixing.log_prior, seed)
                start = program.per_case if tile < end - 1 else program.per_draw if direct else 0
                backward(instructions, start, len(instructions), terms, data, tile, value, adjoint)
            if direct:
                return product, offset
            if fresh:
                shift, fresh = offset, False
            if any_less(offset, shift) or any_less(shift, offset):
                top = maximum(shift, offset)
                fade = exp_bounded(shift - top)
                product *= exp_bounded(offset - top)
                mass, shift = mass * fade, top
                for row in range(program.parameters):
                    store(sums, (1, row), load(sums, (1, row)) * fade)
            mass += product + 0.0 * offset  # keeps a NaN
            for row in range(program.parameters):
                add_to(sums, (1, row), product * load(adjoint, row))
                store(adjoint, row, 0.0)
    return mass, shift
