"""Makes one ordinary result of the separate fits of a component's segments."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any

from logsum.activitysim.fitting import Fit
from logsum.activitysim.model_file import model_text
from logsum.activitysim.pooling import side_by_side
from logsum_engine.core.fit_record import Matrix
from logsum_engine.inference.fit_statistics import rho_squared

_SUMMED = ("n_observations", "n_parameters", "sum_weights", "loglik", "null_loglik", "constants_loglik", "iterations")
_LENGTHS = ("gradient_norm", "scaled_gradient_norm")
_COMMON = ("format", "kind", "version", "seed", "n_people", "n_clusters", "weight_type", "draws", "derived")
_BY_PARAMETER = ("parameters", "bounds", "held")


def prefix_of(fit: Fit) -> str:
    """What a joined result puts before the names of this fit's parameters."""
    return f"{fit.parts[0].name.rpartition('/')[2]}."


def joined_record(name: str, fits: Sequence[Fit]) -> dict[str, Any]:
    """The fits share no parameter and no chooser, so their figures add up and their estimates are uncorrelated."""
    records = [each.record for each in fits]
    record: dict[str, Any] = {key: records[0][key] for key in _COMMON} | {key: _total(records, key) for key in _SUMMED}
    record |= {key: math.hypot(*(each[key] or 0 for each in records)) for key in _LENGTHS}
    for key in _BY_PARAMETER:
        if any(key in each for each in records):
            record[key] = {prefix_of(fit) + own: each for fit in fits for own, each in fit.record.get(key, {}).items()}
    for fit in fits:
        for own, each in fit.record.get("held", {}).items():
            record["held"][prefix_of(fit) + own] = each | {"with": [prefix_of(fit) + other for other in each["with"]]}
    alternatives: dict[str, dict[str, int]] = {}
    for own, counts in (entry for each in records for entry in each["alternatives"].items()):
        alternatives[own] = {key: count + alternatives.get(own, {}).get(key, 0) for key, count in counts.items()}
    names = {each: prefix_of(fit) + own for fit in fits for each, own in fit.names.items()}
    samples = [each["sample_fingerprint"] for each in records]
    return {
        "name": name,
        "converged": all(each["converged"] for each in records),
        **record,
        **_measures(record, records),
        "alternatives": alternatives,
        "covariance": _block_diagonal([each["covariance"] for each in records]),
        "robust_covariance": _block_diagonal([each["robust_covariance"] for each in records]),
        "data_hash": _digest([each["data_hash"] for each in records]),
        "sample_fingerprint": {"choices": _digest([each["choices"] for each in samples])[:16], "columns": {}},
        "model": model_text(side_by_side([part for fit in fits for part in fit.parts], name, slice(0)), names),
    }


def _total(records: Sequence[dict[str, Any]], key: str) -> float | None:
    figures = [each[key] for each in records]
    return None if None in figures else sum(figures)


def _measures(whole: dict[str, Any], records: Sequence[dict[str, Any]]) -> dict[str, float | None]:
    loglik, count = whole["loglik"], whole["n_parameters"]
    null, constants = whole["null_loglik"] or 0, whole["constants_loglik"] or 0
    adjusted = None
    if constants and all(each["adjusted_rho_squared_constants"] is not None for each in records):
        adjusted = (
            sum(each["adjusted_rho_squared_constants"] * each["constants_loglik"] for each in records) / constants
        )
    return {
        "rho_squared": rho_squared(loglik, null),
        "adjusted_rho_squared": rho_squared(loglik, null, count),
        "rho_squared_constants": rho_squared(loglik, constants),
        "adjusted_rho_squared_constants": adjusted,
        "aic": 2 * count - 2 * loglik,
        "bic": count * math.log(whole["n_observations"]) - 2 * loglik,
    }


def _block_diagonal(blocks: Sequence[Matrix]) -> Matrix:
    """As in any result, the row and the column of a parameter without an error are blank."""
    zeros = [None if row[at] is None else 0.0 for block in blocks for at, row in enumerate(block)]
    matrix: Matrix = []
    for block in blocks:
        first = len(matrix)
        for at, row in enumerate(block):
            matrix.append(
                [None] * len(zeros) if row[at] is None else [*zeros[:first], *row, *zeros[first + len(row) :]]
            )
    return matrix


def _digest(texts: Sequence[str]) -> str:
    return hashlib.sha256(" ".join(texts).encode()).hexdigest()
