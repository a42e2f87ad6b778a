"""Estimation."""

from logsum_engine.diagnostics.before_fit import refuse_unfittable
from logsum_engine.estimation.fit import maximise
from logsum_engine.estimation.start import staged_start
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.jobs.outcome import Outcome
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.results.record import fit_record


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("fitting", ("fit",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> Outcome:
    objective = workspace.objective
    refuse_unfittable(objective)
    fit = maximise(objective, staged_start(objective, monitor), monitor)
    return Outcome(fit_record(objective, fit, workspace.request.seed, monitor))
