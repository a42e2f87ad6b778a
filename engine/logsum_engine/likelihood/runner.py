"""Calls the kernels on one sample's tiles, from as many threads as pay."""

import contextlib
import enum
from collections.abc import Callable, Iterator

import numpy as np

from logsum_engine import kernels
from logsum_engine.kernels import tables
from logsum_engine.kernels.tables import LANES, NONE, Head, Mixing, Network, Program, Sequence, Space, Tiles, aligned
from logsum_engine.likelihood.compiler import Compiled
from logsum_engine.likelihood.draws import SEQUENCES
from logsum_engine.threads import run_together

# Work is counted in multiply-adds of a row, each about a nanosecond.
_CHUNK_WORK = 25_000
_THREAD_WORK = 150_000  # less than this is over before another thread has woken
_MOST_CHUNKS = 256
_BLOCK_VALUES = 2**19  # scores held at a time
_NO_SCORES = np.zeros((0, 0, LANES))


class Variant(enum.Enum):
    """The model, or a simpler relative that runs on the same tiles."""

    FULL = enum.auto()
    FEW_DRAWS = enum.auto()  # about an eighth of them
    LOGIT = enum.auto()  # no nests, the first class, and every draw at 0
    SHIFTED_LOGIT = enum.auto()  # the same with every draw at 1, so that a deviation acts as a mean
    SENSITIVITY = enum.auto()  # its scores are the size of each parameter's effect on utilities, lambdas and so on


