"""The exact Hessian of the log-likelihood of choices on any network, as a weighted sum of outer products.

With g the gradient of a node's inclusive value W, A the adjoint of W, and s = P(c | m) for the edge from m to c:

    u = g_c + grad log(alpha) - log(s) grad lambda          g_m = sum_c s u          grad log(s) = (u - g_m) / lambda

    H = sum_m A_m / lambda (sum_c s u u' - g_m g_m')
        - sum_edges pi (grad log(s) grad lambda' + its transpose) / lambda
        + the covariance of the sum of grad log(s) over the paths to the chosen leaf
        + sum_instructions adjoint x the instruction's own second derivatives

Here pi is the probability that the path to the chosen leaf takes the edge. A logit has the first line alone, which is
X' (diag(P) - P P') X. The third line vanishes in a tree, and the fourth where all is linear in the parameters.
"""

from typing import Any

import numpy as np

from logsum_engine.kernels.elementary import absolute, exp_bounded, if_equal, if_less, minimum
from logsum_engine.kernels.hessian_tables import Gradients, HessianSpace
from logsum_engine.kernels.instructions import call_backward, call_forward
from logsum_engine.kernels.lanes import Lanes, add_to, any_less, load, outlined, part, splat, store, take_next, total
from logsum_engine.kernels.network import (
    ADJOINT,
    CHOSEN,
    EXPONENT,
    FLOW,
    INVERSE,
    LOG_SUM,
    SHARE,
    downward_pass,
    upward_pass,
    upward_pass_in_logs,
)
from logsum_engine.kernels.tables import Network, Op, Program


def hessian(
    program: Program,
    networks: Network,
    data: np.ndarray,
    gradients: Gradients,
    space: HessianSpace,
    weights: np.ndarray,
    point: np.ndarray,
    chunks: np.ndarray,
    queue: np.ndarray,
    halves: np.ndarray,
) -> None:
    """Adds to `halves[chunk]` a matrix that, with its transpose, sums to the Hessian of the chunk's tiles."""
    value, node, count = space.value, space.node, len(program.instructions)
    for row in range(len(point)):
        store(value, row, point[row])
        for entry in range(gradients.first[row], gradients.first[row + 1]):
            store(space.slope, entry, 1.0)
            space.live[entry] = True
    while True:
        chunk = take_next(queue)
        if chunk >= len(chunks) - 1:
            return
        half = halves[chunk]
        for tile in range(chunks[chunk], chunks[chunk + 1]):
            call_forward(program, np.intp(0), count, data, tile, value)
            _row_gradients(program, data, tile, gradients, space)
            weight = if_less(load(data, (tile, program.chosen)), 0.0, 0.0, load(weights, tile))
            for index in range(len(program.factors)):
                factor = program.factors[index]
                chosen = load(data, (tile, factor.chosen))
                seed = if_less(chosen, 0.0, 0.0, weight)
                if factor.power >= 0:
                    seed *= load(data, (tile, factor.power))
                leaves, nests = networks.leaves[factor.a : factor.b], networks.nests[factor.c : factor.d]
                network = Network(leaves, nests, networks.edges)
                upward_pass(network, data, tile, chosen, value, node, space.edge)
                upward_pass_in_logs(network, node, space.edge)
                downward_pass(network, seed, True, space.adjoint, node, space.edge)
                store(node, (len(leaves) + len(nests) - 1, FLOW), seed)
                _add_network(network, np.intp(factor.c), gradients, space, half)
            if not gradients.linear:
                _add_instructions(program, data, tile, gradients, space, half)


@outlined
def _row_gradients(program: Program, data: np.ndarray, tile: int, gradients: Gradients, space: HessianSpace) -> None:
    value = space.value
    for index in range(len(program.instructions)):
        step = program.instructions[index]
        if not _varies(step.out, gradients):
            continue
        _begin(np.intp(step.out), gradients, space)
        if step.op == Op.SUM:
            for position in range(step.a, step.b):
                term = program.terms[position]
                _add(term.row, splat(1.0) if term.column < 0 else load(data, (tile, term.column)), gradients, space)
            continue
        if step.op == Op.WHERE:
            by_a = if_equal(load(value, step.c), 0.0, 0.0, 1.0)
            by_b = 1.0 - by_a
        elif step.op == Op.MULTIPLY:
            by_a, by_b = load(value, step.b), load(value, step.a)
        else:
            by_a, by_b = load(value, step.out + 1), load(value, step.out + 2)
        _add(step.a, by_a, gradients, space)
        _add(step.b, by_b, gradients, space)


