"""Every alternative's probability and the logsum, averaged over the mixture."""

import numpy as np

from logsum_engine.kernels.elementary import exp_bounded
from logsum_engine.kernels.instructions import forward
from logsum_engine.kernels.lanes import add_to, load, splat, store, take_next
from logsum_engine.kernels.likelihood import set_parameters
from logsum_engine.kernels.mixing import set_class, set_draws
from logsum_engine.kernels.network import FLOW, INCLUSIVE_VALUE, close_root, spread, upward_pass
from logsum_engine.kernels.tables import Mixing, Network, Program, Space, Tiles


def prediction(
    program: Program,
    network: Network,
    mixing: Mixing,
    tiles: Tiles,
    space: Space,
    point: np.ndarray,
    extras: np.ndarray,
    chunks: np.ndarray,
    queue: np.ndarray,
    means: np.ndarray,
) -> None:
    """Adds to `means[group]`, for groups of one tile: each probability, W_root times the row `extras[0]`, and the
    other rows in `extras`. Each is weighted by its class's probability."""
    value, node, edge, sums = space.value, space.node, space.edge, space.sums
    instructions, data, count = program.instructions, tiles.data, len(network.leaves)
    root = count + len(network.nests) - 1
    set_parameters(program, point, data, value)
    while True:
        chunk = take_next(queue)
        if chunk >= len(chunks) - 1:
            return
        for group in range(chunks[chunk], chunks[chunk + 1]):
            for current in range(mixing.first_class, mixing.end_class):
                set_class(mixing, current, value)
                for draw in range(len(mixing.points)):
                    set_draws(mixing, draw, tiles.bits, group, value)
                    forward(instructions, program.per_draw, len(instructions), program.terms, data, group, value)
                    weight = exp_bounded(load(value, mixing.log_prior)) if mixing.log_prior >= 0 else splat(1.0)
                    weight *= 1.0 / len(mixing.points)
                    upward_pass(network, data, group, splat(-1.0), value, node, edge)
                    close_root(node, root)
                    store(sums, (2, 0), weight)
                    spread(network, sums[2], node, edge)
                    for index in range(count):
                        add_to(means, (group, index), load(node, (index, FLOW)))
                    for index in range(len(extras)):
                        extra = weight * load(value, extras[index])
                        add_to(
                            means,
                            (group, count + index),
                            extra if index else extra * load(node, (root, INCLUSIVE_VALUE)),
                        )
