"""The exact Hessian, for the samples that offer one: choices on any network, without draws or classes."""

import numpy as np

from logsum_engine.core.threads import run_together
from logsum_engine.kernels import hessian_kernel, tables
from logsum_engine.kernels.hessian_tables import TWICE_DIFFERENTIATED, Gradients, HessianSpace
from logsum_engine.kernels.tables import LANES, NONE, Kernel, Network, Op, Program, aligned
from logsum_engine.likelihood.objective import Objective, View, sample_of
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Runner

_MOST_ENTRIES = 2**19  # of the gradients of one tile: a thread's 128 MiB, of which only those in play are touched
_CHUNK_TILES = 16  # a millisecond or so, which is worth waking a thread for
_MOST_CHUNKS = 256
_CHUNK_VALUES = 2**21  # of the chunks' matrices together
# A Hessian costs 3 to 10 gradients, and its kernel some 20 ms to load. That pays with many parameters,
_MANY_PARAMETERS = 24
# and with several where cases x alternatives x parameters reach this, so that differences take as long as the load.
_SEVERAL_PARAMETERS, _MUCH_WORK = 10, 5e6


def is_worthwhile(objective: Objective) -> bool:
    """Goes by the whole sample, so that every split into partitions takes the same steps."""
    count = sum(not each.fixed for each in objective.model.parameters)
    work = count * objective.summary.cases * len(objective.model.alternatives)
    return count >= _MANY_PARAMETERS or (count >= _SEVERAL_PARAMETERS and work >= _MUCH_WORK)


def exact_hessian(objective: Objective, point: np.ndarray) -> np.ndarray | None:
    """Of the log-likelihood, with 0 for fixed parameters. None where differences of gradients must serve."""
    model = objective.model
    if model.is_mixture or objective.basis is not None or objective.cache.get("no exact Hessian"):
        return None
    free = tuple(not each.fixed for each in model.parameters)
    halves = objective.partitions.map(_half, objective.view, point, free)
    if any(each is None for each in halves):
        objective.cache["no exact Hessian"] = True
        return None
    with np.errstate(all="ignore"):
        half = np.add.reduce(np.array(halves)) * objective.weight_scale
        return half + half.T if np.isfinite(half).all() else None


def _half(partition: Partition, view: View | None, point: np.ndarray, free: tuple[bool, ...]) -> np.ndarray | None:
    """Chunks depend on the sample alone and are added in order, so that threads never change a sum."""
    sample = sample_of(partition, view)
    if type(runner := sample.runner) is not Runner:  # no other has tiles of terms
        return None
    program, network, data = runner.compiled.program, runner.compiled.network, runner.tiles.data
    kept = partition.cache.get("gradients")
    if kept is None or kept[0] is not program or kept[1] != free:
        kept = partition.cache["gradients"] = program, free, _gradients(program, network, free)
    if (gradients := kept[2]) is None:
        return None
    count = max(min(len(data) // _CHUNK_TILES, _MOST_CHUNKS, _CHUNK_VALUES // len(point) ** 2), 1)
    chunks, queue = len(data) * np.arange(count + 1) // count, np.zeros(1, np.int64)
    kernel, halves = hessian_kernel(), np.zeros((count, len(point), len(point)))
    inputs = sample.lane_weights, np.array(point, float), chunks, queue

    def drain() -> None:
        kernel(program, network, data, gradients, _new_space(program, network, gradients), *inputs, halves)

    run_together(drain, count)
    with np.errstate(all="ignore"):
        return np.add.reduce(halves)


def _gradients(program: Program, network: Network, free: tuple[bool, ...]) -> Gradients | None:
    """Finds the parameters that each row and nest depends on. A set is the bits of a whole number."""
    if not np.isin(program.factors["kernel"], (Kernel.LOGIT, Kernel.NETWORK)).all():
        return None
    sets = [int(is_free) << row for row, is_free in enumerate(free)] + [0] * (len(program.presets) - len(free))
    everything, term_rows, linear = sum(sets), program.terms["row"].tolist(), True
    for op, out, a, b, _ in program.instructions.tolist():
        for row in term_rows[a:b] if op == Op.SUM else () if op == Op.LOAD else (a, b):
            sets[out] |= sets[row]
        if sets[out] and op not in TWICE_DIFFERENTIATED:
            return None
        linear &= not sets[out] or op in (Op.SUM, Op.WHERE) or (op == Op.MULTIPLY and not (sets[a] and sets[b]))
    forks, edges = [], network.edges.tolist()
    for *_, first_leaf, end_leaf, first_nest, end_nest in program.factors.tolist():
        of_nodes = [sets[row] for row in network.leaves["utility"][first_leaf:end_leaf]]
        leaves_under = [1 << leaf for leaf in range(len(of_nodes))]
        for first, end, lambda_ in network.nests[first_nest:end_nest].tolist():
            own, under, fork = 0 if lambda_ == NONE else sets[lambda_], 0, False
            for child, log_allocation, _ in edges[first:end]:
                own |= of_nodes[child] | (0 if log_allocation == NONE else sets[log_allocation])
                fork |= bool(under & leaves_under[child])
                under |= leaves_under[child]
            of_nodes.append(own)
            leaves_under.append(under)
            forks.append(fork)
            sets += [own, own]
    sets.append(everything)
    starts = np.cumsum([0, *(each.bit_count() for each in sets)])
    if starts[-1] > _MOST_ENTRIES:
        return None
    width = -(-len(free) // 8)
    bits = np.frombuffer(b"".join(each.to_bytes(width, "little") for each in sets if each), np.uint8)
    parameters = np.flatnonzero(np.unpackbits(bits, bitorder="little")) % (8 * width)
    return Gradients(starts, parameters, len(program.presets), np.array(forks, bool), any(forks), linear)


def _new_space(program: Program, network: Network, gradients: Gradients) -> HessianSpace:
    nodes, count = len(network.leaves) + len(network.nests), program.parameters
    space = HessianSpace(
        value=aligned(len(program.presets), LANES),
        adjoint=aligned(len(program.presets), LANES),
        node=aligned(nodes, tables.NODE_FIELDS, LANES),
        edge=aligned(len(network.edges), tables.EDGE_FIELDS, LANES),
        squares=aligned(nodes, LANES),
        slope=aligned(len(gradients.parameter), LANES),
        live=np.zeros(len(gradients.parameter), bool),
        target=np.zeros(count, np.int64),
        packed=aligned(count + 1, LANES),
        packed_parameters=np.zeros(count, np.int64),
    )
    space.value[:] = program.presets[:, None]
    return space
