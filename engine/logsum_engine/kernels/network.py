"""The network-GEV probability and its derivatives: one pass up the network, and one down.

    W_m = lambda_m log sum_c exp((log alpha_mc + W_c) / lambda_m)
    P(c | m) = exp((log alpha_mc + W_c - W_m) / lambda_m)

A leaf's W is its utility, and its probability is the sum over paths from the root of the product of their P(c | m).
"""

import math
from typing import Any

import numpy as np

from logsum_engine.kernels.elementary import exp_bounded, if_equal, if_less, log_positive, maximum, minimum
from logsum_engine.kernels.lanes import Lanes, Vector, add_to, any_less, lanewise, load, outlined, part, splat, store
from logsum_engine.kernels.tables import IMPOSSIBLE, Network

# A node's rows.
INCLUSIVE_VALUE = 0  # W: the utility of a leaf, the inclusive value of a nest
CHOSEN = 1  # Q: the probability of the chosen leaf from this node, or its logarithm in `upward_pass_in_logs`
INVERSE = 2  # 1 / lambda
FLOW = 3  # the probability of reaching this node, over that of the chosen leaf
ADJOINT = 4  # the adjoint of W
LOG_SUM = 5  # of the members' shifted exponentials
# An edge's rows.
SHARE = 0  # P(child | nest)
EXPONENT = 1  # its logarithm, before LOG_SUM is subtracted

SMALL = 1e-100  # below this a probability is carried as a logarithm


@part
def kept_in_range(product: Lanes, offset: Lanes) -> tuple[Lanes, Lanes]:
    """The same `product * exp(offset)`, with a product that can take another small factor."""
    if any_less(product, SMALL):
        return splat(1.0), offset + log_positive(product) + 0.0 * product
    return product, offset


@part
def leaf_utility(leaf: Any, data: np.ndarray, tile: int, value: np.ndarray) -> Lanes:
    inclusive = load(value, leaf.utility)
    return inclusive if leaf.available < 0 else if_equal(load(data, (tile, leaf.available)), 0.0, IMPOSSIBLE, inclusive)


@part
def upward_pass(
    network: Network,
    data: np.ndarray,
    tile: int,
    chosen: Lanes,
    value: np.ndarray,
    node: np.ndarray,
    edge: np.ndarray,
) -> tuple[Lanes, bool]:
    """The chosen leaf's probability, and whether an estimated allocation is 0."""
    leaves, nests, edges = network
    for index in range(len(leaves)):
        store(node, (index, INCLUSIVE_VALUE), leaf_utility(leaves[index], data, tile, value))
        store(node, (index, CHOSEN), if_equal(chosen, index, 1.0, 0.0))
    probability = splat(0.0)
    on_boundary = False
    for index in range(len(nests)):
        nest, here = nests[index], len(leaves) + index
        top = splat(-math.inf)
        for position in range(nest.first, nest.end):
            link = edges[position]
            inclusive = load(node, (link.child, INCLUSIVE_VALUE))
            if link.log_allocation >= 0:
                inclusive += load(value, link.log_allocation)
                if link.allocation >= 0:
                    on_boundary |= any_less(load(value, link.log_allocation), -1e100)
            store(edge, (position, EXPONENT), inclusive)
            top = maximum(top, inclusive)
        lambda_ = inverse = splat(1.0)
        if nest.lambda_ >= 0:
            lambda_ = load(value, nest.lambda_)
            inverse = if_less(0.0, lambda_, 1.0 / lambda_, math.nan)
        store(node, (here, INVERSE), inverse)
        weights = probability = splat(0.0)
        for position in range(nest.first, nest.end):
            exponent = (load(edge, (position, EXPONENT)) - top) * inverse
            weight = exp_bounded(exponent)
            store(edge, (position, EXPONENT), exponent)
            store(edge, (position, SHARE), weight)
            weights += weight
            probability += weight * load(node, (edges[position].child, CHOSEN))
        normaliser = 1.0 / weights
        for position in range(nest.first, nest.end):
            store(edge, (position, SHARE), load(edge, (position, SHARE)) * normaliser)
        probability *= normaliser
        store(node, (here, CHOSEN), probability)
        if index < len(nests) - 1:
            weights = _log_sum(weights)
            top += lambda_ * weights
        store(node, (here, LOG_SUM), weights)
        store(node, (here, INCLUSIVE_VALUE), top)
    return probability, on_boundary


@part
def close_root(node: np.ndarray, root: int) -> None:
    """Takes the logarithm that `upward_pass` leaves out at the root, where the likelihood seldom needs it."""
    log_sum = _log_sum(load(node, (root, LOG_SUM)))
    store(node, (root, LOG_SUM), log_sum)
    add_to(node, (root, INCLUSIVE_VALUE), log_sum)


@lanewise
def _log_sum(weights: Vector) -> Vector:
    return log_positive(weights) + 0.0 * weights  # keeps a NaN