class Runner:
    """Chunks depend on the sample alone and are added in order, so that threads never change a sum."""

    def __init__(self, compiled: Compiled, tiles: Tiles, points: np.ndarray, draw_type: str) -> None:
        self.compiled, self.tiles = compiled, tiles
        classes = max(len(compiled.class_rows), 1)
        sequence = int(SEQUENCES[draw_type])
        self._mixing = Mixing(compiled.draws, points, sequence, compiled.class_rows, 0, classes, compiled.log_prior)
        self._variants = {Variant.FULL: (compiled.program, compiled.network, self._mixing)}
        self._spaces: list[Space] = []
        self._chunks: dict[tuple[int, int, int], np.ndarray] = {}

    @property
    def groups(self) -> int:
        return len(self.tiles.starts) - 1

    def totals(self, points: np.ndarray, weights: np.ndarray, variant: Variant) -> np.ndarray:
        """For each of `points[point, parameter]`: the weighted gradient, then the log-likelihood."""
        return self._likelihood(points, weights, variant, 0, self.groups, _NO_SCORES)

    def scores(
        self, point: np.ndarray, weights: np.ndarray, variant: Variant
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """For each block of lanes: which they are, their totals, and each one's gradient and then log-likelihood."""
        step = max(_BLOCK_VALUES // LANES // (len(point) + 1), 64)
        buffer = np.empty((len(point) + 1) * min(step, self.groups) * LANES)
        for first in range(0, self.groups, step):
            end = min(first + step, self.groups)
            scores = buffer[: (len(point) + 1) * (end - first) * LANES].reshape(-1, end - first, LANES)
            totals = self._likelihood(point[None], weights, variant, first, end, scores)[0]
            yield slice(first * LANES, end * LANES), totals, scores.reshape(len(scores), -1)

    def means(self, point: np.ndarray, only_class: int | None = None) -> np.ndarray:
        """[lane, output]: each probability, the logsum and 1, over the draws and weighted by class probabilities."""
        program, network, mixing = self._variants[Variant.FULL]
        if only_class is not None:
            mixing = mixing._replace(first_class=only_class, end_class=only_class + 1)
        means = np.zeros((self.groups, len(network.leaves) + len(self.compiled.extras), LANES))
        arguments = np.array(point, float), self.compiled.extras
        self._run(
            kernels.prediction_kernel(), (program, network, mixing), arguments, 0, self.groups, 1, lambda _: (means,)
        )
        return means.transpose(0, 2, 1).reshape(-1, means.shape[1])

    def _likelihood(
        self, points: np.ndarray, weights: np.ndarray, variant: Variant, first: int, end: int, scores: np.ndarray
    ) -> np.ndarray:
        def outputs(chunks: int) -> tuple[np.ndarray, ...]:
            return np.empty((chunks, len(points), points.shape[1] + 1)), scores

        arguments = weights, np.array(points, float, order="C")
        totals, _ = self._run(
            kernels.likelihood_kernel(), self._variant(variant), arguments, first, end, len(points), outputs
        )
        return totals.sum(axis=0)

    def _run(
        self,
        kernel: Callable[..., None],
        model: tuple[Program, Network, Mixing],
        arguments: tuple[np.ndarray, ...],
        first: int,
        end: int,
        repeats: int,
        allocate: Callable[[int], tuple[np.ndarray, ...]],
    ) -> tuple[np.ndarray, ...]:
        work = _work_per_tile(*model) * int(self.tiles.starts[end] - self.tiles.starts[first])
        chunks = self._chunked(first, end, min(work // _CHUNK_WORK + 1, _MOST_CHUNKS))
        outputs, queue = allocate(len(chunks) - 1), np.zeros(1, np.int64)

        def drain() -> None:
            with self._space() as space:
                kernel(*model, self.tiles, space, *arguments, chunks, queue, *outputs)

        run_together(drain, min(work * repeats // _THREAD_WORK + 1, (len(chunks) - 1) * repeats))
        return outputs

    def _chunked(self, first: int, end: int, count: int) -> np.ndarray:
        """Group boundaries that give each chunk about as many tiles."""
        if (first, end, count) not in self._chunks:
            starts = self.tiles.starts
            cuts = np.searchsorted(starts, np.linspace(starts[first], starts[end], count + 1))
            self._chunks[first, end, count] = np.array(list(dict.fromkeys(cuts.tolist())), np.int64)
        return self._chunks[first, end, count]

    @contextlib.contextmanager
    def _space(self) -> Iterator[Space]:
        try:
            space = self._spaces.pop()
        except IndexError:
            program, (leaves, nests, edges, _) = self.compiled.program, self.compiled.network
            space = Space(
                value=aligned(len(program.presets), LANES),
                adjoint=aligned(len(program.presets), LANES),
                node=aligned(len(leaves) + len(nests), tables.NODE_FIELDS, LANES),
                edge=aligned(len(edges), tables.EDGE_FIELDS, LANES),
                sums=aligned(3, program.parameters + 1, LANES),
            )
            space.value[:] = program.presets[:, None]
        yield space
        self._spaces.append(space)

    def _variant(self, variant: Variant) -> tuple[Program, Network, Mixing]:
        if variant not in self._variants:
            self._variants[variant] = _simplified(variant, *self._variants[Variant.FULL])
        return self._variants[variant]


def _simplified(
    variant: Variant, program: Program, network: Network, mixing: Mixing
) -> tuple[Program, Network, Mixing]:
    if variant is Variant.FEW_DRAWS:  # a power of 2, which keeps Sobol points balanced
        return program, network, mixing._replace(points=mixing.points[: 2 ** round(np.log2(len(mixing.points) / 8))])
    draw = np.full((1, len(mixing.draws)), float(variant is not Variant.LOGIT))
    mixing = mixing._replace(points=draw, sequence=int(Sequence.CONSTANT), log_prior=NONE)
    if variant is Variant.SENSITIVITY:
        return program._replace(head=int(Head.SENSITIVITY)), network, mixing
    count = len(network.leaves)
    edges = np.array([(index, NONE, NONE) for index in range(count)], tables.EDGE)
    flat = Network(network.leaves, np.array([(0, count, NONE)], tables.NEST), edges, flat=True)
    return program, flat, mixing._replace(end_class=1)


def _work_per_tile(program: Program, network: Network, mixing: Mixing) -> int:
    head = 4000 if program.head == Head.PROBIT else 20 * (len(network.edges) + len(network.nests))
    once = head + 3 * len(program.terms) + 10 * (len(program.instructions) - program.per_draw) + 20
    return once * len(mixing.points) * (mixing.end_class - mixing.first_class)
