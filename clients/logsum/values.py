"""A finished fit, or parameter values, from a result, a mapping or a file."""

import json
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, TypeAlias, cast

from logsum.inputs import ValuesLike, record_of, whole_number
from logsum_engine.core.errors import InputError
from logsum_engine.core.fit_record import FitRecord
from logsum_engine.diagnostics.doubts import warnings_of
from logsum_engine.jobs.request import Categories, Origin, Simulate, Values
from logsum_engine.simulation.limits import FEWEST_INTERVAL_DRAWS, INTERVAL_DRAWS

Intervals: TypeAlias = Literal["covariance", "bootstrap"]
_HELD = ("fixed", "at_bound")


def fit_of(result: ValuesLike) -> FitRecord:
    """The checked record of an estimation."""
    from logsum_engine.core.stored_fit import require_fit

    record, label = record_of(result)
    label = label if label.startswith("'") else f"This {type(result).__name__}"
    try:
        json.dumps(record, allow_nan=False)
    except (TypeError, ValueError):
        record = {}
    return cast(FitRecord, require_fit(record, label))


def json_of(record: FitRecord) -> str:
    return json.dumps(record, separators=(",", ":"))


def model_of(record: FitRecord) -> str:
    """The text of the fit's model. Without a line break, it would be taken for a path."""
    return record["model"] + "\n"


def values_of(source: ValuesLike, intervals: str | None = None, most_replicates: int | None = None) -> Values:
    """The values, how far their fit can be trusted, and whatever these intervals need."""
    if hasattr(source, "columns"):
        raise InputError("The values cannot be a DataFrame. Give the result itself, or one column.", "bad_values")
    record, label = record_of(source)
    if isinstance(kind := record.get("kind"), str) and kind not in ("estimation", "calibration"):
        raise InputError(
            f"A result of the kind {kind!r:.60} has no parameter values. Replace {label} with the result of "
            "`estimate` or `calibrate`.",
            "bad_values",
        )
    values = _plain_values(record, label)
    if not isinstance(record.get("parameters"), Mapping):
        return values
    try:
        return _with_evidence(values, record, intervals, most_replicates)
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"The result in {label} is damaged ({error!r:.80}). Save it again.", "bad_values") from None


def values_and_draws(source: ValuesLike, intervals: str | None, interval_draws: int | None) -> tuple[Values, int]:
    """The values for a call that may give intervals, and the number of draws or replicates to take them over."""
    if interval_draws is None:
        values = values_of(source, intervals, INTERVAL_DRAWS)
        return values, len(values.replicates) or Simulate.interval_draws
    draws = whole_number(interval_draws, "interval_draws")
    if intervals is None:
        raise InputError("`interval_draws` needs `intervals`. Ask for 'covariance' or 'bootstrap' intervals.")
    return values_of(source, intervals, max(draws, FEWEST_INTERVAL_DRAWS)), draws


def _with_evidence(values: Values, record: dict[str, Any], intervals: str | None, most: int | None) -> Values:
    status = {name: each.get("status") for name, each in record["parameters"].items() if isinstance(each, Mapping)}
    # A calibrated set hands on the warnings about the fit that it came from.
    inherited = {each["code"]: each.get("parameters", ()) for each in record.get("warnings", ())}
    undetermined = [name for name in status if status[name] == "unidentified"]
    undetermined += inherited.get("values_undetermined", ())
    covariance = record.get("robust_covariance", record.get("covariance")) if intervals == "covariance" else None
    if covariance is not None:
        blank = [name for index, name in enumerate(values.names) if covariance[index][index] is None]
        undetermined += [name for name in blank if status.get(name) not in _HELD]
        values = replace(values, covariance=tuple(tuple(float(cell or 0) for cell in row) for row in covariance))
    if intervals == "bootstrap" and (replicates := record.get("tables", {}).get("replicates")):
        rows = zip(*(replicates[name] for name in values.names), strict=True)
        usable = tuple(tuple(map(float, row)) for row in rows if None not in row)
        values = replace(values, replicates=usable[:most])
    return replace(
        values,
        not_converged=record.get("converged") is False or "values_not_converged" in inherited,
        undetermined=tuple(dict.fromkeys(undetermined)),
        origin=_origin(record),
    )


def _origin(record: dict[str, Any]) -> Origin:
    """Every key is optional: an earlier release stored fewer, and a file may have been written by hand."""
    from logsum_engine.core.stored_fit import has_draws_by_position  # loads NumPy

    never_available = record.get("never_available", ())  # of a calibration
    if isinstance(counts := record.get("alternatives"), Mapping):
        never_available = [name for name, each in counts.items() if not each["available"]]
    categories = record.get("categories", {}).items()
    return Origin(
        model=text if isinstance(text := record.get("model"), str) else "",
        warnings=warnings_of(record),
        categories=tuple(Categories(str(column), tuple(map(str, labels))) for column, labels in categories),
        never_available=tuple(map(str, never_available)),
        draws_by_position=has_draws_by_position(record),
        pi=str(record.get("pi", "")),
    )


def _plain_values(record: dict[str, Any], label: str) -> Values:
    entries = record["parameters"] if isinstance(record.get("parameters"), Mapping) else record
    values = {name: each.get("value") if isinstance(each, Mapping) else each for name, each in entries.items()}
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not -1e300 < cast(float, value) < 1e300:
            raise InputError(
                f"In {label}, '{name}' is {value!r:.60}. Give a finite number for each name.", "bad_values"
            )
    return Values(tuple(map(str, values)), tuple(float(value) for value in values.values()))  # type: ignore[arg-type]
