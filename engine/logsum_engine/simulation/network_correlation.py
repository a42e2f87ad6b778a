"""The correlation between two alternatives' extreme-value errors, in any network."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from logsum_engine.simulation.random_utility import NestValues

_ROWS_AT_A_TIME = 512  # covariate patterns, which keeps the finest grid to 13 MB an array


class NetworkCorrelation:
    """The nests' numbers are arrays over patterns, or one for all. Generating functions are kept as logarithms."""

    def __init__(self, nests: Sequence[NestValues], count: int) -> None:
        self._nests, self._count = nests, count
        # For each node: its generating function where one alternative's argument is 1 and all others are 0.
        self._alone: list[dict[int, Any]] = [{index: 0.0} for index in range(count)]
        self._toward: list[dict[int, list[tuple[int, Any]]]] = []  # each nest's members above an alternative
        self._above: list[set[int]] = [set() for _ in range(count)]
        for position, nest in enumerate(nests):
            toward: dict[int, list[tuple[int, Any]]] = {}
            for _, node, share in nest.members:
                for alternative in self._alone[node]:
                    toward.setdefault(alternative, []).append((node, share))
                    self._above[alternative].add(position)
            self._toward.append(toward)
            self._alone.append({each: self._one_sided(position, each, members) for each, members in toward.items()})

    def _one_sided(self, position: int, alternative: int, members: list[tuple[int, Any]]) -> Any:
        return _inclusive_value(
            [share + self._alone[node][alternative] for node, share in members], self._nests[position].lambda_
        )

    def is_reachable(self, alternative: int) -> Any:
        return np.isfinite(self._alone[-1][alternative])

    def between(self, first: int, second: int) -> Any:
        shared = sorted(self._above[first] & self._above[second])
        least_lambda = reduce(np.minimum, (self._nests[position].lambda_ for position in shared))
        if all(np.all(self._nests[position].lambda_ == 1) for position in shared):
            return 0.0
        # The members above just one of the two act as one member each.
        inner, steps = {position + self._count for position in shared}, []
        for position in shared:
            toward = self._toward[position]
            sides = [
                self._one_sided(position, each, [member for member in toward[each] if member[0] not in inner])
                - self._alone[-1][each]
                for each in (first, second)
            ]
            steps.append((position, sides, [member for member in toward[first] if member[0] in inner]))
        numbers = [least_lambda, *(side for _, sides, _ in steps for side in sides)]
        numbers += [share for *_, members in steps for _, share in members]
        size = max(map(np.size, numbers))
        parts = [
            self._integral(steps, least_lambda, slice(at, at + _ROWS_AT_A_TIME))
            for at in range(0, size, _ROWS_AT_A_TIME)
        ]
        return np.concatenate(parts)

    def _integral(self, steps: list[tuple[int, list[Any], list[tuple[int, Any]]]], least_lambda: Any, at: slice) -> Any:
        """With t = 1 / (1 + exp(-u)) the weight 1 / (t (1 - t)) goes, and u = 2 sinh(s) shortens the tails.

        The trapezoid rule then converges geometrically, given a step that resolves the smallest lambda.
        """

        def cut(value: Any) -> Any:
            return value[at] if np.size(value) > 1 else value

        # At s = 3.2, u is 24 and the integrand about exp(-24). The least step bounds the work as lambda nears 0.
        step = float(np.clip(0.4 * np.min(cut(least_lambda)), 0.002, 0.15))
        s = step * np.arange(-int(3.2 / step), int(3.2 / step) + 1)
        u = 2 * np.sinh(s)[:, None]
        arguments = -np.logaddexp(0, -u), -np.logaddexp(0, u)
        inclusive: dict[int, Any] = {}
        for position, sides, members in steps:
            terms = [argument + cut(side) for argument, side in zip(arguments, sides, strict=True)]
            terms += [inclusive[node] + cut(share) for node, share in members]
            inclusive[position + self._count] = root = _inclusive_value(terms, cut(self._nests[position].lambda_))
        return -6 / np.pi**2 * (2 * step * np.cosh(s)) @ root


def _inclusive_value(terms: list[Any], lambda_: Any) -> Any:
    return lambda_ * reduce(np.logaddexp, (term / lambda_ for term in terms), -np.inf)
