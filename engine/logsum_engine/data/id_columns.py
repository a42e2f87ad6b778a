"""Labels a table of cases or people with their ids."""

import numpy as np
import pandas as pd

from logsum_engine.data.identifiers import Identifiers
from logsum_engine.expressions.graph import Node


def identified(table: pd.DataFrame, ids: Identifiers, source: Node | None, positions: np.ndarray) -> pd.DataFrame:
    """Puts the ids first, under their column's name, or else the row number (from 1) as `row`."""
    if source is not None and source.op == "ids":
        for part, node in reversed(list(zip(ids.parts(len(source.args)), source.args, strict=True))):
            table = identified(table, part, node, positions)
        return table
    name = "row" if source is None else source.value if source.op == "column" else "id"
    while name in table:
        name += "_id"
    table.insert(0, name, ids.values if ids.labels.dtype != object else pd.array(list(map(str, ids.values)), str))
    return table.set_axis(positions)
