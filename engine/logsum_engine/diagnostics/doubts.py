"""Hands a fit's warnings on to whatever is worked out from it."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from logsum_engine.core.notices import Notice

# Every other code is handed on, so a new warning needs no entry here.
_HARMLESS = {
    *("unused_parameter", "dropped_cases", "several_optima", "bootstrap_skipped"),
    *("sampling_unused", "fit_taken_as_known"),  # every result with these inputs would repeat them
    *("weak_denominator", "profile_incomplete"),  # of one derived value or interval
    *("unused_value", "targets_rescaled"),  # of a calibration
    *("outcome_as_covariate", "unmatched_text", "values_out_of_bounds"),  # a later job finds these for itself
}
_OF_ERRORS = {"few_clusters", "lone_clusters", "corners", "at_bound"}
_OF_CLASSICAL_ERRORS = {"zero_weights", "use_robust_errors"}
_OF_REPLICATES = ("bootstrap_", "failed_replicates")


def doubts_of(
    record: Mapping[str, Any], uses: str = "estimates", subject: str = "The fit", told: Collection[str] = ()
) -> list[Notice]:
    return handed_on(warnings_of(record), uses, subject, told)


def doubted_codes(record: Mapping[str, Any], uses: str, told: Collection[str] = ()) -> list[str]:
    """Of the same warnings, for a note that has no room for their messages."""
    codes = dict.fromkeys(each.code for each in warnings_of(record))
    return [code for code in codes if code not in told and _bears_on(code, uses)]


def warnings_of(record: Mapping[str, Any]) -> tuple[Notice, ...]:
    return tuple(
        Notice(str(each["code"]), str(each.get("message", "")), tuple(map(str, each.get("parameters", ()))))
        for each in record.get("warnings", ())
    )


def handed_on(warnings: Iterable[Notice], uses: str, subject: str, told: Collection[str] = ()) -> list[Notice]:
    """Those that bear on a figure which uses the fit's "estimates" alone, or also its errors.

    Those are "classical", "bootstrap", or else robust. `told` are codes that the caller reports in its own words.
    """
    return [
        each
        if each.code == "doubtful_fit"
        else Notice("doubtful_fit", f"{subject} has the warning `{each.code}`: {each.message}", each.parameters)
        for each in warnings
        if each.code not in told and _bears_on(each.code, uses)
    ]


def _bears_on(code: str, uses: str) -> bool:
    if code in _HARMLESS:
        return False
    if code.startswith(_OF_REPLICATES):
        return uses == "bootstrap"
    if code in _OF_CLASSICAL_ERRORS:
        return uses == "classical"
    return uses != "estimates" or code not in _OF_ERRORS
