"""Profile-likelihood intervals for a finished fit: one unit for each parameter or derived value."""

import math
from functools import lru_cache
from typing import Any, cast

import numpy as np
import pandas as pd

from logsum_engine.core.batches import run_batch
from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.core.monitor import Monitor, PartMonitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.stored_fit import point_of, require_fit
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.estimation.fit import maximise
from logsum_engine.expressions.graph import Node, leaf, leaves
from logsum_engine.inference.errors import value_and_gradient
from logsum_engine.inference.interval import Interval, normal_quantile, require_level
from logsum_engine.inference.profile import Optimum, Profile, design_effect
from logsum_engine.jobs import request as tasks
from logsum_engine.jobs.plan import Earlier, Stage, batch_stage
from logsum_engine.jobs.plans.bootstrap import require_same_fit
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.model.model import Model
from logsum_engine.results.opening import output_of_json, parse_json

_LABEL = "The result"
_MOST_UNITS = 500
# In log-likelihood. A smaller gain moves a 95% end by under 3% of its distance, and corners alone can give it.
_HIGHER = 0.1


def stages(request: tasks.JobRequest) -> list[Stage]:
    task = cast(tasks.Profile, request.task)
    require_level(task.level)
    return [Stage("preparing", ("anchor",)), _intervals_stage(task), Stage("summarising", ("summary",))]


def _intervals_stage(task: tasks.Profile) -> Stage:
    count = len(_names(task))
    return batch_stage("intervals", range(1, count + 1), -(-count // _MOST_UNITS))


@lru_cache(maxsize=4)
def _names(task: tasks.Profile) -> tuple[str, ...]:
    record = require_fit(parse_json(task.result_json, _LABEL), _LABEL)
    if not record["converged"]:
        raise InputError("This fit did not converge, so it has no profile. Mend the fit first.", "bad_result")
    free = [name for name, each in record["parameters"].items() if each["status"] != "fixed"]
    known = [*record["parameters"], *record["derived"]]
    for name in task.names:
        if name not in known:
            hint = suggestion(name, known) or " Use the names in the estimation table, or add it under `derived`."
            raise InputError(f"'{name}' is neither a parameter nor a derived value of this fit.{hint}", "unknown_name")
    if not free:
        raise InputError("Every parameter of this fit is fixed, so it has no profile. Free one.", "bad_result")
    return tuple(dict.fromkeys(task.names or [*free, *record["derived"]]))


def _node(model: Model, name: str) -> Node:
    return leaf("parameter", name) if name in model.parameter_names else model.derived[name]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task = cast(tasks.Profile, workspace.request.task)
    if unit.startswith("intervals"):
        prepared = earlier("anchor")
        found = run_batch(unit, monitor, lambda number, part: _profile(workspace, task, prepared, number, part), False)
        return UnitOutput({"intervals": found})
    fitted = output_of_json(parse_json(task.result_json, _LABEL), _LABEL)
    if unit == "anchor":
        require_same_fit(workspace, fitted)
        return _preparation(workspace, fitted.record, _names(task), PartMonitor(monitor, comparable=False))
    found = [each for batch in _intervals_stage(task).units for each in earlier(batch).record["intervals"]]
    return _with_profile(fitted, task.level, dict(zip(_names(task), found, strict=True)))


def _preparation(workspace: Workspace, record: dict[str, Any], names: tuple[str, ...], monitor: Monitor) -> UnitOutput:
    """The curvature at the estimates, and for each name its design effect or why it has no interval."""
    model, objective, point = workspace.model, workspace.objective, point_of(record)
    fit, plans = maximise(objective, point, monitor), []
    for name in names:
        node, entry = _node(model, name), record["parameters"].get(name) or record["derived"][name]
        statuses = {record["parameters"][each]["status"] for each in leaves([node], "parameter")}
        gradient, effect = value_and_gradient(node, model.parameter_names, point)[1], None
        if statuses <= {"fixed"}:
            note = "it is fixed"
        elif entry["value"] is None or not np.isfinite(gradient).all():
            note = "it or its slope is not finite at the estimates"
        elif "unidentified" in statuses and entry["se"] is None:
            note = "the data do not determine it"
        else:
            effect = design_effect(objective, fit, gradient, entry["robust_se"])
            note = "it has no robust error, which weights and clusters call for"
        plans.append({"design_effect": effect, "note": note if effect is None else ""})
    curvature, reference = fit.warm_start
    return UnitOutput({"plans": plans}, {"optimum": pd.DataFrame([point, reference, *curvature]).rename(columns=str)})


def _profile(workspace: Workspace, task: tasks.Profile, prepared: UnitOutput, number: int, monitor: Monitor) -> dict:
    plan, objective = prepared.record["plans"][number - 1], workspace.objective
    if (effect := plan["design_effect"]) is None:
        return Interval(note=plan["note"]).to_record() | {"design_effect": None, "gain": 0.0}
    rows = np.array(prepared.tables["optimum"], float, order="C")
    node = _node(workspace.model, _names(task)[number - 1])
    profile = Profile(objective, Optimum(rows[0], rows[1], rows[2:]), node, effect, monitor)
    interval = profile.interval(normal_quantile(task.level))
    # Frequency weights count as they are, so that undoing their scaling is no effect of the design.
    shown = effect / objective.weight_scale if workspace.model.spec.data.frequency_weights else effect
    return interval.to_record() | {"design_effect": shown, "gain": profile.gain}


def _with_profile(fitted: UnitOutput, level: float, found: dict[str, dict[str, Any]]) -> UnitOutput:
    """The fit with these intervals in place of any that it had."""
    notices = []
    if higher := tuple(name for name, each in found.items() if each["gain"] > _HIGHER):
        message = (
            f"The profile of {listing(higher)} met a higher log-likelihood than the fit's, so the fit is a local "
            "optimum and neither its estimates nor these intervals hold. Estimate again with more --starts."
        )
        notices.append(Notice("profile_higher_optimum", message, higher))
    tried = {name: Interval.of(each) for name, each in found.items() if each["design_effect"] is not None}
    if lost := tuple(name for name, each in tried.items() if math.isnan(each.lower) or math.isnan(each.upper)):
        message = f"The search for an end of the interval of {listing(lost)} failed. Use the bootstrap's interval."
        notices.append(Notice("profile_incomplete", message, lost))
    kept = [each for each in fitted.record["warnings"] if not each["code"].startswith("profile_")]
    intervals = {name: {key: value for key, value in each.items() if key != "gain"} for name, each in found.items()}
    added = {
        "warnings": kept + [each.to_record() for each in notices],
        "profile": {"level": level, "intervals": intervals},
    }
    return UnitOutput(fitted.record | added, fitted.tables)
