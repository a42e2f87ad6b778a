"""The log-likelihood of every family, with its gradient or its scores.

L_unit = sum_class share(class) mean_draw product_case mean_case_draw P(case | class, draw, case_draw)
"""

import numpy as np

from logsum_engine.kernels.contrasts import by_contrasts
from logsum_engine.kernels.elementary import exp_bounded, if_equal, log, maximum, sqrt
from logsum_engine.kernels.factors import case_likelihood
from logsum_engine.kernels.instructions import backward, call_backward, call_forward, forward
from logsum_engine.kernels.lanes import Lanes, add_to, any_less, load, outlined, part, splat, store, take_next, total
from logsum_engine.kernels.mixing import add_case_draw, begin_case, end_case, set_case_draws, set_class, set_draws
from logsum_engine.kernels.network import kept_in_range
from logsum_engine.kernels.outer import add_outer_product, mirror
from logsum_engine.kernels.tables import BATCH, Mixing, Network, Program, Space, Tiles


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
    outers: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Fills `totals[chunk, point]` with the weighted gradient and then the log-likelihood.

    Chunk i is the groups `chunks[i]` to `chunks[i + 1]`. Threads take (chunk, point) pairs from `queue`. For a single
    point, two more outputs are filled unless they are empty: `outers[chunk]` with the scores' weighted outer product,
    and `scores[:, group - chunks[0]]` with each unit's own gradient and then its log-likelihood.
    """
    value, adjoint, sums, batch = space.value, space.adjoint, space.sums, space.batch
    count = points.shape[1]
    nodes = (mixing.end_class - mixing.first_class) * len(mixing.points)
    # With one node and no scores, the weights seed the adjoints, which simply add up over the chunk.
    direct = nodes == 1 and scores.shape[1] == 0 and len(outers) == 0
    while True:
        chunk, point = divmod(take_next(queue), len(points))
        if chunk >= len(chunks) - 1:
            return
        set_parameters(program, points[point], tiles.data, value)
        for row in range(count):
            store(sums, (0, row), 0.0)
        loglik, filled = splat(0.0), 0
        for group in range(chunks[chunk], chunks[chunk + 1]):
            weight = load(weights, group)
            mass, shift, done = splat(0.0), splat(0.0), False
            contrasts = (tiles.starts[group + 1] - tiles.starts[group]) * (len(network.leaves) - 1)
            if len(mixing.coefficients) and contrasts < space.contrasts.shape[1]:
                mass, shift, done = by_contrasts(
                    program, network.leaves, mixing, tiles, group, value, adjoint, space.contrasts
                )
            if not done:
                seed = weight if direct else splat(1.0)
                mass, shift = _group(program, network, mixing, tiles, group, seed, nodes == 1, direct, space)
            unit = log(mass if nodes == 1 else mass * (1.0 / len(mixing.points))) + shift
            loglik += if_equal(weight, 0.0, 0.0, weight * unit)
            if direct:
                continue
            inverse, root = splat(1.0) if nodes == 1 else 1.0 / mass, sqrt(weight)
            for row in range(count):
                score = load(adjoint, row) * inverse
                store(adjoint, row, 0.0)
                if scores.shape[1]:
                    store(scores, (row, group - chunks[0]), score)
                score = if_equal(weight, 0.0, 0.0, score)
                add_to(sums, (0, row), weight * score)
                store(batch, (row, filled), root * score)
            if scores.shape[1]:
                store(scores, (count, group - chunks[0]), unit)
            if len(outers):
                filled += 1
                if filled == BATCH or group == chunks[chunk + 1] - 1:
                    add_outer_product(batch, filled, outers[chunk], program.sensitivity)
                    filled = 0
        if direct:
            call_backward(program, np.intp(0), program.per_draw, tiles.data, np.intp(0), value, adjoint)
        for row in range(count):
            totals[chunk, point, row] = total(load(adjoint, row) if direct else load(sums, (0, row)))
            store(adjoint, row, 0.0)
        totals[chunk, point, count] = total(loglik)
        if len(outers):
            mirror(outers[chunk])


@outlined
def set_parameters(program: Program, point: np.ndarray, data: np.ndarray, value: np.ndarray) -> None:
    for row in range(len(point)):
        store(value, row, point[row])
    call_forward(program, np.intp(0), program.per_draw, data, np.intp(0), value)


@part
def _group(
    program: Program,
    network: Network,
    mixing: Mixing,
    tiles: Tiles,
    group: int,
    seed: Lanes,
    single: bool,
    direct: bool,
    space: Space,
) -> tuple[Lanes, Lanes]:
    """Each unit's likelihood summed over the nodes, as `mass * exp(shift)`.

    The parameters' adjoints get its score, and unless the node is `single`, times `mass`.
    """
    instructions, terms, data = program.instructions, program.terms, tiles.data
    value, adjoint, sums = space.value, space.adjoint, space.sums
    first, end = tiles.starts[group], tiles.starts[group + 1]
    mass = shift = splat(0.0)
    fresh, by_case = True, len(mixing.case_draws) > 0
    for current in range(mixing.first_class, mixing.end_class):
        set_class(mixing, current, value)
        for draw in range(len(mixing.points)):
            set_draws(mixing, draw, tiles.bits, group, value)
            product, offset = splat(1.0), splat(0.0)
            for tile in range(first, end):
                mass_of_case, factor, exponent = splat(0.0), splat(1.0), splat(0.0)
                if by_case:
                    begin_case(mixing, draw, data, tile, adjoint, space.by_case)
                # The section of the draw runs before a person's first choice, and backwards after the last.
                back_to = program.per_case if tile < end - 1 else program.per_draw if direct else 0
                for inner in range(len(mixing.case_points)):
                    set_case_draws(mixing, inner, space.by_case, value)
                    start = program.per_draw if tile == first and inner == 0 else program.per_case
                    forward(instructions, start, len(instructions), terms, data, tile, value)
                    factor, own_exponent = case_likelihood(program, network, data, tile, seed, space)
                    if tile == first and mixing.log_prior >= 0:
                        add_to(adjoint, mixing.log_prior, seed)
                    backward(instructions, program.per_case, len(instructions), terms, data, tile, value, adjoint)
                    if not by_case:
                        exponent = own_exponent
                        continue
                    fade = splat(1.0)
                    if inner == 0:
                        exponent = own_exponent
                    if any_less(own_exponent, exponent) or any_less(exponent, own_exponent):
                        larger = maximum(exponent, own_exponent)
                        fade, factor = exp_bounded(exponent - larger), factor * exp_bounded(own_exponent - larger)
                        exponent = larger
                    mass_of_case = fade * mass_of_case + factor + 0.0 * own_exponent  # keeps a NaN
                    add_case_draw(mixing, fade, factor, adjoint, space.by_case)
                if by_case:
                    end_case(mixing, mass_of_case, adjoint, space.by_case)
                    factor = mass_of_case * (1.0 / len(mixing.case_points))
                product, offset = kept_in_range(product * factor, offset + exponent)
                if tile == first:
                    if mixing.log_prior >= 0:
                        offset += load(value, mixing.log_prior)
                    for row in mixing.person_densities:
                        offset += load(value, row)
                        add_to(adjoint, row, seed)
                if back_to < program.per_case:
                    call_backward(program, np.intp(back_to), program.per_case, data, tile, value, adjoint)
            if single:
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
    for row in range(program.parameters):
        store(adjoint, row, load(sums, (1, row)))
        store(sums, (1, row), 0.0)
    return mass, shift
