"""The network without nests. Mixed logit spends nearly all its time here, so it skips the network's bookkeeping.

P_j = exp(V_j) / sum_k exp(V_k)        d log P_j / d V_k = [j = k] - P_k
"""

import math

import numpy as np

from logsum_engine.kernels.elementary import exp_bounded, if_equal, maximum
from logsum_engine.kernels.lanes import Lanes, add_to, any_less, load, part, splat, store
from logsum_engine.kernels.network import INCLUSIVE_VALUE, SMALL, leaf_utility


@part
def logit(
    leaves: np.ndarray,
    data: np.ndarray,
    tile: int,
    chosen: Lanes,
    seed: Lanes,
    value: np.ndarray,
    adjoint: np.ndarray,
    node: np.ndarray,
) -> tuple[Lanes, bool]:
    """The chosen leaf's probability, and True. Where one is too small it seeds nothing and gives False."""
    top = splat(-math.inf)
    for index in range(len(leaves)):
        top = maximum(top, leaf_utility(leaves[index], data, tile, value))
    weights = picked = splat(0.0)
    for index in range(len(leaves)):
        weight = exp_bounded(leaf_utility(leaves[index], data, tile, value) - top)
        store(node, (index, INCLUSIVE_VALUE), weight)
        weights += weight
        picked = if_equal(chosen, index, weight, picked)
    normaliser = 1.0 / weights
    probability = if_equal(seed, 0.0, 1.0, picked * normaliser)
    if any_less(probability, SMALL):
        return probability, False
    per_weight = seed * normaliser
    for index in range(len(leaves)):
        add_to(
            adjoint,
            leaves[index].utility,
            if_equal(chosen, index, seed, 0.0) - per_weight * load(node, (index, INCLUSIVE_VALUE)),
        )
    return probability, True
