"""What a case shows of its preferences, as a list of choices, and their counts by choice set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from logsum_engine.data.identifiers import mix, text_keys
from logsum_engine.readers.cells import ranked


class Pick(NamedTuple):
    """One choice in each case. A ranking has one for each stage, and counts one for each alternative."""

    available: np.ndarray  # [alternative, case]
    chosen: np.ndarray  # the alternative's index, and any available one where `times` is 0
    times: np.ndarray  # how often it is made
    stage: int = 0
    sign: int = 1  # -1 where the worst is picked


class ChoiceCounts(NamedTuple):
    """Arrays are [set, alternative]."""

    sets: np.ndarray  # bool
    choices: np.ndarray  # the weight of those that pick it as the best
    rejections: np.ndarray  # and as the worst

    @property
    def is_preferred(self) -> np.ndarray:
        """Marks the alternatives that anyone puts above another."""
        spared = self.sets & (self.rejections.sum(axis=1, keepdims=True) > self.rejections)
        return (self.choices.sum(axis=0) > 0) | spared.any(axis=0)


def count_picks(picks: Sequence[Pick], weights: np.ndarray) -> ChoiceCounts:
    parts = []
    for pick in picks:
        sets, set_of = _distinct_sets(pick.available.T)
        cells = set_of * len(pick.available) + pick.chosen
        counts = np.bincount(cells, weights * pick.times, minlength=sets.size)[: sets.size].reshape(sets.shape)
        parts.append(ChoiceCounts(sets, counts * (pick.sign > 0), counts * (pick.sign < 0)))
    return merge_counts(parts)


def pooled_picks(picks: Sequence[Pick], weights: np.ndarray) -> ChoiceCounts:
    """Of one choice in each case, as if all had every alternative."""
    ((available, chosen, times, *_),) = picks
    choices = np.bincount(chosen, weights * times, len(available))[None]
    return ChoiceCounts(np.ones(choices.shape, bool), choices, np.zeros(choices.shape))


def merge_counts(parts: Sequence[ChoiceCounts]) -> ChoiceCounts:
    if len(parts) == 1:
        return parts[0]
    all_sets, choices, rejections = map(np.concatenate, zip(*parts, strict=True))
    sets, set_of = _distinct_sets(all_sets)
    merged = ChoiceCounts(sets, np.zeros(sets.shape), np.zeros(sets.shape))
    np.add.at(merged.choices, set_of, choices)
    np.add.at(merged.rejections, set_of, rejections)
    return merged


def pick_keys(picks: Sequence[Pick], labels: Sequence[str]) -> np.ndarray:
    """A key of what each case shows, in which the order of the alternatives does not count."""
    keys = np.zeros(len(picks[0].chosen), np.uint64)
    for pick in picks:
        names = np.array([f"{pick.sign * pick.stage} {name.casefold()}" for name in labels], object)
        keys += mix(text_keys(names)[pick.chosen] ^ pick.times.view(np.uint64)) * (pick.times > 0)
    return keys


def _distinct_sets(available: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of `available[case, alternative]`, and each case's position among them."""
    codes = np.zeros(len(available), np.int64)
    varying = np.flatnonzero(~available.all(axis=0))
    for first in range(0, len(varying), 24):
        for index in varying[first : first + 24]:
            codes = 2 * codes + available[:, index]
        codes = ranked(codes)[0]
    example = np.zeros(codes.max(initial=-1) + 1, np.intp)
    example[codes] = np.arange(len(codes))
    return available[example], codes