@outlined
def _add_instructions(
    program: Program, data: np.ndarray, tile: int, gradients: Gradients, space: HessianSpace, half: np.ndarray
) -> None:
    """Each of `TWICE_DIFFERENTIATED` has its second derivatives in terms of its first."""
    value = space.value
    for index in range(len(program.instructions) - 1, -1, -1):
        step = program.instructions[index]
        seed = load(space.adjoint, step.out)
        if step.op == Op.MULTIPLY:
            _add_product(step.a, step.b, seed, gradients, space, half)
        elif step.op == Op.DIVIDE:
            by_a, by_b = load(value, step.out + 1), load(value, step.out + 2)
            _add_product(step.a, step.b, _times(seed, -1.0 * by_a * by_a), gradients, space, half)
            _add_square(step.b, _times(seed, -2.0 * by_a * by_b), gradients, space, half)
        elif step.op == Op.EXP or step.op == Op.LOG or step.op == Op.LOG_ALLOCATION:
            by_a = load(value, step.out + 1)
            _add_square(step.a, _times(seed, by_a if step.op == Op.EXP else -1.0 * by_a * by_a), gradients, space, half)
        call_backward(program, index, index + 1, data, tile, value, space.adjoint)


@outlined
def _add_network(network: Network, first: int, gradients: Gradients, space: HessianSpace, half: np.ndarray) -> None:
    """After both passes in logs. `first` is the position of the network's first nest among those of all networks."""
    leaves, nests, edges = network
    node, edge, squares = space.node, space.edge, space.squares
    for here in range(len(leaves) + len(nests)):
        store(squares, here, 0.0)
    for index in range(len(nests)):
        nest, here = nests[index], len(leaves) + index
        own, inverse = _vector(here, leaves, first, gradients), load(node, (here, INVERSE))
        curvature, pull = load(node, (here, ADJOINT)) * inverse, load(node, (here, FLOW)) * inverse * inverse
        _begin(own, gradients, space)
        for position in range(nest.first, nest.end):
            link, share = edges[position], load(edge, (position, SHARE))
            child, weight = _vector(link.child, leaves, first, gradients), curvature * share
            _add(child, share, gradients, space)
            add_to(squares, link.child, weight)
            if _varies(link.log_allocation, gradients):
                _add(link.log_allocation, share, gradients, space)
                _add_product(link.log_allocation, child, weight, gradients, space, half)
                _add_square(link.log_allocation, weight, gradients, space, half)
            if _varies(nest.lambda_, gradients):
                log_share, taken = _log_share_and_posterior(here, link.child, position, node, edge)
                by_share, through = _times(weight, log_share), pull * taken
                _add(nest.lambda_, _times(share, -1.0 * log_share), gradients, space)
                _add_product(nest.lambda_, child, -1.0 * by_share - through, gradients, space, half)
                _add_product(nest.lambda_, link.log_allocation, -1.0 * by_share - through, gradients, space, half)
                _add_square(nest.lambda_, _times(by_share + 2.0 * through, log_share), gradients, space, half)
        add_to(squares, here, -1.0 * curvature)
        _add_product(nest.lambda_, own, pull, gradients, space, half)
        if gradients.overlapping:
            _add_paths(network, index, first, gradients, space, half)
    for here in range(len(leaves) + len(nests)):
        _add_square(_vector(here, leaves, first, gradients), load(squares, here), gradients, space, half)


@outlined
def _add_paths(
    network: Network, index: int, first: int, gradients: Gradients, space: HessianSpace, half: np.ndarray
) -> None:
    """One nest's part in the covariance over paths. Leaves the gradient of log Q in the vector after the nest's g."""
    leaves, nests, edges = network
    nest, here, node, scratch = nests[index], len(leaves) + index, space.node, len(gradients.first) - 2
    own, inverse = _vector(here, leaves, first, gradients), load(node, (here, INVERSE))
    flow = load(node, (here, FLOW)) if gradients.forks[first + index] else splat(0.0)
    _begin(own + 1, gradients, space)
    for position in range(nest.first, nest.end):
        link = edges[position]
        log_share, taken = _log_share_and_posterior(here, link.child, position, node, space.edge)
        taken = if_equal(load(node, (here, FLOW)), 0.0, 0.0, taken)
        if not _is_anywhere(taken):
            continue
        child, on_path = _vector(link.child, leaves, first, gradients), if_equal(taken, 0.0, 0.0, 1.0)
        _begin(scratch, gradients, space)
        _add(child, on_path * inverse, gradients, space)
        _add(link.log_allocation, on_path * inverse, gradients, space)
        _add(nest.lambda_, _times(on_path, -1.0 * inverse * log_share), gradients, space)
        if link.child >= len(leaves):
            _add(child + 1, on_path, gradients, space)
        _add_square(scratch, flow * taken, gradients, space, half)
        _aim(own + 1, gradients, space)
        _add(scratch, taken, gradients, space)
    _add_square(own + 1, -1.0 * flow, gradients, space, half)
    _add(own, -1.0 * inverse, gradients, space)


