"""Observed against predicted shares."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from logsum.activitysim.choices import ALTERNATIVE, SEGMENT, Choices
from logsum.activitysim.probabilities import Prediction, observed

ALL = "all"
_LEVELS = ["segment", "by", "value"]


def counts(choices: Choices, predictions: Mapping[str, Prediction]) -> pd.DataFrame:
    """The observed and the expected choosers of each alternative, or of each value of what describes it, by segment."""
    chosen = np.zeros_like(next(iter(predictions.values())).probabilities)
    chosen[observed(choices)] = 1
    grids = {"observed": chosen} | {name: each.probabilities for name, each in predictions.items()}
    found = (_by_column if choices.is_long else _by_alternative)(choices, list(grids.values()))
    return pd.concat(
        pd.DataFrame(
            sums.reshape(len(grids), -1).T,
            pd.MultiIndex.from_product([choices.segments(), [by], values], names=_LEVELS),
            list(grids),
        )
        for by, (values, sums) in found.items()
    )


def shares(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """From a component's `counts`: those of all choosers together, and then each segment's if there are several."""
    each = pd.concat(parts)
    whole = pd.concat({ALL: each.groupby(_LEVELS[1:], sort=False).sum()}, names=_LEVELS[:1])
    table = pd.concat([whole, each]) if len(each.index.unique("segment")) > 1 else whole
    table = table[table.any(axis=1)]
    return table.div(table["observed"].groupby(_LEVELS[:2]).transform("sum"), axis=0)


_Sums = dict[str, tuple[list[str], np.ndarray]]  # for each description, its values and sums [grid, segment, value]


def _by_column(choices: Choices, grids: list[np.ndarray]) -> _Sums:
    table, segments, found = choices.table, len(choices.segments()), {}
    by_row = [each[table[ALTERNATIVE].to_numpy(), choices.case_of_row] for each in grids]
    for by in choices.shown_by:
        value, distinct = pd.factorize(table[by], sort=True, use_na_sentinel=False)
        cell = table[SEGMENT].array.codes.astype(int) * len(distinct) + value
        names = [str(each).removesuffix(".0") for each in distinct]
        described = [f"{each}: {text}" if (text := choices.descriptions.get(each)) else each for each in names]
        found[by] = described, np.array([np.bincount(cell, each, segments * len(names)) for each in by_row])
    return found


def _by_alternative(choices: Choices, grids: list[np.ndarray]) -> _Sums:
    entries = [choices.counts_as.get(each, [each]) for each in choices.alternatives]
    names = list(dict.fromkeys(name for each in entries for name in each))
    times = np.array([[each.count(name) for name in names] for each in entries], float)
    inside = 1.0 * (choices.table[SEGMENT].array.codes == np.arange(len(choices.segments()))[:, None])
    return {
        "activity" if choices.counts_as else "alternative": (
            names,
            np.array([inside @ each.T @ times for each in grids]),
        )
    }
