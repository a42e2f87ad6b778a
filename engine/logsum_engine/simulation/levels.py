"""The groups of alternatives whose shares are reported: each alone, and each level of each dimension."""

import numpy as np
import pandas as pd

from logsum_engine.model.choice_set import dimensions_of
from logsum_engine.model.model import Model


class Levels:
    """The alternatives, whose dimension is "", and then the levels."""

    def __init__(self, model: Model) -> None:
        self._members = [
            members for levels in dimensions_of(model.spec.choice_set).values() for members in levels.values()
        ]
        names = [("", name) for name in model.alternatives]
        names += [(name, level) for name, levels in dimensions_of(model.spec.choice_set).items() for level in levels]
        self.labels = pd.DataFrame(names, columns=["dimension", "level"])

    def __len__(self) -> int:
        return len(self.labels)

    def totals(self, by_alternative: np.ndarray) -> np.ndarray:
        """Extends the last axis with each level's sum."""
        sums = [by_alternative[..., members].sum(axis=-1, keepdims=True) for members in self._members]
        return np.concatenate([by_alternative, *sums], axis=-1)


def split_levels(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of the alternatives, and those of the levels."""
    alone = table["dimension"] == ""
    return table[alone].drop(columns="dimension").rename(columns={"level": "alternative"}), table[~alone]


def filled_tables(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {name: table.reset_index(drop=True) for name, table in tables.items() if len(table)}


def further_columns(model: Model) -> tuple[str, ...]:
    """What is predicted of the outcomes under `outcomes`."""
    return tuple(model.predicted[len(model.alternatives) :])
