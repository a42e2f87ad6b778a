"""What the kernel of the Hessian reads besides the model's own tables."""

from typing import NamedTuple

import numpy as np

from logsum_engine.kernels.tables import Op

# The operations whose second derivatives the kernel knows.
TWICE_DIFFERENTIATED = (Op.SUM, Op.WHERE, Op.MULTIPLY, Op.DIVIDE, Op.EXP, Op.LOG, Op.LOG_ALLOCATION)


class Gradients(NamedTuple):
    """Sparse vectors over the free parameters: one for each row, then two for each nest, and last one for scratch."""

    first: np.ndarray  # each vector's first entry, and the number of entries
    parameter: np.ndarray  # of each entry
    first_nest: int  # the first vector that is no row's
    forks: np.ndarray  # marks the nests from which several paths lead to one leaf
    overlapping: bool  # whether any does
    linear: bool  # whether no instruction has second derivatives


class HessianSpace(NamedTuple):
    """One thread's scratch rows. The first four are as in `Space`."""

    value: np.ndarray
    adjoint: np.ndarray
    node: np.ndarray
    edge: np.ndarray
    squares: np.ndarray  # [node, lane]: the weight of the outer product of the node's gradient
    slope: np.ndarray  # [entry, lane]
    live: np.ndarray  # [entry]: where false, the entry is 0 whatever `slope` holds
    target: np.ndarray  # [parameter]: its entry in the vector that is being added to
    packed: np.ndarray  # [parameter and one more, lane]: one vector's entries that are not 0, and last a weight
    packed_parameters: np.ndarray
