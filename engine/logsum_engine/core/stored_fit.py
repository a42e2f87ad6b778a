"""Reads back an estimation's record, which may have been through a user's hands."""

import math
from typing import Any

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.core.unit_output import FORMAT, UnitOutput

_NUMBER = (int, float)
_NEEDED: dict[str, Any] = {
    **dict.fromkeys(["name", "model", "data_hash"], str),
    **dict.fromkeys(["loglik", "sum_weights"], _NUMBER),
    **dict.fromkeys(["n_observations", "n_parameters", "seed"], int),
    **dict.fromkeys(["parameters", "derived", "sample_fingerprint"], dict),
    **dict.fromkeys(["warnings", "covariance", "robust_covariance"], list),
    "converged": bool,
}
_ESTIMATE = {"value", "se", "robust_se", "bootstrap_se"}


def require_fit(record: dict[str, Any], label: str) -> dict[str, Any]:
    remedy = "Give what `estimate` returned, or a file that its --json or save() wrote."
    if record.get("kind") != "estimation":
        raise InputError(f"{label} is not the result of an estimation. {remedy}", "bad_result")
    if record.get("format") != FORMAT:
        raise InputError(f"{label} has the format {record.get('format')}. Upgrade logsum.", "bad_result")
    if damaged := next(_damage(record), None):
        raise InputError(f"{label} is damaged: `{damaged}` is missing or altered. {remedy}", "bad_result")
    return record


def _damage(record: dict[str, Any]) -> Any:
    yield from (key for key, kind in _NEEDED.items() if not isinstance(record.get(key), kind))
    if not isinstance(record.get("null_loglik", ""), (*_NUMBER, type(None))):
        yield "null_loglik"
    for name, each in record["parameters"].items():
        whole = isinstance(each, dict) and _ESTIMATE | {"role", "status"} <= each.keys()
        if not (whole and isinstance(each["value"], _NUMBER) and math.isfinite(each["value"])):
            yield name
    yield from (name for name, each in record["derived"].items() if not _has(each, _ESTIMATE))
    if not _has(record["sample_fingerprint"], {"choices", "columns"}):
        yield "sample_fingerprint"
    if not (
        isinstance(inputs := record.get("inputs", {}), dict) and all(isinstance(each, str) for each in inputs.values())
    ):
        yield "inputs"
    if (done := record.get("bootstrap")) and not _has(done, {"replicates", "method", "strata", "seed"}):
        yield "bootstrap"
    if not isinstance(held := record.get("held", {}), dict) or not all(
        name in record["parameters"] and _has(each, {"value", "cause", "reason"}) for name, each in held.items()
    ):
        yield "held"


def _has(entry: Any, keys: set[str]) -> bool:
    return isinstance(entry, dict) and keys <= entry.keys()


def has_draws_by_position(record: dict[str, Any]) -> bool:
    """So had every fit and calibration that says nothing of their order."""
    draws = record.get("draws")
    return "kind" in record and not (isinstance(draws, dict) and draws.get("order") == "name")


def held_values(record: dict[str, Any]) -> dict[str, float]:
    """Of the parameters that the fit held, which whatever fits its model again must hold too."""
    names = require_fit(record, "The result")["held"] if "held" in record else ()
    return {name: record["parameters"][name]["value"] for name in names}


def point_of(record: dict[str, Any]) -> np.ndarray:
    return np.array([each["value"] for each in record["parameters"].values()], float)


def stored_replicates(output: UnitOutput, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The statuses, log-likelihoods and estimates of the first replicates."""
    try:
        rows, names = np.arange(count), list(output.record["parameters"])
        fits, estimates = output.tables["replicate_fits"].iloc[rows], output.tables["replicates"][names]
        points = estimates.to_numpy(float)[rows] if names else np.zeros((count, 0))
        return fits["status"].to_numpy(object), fits["loglik"].to_numpy(float), points
    except (LookupError, ValueError, TypeError):
        raise InputError(
            "The result's replicates are damaged. Remove its `tables` to draw them again.", "bad_result"
        ) from None
