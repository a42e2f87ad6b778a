"""Runs a task that gives a table of cases or people from each partition."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.data.summary import Summary, merge_summaries, require_cases
from logsum_engine.jobs.request import Values
from logsum_engine.jobs.values import checked_point, sample_notices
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
    point, about_values = checked_point(workspace.model, values)
    tables, summaries = zip(*workspace.partitions.map(task, point, *arguments), strict=True)
    summary = require_cases(merge_summaries(list(summaries)), workspace.model)
    return table_output(list(tables), [*about_values, *sample_notices(workspace.model, values, summary), *notices])
