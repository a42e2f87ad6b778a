"""Turns what users pass to a policy call into the strict values of its task."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from logsum.inputs import ValuesLike, document_text, record_of, values_of
from logsum_engine.errors import InputError
from logsum_engine.jobs.request import Values

_HELD = ("fixed", "at_bound")


def policy_values(source: ValuesLike, intervals: str | None = None, most_replicates: int | None = None) -> Values:
    """The values, how far their fit can be trusted, and whatever these intervals need."""
    record, label = record_of(source)
    values = values_of(record)
    if not isinstance(record.get("parameters"), Mapping):
        return values
    try:
        return _with_evidence(values, record, intervals, most_replicates)
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"The result in {label} is damaged ({error!r:.80}). Save it again.", "bad_values") from None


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
    )


def texts(given: str | Iterable[str], name: str) -> tuple[str, ...]:
    """One text counts as a list of one."""
    items = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"`{name}` must be text or a list of texts, not {given!r:.60}.")
    return tuple(map(str, items))


def targets_of(source: Any) -> dict[str, float]:
    """From a mapping, a Series, or a YAML or JSON file of names and shares."""
    if isinstance(source, str | os.PathLike):
        from logsum_engine.model.document import parse_document

        return {
            name: each.number() for name, each in parse_document(*document_text(source, "targets")).mapping().items()
        }
    if not hasattr(source, "items"):
        raise InputError(f"The targets must map names to shares, and not be a {type(source).__name__}.", "bad_targets")
    for name, share in source.items():
        if isinstance(share, bool) or not isinstance(share, numbers.Real) or not math.isfinite(share):
            raise InputError(f"The target of '{name}' is {share!r:.60}. Give a share from 0 to 1.", "bad_targets")
    return {str(name): float(share) for name, share in source.items()}
