"""Implied error correlations, and the distribution of scales over the sample."""

from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.expressions.graph import leaves
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import Correlations, JobRequest
from logsum_engine.jobs.values import checked_point, require_top_choice, sample_notices
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.simulation import limits
from logsum_engine.simulation.cache import summary_of
from logsum_engine.simulation.covariate_patterns import CovariatePatterns
from logsum_engine.simulation.error_structure import ErrorStructure
from logsum_engine.simulation.levels import filled_tables
from logsum_engine.simulation.records import policy_record, sample_record


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("correlations", ("correlations",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task, model = cast(Correlations, workspace.request.task), workspace.model
    require_top_choice(model, "Error correlations are given")
    most, remedy = limits.CORRELATED_ALTERNATIVES, "Use a model of some of them"
    if model.zones:
        remedy = (
            "Give a table of a few of the zones, whose pairs have the same correlations as in the whole region. "
            "Two alternatives that share one nest under the root have 1 - lambda^2"
        )
    limits.require_at_most(len(model.alternatives), most, "alternatives to correlate", remedy)
    point, notices = checked_point(model, task.values)
    summary = summary_of(model, workspace.partitions)
    structures = [ErrorStructure(model, index) for index in range(max(len(model.classes), 1))]
    quantities = [each for structure in structures for each in structure.quantities()]
    values = dict(zip(model.parameter_names, point.tolist(), strict=True))
    with np.errstate(all="ignore"):
        patterns = CovariatePatterns(workspace.partitions, summary.cases, quantities, values)
        by_class = [structure.tables(patterns, monitor) for structure in structures]
    tables, classes = by_class[0], []
    if not all(each[name].equals(table) for each in by_class for name, table in tables.items()):
        classes = list(model.classes)
        tables = {name: _stacked(classes, [each[name] for each in by_class]) for name in tables}
    if leaves(model.structure, "draw"):
        message = "A scale, lambda or allocation holds a random term. These figures take it at its median."
        notices.append(Notice("random_structure", message))
    notices += [each for structure in structures for each in structure.notices]
    notices += sample_notices(model, task.values, summary)
    record = policy_record(
        "correlations", model, sample_record(summary), notices, classes=classes, n_cases_used=patterns.cases
    )
    return UnitOutput(record, filled_tables(tables))


def _stacked(classes: list[str], tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = {name: table for name, table in zip(classes, tables, strict=True) if len(table)}
    return pd.concat(filled, names=["class"]).reset_index("class") if filled else tables[0]
