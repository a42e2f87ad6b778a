"""The bootstrap of a finished fit. An estimation with a bootstrap runs the same units after its own."""

from collections.abc import Callable
from functools import lru_cache
from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.batches import run_batch
from logsum_engine.core.errors import DataError, InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.stored_fit import point_of, require_fit, stored_replicates
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.inference.resampling.parametric import ParametricReplicates
from logsum_engine.inference.resampling.refit import FullSampleFit, refit
from logsum_engine.inference.resampling.resamples import Resamples
from logsum_engine.inference.resampling.summary import with_bootstrap
from logsum_engine.jobs.plan import Earlier, Stage, batch_stage, require_count
from logsum_engine.jobs.request import Bootstrap, JobRequest, Resampling
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.results.opening import output_of_json, parse_json

MOST_REPLICATES = 100_000
_LABEL = "The result"


def stages(request: JobRequest) -> list[Stage]:
    task = cast(Bootstrap, request.task)
    return resampling_stages(task.resampling, _reusable(task, request.seed))


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task = cast(Bootstrap, workspace.request.task)

    def fitted() -> UnitOutput:
        return output_of_json(parse_json(task.result_json, _LABEL), _LABEL)

    if unit == "anchor":
        require_same_fit(workspace, fitted())
    kept = _reusable(task, workspace.request.seed)
    return run_resampling(unit, workspace, earlier, monitor, task.resampling, fitted, kept)


def resampling_stages(resampling: Resampling, kept: int) -> list[Stage]:
    """The first `kept` replicates are at hand already."""
    require_count(resampling.replicates, 2, MOST_REPLICATES, "bootstrap replicates")
    if resampling.parametric and resampling.strata is not None:
        raise InputError("A parametric bootstrap keeps every case, so it has no strata. Leave one of the two out.")
    return [Stage("preparing", ("anchor",)), *_replicate_stages(resampling, kept), Stage("summarising", ("summary",))]


def _replicate_stages(resampling: Resampling, kept: int) -> list[Stage]:
    numbers = range(kept + 1, resampling.replicates + 1)
    return [batch_stage("replicates", numbers, min(max(len(numbers) // 50, 5), 200))] if numbers else []


def replicates_of(workspace: Workspace, resampling: Resampling) -> Resamples | ParametricReplicates:
    objective, seed = workspace.objective, workspace.request.seed
    if resampling.parametric:
        return ParametricReplicates(objective, seed)
    return Resamples(objective, seed, resampling.strata, tuple(workspace.source.columns))


def run_resampling(
    unit: str,
    workspace: Workspace,
    earlier: Earlier,
    monitor: Monitor,
    resampling: Resampling,
    fitted: Callable[[], UnitOutput],
    kept: int,
) -> UnitOutput:
    objective, replicates = workspace.objective, replicates_of(workspace, resampling)
    if unit == "anchor":
        record = fitted().record
        # From the stored estimates alone, so that a later bootstrap equals one that followed the fit.
        return (
            FullSampleFit.at(objective, point_of(record), monitor).to_output()
            if record["converged"]
            else UnitOutput({})
        )
    if not (stored := earlier("anchor")).tables:
        return _skipped(fitted()) if unit == "summary" else UnitOutput({})
    if unit != "summary":
        full_fit = FullSampleFit.of(stored)

        def one(number: int, part: Monitor) -> list:
            status, loglik, point = refit(objective.through(replicates.view(number, full_fit.point)), full_fit, part)
            return [status, loglik, *point.tolist()]

        return UnitOutput(
            {}, {"fits": pd.DataFrame(run_batch(unit, monitor, one, comparable=False)).rename(columns=str)}
        )

    output = fitted()
    parts = [stored_replicates(output, kept)] if kept else []
    for stage in _replicate_stages(resampling, kept):
        for batch in stage.units:
            monitor.tick()
            fits = earlier(batch).tables["fits"]
            parts.append((fits["0"].to_numpy(object), fits["1"].to_numpy(float), fits.iloc[:, 2:].to_numpy(float)))
    statuses, logliks, points = map(np.concatenate, zip(*parts, strict=True))
    design = {"method": replicates.method, "strata": resampling.strata, "seed": workspace.request.seed}
    return with_bootstrap(output, workspace.model, statuses, logliks, points, design, replicates.notices)


def _skipped(output: UnitOutput) -> UnitOutput:
    notice = Notice("bootstrap_skipped", "The fit did not converge, so it was not bootstrapped. Mend the fit first.")
    return UnitOutput(output.record | {"warnings": [*output.record["warnings"], notice.to_record()]}, output.tables)


@lru_cache(maxsize=4)
def _reusable(task: Bootstrap, seed: int) -> int:
    """How many of the result's own replicates this bootstrap would only repeat."""
    record = require_fit(parse_json(task.result_json, _LABEL), _LABEL)
    if not record["converged"]:
        raise InputError("This fit did not converge, so it cannot be bootstrapped. Mend the fit first.", "bad_result")
    done, wanted = record.get("bootstrap"), task.resampling
    if not done or not {"replicates", "replicate_fits"} <= set(record.get("tables", ())):
        return 0
    if wanted.parametric and record["weight_type"] == "frequency":
        return 0  # a stored result may have counted each fraction of a weight as a whole choice
    same = (done["method"] == "parametric", done["strata"], done["seed"]) == (wanted.parametric, wanted.strata, seed)
    return min(done["replicates"], wanted.replicates) if same else 0


def require_same_fit(workspace: Workspace, output: UnitOutput) -> None:
    record, objective = output.record, workspace.objective
    if objective.summary.data_hash != record["data_hash"]:
        raise DataError(
            f"These are not the data that the result was fitted to: their values differ ({objective.summary.cases:,} "
            f"cases here, {record['n_observations']:,} there). Give the same data, or estimate again.",
            "different_data",
        )
    same_names = tuple(record["parameters"]) == workspace.model.parameter_names
    loglik = objective.at(point_of(record))[0] / objective.weight_scale if same_names else np.nan
    inputs, hashes = workspace.source.inputs, record.get("inputs", {})
    # As with the data, a change that the model does not read is none. Then only rounding moves the log-likelihood.
    if not abs(loglik - record["loglik"]) <= 1e-12 * abs(record["loglik"]) and (
        changed := [repr(name) for name in inputs if hashes.get(name) != inputs[name].digest]
    ):
        raise DataError(
            f"These are not the inputs that the result was fitted to: the values of {listing(changed)} differ. Give "
            "the same inputs, or estimate again.",
            "different_data",
        )
    if not abs(loglik - record["loglik"]) <= 1e-8 * abs(record["loglik"]):
        raise InputError(
            "The result's estimates do not give its log-likelihood on these data. Either the result was edited, or the "
            "rows are in another order, which moves the draws where no `panel` or `case` names them. Estimate again.",
            "different_data",
        )
