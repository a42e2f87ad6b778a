"""K-fold validation. Each fold has a search of its own, so that it learns nothing from the full fit."""

from functools import partial
from typing import Any, cast

import numpy as np

from logsum_engine.core.monitor import Monitor, PartMonitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import FORMAT, UnitOutput, finite
from logsum_engine.diagnostics.after_fit import has_maximum
from logsum_engine.diagnostics.before_fit import refuse_unfittable
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.multistart.search import search_whole
from logsum_engine.estimation.multistart.trials import CONVERGED, status_of
from logsum_engine.inference.fit_statistics import rho_squared_of
from logsum_engine.inference.resampling.folds import fold_views, held_out_sums
from logsum_engine.inference.resampling.groups import grouping_of
from logsum_engine.inference.validation import null_loglik
from logsum_engine.jobs.plan import Earlier, Stage, require_count
from logsum_engine.jobs.request import CrossValidate, JobRequest
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.model import Model
from logsum_engine.readers.inputs import inputs_record
from logsum_engine.results.record import fit_record

MOST_FOLDS = 100


def stages(request: JobRequest) -> list[Stage]:
    count = cast(CrossValidate, request.task).folds
    require_count(count, 2, MOST_FOLDS, "folds")
    return [Stage("fits", (*_fold_units(count), "fit"), count + 1), Stage("summarising", ("summary",))]


def _fold_units(count: int) -> list[str]:
    return [f"fold-{number}" for number in range(1, count + 1)]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    request, objective = workspace.request, workspace.objective
    count = cast(CrossValidate, request.task).folds
    if unit == "summary":
        return _summary(workspace, earlier("fit").record, [earlier(each).record for each in _fold_units(count)])
    refuse_unfittable(objective)
    if unit == "fit":
        fit, doubts = _best_fit(objective, request.seed, monitor)
        record = fit_record(objective, fit, request.seed, monitor)
        return UnitOutput(record | {"warnings": record["warnings"] + [each.to_record() for each in doubts]})

    rest, fold = fold_views(objective, request.seed, count, int(unit.removeprefix("fold-")))
    fit, doubts = _best_fit(objective.through(rest), request.seed, PartMonitor(monitor, comparable=False))
    parts, summaries = zip(*objective.partitions.map(held_out_sums, fold, fit.point), strict=True)
    sums = {key: np.sum([each[key] for each in parts], axis=0) for key in parts[0]}
    names = objective.model.parameter_names
    return UnitOutput(
        {key: np.where(np.isnan(total), np.array(None), total).tolist() for key, total in sums.items()}
        | {
            "null_loglik": finite(null_loglik(objective.model, summaries)),
            "status": status_of(fit),
            "search_warnings": [each.code for each in doubts],
            "unidentified": [
                name
                for name, axis in zip(names, np.eye(len(names)), strict=True)
                if not fit.curvature.is_identified(axis)
            ],
            "training_loglik": finite(fit.loglik / objective.weight_scale),
            "held_out_loglik": finite(objective.through(fold).at(fit.point)[0] / objective.weight_scale),
            "values": dict(zip(names, map(finite, fit.point), strict=True)),
        }
    )


def _best_fit(objective: Objective, seed: int, monitor: Monitor) -> tuple[Fit, list[Notice]]:
    found = search_whole(objective, seed, partial(has_maximum, objective), monitor)
    return found.fit, found.evidence.notices() if found.evidence else []


def _measures(model: Model, folds: list[dict[str, Any]]) -> dict[str, float | None]:
    """Of one fold or of all together."""
    loglik, null, weight, hits, chosen = (
        np.array([each[key] for each in folds], float).sum()
        for key in ("held_out_loglik", "null_loglik", "weight", "hits", "chosen_probability")
    )
    choosing = sum(each["counted"][0] for each in folds)  # the weight of the cases that show a choice
    with np.errstate(all="ignore"):
        return {
            "loglik": finite(loglik),
            "null_loglik": finite(null),
            "loglik_per_case": finite(loglik / weight),
            "rho_squared": finite(rho_squared_of(model)(loglik, null)),
            "hit_rate": finite(hits / choosing),
            "chosen_probability": finite(chosen / choosing),
        }


def _summary(workspace: Workspace, full: dict[str, Any], folds: list[dict[str, Any]]) -> UnitOutput:
    model = workspace.model
    loose = {name for name, each in full["parameters"].items() if each["status"] == "unidentified"}
    rows: list[dict[str, Any]] = []
    for number, fold in enumerate(folds, 1):
        status = "unidentified" if fold["status"] == CONVERGED and set(fold["unidentified"]) - loose else fold["status"]
        head = {"fold": number, "status": status, "cases": fold["cases"], "training_loglik": fold["training_loglik"]}
        rows.append(head | _measures(model, [fold]) | {"values": fold["values"]})
    warnings = list(full["warnings"])
    if failed := [each for each in rows if each["status"] != CONVERGED or each["loglik"] is None]:
        names = tuple(dict.fromkeys(name for fold in folds for name in fold["unidentified"] if name not in loose))
        cause = f"the other folds do not determine {listing(names)}" if names else "no proper optimum was found"
        message = (
            f"Without fold {listing(each['fold'] for each in failed)}, {cause}, so the held-out figures are doubtful. "
            "Use more folds, or remove parameters that rest on a handful of cases."
        )
        warnings.append(Notice("failed_folds", message, names).to_record())
    if unsure := {number: codes for number, fold in enumerate(folds, 1) if (codes := fold.get("search_warnings"))}:
        message = (
            f"Without fold {listing(unsure)}, the search may have missed the best optimum "
            f"({listing(sorted(set().union(*unsure.values())))}). Try another --seed, or a simpler model."
        )
        warnings.append(Notice("unsettled_folds", message).to_record())
    observed, predicted, counted = (
        np.array([each[key] for each in folds], float).sum(axis=0) for key in ("observed", "predicted", "counted")
    )
    means = [
        (name, {"observed": finite(seen / weight), "predicted": finite(expected / weight)})
        for name, seen, expected, weight in zip(
            model.predicted, observed, predicted, np.where(counted > 0, counted, np.nan), strict=True
        )
    ]
    count = len(model.alternatives)
    per_case = np.array([each["loglik_per_case"] for each in rows], float)
    return UnitOutput(
        {
            "format": FORMAT,
            "kind": "cross_validation",
            "name": full["name"],
            "converged": full["converged"] and all(each["status"] == CONVERGED for each in folds),
            "n_observations": full["n_observations"],
            "n_parameters": full["n_parameters"],
            "n_folds": len(folds),
            "split_by": grouping_of(workspace.model),
            **_measures(model, folds),
            **{key: full[key] for key in ["null_model"] if key in full},
            "loglik_per_case_se": finite(per_case.std(ddof=1) / len(folds) ** 0.5),
            "in_sample_loglik": full["loglik"],
            "in_sample_rho_squared": full["rho_squared"],
            "folds": rows,
            "shares": dict(means[:count]),
            **({"outcome_means": dict(means[count:])} if means[count:] else {}),
            "warnings": warnings,
            **{key: full[key] for key in ("data_hash", "sample_fingerprint", "model", "seed", "version")},
            **inputs_record(workspace.source.inputs),
        }
    )
