"""Finds the directions in which no probability changes, whatever the parameters' values and whoever chose what."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.data.identifiers import mix
from logsum_engine.diagnostics.uses import ParameterUses
from logsum_engine.estimation.conditioning import COLLINEAR
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import generic_point
from logsum_engine.estimation.optimiser import reference_information
from logsum_engine.likelihood.objective import Objective, stacked_root, weighted_scores
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.model import Model
from logsum_engine.model.spec import Draws
from logsum_engine.outcomes import outcomes_of

_NO_INFORMATION = 1e-11  # of what a parameter would have if nothing cancelled: the rounding of sums over many cases
_NEGLIGIBLE = 1e-4  # a smaller part in a direction is what the Hessian's differences leave of none
_MOST_ROUNDS = 24  # each is a pass over the data, and cases take different alternatives, so that all are soon covered
_DRAWN_ROUNDS = 6  # so that a case with a term of its own all but surely shows two things


@dataclass(frozen=True)
class Flatness:
    groups: list[list[int]]  # as `groups_of` gives them
    idle: np.ndarray  # marks the parameters that move no utility, lambda or the like at all


@dataclass(frozen=True)
class _CommonDraws:
    """A few draws that everyone shares. Personal ones would act as a covariate, and so hide a flat direction."""

    def sample_of(self, partition: Partition) -> Sample:
        return self.of(partition.sample)

    def of(self, sample: Sample) -> Sample:
        terms = len(sample.model.random)  # the draws must outnumber the terms, with room to spare
        return sample.redrawn(Draws(16 + 2 * terms, "mlhs"), personal=False) if terms else sample


def structural_flatness(objective: Objective, monitor: Monitor, estimates: np.ndarray | None = None) -> Flatness:
    """Two generic points must agree, lest one be special after all, and so must the estimates."""
    model = objective.model
    objective = objective.through(_CommonDraws()) if model.random else objective
    count = len(model.parameters)
    found = None
    for point in _test_points(objective, monitor, estimates):
        here = _flat_at(objective, point, monitor)
        found = here if found is None or here[0].size < found[0].size else found
        if not found[0].size:
            break
    directions, idle = found or (np.zeros((count, 0)), np.zeros(count, bool))
    in_structure = ParameterUses(model).structure
    order = [index for index, name in enumerate(model.parameter_names) if name in in_structure]
    return Flatness(groups_of(directions, order[::-1]), idle)


def _test_points(objective: Objective, monitor: Monitor, estimates: np.ndarray | None) -> Iterator[np.ndarray]:
    computable = False
    for seed in (0, 1):
        for size in (1.0, 0.1, 0.01):  # nearer the start, until the model can be computed
            monitor.tick()
            if np.isfinite(objective.scores(point := generic_point(objective, seed, size)).outer).all():
                computable = True
                yield point
                break
    if computable and estimates is not None and np.isfinite(objective.scores(estimates).outer).all():
        yield estimates


def unconstrained_directions(model: Model, scale: np.ndarray, among: list[int] | None = None) -> np.ndarray:
    """Those that fixed values and equalities leave, in units of `1 / scale`. An inequality identifies nothing."""
    feasible = FeasibleSet.of(model)
    fixed, equal = feasible.lower == feasible.upper, feasible.equalities
    if among is not None:
        fixed |= ~np.isin(np.arange(len(scale)), among)
    lower, upper = np.where(fixed, 0.0, -np.inf), np.where(fixed, 0.0, np.inf)
    held = replace(feasible, lower=lower, upper=upper, rows=feasible.rows[equal], limits=np.zeros(equal.sum()))
    return held.free_directions(np.zeros(len(scale)), scale)


def _flat_at(objective: Objective, point: np.ndarray, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    outer, reference = objective.scores(point).outer, reference_information(objective, point)
    scale = np.sqrt(np.maximum(reference, np.diag(outer)))
    scale[scale == 0] = 1.0
    free = unconstrained_directions(objective.model, scale)
    if not null_space(outer / scale / scale[:, None], free).size:
        return free[:, :0], reference == 0
    # The outer product cannot tell faint from absent, and the observed choices span too little where a term rests on
    # few cases. So the scores of other choices join them, and nothing is squared.
    monitor.tick()
    others = stacked_root(objective.partitions.map(_other_choices, point), len(point)) * objective.weight_scale**0.5
    root = np.vstack([objective.score_root(point), others])
    own = np.linalg.norm(root, axis=0)
    scale = np.maximum(scale, own)
    free = unconstrained_directions(objective.model, scale)
    _, sizes, vectors = np.linalg.svd(root / scale @ free)
    directions = free @ vectors[sizes < COLLINEAR].T
    # A large offset in every alternative cancels, so that its parameter would outweigh the rest of its group.
    offset = (own > COLLINEAR * scale) & (own < 1e-3 * scale)  # as `conditioning` draws the line
    return np.linalg.qr(directions * np.where(offset, own / scale, 1.0)[:, None])[0], reference == 0


def _other_choices(partition: Partition, point: np.ndarray) -> np.ndarray:
    """The root of the scores' outer product, averaged over rounds in which each case shows something else."""
    cases, own, _ = partition.prepare()
    model, root = cases.model, np.zeros((len(point), len(point)))
    # The alternatives of a plain choice are taken in turn. All else is drawn from the model.
    in_turn = cases.chosen is not None and outcomes_of(model)[0].makes_one_choice
    predictor = None if in_turn and len(model.outcomes) == 1 else Predictor(cases)
    rounds = min(max(len(model.alternatives), 0 if predictor is None else _DRAWN_ROUNDS), _MOST_ROUNDS)
    ranks = cases.available.cumsum(axis=0, dtype=np.int32)
    offsets = (mix(cases.ids.keys) >> np.uint64(40)).astype(np.int64)
    # New tiles cost far more than a pass. Those of a panel are by person, and sums over zones follow the choices.
    keeps_tiles = predictor is None and model.top.has_utilities and not (model.is_mixture or model.zones)

    def chosen_in(turn: int) -> np.ndarray:
        return (ranks <= (offsets + turn) % ranks[-1]).sum(axis=0)

    for turn in range(rounds):
        try:
            if keeps_tiles:
                (sample := own).rechoose(chosen_in(turn))
            else:
                other = cases if predictor is None else predictor.drawn_cases(point, turn)
                sample = _CommonDraws().of(Sample(other.with_choices(chosen_in(turn)) if in_turn else other))
        except InputError:
            continue  # another outcome needs a value that is blank, or this point gives no probabilities
        root = stacked_root([root, *weighted_scores(sample, point)], len(point))
    return root / rounds**0.5


