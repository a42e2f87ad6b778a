"""The groups of alternatives whose shares are reported: each alone, and each level of each dimension."""

from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.model.choice_set import dimensions_of
from logsum_engine.model.model import Model
from logsum_engine.simulation.districts import Districts

_Members = dict[str, dict[str, list[int]]]  # by dimension and level


class Levels:
    """The alternatives, whose dimension is "", and then the levels. Districts count as further dimensions."""

    def __init__(self, model: Model, districts: Districts | None = None) -> None:
        self._zones, self._districts = model.spec.choice_set.zones, districts
        dimensions = dimensions_of(model.spec.choice_set)
        self._of_districts = self._by_district(len(model.alternatives), dimensions)
        dimensions |= self._of_districts
        members = [each for levels in dimensions.values() for each in levels.values()]
        self._order = np.array([index for each in members for index in each], np.intp)
        self._starts = np.cumsum([0, *map(len, members)])[:-1]
        names = [("", name) for name in model.alternatives]
        names += [(name, level) for name, levels in dimensions.items() for level in levels]
        self.labels = pd.DataFrame(names, columns=["dimension", "level"])

    def __len__(self) -> int:
        return len(self.labels)

    def totals(self, by_alternative: np.ndarray) -> np.ndarray:
        """Extends the last axis with each level's sum."""
        sums = np.add.reduceat(by_alternative[..., self._order], self._starts, axis=-1)
        return np.concatenate([by_alternative, sums], axis=-1)

    def record(self) -> dict[str, Any]:
        """What a result needs to know of its zones, if it has any."""
        if self._zones is None:
            return {}
        of_zones = list(self._districts.of_zones) if self._districts else []
        return {
            "zones": {"dimension": self._zones.dimension, "districts": list(self._of_districts), "of_zones": of_zones}
        }

    def _by_district(self, count: int, dimensions: _Members) -> _Members:
        """Alone, and crossed with each dimension but that of the zones."""
        if self._zones is None or (districts := self._districts) is None:
            return {}
        names = districts.names
        codes = pd.Index(names).get_indexer(pd.Index(districts.of_zones))[self._zones.row_of(np.arange(count))]

        def split(members: np.ndarray) -> list[list[int]]:
            order = members[np.argsort(codes[members], kind="stable")]
            return [each.tolist() for each in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)]

        found = {districts.name: dict(zip(names, split(np.arange(count)), strict=True))}
        for dimension, levels in dimensions.items():
            if dimension != self._zones.dimension:
                parts = {level: split(np.array(members)) for level, members in levels.items()}
                found[f"{districts.name} and {dimension}"] = {
                    f"{name}.{level}": parts[level][at] for at, name in enumerate(names) for level in levels
                }
        return found


def split_levels(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of the alternatives, and those of the levels."""
    alone = table["dimension"] == ""
    return table[alone].drop(columns="dimension").rename(columns={"level": "alternative"}), table[~alone]


def filled_tables(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {name: table.reset_index(drop=True) for name, table in tables.items() if len(table)}


def further_columns(model: Model) -> tuple[str, ...]:
    """What is predicted of the outcomes under `outcomes`."""
    return tuple(model.predicted[len(model.alternatives) :])
