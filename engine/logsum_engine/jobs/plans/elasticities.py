"""Elasticities and marginal effects, of the shares and of each case."""

from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError, ModelError
from logsum_engine.core.monitor import Monitor, PartMonitor
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import Elasticities, JobRequest
from logsum_engine.jobs.values import (
    check_interval_options,
    checked_point,
    interval_points,
    no_interval_notices,
    sample_notices,
)
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.model.model import Model
from logsum_engine.outcomes.dependence import dependence_notices
from logsum_engine.results.joining import joined_cases, stacked
from logsum_engine.simulation import limits
from logsum_engine.simulation.cache import summary_of
from logsum_engine.simulation.districts import districts_of
from logsum_engine.simulation.draw_sums import sums_at_draws
from logsum_engine.simulation.dummy_sets import with_exclusive_set
from logsum_engine.simulation.elasticities import effects_at, effects_at_draws
from logsum_engine.simulation.intervals import (
    interval,
    unusable_notices,
)
from logsum_engine.simulation.levels import Levels, filled_tables, further_columns, split_levels
from logsum_engine.simulation.perturbations import Perturbation, perturbations_of
from logsum_engine.simulation.records import policy_record, sample_record


def stages(request: JobRequest) -> list[Stage]:
    task = cast(Elasticities, request.task)
    if not task.columns:
        raise InputError("Elasticities need a column. Name one or more that the model uses.")
    check_interval_options(task)
    return [Stage("elasticities", ("elasticities",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task, model = cast(Elasticities, workspace.request.task), workspace.model
    point, notices = checked_point(model, task.values, task.intervals)
    perturbations = perturbations_of(task.columns, model, workspace.source.columns)
    levels = Levels(model, districts_of(model, workspace.source.inputs, task.districts))
    count, further = len(model.alternatives), further_columns(model)
    rows = len(levels) + len(further)
    limits.require_at_most(len(perturbations) * rows, limits.TABLE_ROWS, "elasticities", "Name fewer columns")
    summary = summary_of(model, workspace.partitions)
    if task.per_case:
        size = 3 * len(perturbations) * (int(summary.available.sum()) + summary.cases * len(further))
        limits.require_at_most(size, limits.CASE_TABLE_VALUES, "figures to list", "Filter the cases")
    if task.intervals:
        what, remedy = "draws of elasticities for each column", "Use fewer draws"
        limits.require_at_most(task.interval_draws * rows, limits.INTERVAL_VALUES, what, remedy)
    points, partitions = interval_points(model, task, point, workspace.request.seed), workspace.partitions
    notices += no_interval_notices(model, task) + dependence_notices(model)
    aggregates, by_case, contrasts = [], [], {}
    for number, plain in enumerate(perturbations):
        monitor.tick()
        perturbation, about_dummies = with_exclusive_set(plain, model, partitions)
        part, effects = PartMonitor(monitor, comparable=False, key=f"column-{number}"), []
        if task.per_case or not part.state:  # a row for each case is too much for a checkpoint
            effects = partitions.map(effects_at, perturbation, point, task.per_case)
            part.state["sums"] = np.sum([each.sums for each in effects], axis=0)
            part.state["steep_cases"] = int(sum(each.steep_cases for each in effects))
        sums_at = partial(partitions.map, effects_at_draws, perturbation)
        totals, weights = np.split(sums_at_draws(np.array(part.state["sums"]), points, sums_at, part), [-1], axis=1)
        usable, means = np.isfinite(totals[:, 0, 0]), totals / np.where(weights > 0, weights, np.nan)
        means = np.concatenate([levels.totals(means[..., :count]), means[..., count:]], axis=-1)
        aggregates.append(_aggregate(model, levels, perturbation, means[usable], bool(task.intervals)))
        if perturbation.exclusive:
            contrasts[perturbation.column] = {"exclusive": list(perturbation.exclusive), "base": perturbation.base}
        notices += about_dummies + unusable_notices(usable[1:])
        notices += _notices(perturbation, part.state["steep_cases"])
        if parts := [each.cases for each in effects if each.cases is not None]:
            by_case.append(joined_cases(parts))
    table = pd.concat(aggregates, ignore_index=True)
    smooth = {perturbation.column for perturbation in perturbations if perturbation.smooth}
    for column, own in table.groupby("column", sort=False):
        if column not in smooth and own["discrete_effect"].isna().all():
            raise ModelError(
                f"The model only compares the column '{column}' or reads availability from it, so it has no slope. "
                "Change the column in a scenario instead.",
                "stepwise_column",
            )
    if table["discrete_effect"].isna().all():
        table = table.drop(columns=table.filter(like="discrete_effect").columns)
    is_further = table["dimension"].isna()
    alone, by_level = split_levels(table[~is_further])
    tables = {"elasticities": alone, "dimension_elasticities": by_level.drop(columns="kind")}
    of_outcomes = table[is_further].drop(columns=["dimension", "kind"])
    tables["outcome_elasticities"] = of_outcomes.rename(columns={"level": "outcome", "share": "mean"})
    notices += sample_notices(model, task.values, summary)
    settings = {"intervals": task.intervals, "interval_draws": len(points), "seed": workspace.request.seed}
    record = policy_record("elasticities", model, sample_record(summary), notices, dummy_sets=contrasts, **settings)
    result = UnitOutput(record | levels.record(), filled_tables(tables))
    return result.with_table("cases", stacked(by_case)) if any(map(len, by_case)) else result


def _aggregate(
    model: Model, levels: Levels, perturbation: Perturbation, means: np.ndarray, with_intervals: bool
) -> pd.DataFrame:
    """`means` are [point, row of `Effects.sums`, level or further column]. The given values come before the draws."""
    shares, proportional, marginal, discrete = means.swapaxes(0, 1)
    kinds = ["direct" if each else "cross" for each in perturbation.direct]
    labels = levels.labels
    if further := further_columns(model):  # their rows have no dimension
        labels = pd.concat([labels, pd.DataFrame({"level": further})], ignore_index=True)
    table = labels.assign(kind=kinds + [""] * (len(labels) - len(kinds)), share=shares[0])
    elasticities = proportional / np.where(shares != 0, shares, np.nan)
    for name, figures in (("elasticity", elasticities), ("marginal_effect", marginal), ("discrete_effect", discrete)):
        table[name] = figures[0]
        if with_intervals:
            table[f"{name}_low"], table[f"{name}_high"] = interval(figures[1:])
    table.insert(0, "column", perturbation.column)
    table.insert(1, "changed", "" if perturbation.alternative is None else model.alternatives[perturbation.alternative])
    return table


def _notices(perturbation: Perturbation, steep_cases: int) -> list[Notice]:
    notices = []
    if perturbation.smooth and perturbation.stepped:
        message = (
            f"The column '{perturbation.column}' also decides a comparison or an availability, and its slopes leave "
            "those steps out. A scenario includes them."
        )
        notices.append(Notice("stepwise_column", message))
    if steep_cases:
        message = (
            f"The slope in '{perturbation.column}' is infinite in {steep_cases:,} case(s), as that of sqrt(x) at 0, so "
            "there is no mean marginal effect. Use the elasticity, or a scenario."
        )
        notices.append(Notice("infinite_slope", message))
    return notices