def null_space(information: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Orthonormal columns, among the `free` ones, in which a matrix with a diagonal of at most 1 vanishes."""
    sizes, vectors = np.linalg.eigh(free.T @ information @ free)
    return free @ vectors[:, sizes < _NO_INFORMATION]


def groups_of(directions: np.ndarray, order: Sequence[int] = ()) -> list[list[int]]:
    """A group for each orthonormal column. It starts with a parameter that no other group holds.

    Fixing those first parameters removes all the directions. They are taken from `order`, and then from the end.
    """
    rest, pivots = directions.copy(), []
    preferred = np.array(list(dict.fromkeys([*order, *reversed(range(len(rest)))])), int)
    for _ in range(directions.shape[1]):
        sizes = np.linalg.norm(rest, axis=1)
        # A pivot under 1% of the largest would magnify rounding.
        pivots.append(pivot := int(preferred[np.argmax(sizes[preferred] > 0.01 * sizes.max())]))
        rest -= np.outer(rest @ rest[pivot], rest[pivot]) / sizes[pivot] ** 2
    sparse = np.abs(directions @ np.linalg.inv(directions[pivots]))
    return sorted(
        [pivot, *(int(each) for each in np.flatnonzero(column > _NEGLIGIBLE * column.max()) if each != pivot)]
        for pivot, column in zip(pivots, sparse.T, strict=True)
    )
