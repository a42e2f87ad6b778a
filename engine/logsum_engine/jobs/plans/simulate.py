"""Shares under scenarios: first the base, then the scenarios side by side, then their merger."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, cast

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.origin import unseen_notices
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Simulate
from logsum_engine.jobs.values import (
    check_interval_options,
    checked_point,
    interval_points,
    matched_point,
    no_interval_notices,
    require_top_choice,
    sample_notices,
)
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.model.model import Model
from logsum_engine.outcomes.dependence import dependence_notices
from logsum_engine.results.joining import joined_cases, stacked
from logsum_engine.simulation import limits
from logsum_engine.simulation.cache import summary_of
from logsum_engine.simulation.districts import districts_of
from logsum_engine.simulation.forecast import Forecast, Forecaster
from logsum_engine.simulation.forecast_sample import ForecastOptions, ForecastSample, describe_sample
from logsum_engine.simulation.levels import Levels, filled_tables, further_columns, split_levels
from logsum_engine.simulation.records import policy_record
from logsum_engine.simulation.scenario_file import BASE, ScenarioSpec, read_scenarios
from logsum_engine.simulation.scenarios import Scenario, bind_scenario
from logsum_engine.simulation.segments import check_segments
from logsum_engine.simulation.trip_lengths import length_tables
from logsum_engine.simulation.trips import bind_length, bind_origin, require_zones

_ROUNDING = 1e-13  # a share that moves by less has not changed, but for the rounding of its sum


def stages(request: JobRequest) -> list[Stage]:
    task = cast(Simulate, request.task)
    _check_options(task)
    units = _scenario_units(task)
    scenarios = [Stage("scenarios", units, len(units))] if units else []
    return [Stage("base shares", (BASE,)), *scenarios, Stage("tables", ("merge",))]


def _scenario_units(task: Simulate) -> tuple[str, ...]:
    return tuple(f"scenario-{index}" for index in range(len(read_scenarios(task.scenarios))))


def _check_options(task: Simulate) -> None:
    check_segments(task.segments)
    if task.monte_carlo < 0:
        raise InputError(f"`monte_carlo` is {task.monte_carlo}. Give the number of simulated choices for each case.")
    limits.require_at_most(task.monte_carlo, limits.MONTE_CARLO, "simulated choices for each case", "Use fewer")
    check_interval_options(task)


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task = cast(Simulate, workspace.request.task)
    if unit == BASE:
        return _base(workspace, task, monitor)
    if unit == "merge":
        outputs = [earlier(each) for each in (BASE, *_scenario_units(task))]
        return _merged_result(workspace.model, task, _options(workspace, task), outputs)
    spec = read_scenarios(task.scenarios)[int(unit.removeprefix("scenario-"))]
    scenario, base = bind_scenario(spec, workspace.model, workspace.source.columns), earlier(BASE)
    point = matched_point(workspace.model, task.values)[0]
    sample = ForecastSample(**base.record["survey"])
    forecaster, forecast = _forecast(workspace, task, sample, point, scenario, monitor)
    base_means = base.tables["means"]["mean"].to_numpy(float).reshape(forecast.means.shape)
    tables = forecaster.tables(forecast, base_means, None, monitor) | _trip_tables(task, forecaster, forecast, monitor)
    notices, origin = forecaster.notices, task.values.origin
    if origin and scenario.changes and (origin.categories or origin.never_available):
        before = summary_of(workspace.model, workspace.partitions, tuple(sample.columns)).coverage
        subject = f"The changes of the scenario '{spec.sweep or spec.name}'"
        notices += unseen_notices(workspace.model, origin, forecaster.coverage(), before, subject)
    record = {
        "warnings": [each.to_record() for each in notices],
        "has_effect": bool((np.abs(forecast.means[0] - base_means[0]) > _ROUNDING).any()),
        "moved_yardsticks": forecast.surplus_obstacles,
    }
    return _with_cases(UnitOutput(record, tables), task, forecaster, forecast)


def _base(workspace: Workspace, task: Simulate, monitor: Monitor) -> UnitOutput:
    point, notices = checked_point(workspace.model, task.values, task.intervals)
    model, partitions, options = workspace.model, workspace.partitions, _options(workspace, task)
    if task.monte_carlo:
        require_top_choice(model, "Monte Carlo moves are simulated")
    sample, observed, about_data = describe_sample(model, partitions, workspace.source.columns, options, point)
    _check_size(workspace, task, sample, Levels(model, options.districts))
    notices += no_interval_notices(model, task) + dependence_notices(model)
    notices += sample_notices(model, task.values, summary_of(model, partitions, tuple(sample.columns)))
    forecaster, forecast = _forecast(workspace, task, sample, point, Scenario(), monitor)
    tables = forecaster.tables(forecast, forecast.means, observed.means, monitor)
    tables |= _trip_tables(task, forecaster, forecast, monitor)
    if options.length:
        tables["lengths"]["observed"] = observed.lengths.ravel()
    record = {
        "warnings": [each.to_record() for each in (*notices, *about_data, *forecaster.notices)],
        "survey": asdict(sample),
        "interval_draws": len(forecast.means) - 1,
    }
    tables["means"] = pd.DataFrame({"mean": forecast.means.ravel()})
    return _with_cases(UnitOutput(record, tables), task, forecaster, forecast)


def _options(workspace: Workspace, task: Simulate) -> ForecastOptions:
    model, header, origin = workspace.model, workspace.source.columns, None
    if task.matrices or task.origin is not None:
        require_zones(model, "matrices" if task.matrices else "origin")
        origin = bind_origin(task.origin, model, header)
    return ForecastOptions(
        *(task.scenarios, task.segments, task.money, task.monte_carlo, bool(task.intervals), workspace.request.seed),
        districts=districts_of(model, workspace.source.inputs, task.districts),
        length=bind_length(task.length, task.origin, model, header),
        origin=origin if task.matrices else None,
    )


def _trip_tables(
    task: Simulate, forecaster: Forecaster, forecast: Forecast, monitor: Monitor
) -> dict[str, pd.DataFrame]:
    lengths = {"lengths": pd.DataFrame({"sum": forecast.lengths.ravel()})} if forecast.lengths.size else {}
    return lengths | forecaster.matrix_tables(len(read_scenarios(task.scenarios)) + 1, monitor)


def _merged_trip_tables(model: Model, outputs: dict[str, UnitOutput]) -> dict[str, pd.DataFrame]:
    base, tables = outputs[BASE].tables, {}
    if model.zones and "lengths" in base:
        shape = model.zones.options, -1
        sums = {name: each.tables["lengths"]["sum"].to_numpy(float).reshape(shape) for name, each in outputs.items()}
        tables = filled_tables(length_tables(model, sums, base["lengths"]["observed"].to_numpy(float).reshape(shape)))
    for name in (each for each in ("matrices", "matrix_origins") if each in base):
        tables[name] = pd.concat([each.tables[name] for each in outputs.values()], ignore_index=True)
    return tables


def _forecast(
    workspace: Workspace,
    task: Simulate,
    sample: ForecastSample,
    point: np.ndarray,
    scenario: Scenario,
    monitor: Monitor,
) -> tuple[Forecaster, Forecast]:
    model, header, seed = workspace.model, workspace.source.columns, workspace.request.seed
    forecaster = Forecaster(model, workspace.partitions, header, _options(workspace, task), sample, point, scenario)
    return forecaster, forecaster.forecast(interval_points(model, task, point, seed), monitor)


def _with_cases(output: UnitOutput, task: Simulate, forecaster: Forecaster, forecast: Forecast) -> UnitOutput:
    return output.with_table("cases", joined_cases(forecaster.case_tables(forecast))) if task.per_case else output


def _check_size(workspace: Workspace, task: Simulate, sample: ForecastSample, levels: Levels) -> None:
    scenarios = len(read_scenarios(task.scenarios)) + 1
    shares = len(sample.weights) * (len(levels) + len(further_columns(workspace.model)))
    limits.require_at_most(scenarios * shares, limits.TABLE_ROWS, "shares", "Use fewer scenarios or segments")
    if task.intervals:
        what, remedy = "draws of shares for each scenario", "Use fewer draws or segments"
        limits.require_at_most(task.interval_draws * shares, limits.INTERVAL_VALUES, what, remedy)
    if task.per_case:
        size = scenarios * sample.cases[0] * len(workspace.model.predicted)
        limits.require_at_most(size, limits.CASE_TABLE_VALUES, "probabilities to list", "Filter the cases")


def _merged_result(model: Model, task: Simulate, options: ForecastOptions, outputs: Sequence[UnitOutput]) -> UnitOutput:
    """`outputs` are the base's and then each scenario's."""
    sample, specs = ForecastSample(**outputs[0].record["survey"]), read_scenarios(task.scenarios)

    def joined(name: str) -> pd.DataFrame:
        parts = [each.tables[name] for each in outputs if len(each.tables.get(name, ()))]
        return (
            pd.concat(parts, ignore_index=True)
            if parts
            else pd.DataFrame(columns=["segment", "group", "dimension", "share"])
        )

    (whole, by_segment), (welfare, segment_welfare) = (
        _split_segments(joined("shares")),
        _split_segments(joined("welfare")),
    )
    tables = dict(zip(("shares", "dimension_shares"), split_levels(whole), strict=True))
    tables |= zip(("segment_shares", "segment_dimension_shares"), split_levels(by_segment), strict=True)
    tables |= zip(("outcome_means", "segment_outcome_means"), _split_segments(joined("outcome_means")), strict=True)
    groups = [(text, group) for text, each in zip(task.segments, sample.groups, strict=True) for group in each]
    tables |= {
        "welfare": welfare,
        "segment_welfare": segment_welfare,
        "segments": pd.DataFrame(groups, columns=["segment", "group"]).assign(
            cases=sample.cases[1:], weight=sample.weights[1:]
        ),
        "moves": joined("moves"),
        "sweeps": pd.DataFrame(
            [(each.name, each.sweep, *setting) for each in specs for setting in each.settings],
            columns=["scenario", "sweep", "variable", "value"],
        ),
    }
    notices = [
        Notice(each["code"], each["message"], tuple(each["parameters"]))
        for output in outputs
        for each in output.record["warnings"]
    ]
    notices += _notices(specs, [each.record for each in outputs[1:]])
    figures = tables["shares"]["share"].to_numpy().reshape(len(outputs), len(model.alternatives)).tolist()
    shares = {
        name: dict(zip(model.alternatives, row, strict=True))
        for name, row in zip([BASE, *(each.name for each in specs)], figures, strict=True)
    }
    settings = {
        "monte_carlo": task.monte_carlo,
        "intervals": task.intervals,
        "interval_draws": outputs[0].record["interval_draws"],
        "money": task.money,
        "seed": options.seed,
    }
    record = policy_record("simulation", model, sample.sample, notices, shares=shares, **settings)
    record |= Levels(model, options.districts).record() | ({"length": options.length.text} if options.length else {})
    tables = filled_tables(tables) | _merged_trip_tables(model, dict(zip(shares, outputs, strict=True)))
    result = UnitOutput(record | {"scenarios": task.scenarios}, tables)
    return result.with_table("cases", stacked([each.table("cases") for each in outputs])) if task.per_case else result


def _split_segments(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    whole = table["segment"] == ""
    return table[whole].drop(columns=["segment", "group"]), table[~whole]


def _notices(specs: Sequence[ScenarioSpec], records: Sequence[dict[str, Any]]) -> list[Notice]:
    """A sweep counts as one scenario, and may well start from no change."""
    effective: dict[str, bool] = {}
    unpriced: dict[str, dict[str, None]] = {}
    for spec, record in zip(specs, records, strict=True):
        label = repr(spec.sweep or spec.name)
        effective[label] = effective.get(label, False) or record["has_effect"]
        if moved := record["moved_yardsticks"]:
            unpriced.setdefault(listing(moved), {})[label] = None
    notices = [
        Notice(
            "no_surplus",
            f"No consumer surplus is given for {listing(labels)}: with {moved} changed, the change in the logsum "
            "does not measure it.",
        )
        for moved, labels in unpriced.items()
    ]
    if idle := [label for label, has_effect in effective.items() if not has_effect]:
        message = f"No share or mean differs from the base in {listing(idle)}. Check the columns and expressions."
        notices.append(Notice("no_effect", message))
    return notices
