"""Finds the directions in which no probability changes, whatever the parameters' values and whoever chose what."""

from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.data.identifiers import mix
from logsum_engine.diagnostics.directions import NO_INFORMATION, groups_of, null_space
from logsum_engine.diagnostics.redrawing import redrawn
from logsum_engine.diagnostics.uses import spread_parameters
from logsum_engine.errors import DataError
from logsum_engine.estimation.ascent import reference_information
from logsum_engine.estimation.region import Region
from logsum_engine.estimation.start import first_point
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.runner import Variant
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.graph import leaves
from logsum_engine.model.model import Model, Role
from logsum_engine.model.spec import Draws

_NO_INFORMATION_ON_CLASSES = 1e-14  # many classes are told apart only faintly
_MOST_ROUNDS = 24
_CANCELLED = 1e-22  # of the reference information: what rounding leaves of a term that cancels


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
        terms = len(sample.model.random)
        return redrawn(sample, Draws(16 + 2 * terms, "mlhs"), personal=False) if terms else sample


def ordinary_point(objective: Objective, seed: int = 0, size: float = 1.0) -> np.ndarray:
    """Values at which nothing is special: no coefficient 0, no lambda 1, no two classes alike, no utility large."""
    model, region = objective.model, Region.of(objective.model)
    generator, roles = np.random.default_rng(seed), np.array([each.role for each in model.parameters], object)
    point, waiting = first_point(objective), region.lower < region.upper
    shares = generator.uniform(0.5, 1.0, len(point))
    lambdas = waiting & (roles == Role.LAMBDA)
    point = np.where(lambdas, np.clip(point, 0.5, 0.9) ** (1 + size * (1 + shares)), point)
    point = np.clip(np.where(roles == Role.DEVIATION, 0.0, point), region.lower, region.upper)
    signs = np.where(roles == Role.DEVIATION, 1, generator.choice([-1, 1], len(point)))
    signs = np.where(point <= region.lower, 1, np.where(point >= region.upper, -1, signs))
    index = {name: position for position, name in enumerate(model.parameter_names)}
    for names in model.class_siblings:
        positions = [index[name] for name in names if roles[index[name]] is Role.COEFFICIENT]
        apart = generator.permutation(np.linspace(0.5, 2 * len(names) ** 0.5, len(names)))[: len(positions)]
        shares[positions] = (
            apart * (len(point) / len(model.class_siblings)) ** 0.5 * generator.uniform(0.9, 1.1, len(apart))
        )
    spreads = spread_parameters(model)
    # Deviations act by their squares, so that small ones would look flat.
    shares[[name in spreads for name in model.parameter_names]] *= 3 * (len(point) / max(len(model.random), 1)) ** 0.5
    room = np.where(signs > 0, region.upper - point, point - region.lower)
    waiting &= ~lambdas | (point <= region.lower) | (point >= region.upper)
    # A factor of a product has no effect to be measured by until the other factors have left 0.
    for turn in range(3):
        effects = np.sqrt(reference_information(objective, point) * len(point) / objective.summary.cases)
        moving = waiting & (effects > 0)
        steps = np.minimum(0.5 / np.where(moving, effects, 1.0), room / 2 / np.maximum(shares, 1))
        point = point + np.where(moving, size * signs * shares * steps, 0.0)
        waiting &= ~moving
        if not turn:  # factors that are all 0 would wait for each other
            point = np.where(waiting & (point == 0), size * signs * shares * np.minimum(room / 2, 1e-3), point)
        if not waiting.any():
            break
    return region.nearest(point)


def structural_flatness(objective: Objective, monitor: Monitor) -> Flatness:
    """Two ordinary points must agree, lest one be special after all."""
    model = objective.model
    objective = objective.through(_CommonDraws()) if model.random else objective
    found = _flat_at(objective, monitor, seed=0)
    if found[0].size:
        found = min(found, _flat_at(objective, monitor, seed=1), key=lambda each: each[0].size)
    shaping = set(leaves(model.structure, "parameter"))
    order = [index for index, name in enumerate(model.parameter_names) if name in shaping]
    return Flatness(groups_of(found[0], order[::-1]), found[1])


def unconstrained_directions(model: Model, scale: np.ndarray, among: list[int] | None = None) -> np.ndarray:
    """Those that fixed values and equalities leave, in units of `1 / scale`. An inequality identifies nothing."""
    region, equal = Region.of(model), equalities(model)
    fixed, origin = region.lower == region.upper, np.zeros(len(scale))
    if among is not None:
        fixed |= ~np.isin(np.arange(len(scale)), among)
    lower, upper = np.where(fixed, 0.0, -np.inf), np.where(fixed, 0.0, np.inf)
    held = replace(region, lower=lower, upper=upper, rows=region.rows[equal], limits=np.zeros(equal.sum()))
    return held.free_directions(origin, scale)


def equalities(model: Model) -> np.ndarray:
    """Marks the constraints whose opposite holds too."""
    forms = [(frozenset(each.coefficients.items()), each.limit) for each in model.constraints]
    opposites = {(frozenset((name, -slope) for name, slope in terms), -limit) for terms, limit in forms}
    return np.array([form in opposites for form in forms], bool)


def _flat_at(objective: Objective, monitor: Monitor, seed: int) -> tuple[np.ndarray, np.ndarray]:
    count = len(objective.model.parameters)
    for size in (1.0, 0.1, 0.01):
        monitor.tick()
        point = ordinary_point(objective, seed, size)
        if np.isfinite(outer := objective.scores(point).outer).all():
            break
    else:
        return np.zeros((count, 0)), np.zeros(count, bool)
    reference = reference_information(objective, point)

    def flat(information: np.ndarray) -> np.ndarray:
        own = np.diag(information)
        # A large offset in every alternative cancels too, but leaves far more than rounding would.
        offset = (own > _CANCELLED * reference) & (own < 1e-6 * reference)
        scale = np.sqrt(np.where(offset, own, np.maximum(reference, own)))
        scale[scale == 0] = 1.0
        least = _NO_INFORMATION_ON_CLASSES if objective.model.membership else NO_INFORMATION
        return null_space(information / scale / scale[:, None], unconstrained_directions(objective.model, scale), least)

    # The observed choices alone span too little where a term rests on few cases.
    if (directions := flat(outer)).size:
        monitor.tick()
        others = sum(objective.partitions.map(_other_choices, point)) * objective.weight_scale
        directions = flat(outer + others)
    return directions, reference == 0


def _other_choices(partition: Partition, point: np.ndarray) -> np.ndarray:
    """The scores' outer product, averaged over rounds in which each case takes its available alternatives in turn."""
    cases = partition.prepare().cases
    model = cases.model
    ranks = cases.available.cumsum(axis=0, dtype=np.int16)
    offsets = (mix(cases.ids.keys) >> np.uint64(40)).astype(np.int64)
    rounds, outer = min(len(model.alternatives), _MOST_ROUNDS), np.zeros((len(point), len(point)))
    for turn in range(rounds):
        try:
            sample = _CommonDraws().of(Sample(cases.with_choices((ranks <= (offsets + turn) % ranks[-1]).sum(axis=0))))
        except DataError:
            continue  # a probit's other outcome needs a value that is blank
        for lanes, _, block in sample.runner.scores(point, sample.lane_weights, Variant.FULL):
            weights = sample.weights[lanes]
            scores = block[:, : len(weights)]
            scores = np.where((np.abs(scores) < 1e100).all(axis=0), scores[:-1], 0.0) * np.sqrt(weights)
            outer += scores @ scores.T
    return outer / rounds
