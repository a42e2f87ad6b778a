"""Runs a task that gives a table of cases or people from each partition."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from logsum_engine.core.long_table import CaseRows
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.data.summary import Summary, merge_summaries, require_cases
from logsum_engine.jobs.request import Values
from logsum_engine.jobs.values import checked_point, sample_notices
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.results.case_table import table_output


def gather(
    workspace: Workspace,
    values: Values,
    task: Callable[..., tuple[pd.DataFrame, Summary, *tuple[Any, ...]]],
    *arguments: Any,
    notices: tuple[Notice, ...] = (),
    review: Callable[..., Iterable[Notice]] = tuple,
) -> UnitOutput:
    """Maps `task(partition, point, *arguments)`. `review` is given each further value that it returns, by partition."""
    point, about_values = checked_point(workspace.model, values)
    tables, summaries, *more = zip(*workspace.partitions.map(_as_case_rows, task, point, *arguments), strict=True)
    summary = require_cases(merge_summaries(list(summaries)), workspace.model)
    return table_output(
        tables, [*about_values, *sample_notices(workspace.model, values, summary), *notices, *review(*more)]
    )


def _as_case_rows(partition: Partition, task: Callable[..., tuple[Any, ...]], *arguments: Any) -> tuple[Any, ...]:
    table, *rest = task(partition, *arguments)
    return CaseRows(table), *rest