@part
def _log_share_and_posterior(
    here: int, child: int, position: int, node: np.ndarray, edge: np.ndarray
) -> tuple[Lanes, Lanes]:
    """log P(child | nest), and the probability that a path from the nest to the chosen leaf takes this edge."""
    log_share = load(edge, (position, EXPONENT)) - load(node, (here, LOG_SUM))
    return log_share, exp_bounded(minimum(0.0, log_share + load(node, (child, CHOSEN)) - load(node, (here, CHOSEN))))


@part
def _vector(here: int, leaves: np.ndarray, first: int, gradients: Gradients) -> int:
    """The one that holds a node's g."""
    if here < len(leaves):
        return int(leaves[here].utility)
    return gradients.first_nest + 2 * (first + here - len(leaves))


@part
def _times(weight: Lanes, factor: Lanes) -> Lanes:
    """An unavailable alternative has no weight, and its derivatives may be anything."""
    return if_equal(weight, 0.0, 0.0, weight * factor)


@part
def _is_anywhere(row: Lanes) -> Any:
    """Whether some lane is not 0. A NaN counts, so that it reaches the result."""
    return any_less(0.0, if_equal(row, row, absolute(row), 1.0))


@part
def _varies(vector: int, gradients: Gradients) -> Any:
    return vector >= 0 and gradients.first[vector + 1] > gradients.first[vector]


@outlined
def _aim(vector: int, gradients: Gradients, space: HessianSpace) -> None:
    """Makes this the vector that `_add` adds to."""
    for entry in range(gradients.first[vector], gradients.first[vector + 1]):
        space.target[gradients.parameter[entry]] = entry


@part
def _begin(vector: int, gradients: Gradients, space: HessianSpace) -> None:
    _aim(vector, gradients, space)
    for entry in range(gradients.first[vector], gradients.first[vector + 1]):
        space.live[entry] = False


@part
def _add(vector: int, weight: Lanes, gradients: Gradients, space: HessianSpace) -> None:
    if not (_varies(vector, gradients) and _is_anywhere(weight)):
        return
    for entry in range(gradients.first[vector], gradients.first[vector + 1]):
        if space.live[entry]:
            target, added = space.target[gradients.parameter[entry]], _times(weight, load(space.slope, entry))
            store(space.slope, target, added + load(space.slope, target) if space.live[target] else added)
            space.live[target] = True


@part
def _add_square(vector: int, weight: Lanes, gradients: Gradients, space: HessianSpace, half: np.ndarray) -> None:
    """`weight v v'`."""
    _add_product(vector, vector, 0.5 * weight, gradients, space, half)


@part
def _add_product(
    left: int, right: int, weight: Lanes, gradients: Gradients, space: HessianSpace, half: np.ndarray
) -> None:
    """`weight (l r' + r l')`."""
    if _varies(left, gradients) and _varies(right, gradients) and _is_anywhere(weight):
        store(space.packed, len(space.packed) - 1, weight)  # a row cannot be passed to a call
        _add_outer_product(np.intp(left), np.intp(right), gradients, space, half)


@outlined
def _add_outer_product(left: int, right: int, gradients: Gradients, space: HessianSpace, half: np.ndarray) -> None:
    """Only entries that are not 0 throughout the tile take part, which with dummies are few."""
    packed, parameters, count = space.packed, space.packed_parameters, 0
    weight = load(packed, len(packed) - 1)
    for entry in range(gradients.first[right], gradients.first[right + 1]):
        if space.live[entry]:
            slope = if_equal(weight, 0.0, 0.0, load(space.slope, entry))
            if _is_anywhere(slope):
                store(packed, count, slope)
                parameters[count] = gradients.parameter[entry]
                count += 1
    if left == right:
        for first in range(count):
            weighted, sums = weight * load(packed, first), half[parameters[first]]
            sums[parameters[first]] += total(weighted * load(packed, first))
            weighted += weighted
            for second in range(first):
                sums[parameters[second]] += total(weighted * load(packed, second))
        return
    for entry in range(gradients.first[left], gradients.first[left + 1]):
        if space.live[entry]:
            weighted, sums = _times(weight, load(space.slope, entry)), half[gradients.parameter[entry]]
            for second in range(count):
                sums[parameters[second]] += total(weighted * load(packed, second))
