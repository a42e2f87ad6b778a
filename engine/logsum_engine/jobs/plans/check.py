"""Everything that can be said about a model and its data without a fit."""

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import FORMAT, UnitOutput
from logsum_engine.diagnostics.before_fit import refuse_unfittable, sample_notices
from logsum_engine.diagnostics.causes import structural_notices
from logsum_engine.diagnostics.components import check_components
from logsum_engine.diagnostics.flatness import structural_flatness
from logsum_engine.diagnostics.latent import check_latent_variables
from logsum_engine.diagnostics.ranges import range_notices
from logsum_engine.diagnostics.separation import lone_separation
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import first_point, generic_point
from logsum_engine.estimation.optimiser import optimise
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.objective import Objective


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("checking", ("check",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    objective = workspace.objective
    model, summary, data = objective.model, objective.summary, objective.model.spec.data
    refuse_unfittable(objective)
    # A run of no iterations refuses the starts that a fit would refuse.
    optimise(
        objective, FeasibleSet.of(model), first_point(objective), monitor, key="start", tolerance=1, most_iterations=0
    )
    counts = zip(model.alternatives, summary.available.tolist(), summary.chosen.tolist(), strict=True)
    further = {
        each.name: {"type": each.spec.kind, "n_observations": summary.counted[each.name]} for each in model.outcomes[1:]
    }
    return UnitOutput(
        {
            "format": FORMAT,
            "kind": "check",
            "name": model.spec.name,
            "n_observations": summary.cases,
            "n_people": summary.people if data.panel else None,
            "n_clusters": summary.clusters if data.cluster or data.panel else None,
            "n_dropped": sum(summary.dropped.values()),
            "n_without_choice": summary.captive,
            "n_parameters": sum(not each.fixed for each in model.parameters),
            "sum_weights": summary.sum_weights,
            "alternatives": {name: {"available": available, "chosen": chosen} for name, available, chosen in counts},
            **({"outcomes": further} if further else {}),
            "warnings": [notice.to_record() for notice in _findings(objective, monitor)],
        }
    )


def _findings(objective: Objective, monitor: Monitor) -> list[Notice]:
    model = objective.model
    flat = structural_notices(model, objective.summary, structural_flatness(objective, monitor))
    if model.random:
        flat += check_components(objective, None, {name for each in flat for name in each.parameters}).notices
        flat += check_latent_variables(objective, {name for each in flat for name in each.parameters})
    ranges = range_notices(objective, generic_point(objective), fitted=False)
    return [*sample_notices(objective), *flat, *lone_separation(objective), *ranges]
