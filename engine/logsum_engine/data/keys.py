"""Finds ids among those of a key, so that 7, 7.0 and "7" are one id."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from logsum_engine.readers.cells import as_labels, integer_labels
from logsum_engine.readers.labels import spellings

NOT_FOUND = -1


class KeyIndex:
    """The distinct ids in one key column. `codes` has each row's position among them, or -1 for a blank."""

    def __init__(self, cells: pd.Series) -> None:
        self._whole: pd.Index | None = None
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "i":  # a million households need no texts
            self.codes, distinct = pd.factorize(cells.to_numpy().astype(np.int64))
            self._whole = pd.Index(distinct)
        else:
            self.codes, self.labels = as_labels(cells)

    def __len__(self) -> int:
        return len(self.labels if self._whole is None else self._whole)

    @cached_property
    def labels(self) -> list[str]:
        assert self._whole is not None
        return list(map(str, self._whole.tolist()))

    def of_integers(self, values: np.ndarray) -> np.ndarray:
        if self._whole is not None:
            return self._whole.get_indexer(pd.Index(values.astype(np.int64)))
        codes, labels = integer_labels(values)
        return self.of_labels(labels)[codes]

    def of_labels(self, labels: Sequence[str]) -> np.ndarray:
        """With one more entry, so that the code -1 of a blank is not found either."""
        exact = self._exact
        found = [exact[label] if label in exact else self._loosely(label) for label in labels]
        return np.array([*found, NOT_FOUND], np.intp)

    def _loosely(self, label: str) -> int:
        return next((self._spelt[form] for form in spellings(label) if form in self._spelt), NOT_FOUND)

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels)}

    @cached_property
    def _spelt(self) -> dict[str, int]:
        """A spelling that two ids share, as 07 and 007 do, finds neither."""
        if self._whole is not None:
            return self._exact
        spelt: dict[str, int] = {}
        for position, label in enumerate(self.labels):
            for form in spellings(label):
                spelt[form] = position if spelt.get(form, position) == position else NOT_FOUND
        return spelt


class RowIndex:
    """The row of a table that has some ids in its key columns."""

    def __init__(self, keys: Sequence[KeyIndex]) -> None:
        self.keys = keys
        self._steps: list[pd.Index] = []  # the combinations that occur, with one more key each time
        combined = np.where(np.logical_and.reduce([key.codes >= 0 for key in keys]), keys[0].codes, NOT_FOUND)
        complete = np.flatnonzero(combined >= 0)
        for key in keys[1:]:
            combined[complete], distinct = pd.factorize(combined[complete] * len(key) + key.codes[complete])
            self._steps.append(pd.Index(distinct))
        self._rows = np.full(len(combined) + 1, NOT_FOUND)
        self._rows[combined[complete[::-1]]] = complete[::-1]
        self.repeats = complete[self._rows[combined[complete]] != complete]  # the rows that repeat an earlier one's ids

    def rows(self, positions: Sequence[np.ndarray]) -> np.ndarray:
        """From each key's positions among its ids, in arrays that broadcast."""
        combined = positions[0]
        for step, key, found in zip(self._steps, self.keys[1:], positions[1:], strict=True):
            codes = np.where((combined < 0) | (found < 0), NOT_FOUND, combined * len(key) + found)
            combined = step.get_indexer(pd.Index(codes.ravel())).reshape(codes.shape)
        return self._rows[combined]

    def ids_of(self, row: int) -> str:
        ids = ", ".join(key.labels[key.codes[row]] for key in self.keys)
        return ids if len(self.keys) == 1 else f"({ids})"
