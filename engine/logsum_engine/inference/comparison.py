"""Sets fits of one sample side by side, and refuses fits of different samples."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from logsum_engine.core.errors import InputError, ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import FORMAT
from logsum_engine.diagnostics.doubts import doubts_of
from logsum_engine.expressions.graph import leaves
from logsum_engine.inference.model_tests import FittedModel, pairwise_tests
from logsum_engine.inference.wald import wald_test
from logsum_engine.loading.binding import bind
from logsum_engine.loading.loader import load_spec
from logsum_engine.model.spec import ModelSpec

STATISTICS = ("n_parameters", "loglik", "null_loglik", "rho_squared", "adjusted_rho_squared", "aic", "bic")


def comparison_record(records: dict[str, dict[str, Any]], hypotheses: Sequence[str], covariance: str) -> dict[str, Any]:
    """`records` are those of estimations, by label."""
    fits = [FittedModel(name, each, load_spec(each["model"], f"the model of {name}")) for name, each in records.items()]
    notices = [notice for first, second in combinations(fits, 2) for notice in _sample_notices(first, second)]
    notices += [notice for fit in fits for notice in _fit_notices(fit, covariance if hypotheses else "estimates")]
    ratios, non_nested, of_tests = pairwise_tests(fits)
    return {
        "format": FORMAT,
        "kind": "comparison",
        "n_observations": fits[0].record["n_observations"],
        **{key: fits[0].record[key] for key in ["null_model"] if key in fits[0].record},
        "models": {
            fit.label: {key: fit.record.get(key) for key in ("name", "converged", *STATISTICS, "parameters", "derived")}
            for fit in fits
        },
        "lambda_tests": [{"model": fit.label} | each for fit in fits for each in fit.record.get("lambda_tests", [])],
        "likelihood_ratio": ratios,
        "non_nested": non_nested,
        "wald": [row for each in hypotheses for row in _wald_rows(fits, each, covariance)],
        "warnings": [each.to_record() for each in notices + of_tests],
    }


def _sample_notices(first: FittedModel, second: FittedModel) -> Iterator[Notice]:
    """Refuses different samples."""
    both = f"{first.label} and {second.label}"
    sizes = [each.record["n_observations"] for each in (first, second)]
    one, other = (each.record["sample_fingerprint"] for each in (first, second))
    # The columns that hold the choices agree wherever the choices do, so they are no evidence.
    shared = sorted(
        (one["columns"].keys() & other["columns"].keys()) - _choice_columns(first.spec) - _observed_columns(first)
    )
    differing = [name for name in shared if one["columns"][name] != other["columns"][name]]
    cause = None
    if len(first.explained) != len(second.explained):
        cause = f"one explains {listing(first.explained)} and the other {listing(second.explained)}"
    elif sizes[0] != sizes[1]:
        cause = f"they have {sizes[0]:,} and {sizes[1]:,} cases"
    elif one["choices"] != other["choices"]:
        cause = "their choices, their weights or the names of their alternatives differ"
        if len(first.spec.outcomes) > 1 or len(second.spec.outcomes) > 1:
            cause = "what they observe of their outcomes, or their weights, differ"
        if any(getattr(each.spec.top, "sampling", None) for each in (first, second)):
            cause = "their choices, their weights or the zones that `sampling` drew differ"
    elif first.frequency_weights != second.frequency_weights and not first.even_weights:
        cause = "one has frequency weights and the other sampling weights"
    elif shared and differing == shared:
        cause = f"the values of {listing(differing)} differ"
    if cause:
        raise InputError(
            f"{both} were fitted to different samples: {cause}. Their log-likelihoods cannot be compared. Fit both to "
            "the same data, with the same filter and weights.",
            "different_samples",
        )
    if differing:
        message = f"{both} saw the same choices but other values of {listing(differing)}. Check that this is meant."
        yield Notice("different_columns", message)
    ours, theirs = (each.record.get("inputs", {}) for each in (first, second))
    if changed := [repr(name) for name in ours if theirs.get(name, ours[name]) != ours[name]]:
        message = f"{both} saw the same choices but different contents of the input {listing(changed)}."
        yield Notice("different_columns", f"{message} Check that this is meant.")
    nulls = first.record["null_loglik"], second.record["null_loglik"]
    if None not in nulls and abs(nulls[0] - nulls[1]) > 1e-9 * abs(
        nulls[0]
    ):  # beyond the rounding of sums taken in another order
        message = f"{both} offer different alternatives, so their rho-squared do not compare. Check `available`."
        yield Notice("different_choice_sets", message)


def _choice_columns(spec: ModelSpec) -> set[str]:
    expressions = [*spec.data.choice, *spec.data.alternative, *filter(None, [spec.data.weight])]
    names = [*leaves([each.tree for each in expressions], "name"), *spec.choice_set.flags]
    for name in names:
        if name in spec.variables:
            names += [each for each in leaves([spec.variables[name].tree], "name") if each not in names]
    return {name.casefold() for name in names}


def _observed_columns(fit: FittedModel) -> set[str]:
    """Those of the outcomes under `outcomes`."""
    if len(fit.spec.outcomes) == 1:
        return set()
    try:
        model = bind(fit.spec, list(fit.record["sample_fingerprint"]["columns"]))
    except ModelError:  # a variable that nothing uses may read a column that the fit does not list
        return set()
    return {name.casefold() for each in model.outcomes[1:] for name in leaves(each.observed, "column")}


def _fit_notices(fit: FittedModel, uses: str) -> Iterator[Notice]:
    unidentified = tuple(name for name, each in fit.record["parameters"].items() if each["status"] == "unidentified")
    if not fit.record["converged"]:
        yield Notice("doubtful_fit", f"{fit.label} did not converge, so no test of it holds. Mend the fit first.")
    elif unidentified:
        message = (
            f"{fit.label} does not identify {listing(unidentified)}, so its tests count too many parameters. Fix some."
        )
        yield Notice("doubtful_fit", message, unidentified)
    yield from doubts_of(fit.record, uses, fit.label, told=("not_converged", "unidentified", "at_bound"))


def _wald_rows(fits: list[FittedModel], hypothesis: str, covariance: str) -> list[dict[str, Any]]:
    """For each model that has the names."""
    rows, refusals = [], []
    for fit in fits:
        try:
            rows.append({"model": fit.label} | vars(wald_test(fit.record, [hypothesis], covariance)))
        except ModelError as error:
            if error.code != "unknown_name":
                raise
            refusals.append(error)
    if not rows:
        raise refusals[-1]
    return rows
