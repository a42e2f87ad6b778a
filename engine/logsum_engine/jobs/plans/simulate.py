"""Shares under scenarios: first the base, then the scenarios side by side, then their merger."""

from dataclasses import asdict
from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Simulate
from logsum_engine.jobs.values import matched_point, vetted_point
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.simulation import limits
from logsum_engine.simulation.forecast import Forecaster
from logsum_engine.simulation.intervals import check_interval_options, no_interval_notices
from logsum_engine.simulation.levels import Levels
from logsum_engine.simulation.merging import merged_result
from logsum_engine.simulation.scenario_file import BASE, read_scenarios
from logsum_engine.simulation.scenarios import Scenario, bind_scenario
from logsum_engine.simulation.survey import Survey, take_survey

_ROUNDING = 1e-13


def stages(request: JobRequest) -> list[Stage]:
    task = cast(Simulate, request.task)
    _check_options(task)
    units = _scenario_units(task)
    scenarios = [Stage("scenarios", units, len(units))] if units else []
    return [Stage("base shares", (BASE,)), *scenarios, Stage("tables", ("merge",))]


def _scenario_units(task: Simulate) -> tuple[str, ...]:
    return tuple(f"scenario-{index}" for index in range(len(read_scenarios(task.scenarios))))


def _check_options(task: Simulate) -> None:
    limits.require_at_most(len(task.segments), limits.SEGMENTS, "segments", "Use several jobs")
    if len(set(task.segments)) < len(task.segments) or "" in task.segments:
        raise InputError("A segment is empty or named twice. Name each column or expression once.")
    if task.monte_carlo < 0:
        raise InputError(f"`monte_carlo` is {task.monte_carlo}. Give the number of simulated choices for each case.")
    limits.require_at_most(task.monte_carlo, limits.MONTE_CARLO, "simulated choices for each case", "Use fewer")
    check_interval_options(task)


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task = cast(Simulate, workspace.request.task)
    if unit == BASE:
        return _base(workspace, task, monitor)
    if unit == "merge":
        outcomes = [earlier(each) for each in (BASE, *_scenario_units(task))]
        return merged_result(workspace.model, task, workspace.request.seed, outcomes)
    spec = read_scenarios(task.scenarios)[int(unit.removeprefix("scenario-"))]
    scenario, base = bind_scenario(spec, workspace.model, workspace.source.columns), earlier(BASE)
    point = matched_point(workspace.model, task.values)[0]
    forecaster = Forecaster(workspace, task, Survey(**base.record["survey"]), point, scenario)
    forecast = forecaster.forecast(monitor)
    base_means = base.tables["means"]["mean"].to_numpy(float).reshape(forecast.means.shape)
    tables = forecaster.tables(forecast, base_means, None, monitor)
    notices = [*forecaster.notices, *forecaster.unseen_notices(spec.sweep or spec.name)]
    record = {
        "warnings": [each.to_record() for each in notices],
        "has_effect": bool((np.abs(forecast.means[0] - base_means[0]) > _ROUNDING).any()),
        "moved_yardsticks": forecast.moved_yardsticks,
    }
    return UnitOutput(record, tables)


def _base(workspace: Workspace, task: Simulate, monitor: Monitor) -> UnitOutput:
    point, notices = vetted_point(workspace.model, task.values, task.intervals)
    survey, observed, about_data = take_survey(workspace, task, point)
    _check_size(workspace, task, survey)
    notices += no_interval_notices(workspace.model, task)
    forecaster = Forecaster(workspace, task, survey, point, Scenario())
    forecast = forecaster.forecast(monitor)
    tables = forecaster.tables(forecast, forecast.means, observed, monitor)
    record = {
        "warnings": [each.to_record() for each in (*notices, *about_data, *forecaster.notices)],
        "survey": asdict(survey),
        "interval_draws": len(forecast.means) - 1,
    }
    return UnitOutput(record, tables | {"means": pd.DataFrame({"mean": forecast.means.ravel()})})


def _check_size(workspace: Workspace, task: Simulate, survey: Survey) -> None:
    scenarios, shares = len(read_scenarios(task.scenarios)) + 1, len(survey.weights) * len(Levels(workspace.model))
    limits.require_at_most(scenarios * shares, limits.TABLE_ROWS, "shares", "Use fewer scenarios or segments")
    if task.intervals:
        what, remedy = "draws of shares for each scenario", "Use fewer draws or segments"
        limits.require_at_most(task.interval_draws * shares, limits.INTERVAL_VALUES, what, remedy)
    if task.per_case:
        size = scenarios * survey.cases[0] * len(workspace.model.alternatives)
        limits.require_at_most(size, limits.CASE_TABLE_VALUES, "probabilities to list", "Filter the cases")
