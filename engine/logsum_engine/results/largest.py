"""Picks the few of thousands of alternatives that are printed and drawn. A result's tables keep them all."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

MOST_LISTED = 60  # a screen or a page; a longer list is cut to its largest
_LARGEST = 20
_SIZES = ("share", "predicted", "chosen")  # the columns that tell how large a row is

Figures = TypeVar("Figures", pd.Series, pd.DataFrame)


@dataclass(frozen=True)
class Largest:
    positions: np.ndarray
    remark: str  # follows a title, and is empty if nothing is left out

    def rows(self, figures: Figures) -> Figures:
        return figures.iloc[self.positions]

    def columns(self, figures: pd.DataFrame) -> pd.DataFrame:
        return figures.iloc[:, self.positions]


def largest(figures: pd.Series | pd.DataFrame, what: str = "largest") -> Largest:
    """All rows in their order, or those with the figures that are furthest from 0."""
    if len(figures) <= MOST_LISTED:
        return Largest(np.arange(len(figures)), "")
    # Rounded, so that the order of equals does not depend on how the data were split.
    sizes = np.nan_to_num(np.abs(figures.to_numpy(float))).reshape(len(figures), -1).max(axis=1, initial=0)
    order = np.argsort(-sizes.astype(np.float32), kind="stable")
    return Largest(order[:_LARGEST], f", the {_LARGEST} {what} of {len(figures):,}")


def shortened(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """A tidy table with only its largest alternatives or levels, and what follows its title."""
    flat = table.reset_index(drop=table.index.names == [None])
    measure = next((each for each in _SIZES if each in flat), None)
    if measure is None or len(flat) <= MOST_LISTED:
        return table, ""
    keys = [each for each in ("alternative", "level", "from", "to") if each in flat]
    if not keys:
        return table, ""
    kept, cut = np.ones(len(flat), bool), []
    for _, part in flat.groupby("dimension", sort=False) if "dimension" in flat else [("", flat)]:
        names = part.groupby(keys, sort=False, dropna=False).ngroup()
        is_square = len(keys) > 1 and len(flat["from"].unique()) <= MOST_LISTED
        if not is_square and (picked := largest(part[measure].abs().groupby(names).max())).remark:
            kept[part.index] = names.isin(picked.positions)
            cut.append(picked.remark)
    return table[kept], cut[0] if len(cut) == 1 and "dimension" not in flat else ", the largest only" * bool(cut)