@part
def downward_pass(
    network: Network, flow: Lanes, in_logs: bool, adjoint: np.ndarray, node: np.ndarray, edge: np.ndarray
) -> None:
    """Adds the derivatives of log P to the adjoints. `flow` is the root's: 1 / P, or 1 in logs, times any weight.

    In logs, FLOW is the probability that the path to the chosen leaf passes through the node.
    """
    leaves, nests, edges = network
    by_value = splat(0.0)
    for index in range(len(nests) - 1):
        store(node, (len(leaves) + index, FLOW), 0.0)
        store(node, (len(leaves) + index, ADJOINT), 0.0)
    for index in range(len(nests) - 1, -1, -1):
        nest, here = nests[index], len(leaves) + index
        if index < len(nests) - 1:
            flow, by_value = load(node, (here, FLOW)), load(node, (here, ADJOINT))
        inverse, reached = load(node, (here, INVERSE)), load(node, (here, CHOSEN))
        log_sum = load(node, (here, LOG_SUM))
        by_value -= (flow if in_logs else flow * reached) * inverse
        store(node, (here, ADJOINT), by_value)
        by_lambda = splat(0.0)
        for position in range(nest.first, nest.end):
            link = edges[position]
            share, log_share = load(edge, (position, SHARE)), load(edge, (position, EXPONENT)) - log_sum
            if in_logs:
                through = onward = flow * exp_bounded(
                    minimum(0.0, log_share + load(node, (link.child, CHOSEN)) - reached)
                )
            else:
                onward = flow * share
                through = onward * load(node, (link.child, CHOSEN))
            slope = through * inverse + by_value * share
            by_lambda -= slope * log_share
            if link.allocation >= 0:
                add_to(adjoint, link.log_allocation, slope)
            if link.child < len(leaves):
                add_to(adjoint, leaves[link.child].utility, slope)
            else:
                add_to(node, (link.child, FLOW), onward)
                add_to(node, (link.child, ADJOINT), slope)
        if nest.lambda_ >= 0:
            add_to(adjoint, nest.lambda_, by_lambda)


@outlined
def upward_pass_in_logs(network: Network, node: np.ndarray, edge: np.ndarray) -> None:
    """After `upward_pass`, replaces each CHOSEN row by its logarithm, without underflow."""
    leaves, nests, edges = network
    close_root(node, len(leaves) + len(nests) - 1)
    for index in range(len(leaves)):
        store(node, (index, CHOSEN), if_equal(load(node, (index, CHOSEN)), 0.0, IMPOSSIBLE, 0.0))
    for index in range(len(nests)):
        nest, here = nests[index], len(leaves) + index
        top, weights = splat(-math.inf), splat(0.0)
        for position in range(nest.first, nest.end):
            top = maximum(top, load(edge, (position, EXPONENT)) + load(node, (edges[position].child, CHOSEN)))
        for position in range(nest.first, nest.end):
            weights += exp_bounded(load(edge, (position, EXPONENT)) + load(node, (edges[position].child, CHOSEN)) - top)
        store(node, (here, CHOSEN), top + log_positive(weights) - load(node, (here, LOG_SUM)))


@outlined
def slopes_at_zero_allocations(
    network: Network, seed: np.ndarray, value: np.ndarray, adjoint: np.ndarray, node: np.ndarray, edge: np.ndarray
) -> None:
    """After `downward_pass` in logs, adds the one-sided derivative in each estimated allocation that is exactly 0.

    A small allocation adds the mass `allocation * exp(W)` to the nest. A nest with nothing else in it hands that mass
    to its parents. In the first nest that has other members it counts to the power 1 / lambda, so the derivative is
    0 unless that lambda is 1. Per unit of mass over exp(W_root), log P then gains `FLOW * Q / P + ADJOINT`.
    """
    leaves, nests, edges = network
    root = len(leaves) + len(nests) - 1
    root_value, log_probability = load(node, (root, INCLUSIVE_VALUE)), load(node, (root, CHOSEN))
    spread(network, seed, node, edge)
    for here in range(len(leaves), root + 1):
        inclusive = load(node, (here, INCLUSIVE_VALUE))
        linear = if_less(load(node, (here, INVERSE)), 1.0 + 1e-12, 1.0, 0.0)
        factor = if_less(inclusive, -1e100, 0.0, linear * exp_bounded(minimum(root_value - inclusive, 300.0)))
        store(node, (here, FLOW), load(node, (here, FLOW)) * factor)
        store(node, (here, ADJOINT), load(node, (here, ADJOINT)) * factor)
    for here in range(root, len(leaves) - 1, -1):
        nest = nests[here - len(leaves)]
        flow, by_value = load(node, (here, FLOW)), load(node, (here, ADJOINT))
        for position in range(nest.first, nest.end):
            link = edges[position]
            inclusive = load(node, (link.child, INCLUSIVE_VALUE))
            log_allocation = load(value, link.log_allocation) if link.log_allocation >= 0 else splat(0.0)
            if link.allocation >= 0:
                lead = inclusive - root_value
                gain = flow * exp_bounded(minimum(lead + load(node, (link.child, CHOSEN)) - log_probability, 300.0))
                gain += by_value * exp_bounded(minimum(lead, 300.0))
                add_to(adjoint, link.allocation, if_less(log_allocation, -1e100, gain, 0.0))
            if link.child >= len(leaves):
                handed = if_less(inclusive, -1e100, exp_bounded(log_allocation), 0.0)
                add_to(node, (link.child, FLOW), flow * handed)
                add_to(node, (link.child, ADJOINT), by_value * handed)


@part
def spread(network: Network, seed: np.ndarray, node: np.ndarray, edge: np.ndarray) -> None:
    """After `upward_pass`, sets every FLOW to the probability of reaching the node, times the row `seed[0]`."""
    leaves, nests, edges = network
    root = len(leaves) + len(nests) - 1
    for here in range(root):
        store(node, (here, FLOW), 0.0)
    store(node, (root, FLOW), load(seed, 0))
    for here in range(root, len(leaves) - 1, -1):
        nest = nests[here - len(leaves)]
        flow = load(node, (here, FLOW))
        for position in range(nest.first, nest.end):
            add_to(node, (edges[position].child, FLOW), flow * load(edge, (position, SHARE)))
