"""Ids of cases, people and clusters, and 64-bit keys that depend on the id alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import unquote

import numpy as np
import pandas as pd

BUCKET_BITS = np.uint64(10)  # the leading bits of a key name its bucket, which no partition or block splits
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,18}")


def mix(keys: np.ndarray) -> np.ndarray:
    """The SplitMix64 step: a bijection of uint64 whose every output bit depends on every input bit."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def salt(*numbers: int) -> np.uint64:
    """A key for a seed and a purpose, to combine with ids' keys."""
    return np.random.SeedSequence(numbers).generate_state(1, np.uint64)[0]


def text_keys(texts: np.ndarray) -> np.ndarray:
    return pd.util.hash_array(np.array([str(text) for text in texts], object), categorize=False)


def numbered_as_seen(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each whole number's position among the distinct ones, and those, in order of first appearance."""
    if (values[1:] < values[:-1]).any():
        return pd.factorize(values)
    is_new = np.ones(len(values), bool)  # ids mostly come sorted, and then need no hashing
    is_new[1:] = values[1:] != values[:-1]
    return is_new.cumsum(dtype=np.intp) - 1, values[is_new]


def _escaped(label: object) -> str:
    """So that `1/2` with `3` stays apart from `1` with `2/3`."""
    return str(label).replace("%", "%25").replace("/", "%2F")


def _is_whole(label: str) -> bool:
    return bool(_WHOLE.fullmatch(label)) and abs(int(label)) < 2**63


@dataclass(frozen=True)
class Identifiers:
    """Each item's position in `labels`, or -1 for a blank. Labels are int64 where all are whole numbers."""

    codes: np.ndarray
    labels: np.ndarray

    @classmethod
    def of_labels(cls, codes: np.ndarray, labels: list[str]) -> "Identifiers":
        whole = all(map(_is_whole, labels))
        return cls(codes, np.array(list(map(int, labels)), np.int64) if whole else np.array(labels, object))

    @classmethod
    def of_parts(cls, parts: "Sequence[Identifiers]") -> "Identifiers":
        """Of an id that is made of several, labelled as in `17/3`. It is blank where any part is."""
        known = np.logical_and.reduce([part.codes >= 0 for part in parts])
        combined = np.zeros(int(known.sum()), np.int64)
        for part in parts:
            combined = numbered_as_seen(combined * len(part.labels) + part.codes[known])[0]
        first = np.flatnonzero(known)[np.unique(combined, return_index=True)[1]]
        texts = (np.array([_escaped(label) for label in part.labels.tolist()], object) for part in parts)
        columns = [each[part.codes[first]] for each, part in zip(texts, parts, strict=True)]
        codes = np.full(len(known), -1)
        codes[known] = combined
        return cls(codes, np.array(list(map("/".join, zip(*columns, strict=True))), object))

    def parts(self, count: int) -> "list[Identifiers]":
        """The reverse of `of_parts`."""
        pieces = [label.split("/") for label in self.labels]
        return [Identifiers.of_labels(self.codes, [unquote(each[at]) for each in pieces]) for at in range(count)]

    def take(self, items: np.ndarray) -> "Identifiers":
        """Of some items without blanks, numbered in order of first appearance."""
        codes, used = numbered_as_seen(self.codes[items])
        return Identifiers(codes, self.labels[used])

    @property
    def values(self) -> np.ndarray:
        return self.labels[self.codes]

    @cached_property
    def label_keys(self) -> np.ndarray:
        """The same for an id in every file format, row order and partition."""
        if self.labels.dtype != object:
            return mix(self.labels.astype(np.uint64))
        whole = np.array(list(map(_is_whole, self.labels)), bool)
        keys = text_keys(self.labels)
        keys[whole] = mix(np.array(list(map(int, self.labels[whole])), np.int64).astype(np.uint64))
        return keys

    @property
    def keys(self) -> np.ndarray:
        return self.label_keys[self.codes]

    def first_items(self) -> np.ndarray:
        """For each label, the first item that bears it."""
        first = np.zeros(len(self.labels), np.intp)
        first[self.codes[::-1]] = np.arange(len(self.codes))[::-1]
        return first


def uniforms(keys: np.ndarray) -> np.ndarray:
    """A number inside (0, 1) for each key."""
    return ((mix(keys) >> np.uint64(12)) + 0.5) * 2.0**-52
