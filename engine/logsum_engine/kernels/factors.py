"""Turns one tile's rows into the probability of its choices, and seeds the adjoints with the derivatives of its log."""

import math
from typing import Any

import numpy as np

from logsum_engine.kernels.bivariate import log_bivariate_cdf
from logsum_engine.kernels.elementary import if_equal, if_less, log_positive
from logsum_engine.kernels.lanes import Lanes, add_to, any_less, load, outlined, part, splat, store
from logsum_engine.kernels.logit import logit
from logsum_engine.kernels.network import (
    CHOSEN,
    SMALL,
    downward_pass,
    kept_in_range,
    slopes_at_zero_allocations,
    upward_pass,
    upward_pass_in_logs,
)
from logsum_engine.kernels.tables import LANES, Kernel, Network, Program, Space


@part
def case_likelihood(
    program: Program, networks: Network, data: np.ndarray, tile: int, weight: Lanes, space: Space
) -> tuple[Lanes, Lanes]:
    """The product of a case's factors, as `product * exp(offset)`. It is 1 in an empty lane."""
    value, adjoint, scratch = space.value, space.adjoint, space.sums[2]
    weight = if_less(load(data, (tile, program.chosen)), 0.0, 0.0, weight)
    product, offset = splat(1.0), splat(0.0)
    if program.sensitivity:
        store(scratch, 0, weight)
        _sensitivity(networks.leaves, program.outputs, data[tile], adjoint, scratch)
        return product, offset
    for index in range(len(program.factors)):
        factor = program.factors[index]
        chosen = load(data, (tile, factor.chosen))
        seed = if_less(chosen, 0.0, 0.0, weight)
        if factor.kernel == Kernel.DENSITY:
            offset += if_equal(seed, 0.0, 0.0, load(value, factor.a))
            add_to(adjoint, factor.a, seed)
        elif factor.kernel == Kernel.BIVARIATE_NORMAL:
            store(scratch, 0, seed)
            _bivariate_normal(factor, data[tile, factor.chosen], value, adjoint, scratch)
            offset += load(scratch, 0)
        else:
            network = Network(networks.leaves[factor.a : factor.b], networks.nests[factor.c : factor.d], networks.edges)
            power = splat(1.0) if factor.power < 0 else load(data, (tile, factor.power))
            flat = factor.kernel == Kernel.LOGIT
            probability, exponent = _choice(network, flat, data, tile, chosen, seed * power, space)
            if factor.power >= 0:
                probability, exponent = splat(1.0), power * (log_positive(probability) + 0.0 * probability + exponent)
            product, offset = product * probability, offset + exponent
            if index:
                product, offset = kept_in_range(product, offset)
    return product, offset


@part
def _choice(
    network: Network, flat: bool, data: np.ndarray, tile: int, chosen: Lanes, seed: Lanes, space: Space
) -> tuple[Lanes, Lanes]:
    value, adjoint, node, edge, sums = space.value, space.adjoint, space.node, space.edge, space.sums
    if flat:
        probability, done = logit(network.leaves, data, tile, chosen, seed, value, adjoint, node)
        if done:
            return probability, splat(0.0)
    probability, on_boundary = upward_pass(network, data, tile, chosen, value, node, edge)
    probability = if_equal(seed, 0.0, 1.0, probability)
    offset = splat(0.0)
    in_logs = on_boundary or any_less(probability, SMALL)
    if in_logs:
        upward_pass_in_logs(network, node, edge)
        root = len(network.leaves) + len(network.nests) - 1
        probability, offset = splat(1.0), if_equal(seed, 0.0, 0.0, load(node, (root, CHOSEN)))
    downward_pass(network, seed / probability, in_logs, adjoint, node, edge)
    if on_boundary:
        store(sums, (2, 0), seed)
        slopes_at_zero_allocations(network, sums[2], value, adjoint, node, edge)
    return probability, offset


@outlined
def _bivariate_normal(
    factor: Any, chosen: np.ndarray, value: np.ndarray, adjoint: np.ndarray, seed: np.ndarray
) -> None:
    """Replaces each seed by `log Phi2(q1 index1, q2 index2, q1 q2 rho)`, where q is 1 or -1 as a flag is 1 or 0."""
    first, second, rho = factor.a, factor.b, factor.c
    for lane in range(LANES):
        weight = seed[0, lane]
        if weight != 0.0:
            q1 = 1.0 if chosen[lane] >= 2.0 else -1.0
            q2 = 1.0 if chosen[lane] == 1.0 or chosen[lane] == 3.0 else -1.0
            seed[0, lane], by_first, by_second, by_rho = log_bivariate_cdf(
                q1 * value[first, lane], q2 * value[second, lane], q1 * q2 * value[rho, lane]
            )
            adjoint[first, lane] += weight * q1 * by_first
            adjoint[second, lane] += weight * q2 * by_second
            adjoint[rho, lane] += weight * q1 * q2 * by_rho


@outlined
def _sensitivity(leaves: np.ndarray, rows: np.ndarray, data: np.ndarray, adjoint: np.ndarray, seed: np.ndarray) -> None:
    """Irregular positive seeds, which no term of a model cancels."""
    weight = load(seed, 0)
    for index in range(len(leaves)):
        leaf = leaves[index]
        present = weight if leaf.available < 0 else weight * load(data, leaf.available)
        add_to(adjoint, leaf.utility, present * (1.0 + 0.5 * math.sin(1.0 + index * index)) / math.sqrt(len(leaves)))
    for index in range(len(rows)):
        add_to(adjoint, rows[index], weight * (1.0 + 0.5 * math.cos(2.0 + index * index)) / math.sqrt(len(rows)))
