"""The stored form of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from logsum_engine import __version__
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import FORMAT, finite
from logsum_engine.data.coverage import categories_seen
from logsum_engine.diagnostics.after_fit import diagnose
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import Fit
from logsum_engine.inference.errors import Covariances, value_and_gradient
from logsum_engine.inference.fit_statistics import fit_statistics, outcome_statistics
from logsum_engine.inference.ratios import with_ratios
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.outcome_kernels import OutcomeKernels
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.model import Model
from logsum_engine.model.pi import pi_record
from logsum_engine.outcomes import outcomes_of


def fit_record(objective: Objective, fit: Fit, seed: int, monitor: Monitor) -> dict[str, Any]:
    fit, notices = diagnose(objective, fit, monitor)
    sections, further = _summaries(objective, fit, monitor)
    model, summary = objective.model, objective.summary
    names, data, curvature = model.parameter_names, model.spec.data, fit.curvature
    covariances = Covariances.of(objective, fit)

    def estimate(value: float, gradient: np.ndarray) -> dict[str, Any]:
        se, robust_se = covariances.errors(gradient)
        return {"value": finite(value), "se": se, "robust_se": robust_se, "bootstrap_se": None}

    def status(fixed: bool, axis: np.ndarray) -> str:
        if fixed or curvature.is_held(axis):
            return "fixed" if fixed else "at_bound"
        return "estimated" if curvature.is_identified(axis) else "unidentified"

    parameters = {
        each.name: estimate(value, axis) | {"role": str(each.role), "status": status(each.fixed, axis)}
        for each, value, axis in zip(model.parameters, fit.point, np.eye(len(names)), strict=True)
    }

    def matrix(covariance: np.ndarray, key: str) -> list[list[float | None]]:
        known = np.array([each[key] is not None for each in parameters.values()], bool)
        return np.where(np.outer(known, known), covariance, None).tolist()  # type: ignore[call-overload]

    count = FeasibleSet.of(model).dimension
    projected = curvature.free @ (curvature.free.T @ (fit.gradient / curvature.scale)) * curvature.scale
    record = {
        "format": FORMAT,
        "kind": "estimation",
        "name": model.spec.name,
        "converged": bool(fit.converged),
        "n_observations": summary.cases,
        "n_people": summary.people if data.panel else None,
        "n_clusters": summary.clusters if data.cluster or data.panel else None,
        "n_dropped": sum(summary.dropped.values()),
        "n_parameters": count,
        "sum_weights": summary.sum_weights,
        "weight_type": None if data.weight is None else "frequency" if data.frequency_weights else "sampling",
        **fit_statistics(fit.loglik / objective.weight_scale, model, summary, count),
        "parameters": parameters,
        "derived": {
            name: estimate(*value_and_gradient(node, names, fit.point)) for name, node in model.derived.items()
        },
        "warnings": [notice.to_record() for notice in notices + further],
        "gradient_norm": finite(np.linalg.norm(projected) / objective.weight_scale),
        "scaled_gradient_norm": finite(fit.distance),
        "iterations": fit.iterations,
        "alternatives": {
            name: {"available": int(available), "chosen": int(chosen)}
            for name, available, chosen in zip(model.alternatives, summary.available, summary.chosen, strict=True)
        },
        "categories": categories_seen(summary.coverage),
        **pi_record(model),
        "draws": _draws(model) if model.random else None,
        **sections,
        "covariance": matrix(covariances.classical, "se"),
        "robust_covariance": matrix(covariances.robust, "robust_se"),
        "data_hash": summary.data_hash,
        "sample_fingerprint": summary.fingerprint,
        "model": model.spec.text,
        "seed": seed,
        "version": __version__,
    }
    return with_ratios(model, record)


def _draws(model: Model) -> dict[str, Any]:
    by_case = any(term.per_case for term in model.random)
    return {key: value for key, value in vars(model.draws).items() if by_case or key != "case_count"}


def _summaries(objective: Objective, fit: Fit, monitor: Monitor) -> tuple[dict[str, Any], list[Notice]]:
    """Imported on demand, because they load SciPy."""
    model = objective.model
    sections: dict[str, Any] = {}
    notices: list[Notice] = []
    if len(model.outcomes) > 1:
        sections["outcomes"] = outcome_statistics(objective, fit.point)
    if model.is_mixture:
        from logsum_engine.inference.summaries.random_terms import mixture_sections

        sections |= mixture_sections(objective, fit.point)
    if model.random:
        from logsum_engine.inference.summaries.fresh_draws import fresh_draws

        monitor.tick()
        sections["fresh_draws"], notices = fresh_draws(objective, fit, monitor)
    for position, outcome in enumerate(outcomes_of(model)):
        parts = objective.partitions.map(_section_sums, position, fit.point) if outcome.has_sections else []
        if means := [np.sum(each, axis=0) / objective.summary.sum_weights for each in zip(*parts, strict=True)]:
            owner = sections["outcomes"][outcome.name] if outcome.name else sections
            owner |= outcome.sections(means, Covariances.of(objective, fit).errors)
    return sections, notices


def _section_sums(partition: Partition, position: int, point: np.ndarray) -> Sequence[np.ndarray]:
    kernels = OutcomeKernels(partition.prepare().cases, partition.model.for_prediction(position))
    return outcomes_of(partition.model)[position].section_sums(kernels, point)
