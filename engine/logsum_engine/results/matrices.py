"""A simulation's origin-destination matrices, which it holds as the rows of the origins that have trips."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError

TABLES = ("matrices", "matrix_origins")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Matrices(Mapping[str, np.ndarray]):
    """A square one for each scenario and each combination of the other dimensions, made when it is asked for."""

    def __init__(self, record: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> None:
        dimension, self._origins = record["zones"]["dimension"], tables["matrix_origins"]
        self._dimensions = record["dimensions"] or {dimension: record["alternatives"]}
        self._trips = tables["matrices"]["trips"].to_numpy().reshape(-1, *map(len, self._dimensions.values()))
        self.others = {name: levels for name, levels in self._dimensions.items() if name != dimension}
        ids = list(dict.fromkeys([*self._dimensions[dimension], *self._origins["origin"]]))
        are_whole = all(map(_WHOLE.fullmatch, ids))
        self._ids = pd.Index(sorted(ids, key=int) if are_whole else ids)
        self._destinations = self._ids.get_indexer(pd.Index(self._dimensions[dimension]))
        self.zones = self._ids.astype(np.int64) if are_whole else self._ids
        self._named: dict[str, tuple[str, ...]] = {}
        for key in product(record["shares"], *self.others.values()):
            name = re.sub(r"[/\0]|^\.$", "_", "_".join(key))
            if self._named.setdefault(name, key) != key:
                name = f"{name}_{len(self._named) + 1}"
                self._named[name] = key

    def between_zones(self, scenario: str, levels: Mapping[str, str]) -> np.ndarray:
        """Summed over the dimensions that `levels` leaves open."""
        (rows,) = np.nonzero((self._origins["scenario"] == scenario).to_numpy())
        trips = self._trips[rows[0] : rows[-1] + 1]
        for axis, (name, known) in reversed(list(enumerate(self._dimensions.items(), 1))):
            if name in self.others:
                trips = trips.take(known.index(levels[name]), axis) if name in levels else trips.sum(axis)
        matrix = np.zeros((len(self._ids),) * 2, trips.dtype)
        matrix[np.ix_(self._ids.get_indexer(pd.Index(self._origins["origin"].iloc[rows])), self._destinations)] = trips
        return matrix

    def __getitem__(self, name: str) -> np.ndarray:
        scenario, *levels = self._named[name]
        return self.between_zones(scenario, dict(zip(self.others, levels, strict=True)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)


def matrices_of(record: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> Matrices:
    if not tables:
        raise InputError(
            "This result has no matrices. Simulate a choice among zones with matrices=True (--matrices FILE.omx). "
            "A result's JSON does not keep them."
        )
    return Matrices(record, tables)
