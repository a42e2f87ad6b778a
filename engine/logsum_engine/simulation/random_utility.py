"""Draws the errors of a network, so that a simulated traveller keeps them from one scenario to the next.

Picking from the probabilities with one shared uniform number would not do: a toll on one alternative would then move
people between two others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from logsum_engine.data.identifiers import mix, salt

_ROUNDING = 1e-9  # two lambdas this close are equal, as when a constraint binds


class RandomStreams:
    """Random numbers by [replicate, case] that depend on the seed, the replicate and the id alone."""

    def __init__(self, keys: np.ndarray, replicates: range, *seed: int) -> None:
        self._state = mix(mix(keys ^ salt(*seed)) + mix(np.array(replicates, np.uint64))[:, None])
        self.shape = self._state.shape

    def uniform(self, stream: int | np.ndarray) -> np.ndarray:
        """Several streams give [stream, replicate, case]."""
        keys = mix(np.array(stream, np.uint64)[..., None, None])
        return ((mix(self._state ^ keys) >> np.uint64(12)) + 0.5) * 2.0**-52

    def gumbel(self, stream: int | np.ndarray) -> np.ndarray:
        return -np.log(-np.log(self.uniform(stream)))


@dataclass(frozen=True)
class NestValues:
    """A nest's numbers, which broadcast to [replicate, case]."""

    lambda_: Any
    members: list[tuple[int, int, Any]]  # the edge's number, the node and the logarithm of the allocation


def lambda_exceeds_parent(nests: Sequence[NestValues], count: int) -> Any:
    """Where a lambda is above its parent's, so that no distribution of errors gives the model."""
    broken = (
        nests[node - count].lambda_ > nest.lambda_ * (1 + _ROUNDING)
        for nest in nests
        for _, node, _ in nest.members
        if node >= count
    )
    return reduce(np.logical_or, broken, np.False_)


def draw_errors(nests: Sequence[NestValues], count: int, streams: RandomStreams) -> np.ndarray:
    """[alternative, replicate, case], exactly from the network's extreme-value distribution.

    Given a positive stable intensity for each nest, its members' errors are independent. A nest sums the intensities
    that its parents hand down, and an alternative takes the largest of its errors.
    """
    errors = np.full((count, *streams.shape), -np.inf)
    log_intensity: dict[int, Any] = {count + len(nests) - 1: 0.0}
    for here, nest in reversed(list(enumerate(nests, count))):
        shift = nest.lambda_ * log_intensity.pop(here)
        # Thousands of zones are drawn together. An allocation that differs between cases is taken alone.
        if plain := [each for each in nest.members if each[1] < count and isinstance(each[2], float)]:
            edges, nodes, log_allocations = map(np.array, zip(*plain, strict=True))
            drawn = shift + log_allocations[:, None, None] + nest.lambda_ * streams.gumbel(2 * edges)
            errors[nodes] = np.maximum(errors[nodes], drawn)
        for edge, node, log_allocation in nest.members:
            if node < count and isinstance(log_allocation, float):
                continue
            if node < count:
                errors[node] = np.maximum(
                    errors[node], shift + log_allocation + nest.lambda_ * streams.gumbel(2 * edge)
                )
                continue
            inner = nests[node - count].lambda_
            handed = (shift + log_allocation) / inner + _log_stable(inner / nest.lambda_, streams, 2 * edge)
            log_intensity[node] = np.logaddexp(log_intensity[node], handed) if node in log_intensity else handed
    return errors


def _log_stable(index: Any, streams: RandomStreams, stream: int) -> Any:
    """Kanter's representation of the variable whose Laplace transform is exp(-t ** index)."""
    angle = np.pi * streams.uniform(stream)
    tail = np.log(np.sin((1 - index) * angle)) + streams.gumbel(stream + 1)
    value = np.log(np.sin(index * angle)) + ((1 - index) * tail - np.log(np.sin(angle))) / index
    return np.where(index < 1 - _ROUNDING, value, 0.0)


def pick_nest_by_nest(nests: Sequence[NestValues], utilities: np.ndarray, streams: RandomStreams) -> np.ndarray:
    """Choices with the right probabilities for any positive lambdas: each nest picks a member by its own errors."""
    inclusive = list(utilities)
    winners = [np.full(streams.shape, index) for index in range(len(utilities))]
    for nest in nests:
        exponents = np.array([(inclusive[node] + share) / nest.lambda_ for _, node, share in nest.members])
        best = (exponents + [streams.gumbel(2 * edge) for edge, _, _ in nest.members]).argmax(axis=0)
        winners.append(np.take_along_axis(np.array([winners[node] for _, node, _ in nest.members]), best[None], 0)[0])
        inclusive.append(nest.lambda_ * np.logaddexp.reduce(exponents, axis=0))
    return winners[-1]
