"""Estimation: the default search or a given number of starts, and then perhaps a bootstrap."""

from functools import partial
from typing import cast

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.stored_fit import held_values
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.diagnostics.before_fit import refuse_unfittable
from logsum_engine.estimation.fit import Fit, maximise
from logsum_engine.estimation.held_model import holding
from logsum_engine.estimation.multistart import optima, points, trials
from logsum_engine.estimation.start import staged_start
from logsum_engine.inference.lambda_tests import bounds_of, lambda_tests
from logsum_engine.jobs.plan import Earlier, Stage, batch_stage, require_count
from logsum_engine.jobs.plans import search
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.readers.inputs import inputs_record
from logsum_engine.results.record import fit_record

MOST_STARTS = 10_000
_MOST_UNITS = 500


def stages(request: JobRequest) -> list[Stage]:
    task = cast(Estimate, request.task)
    found = _fitting_stages(task)
    if task.bootstrap is not None:
        from logsum_engine.jobs.plans.bootstrap import resampling_stages

        found += resampling_stages(task.bootstrap, kept=0)
    return found


def _fitting_stages(task: Estimate) -> list[Stage]:
    if task.starts is None:
        return list(search.STAGES)
    require_count(task.starts, 1, MOST_STARTS, "starts")
    placed = [Stage("placing starts", ("place",)), _starts_stage(task.starts)] if task.starts > 1 else []
    return [*placed, Stage("fitting", ("fit",))]


def _starts_stage(count: int) -> Stage:
    return batch_stage("starts", range(1, count + 1), -(-count // _MOST_UNITS))


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task = cast(Estimate, workspace.request.task)
    fitting = _fitting_stages(task)
    if unit == fitting[0].units[0]:
        if not task.hold_unidentified:  # which leaves no more parameters than the cases can settle
            refuse_unfittable(workspace.objective)
        if task.bootstrap is not None:
            from logsum_engine.jobs.plans.bootstrap import replicates_of

            replicates_of(workspace, task.bootstrap)  # refuses bad strata before the fit rather than after it
    if not any(unit in stage.units for stage in fitting):
        return _run_bootstrap(unit, workspace, earlier, monitor)
    if task.hold_unidentified:
        from logsum_engine.jobs.plans.held_estimate import HeldEstimate

        return HeldEstimate(workspace, fitting, _run_fitting, _output).run(unit, earlier, monitor)
    return _run_fitting(unit, workspace, earlier, monitor, partial(_output, workspace), None)


def _run_bootstrap(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    from logsum_engine.jobs.plans.bootstrap import run_resampling

    task = cast(Estimate, workspace.request.task)
    if task.hold_unidentified:
        from logsum_engine.jobs.plans.held_estimate import workspace_holding

        workspace = workspace_holding(workspace, holding(workspace.objective, held_values(earlier("fit").record)))
    assert task.bootstrap is not None
    return run_resampling(unit, workspace, earlier, monitor, task.bootstrap, lambda: earlier("fit"), kept=0)


def _run_fitting(
    unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor, describe: search.Describe, first: Fit | None
) -> UnitOutput:
    """`first` is the fit from the default start, if that is at hand."""
    count, objective = cast(Estimate, workspace.request.task).starts, workspace.objective
    if count is None:
        return search.run_search(unit, workspace, earlier, monitor, describe, first)
    if count == 1:
        return describe(first or maximise(objective, staged_start(objective, monitor), monitor), monitor)
    if unit == "place":
        starts = points.place_starts(objective, count, workspace.request.seed, monitor)
        return UnitOutput({}, {"starts": points.point_table(objective.model, starts)})
    if unit != "fit":
        return trials.trial_batch(unit, objective, earlier("place").tables["starts"].to_numpy(), monitor)
    ends = [trials.Trial.of(each) for batch in _starts_stage(count).units for each in earlier(batch).record["climbs"]]
    return optima.best_output(objective, ends, describe, monitor)


def _output(workspace: Workspace, fit: Fit, monitor: Monitor) -> UnitOutput:
    record = fit_record(workspace.objective, fit, workspace.request.seed, monitor)
    record |= inputs_record(workspace.source.inputs)
    model = workspace.model
    return UnitOutput(record | {"bounds": bounds_of(model), "lambda_tests": lambda_tests(model, record)})
