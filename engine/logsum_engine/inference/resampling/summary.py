"""Errors, bias and intervals from the replicates."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import UnitOutput, finite
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.graph import leaves
from logsum_engine.inference.interval import percentile_interval
from logsum_engine.inference.resampling.refit import ON_BOUND, USABLE, touching
from logsum_engine.model.model import Model

_UNKNOWN = dict.fromkeys(["se", "bias", "lower", "upper"])


def with_bootstrap(
    output: UnitOutput,
    model: Model,
    statuses: np.ndarray,
    logliks: np.ndarray,
    points: np.ndarray,
    design: dict[str, Any],
    notices: list[Notice],
) -> UnitOutput:
    """The fit with this bootstrap in place of any that it had. `points` is [replicate, parameter]."""
    record, names, feasible = dict(output.record), model.parameter_names, FeasibleSet.of(model)
    usable = np.isin(statuses, USABLE)
    columns = dict(zip(names, points.T, strict=True))
    derived = {name: np.where(usable, value_of(node, columns), np.nan) for name, node in model.derived.items()}
    derived = {name: np.where(np.isfinite(values), values, np.nan) for name, values in derived.items()}
    on_bound = sum((touching(feasible, each) for each in points[statuses == ON_BOUND]), np.zeros(len(names), int))

    # Replicates of what the data do not determine only show where the optimiser happened to stop.
    unidentified = {name for name, each in record["parameters"].items() if each["status"] == "unidentified"}
    sections: dict[str, Any] = {"parameters": {}, "derived": {}}
    for name, count in zip(names, on_bound, strict=True):
        spread = _UNKNOWN if name in unidentified else _spread(columns[name], record["parameters"][name]["value"])
        sections["parameters"][name] = spread | {"on_bound": int(count)}
    for name, node in model.derived.items():
        entry = record["derived"][name]
        unknown = entry["value"] is None or (entry["se"] is None and unidentified & set(leaves([node], "parameter")))
        sections["derived"][name] = dict(_UNKNOWN) if unknown else _spread(derived[name], entry["value"])
    for key, spreads in sections.items():
        record[key] = {name: each | {"bootstrap_se": spreads[name]["se"]} for name, each in record[key].items()}

    record["bootstrap"] = section = {
        "replicates": len(statuses),
        "usable": int(usable.sum()),
        "failed": int((~usable).sum()),
        "on_bound": int((statuses == ON_BOUND).sum()),
        "failures": dict(sorted(Counter(statuses[~usable]).items())),
        **design,
        **sections,
    }
    known = np.array([each["se"] is not None for each in sections["parameters"].values()], bool)
    covariance = np.full((len(names), len(names)), None)
    if known.any():
        covariance[np.ix_(known, known)] = np.cov(points[usable][:, known], rowvar=False)
    record["bootstrap_covariance"] = covariance.tolist()

    undefined = [name for name, values in derived.items() if np.isnan(values[usable]).any()]
    earlier = [each for each in record["warnings"] if not each["code"].startswith(("bootstrap_", "failed_replicates"))]
    record["warnings"] = earlier + [each.to_record() for each in [*notices, *_notices(section, undefined)]]
    tables = {
        "replicates": pd.DataFrame(columns | {name: each for name, each in derived.items() if name not in columns}),
        "replicate_fits": pd.DataFrame(
            {"replicate": np.arange(1, len(statuses) + 1), "status": list(statuses), "loglik": logliks}
        ),
    }
    return UnitOutput(record, output.tables | tables)


def _spread(values: np.ndarray, estimate: float) -> dict[str, float | None]:
    values = values[~np.isnan(values)]
    if len(values) < 2 or np.ptp(values) <= 1e-12 * np.abs(values).max():  # constant, but for rounding
        return dict(_UNKNOWN)
    with np.errstate(all="ignore"):
        figures = values.std(ddof=1), values.mean() - estimate, *percentile_interval(values, 0.95)
    return dict(zip(_UNKNOWN, map(finite, figures), strict=True))


def _notices(section: dict[str, Any], undefined: list[str]) -> list[Notice]:
    notices, total = [], section["replicates"]
    if section["failed"]:
        reasons = listing(f"{count:,} {status}" for status, count in section["failures"].items())
        message = (
            f"{section['failed']:,} of {total:,} replicates found no proper optimum ({reasons}) and are left out, so "
            "the bootstrap's errors may be too small. Look for a parameter that rests on a handful of cases, and "
            "remove it or merge it with another."
        )
        notices.append(Notice("failed_replicates", message))
    if bounded := {name: each["on_bound"] for name, each in section["parameters"].items() if each["on_bound"]}:
        message = (
            f"{section['on_bound']:,} of {total:,} replicates ended on a bound or a constraint: "
            f"{listing(f'{name} in {count:,}' for name, count in bounded.items())}. Bootstrap errors and intervals at "
            "a bound are unreliable. To test the bound itself, use the likelihood-ratio test."
        )
        notices.append(Notice("bootstrap_at_bound", message, tuple(bounded)))
    if undefined:
        message = (
            f"{listing(undefined)} has no finite value in some replicates, which its figures leave out. Look for a "
            "log, root or division that meets 0 or a negative number."
        )
        notices.append(Notice("bootstrap_undefined", message, tuple(undefined)))
    return notices
