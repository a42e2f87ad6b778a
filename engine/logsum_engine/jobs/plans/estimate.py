"""Estimation: the default search or a given number of starts, and then perhaps a bootstrap."""

from functools import partial
from typing import cast

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.diagnostics.before_fit import refuse_unfittable
from logsum_engine.estimation.fit import Fit, maximise
from logsum_engine.estimation.multistart import optima, points, trials
from logsum_engine.estimation.start import staged_start
from logsum_engine.inference.lambda_tests import bounds_of, lambda_tests
from logsum_engine.jobs.plan import Earlier, Stage, batch_stage, require_count
from logsum_engine.jobs.plans import search
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_engine.jobs.workspace import Workspace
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
    task, objective = cast(Estimate, workspace.request.task), workspace.objective
    if unit == _fitting_stages(task)[0].units[0]:
        refuse_unfittable(objective)
        if task.bootstrap is not None:
            from logsum_engine.jobs.plans.bootstrap import replicates_of

            replicates_of(workspace, task.bootstrap)  # refuses bad strata before the fit rather than after it
    if task.starts is None and unit in search.UNITS:
        return search.run_search(unit, workspace, earlier, monitor, partial(_output, workspace))
    if unit == "fit" and task.starts == 1:
        return _output(workspace, maximise(objective, staged_start(objective, monitor), monitor), monitor)
    if task.starts and (unit in ("place", "fit") or unit.startswith("starts")):
        return _run_multistart(unit, task.starts, workspace, earlier, monitor)
    from logsum_engine.jobs.plans.bootstrap import run_resampling

    assert task.bootstrap is not None
    return run_resampling(unit, workspace, earlier, monitor, task.bootstrap, lambda: earlier("fit"), kept=0)


def _run_multistart(unit: str, count: int, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    objective = workspace.objective
    if unit == "place":
        starts = points.place_starts(objective, count, workspace.request.seed, monitor)
        return UnitOutput({}, {"starts": points.point_table(objective.model, starts)})
    if unit != "fit":
        return trials.trial_batch(unit, objective, earlier("place").tables["starts"].to_numpy(), monitor)
    ends = [trials.Trial.of(each) for batch in _starts_stage(count).units for each in earlier(batch).record["climbs"]]
    return optima.best_output(objective, ends, partial(_output, workspace), monitor)


def _output(workspace: Workspace, fit: Fit, monitor: Monitor) -> UnitOutput:
    record = fit_record(workspace.objective, fit, workspace.request.seed, monitor)
    model = workspace.model
    return UnitOutput(record | {"bounds": bounds_of(model), "lambda_tests": lambda_tests(model, record)})
