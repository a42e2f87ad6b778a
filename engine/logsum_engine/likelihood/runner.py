"""Calls the kernels on one sample's tiles, from as many threads as pay."""

import enum
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from logsum_engine import kernels
from logsum_engine.core.threads import run_together
from logsum_engine.kernels import tables
from logsum_engine.kernels.tables import LANES, NONE, Kernel, Mixing, Network, Program, Sequence, Space, Tiles, aligned
from logsum_engine.likelihood.compiler import Compiled
from logsum_engine.likelihood.draws import SEQUENCES, shared_points
from logsum_engine.likelihood.loadings import NO_LOADINGS
from logsum_engine.likelihood.quadrature import quadrature_points
from logsum_engine.model.spec import QUADRATURE, Draws

# Work is counted in multiply-adds of a row, each about a nanosecond.
_CHUNK_WORK = 25_000
_THREAD_WORK = 150_000  # less than this is over before another thread has woken
_BIVARIATE_WORK = 4000  # that kernel takes its lanes one at a time
_MOST_CHUNKS = 256
_BLOCK_VALUES = 2**19  # scores held at a time
_OUTER_VALUES = 2**19  # of the chunks' outer products together
_CONTRAST_ROWS = 2**15  # a thread's 8 MiB. A group that needs more takes the general way.
_DRAWS_WORTH_CONTRASTS = 8
_FEWEST_DRAWS = 32  # fewer say too little about where the optimum is
_FEWEST_NODES = 24  # likewise, of quadrature for each term
_FEW_CASE_DRAWS = 8
_UNWANTED = np.zeros((0, 0, LANES))


class Variant(enum.Enum):
    """The model, or a simpler relative that runs on the same tiles."""

    FULL = enum.auto()
    FEW_DRAWS = enum.auto()  # about an eighth of them
    LOGIT = enum.auto()  # no nests, the first class, and every draw at 0
    SHIFTED_LOGIT = enum.auto()  # the same with every draw at 1, so that a deviation acts as a mean
    SENSITIVITY = enum.auto()  # its scores are the size of each parameter's effect on utilities, lambdas and so on


class _Schedule(NamedTuple):
    model: tuple[Program, Network, Mixing]
    chunks: np.ndarray  # group boundaries that give each chunk about as many tiles
    work: int


