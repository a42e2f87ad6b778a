"""Runs a task that gives a table of cases or people from each partition."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.data.identifiers import Identifiers
from logsum_engine.data.summary import Summary, merge_summaries, require_cases
from logsum_engine.expressions.graph import Node
from logsum_engine.jobs.request import Values
from logsum_engine.jobs.values import sample_notices, vetted_point
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.results.case_table import table_output


def gather(
    workspace: Workspace,
    values: Values,
    task: Callable[..., tuple[pd.DataFrame, Summary]],
    *arguments: Any,
    notices: tuple[Notice, ...] = (),
) -> UnitOutput:
    """Maps `task(partition, point, *arguments)`."""
    point, about_values = vetted_point(workspace.model, values)
    tables, summaries = zip(*workspace.partitions.map(task, point, *arguments), strict=True)
    summary = require_cases(merge_summaries(list(summaries)), workspace.model.layout.filter is not None)
    return table_output(list(tables), [*about_values, *sample_notices(workspace.model, values, summary), *notices])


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
