"""Hausman-McFadden tests of a finished logit: one unit for each subset of the alternatives."""

from functools import lru_cache
from typing import Any, cast

import numpy as np

from logsum_engine import __version__
from logsum_engine.core.batches import run_batch
from logsum_engine.core.errors import InputError, ModelError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.stored_fit import point_of, require_fit
from logsum_engine.core.unit_output import FORMAT, UnitOutput, finite
from logsum_engine.diagnostics.doubts import doubts_of
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import maximise
from logsum_engine.estimation.multistart.trials import try_maximise
from logsum_engine.expressions.document import Place
from logsum_engine.inference.hausman_mcfadden import UNTESTED, Subset, hausman_mcfadden
from logsum_engine.inference.resampling.refit import touching
from logsum_engine.jobs.plan import Earlier, Stage, batch_stage
from logsum_engine.jobs.plans.bootstrap import require_same_fit
from logsum_engine.jobs.request import HausmanMcFadden, JobRequest
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.loading.loader import load_spec
from logsum_engine.model.choice_set import select
from logsum_engine.model.spec import ChoiceSet
from logsum_engine.results.opening import parse_json

_LABEL = "The result"
_MOST_UNITS = 500


def stages(request: JobRequest) -> list[Stage]:
    if not _fit_of(request)["converged"]:
        raise InputError("This fit did not converge, so it cannot be tested. Mend the fit first.", "bad_result")
    return [Stage("preparing", ("anchor",)), _tests_stage(request), Stage("summarising", ("summary",))]


def _fit_of(request: JobRequest) -> dict[str, Any]:
    return require_fit(parse_json(cast(HausmanMcFadden, request.task).result_json, _LABEL), _LABEL)


def _tests_stage(request: JobRequest) -> Stage:
    count = len(_selectors(request))
    return batch_stage("tests", range(1, count + 1), -(-count // _MOST_UNITS))


@lru_cache(maxsize=4)
def _selectors(request: JobRequest) -> list[str]:
    spec = load_spec(request.model, request.model_label)
    if len(spec.outcomes) > 1:
        raise ModelError(
            "The Hausman-McFadden test is of one multinomial logit, and the other outcomes would hold the estimates in "
            "place. Test a model of the choice alone.",
            "unsupported",
        )
    if spec.data.response != "choice":
        raise ModelError(
            f"The Hausman-McFadden test is of one choice a case, and this model has `{spec.data.response}`. Test a "
            "model of the first choice alone.",
            "unsupported",
        )
    if len(spec.top.nests) != 1 or spec.random or spec.classes:
        raise ModelError(
            "The Hausman-McFadden test is of a multinomial logit, and this model does not assume independence from "
            "irrelevant alternatives. Test the plain logit, or `compare` the two.",
            "unsupported",
        )
    selectors, choice_set = cast(HausmanMcFadden, request.task).without, spec.choice_set
    if choice_set.zones is None:  # zones are known only once their table is read
        for selector in selectors or choice_set.names:
            _subset(selector, choice_set)
    elif not selectors:
        raise InputError("A test without each zone in turn would say little. Name the zones to leave out (--without).")
    return list(dict.fromkeys(selectors or choice_set.names))


def _subset(selector: str, choice_set: ChoiceSet) -> Subset:
    left_out, count = select(choice_set, selector, Place("`without`", 1)), len(choice_set.alternatives)
    if count - len(left_out) < 2:
        remedy = "Leave out fewer" if count > 2 else "The test needs a model with three or more"
        raise InputError(f"Without '{selector}', fewer than two alternatives remain. {remedy}.")
    return Subset(left_out)


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    request = workspace.request
    record = _fit_of(request)
    if unit == "anchor":
        require_same_fit(workspace, UnitOutput(record))
        return UnitOutput({})
    if unit != "summary":
        return UnitOutput({"tests": run_batch(unit, monitor, lambda *each: _test(workspace, record, *each), False)})
    tests = [each for batch in _tests_stage(request).units for each in earlier(batch).record["tests"]]
    notices = doubts_of(record, "robust")
    if untested := [f"'{each['without']}'" for each in tests if each["robust_statistic"] is None]:
        message = f"There is no test without {listing(untested)}; its `note` says why. Leave out other alternatives."
        notices.append(Notice("iia_untested", message))
    return UnitOutput(
        {
            "format": FORMAT,
            "kind": "hausman_mcfadden",
            **{key: record[key] for key in ("name", "n_observations")},
            "tests": tests,
            "values": {name: each["value"] for name, each in record["parameters"].items()},
            "warnings": [each.to_record() for each in notices],
            **{key: record[key] for key in ("data_hash", "model")},
            "version": __version__,
        }
    )


def _test(workspace: Workspace, record: dict[str, Any], number: int, monitor: Monitor) -> dict[str, Any]:
    objective, point = workspace.objective, point_of(record)
    selector, summary = _selectors(workspace.request)[number - 1], objective.summary
    subset = _subset(selector, workspace.model.spec.choice_set)
    names, feasible = workspace.model.parameter_names, FeasibleSet.of(workspace.model)
    head = {"without": selector, "cases": summary.cases - int(summary.chosen[list(subset.left_out)].sum())}
    head["values"] = dict.fromkeys(names)
    restricted = try_maximise(objective.through(subset), point, monitor, "subset")
    if restricted is None or not restricted.converged:
        return head | UNTESTED | {"note": "the fit to the other alternatives has no maximum"}
    head["values"] = {
        name: finite(value) if restricted.curvature.is_identified(axis) else None
        for name, value, axis in zip(names, restricted.point, np.eye(len(names)), strict=True)
    }
    if (touching(feasible, restricted.point) != touching(feasible, point)).any():
        return head | UNTESTED | {"note": "a bound or a constraint holds one fit and not the other"}
    return head | hausman_mcfadden(objective, maximise(objective, point, monitor, "full"), subset, restricted)