class Runner:
    """Chunks depend on the sample alone and are added in order, so that threads never change a sum."""

    def __init__(self, compiled: Compiled, tiles: Tiles, draws: Draws, points: np.ndarray | None = None) -> None:
        self.compiled, self.tiles, self.groups, self._draws = compiled, tiles, len(tiles.starts) - 1, draws
        self._by_quadrature, rows = draws.type == QUADRATURE and len(compiled.draws) > 0, compiled.draws
        if self._by_quadrature:  # the kernel sets a node's log-weight as if it were one more draw
            points = quadrature_points(compiled.distributions, draws.count)
            rows = np.append(rows, np.array([(compiled.node_weight, NONE)], tables.DRAW))
        elif points is None:
            points = shared_points(draws, len(rows))
        coefficients, loadings = compiled.loadings if len(points) >= _DRAWS_WORTH_CONTRASTS else NO_LOADINGS
        self._mixing = Mixing(
            draws=rows,
            points=points,
            sequence=int(SEQUENCES[draws.type]),
            class_rows=compiled.class_rows,
            first_class=0,
            end_class=max(len(compiled.class_rows), 1),
            log_prior=compiled.log_prior,
            person_densities=compiled.person_densities,
            coefficients=coefficients,
            loadings=loadings,
            case_draws=compiled.case_draws,
            case_points=shared_points(Draws(draws.case_count, seed=draws.seed), len(compiled.case_draws)),
            case_bits=compiled.case_bits,
            shared_rows=compiled.shared_rows,
        )
        self._spaces: list[Space] = []
        self._schedules: dict[tuple[Variant, int, int, bool], _Schedule] = {}

    @property
    def bytes_by_alternative(self) -> int:
        """Of what it holds for every case and alternative."""
        return self.tiles.data.nbytes

    def on(self, tiles: Tiles) -> "Runner":
        """The same model and draws on other tiles."""
        return Runner(self.compiled, tiles, self._draws, self._mixing.points)

    def totals(self, points: np.ndarray, weights: np.ndarray, variant: Variant) -> np.ndarray:
        """For each of `points[point, parameter]`: the weighted gradient, then the log-likelihood."""
        return self._likelihood(self._schedule(variant, 0, self.groups), points, weights, _UNWANTED, _UNWANTED)

    def totals_and_outer(
        self, point: np.ndarray, weights: np.ndarray, variant: Variant
    ) -> tuple[np.ndarray, np.ndarray]:
        """The totals at one point, and the scores' weighted outer product. Of a sensitivity, only its diagonal."""
        schedule, size = self._schedule(variant, 0, self.groups, outer=True), len(point) + 1
        outers = np.zeros((len(schedule.chunks) - 1, size, size))
        totals = self._likelihood(schedule, point[None], weights, outers, _UNWANTED)
        return totals[0], _added(outers)[:-1, :-1]

    def scores(
        self, point: np.ndarray, weights: np.ndarray, variant: Variant
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """For each block of lanes: which they are, their totals, and each one's gradient and then log-likelihood."""
        step = max(_BLOCK_VALUES // LANES // (len(point) + 1), 64)
        buffer = np.empty((len(point) + 1) * min(step, self.groups) * LANES)
        for first in range(0, self.groups, step):
            end = min(first + step, self.groups)
            scores = buffer[: (len(point) + 1) * (end - first) * LANES].reshape(-1, end - first, LANES)
            totals = self._likelihood(self._schedule(variant, first, end), point[None], weights, _UNWANTED, scores)[0]
            yield slice(first * LANES, end * LANES), totals, scores.reshape(len(scores), -1)

    def means(self, point: np.ndarray) -> np.ndarray:
        """[lane, output]: each probability, the logsum and 1, over the draws and weighted by class probabilities."""
        schedule = self._schedule(Variant.FULL, 0, self.groups)
        network = schedule.model[1]
        means = np.zeros((self.groups, len(network.leaves) + len(self.compiled.extras), LANES))
        inputs = np.array(point, float), self.compiled.extras
        self._run(kernels.prediction_kernel(), schedule, 1, inputs, (means,))
        return means.transpose(0, 2, 1).reshape(-1, means.shape[1])

    def _likelihood(
        self, schedule: _Schedule, points: np.ndarray, weights: np.ndarray, outers: np.ndarray, scores: np.ndarray
    ) -> np.ndarray:
        totals = np.empty((len(schedule.chunks) - 1, len(points), points.shape[1] + 1))
        inputs = weights, np.array(points, float, order="C")
        self._run(kernels.likelihood_kernel(), schedule, len(points), inputs, (totals, outers, scores))
        return _added(totals)

    def _run(
        self,
        kernel: Callable[..., None],
        schedule: _Schedule,
        repeats: int,
        inputs: tuple[np.ndarray, ...],
        outputs: tuple[np.ndarray, ...],
    ) -> None:
        (model, chunks, work), queue = schedule, np.zeros(1, np.int64)

        def drain() -> None:
            try:
                space = self._spaces.pop()
            except IndexError:
                space = self._new_space()
            kernel(*model, self.tiles, space, *inputs, chunks, queue, *outputs)
            self._spaces.append(space)

        run_together(drain, min(work * repeats // _THREAD_WORK + 1, (len(chunks) - 1) * repeats))

    def _schedule(self, variant: Variant, first: int, end: int, outer: bool = False) -> _Schedule:
        if (found := self._schedules.get(key := (variant, first, end, outer))) is None:
            model = self._model_of(variant)
            starts, cells = self.tiles.starts, (model[0].parameters + 1) ** 2 if outer else 1
            tiles = int(starts[end] - starts[first])
            work = _work_per_tile(*model) * tiles + cells * (end - first) // 4
            most = min(_MOST_CHUNKS, max(_OUTER_VALUES // cells, 4))
            count = 1 if work < _THREAD_WORK else min(work // _CHUNK_WORK, most)
            cuts = starts.searchsorted([int(starts[first]) + tiles * each // count for each in range(count + 1)])
            chunks = np.array(list(dict.fromkeys(cuts.tolist())), np.int64)
            found = self._schedules[key] = _Schedule(model, chunks, work)
        return found

    def _model_of(self, variant: Variant) -> tuple[Program, Network, Mixing]:
        program, network, mixing = self.compiled.program, self.compiled.network, self._mixing
        if variant is Variant.FEW_DRAWS and self._by_quadrature:  # a part of a rule is no rule
            count = min(self._draws.count, max(self._draws.count // 3, _FEWEST_NODES))
            return program, network, mixing._replace(points=quadrature_points(self.compiled.distributions, count))
        return _simplified(variant, program, network, mixing)

    def _new_space(self) -> Space:
        program, (leaves, nests, edges) = self.compiled.program, self.compiled.network
        planes, contrasts = tables.CONTRAST_FIELDS + len(self._mixing.coefficients), 0
        if len(self._mixing.coefficients):
            longest = int(np.diff(self.tiles.starts).max(initial=0))
            contrasts = min(longest * (len(leaves) - 1), _CONTRAST_ROWS // planes) + 1 | 1  # odd, as BATCH is
        space = Space(
            value=aligned(len(program.presets), LANES),
            adjoint=aligned(len(program.presets), LANES),
            node=aligned(len(leaves) + len(nests), tables.NODE_FIELDS, LANES),
            edge=aligned(len(edges), tables.EDGE_FIELDS, LANES),
            sums=aligned(3, program.parameters + 1, LANES),
            batch=aligned(program.parameters + 1, tables.BATCH, LANES),
            by_case=aligned(3, max(len(self._mixing.shared_rows), len(self._mixing.case_draws)), LANES),
            contrasts=aligned(planes, contrasts, LANES),
        )
        space.value[:] = program.presets[:, None]
        return space


def _added(by_chunk: np.ndarray) -> np.ndarray:
    if len(by_chunk) == 1:
        return by_chunk[0]
    with np.errstate(all="ignore"):
        return np.add.reduce(by_chunk)


def _simplified(
    variant: Variant, program: Program, network: Network, mixing: Mixing
) -> tuple[Program, Network, Mixing]:
    if variant is Variant.FULL:
        return program, network, mixing
    if variant is Variant.FEW_DRAWS:  # a power of 2, which keeps Sobol points balanced
        count = max(2 ** round(np.log2(len(mixing.points) / 8)), _FEWEST_DRAWS)
        return (
            program,
            network,
            mixing._replace(points=mixing.points[:count], case_points=mixing.case_points[:_FEW_CASE_DRAWS]),
        )
    draw = np.full((1, len(mixing.draws)), float(variant is not Variant.LOGIT))
    mixing = mixing._replace(points=draw, sequence=int(Sequence.CONSTANT), log_prior=NONE, coefficients=NO_LOADINGS[0])
    mixing = mixing._replace(case_draws=mixing.case_draws[:0], case_points=mixing.case_points[:1])
    if variant is Variant.SENSITIVITY:
        return program._replace(sensitivity=True), network, mixing._replace(person_densities=NO_LOADINGS[0])
    return *_without_nests(program, network), mixing._replace(end_class=1)


def _without_nests(program: Program, network: Network) -> tuple[Program, Network]:
    factors, nests, edges = program.factors.copy(), [], list[tuple[int, int, int]]()
    for factor in factors:
        if factor["kernel"] in (Kernel.LOGIT, Kernel.NETWORK):
            count = int(factor["b"] - factor["a"])
            nests.append((len(edges), len(edges) + count, NONE))
            edges += [(index, NONE, NONE) for index in range(count)]
            factor["kernel"], factor["c"], factor["d"] = Kernel.LOGIT, len(nests) - 1, len(nests)
    flat = Network(network.leaves, np.array(nests, tables.NEST), np.array(edges, tables.EDGE))
    return program._replace(factors=factors), flat


def _work_per_tile(program: Program, network: Network, mixing: Mixing) -> int:
    scalar = 0 if program.sensitivity else int((program.factors["kernel"] == Kernel.BIVARIATE_NORMAL).sum())
    factors = _BIVARIATE_WORK * scalar + 20 * (len(network.edges) + len(network.nests))
    once = factors + 3 * len(program.terms) + 10 * (len(program.instructions) - program.per_draw) + 20
    return once * len(mixing.points) * len(mixing.case_points) * (mixing.end_class - mixing.first_class)
