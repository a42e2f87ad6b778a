"""Tests of one model against another. Log-likelihoods use sampling weights scaled to a mean of 1."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.stored_fit import has_draws_by_position
from logsum_engine.model.spec import ModelSpec, OutcomeSpec

# Of a log-likelihood:
_ROUNDING = 1e-3  # what two converged fits of one model can differ by, even with kinks
_SLIGHT_NOISE = 0.1  # moves a p-value of 0.05 by less than 0.01
_NOISE_REACH = 2.5  # standard deviations, which other draws pass one time in a hundred


@dataclass(frozen=True)
class FittedModel:
    label: str
    record: dict[str, Any]
    spec: ModelSpec

    @property
    def count(self) -> int:
        return self.record["n_parameters"]

    @property
    def free(self) -> set[str]:
        return {name for name, each in self.record["parameters"].items() if each["status"] != "fixed"}

    @property
    def explained(self) -> list[str]:
        return [each.name or f"a {each.kind}" for each in self.spec.outcomes if each.kind]

    @property
    def has_density(self) -> bool:
        return "outcomes" in self.record and self.record["rho_squared"] is None

    @property
    def frequency_weights(self) -> bool:
        return self.record.get("weight_type") == "frequency"

    @property
    def even_weights(self) -> bool:
        return self.record["sum_weights"] == self.record["n_observations"]

    @property
    def nests(self) -> set[object]:
        return {(each.name, nest) for each in self.spec.outcomes for nest in _nests_of(each)}

    @property
    def draw_noise(self) -> float:
        """The standard deviation of the scaled log-likelihood over sets of draws."""
        noise = (self.record.get("fresh_draws") or {}).get("loglik_move") or 0.0
        return noise * self._weight_scale

    @property
    def _weight_scale(self) -> float:
        return 1.0 if self.frequency_weights else self.record["n_observations"] / self.record["sum_weights"]

    def has_draws_of(self, other: "FittedModel") -> bool:
        """Whether both give every person the same draws for every term."""
        terms = [list(each.spec.random) for each in (self, other)]
        in_order = [
            own if has_draws_by_position(fit.record) else sorted(own)
            for fit, own in zip((self, other), terms, strict=True)
        ]
        same_people = len({fit.spec.data.panel is None for fit in (self, other)}) == 1
        return in_order[0] == in_order[1] and self.spec.draws == other.spec.draws and same_people

    def seems_special_case_of(self, other: "FittedModel") -> bool:
        return self.count < other.count and self.free <= other.free and self.nests <= other.nests

    def scaled(self, key: str) -> float:
        return self.record[key] * self._weight_scale


def _nests_of(outcome: OutcomeSpec) -> set[tuple[frozenset[int], frozenset[object]]]:
    """The alternatives under each nest but the root, and its allocations."""
    under: dict[str | int, frozenset[int]] = {}
    for nest in outcome.nests:
        targets = [each.target for each in nest.members]
        under[nest.name] = frozenset().union(*({each} if isinstance(each, int) else under[each] for each in targets))
    return {
        (under[nest.name], frozenset(getattr(each.allocation, "text", each.allocation) for each in nest.members))
        for nest in outcome.nests[:-1]
    }


def pairwise_tests(fits: list[FittedModel]) -> tuple[list[dict[str, Any]], list[dict[str, Any]], list[Notice]]:
    """The likelihood-ratio tests, the non-nested tests, and the warnings about either."""
    notices = []
    ratios, non_nested = [], []
    for pair in combinations(fits, 2):
        restricted, general = sorted(pair, key=lambda each: each.count)
        seems_nested = restricted.seems_special_case_of(general)
        worse = general.scaled("loglik") < restricted.scaled("loglik") - _ROUNDING
        if restricted.count < general.count and not worse:
            ratios.append(_likelihood_ratio(restricted, general, seems_nested))
        if seems_nested and worse and not _within_noise(restricted, general):
            message = (
                f"{general.label} has every parameter of {restricted.label} and more, yet fits worse. Either it ended "
                f"at a local optimum (try more starts), or {restricted.label} is no special case of it."
            )
            notices.append(Notice("worse_fit", message))
        if not any(each.has_density for each in pair):  # the test is of rho-squared, which a density lacks
            non_nested.append(_non_nested(*pair))
        notices += _noise_notices(restricted, general)
    if (ratios or non_nested) and (reasons := {reason for fit in fits for reason in _dependence(fit)}):
        message = (
            f"Under {listing(sorted(reasons))} the likelihood-ratio and non-nested tests do not have their usual "
            "distributions, and their p-values are often far too small. Use the robust Wald test on the larger model."
        )
        notices.append(Notice("use_robust_wald", message))
    return ratios, non_nested, notices


def chi_squared_tail(statistic: float, df: int) -> float:
    from scipy.special import chdtrc  # slow to import

    return float(chdtrc(df, statistic)) if df else float(statistic <= 0)


def likelihood_ratio(restricted: float, general: float, df: int) -> tuple[float, float]:
    """The statistic and its p-value."""
    statistic = max(2 * (general - restricted), 0.0)
    return statistic, chi_squared_tail(statistic, df)


def p_value_on_bound(statistic: float, df: int) -> float:
    """Where one of the restrictions puts a parameter on its bound, half the samples would end there anyway."""
    return (chi_squared_tail(statistic, df) + chi_squared_tail(statistic, df - 1)) / 2


def non_nested_p_value(difference: float, null_loglik: float, extra_parameters: int) -> float | None:
    """Bounds the chance that the true model trails the other by this much in adjusted rho-squared.

    `extra_parameters` is the leader's count less the other's. There is no bound for a lead that is too small.
    """
    square = -2 * difference * null_loglik + extra_parameters
    return math.erfc(math.sqrt(square / 2)) / 2 if square >= 0 and difference > 0 else None


def _draw_noise(first: FittedModel, second: FittedModel) -> float:
    """The standard deviation that their different draws give the difference of two log-likelihoods."""
    return 0.0 if first.has_draws_of(second) else math.hypot(first.draw_noise, second.draw_noise)


def _within_noise(restricted: FittedModel, general: FittedModel) -> bool:
    """Whether other draws could turn the verdict: that of the test at 5%, or else which model fits better."""
    gain, df = general.scaled("loglik") - restricted.scaled("loglik"), general.count - restricted.count
    noise = _draw_noise(restricted, general)
    if noise < _SLIGHT_NOISE:
        return False
    lowest, highest = gain - _NOISE_REACH * noise, gain + _NOISE_REACH * noise
    if not df:
        return lowest < 0 < highest
    return likelihood_ratio(0.0, max(lowest, 0.0), df)[1] > 0.05 > likelihood_ratio(0.0, max(highest, 0.0), df)[1]


def _noise_notices(restricted: FittedModel, general: FittedModel) -> list[Notice]:
    if not _within_noise(restricted, general):
        return []
    message = (
        f"{restricted.label} and {general.label} were simulated with different draws, and the difference of their "
        f"log-likelihoods ({general.scaled('loglik') - restricted.scaled('loglik'):.2f}) lies within the noise of "
        f"those draws (a standard deviation of {_draw_noise(restricted, general):.2g}), so no test of it holds. Use "
        "more draws, or common ones: keep the same `random` terms in both models, and fix a deviation at 0."
    )
    return [Notice("draw_noise", message)]


def _dependence(fit: FittedModel) -> Iterator[str]:
    data = fit.spec.data
    if data.weight is not None and not data.frequency_weights:
        yield "sampling weights"
    if data.cluster is not None or (data.panel is not None and not (fit.spec.random or fit.spec.classes)):
        yield "clusters"


def _likelihood_ratio(restricted: FittedModel, general: FittedModel, seems_nested: bool) -> dict[str, Any]:
    df = general.count - restricted.count
    statistic, p_value = likelihood_ratio(restricted.scaled("loglik"), general.scaled("loglik"), df)
    bounded = _held_on_bounds(general, restricted)
    # A parameter that merely has another name in the restricted model is no restriction.
    count = min(len(bounded) - len(_held_on_bounds(restricted, general)), df)
    notes = [] if seems_nested else [f"holds only if {restricted.label} is a special case of {general.label}"]
    if (noise := _draw_noise(restricted, general)) >= _SLIGHT_NOISE:
        notes.append(f"the two fits' draws differ, which moves the statistic by about {2 * noise:.2g}")
    more_classes = len(general.spec.classes) > max(len(restricted.spec.classes), 1)
    if more_classes:
        notes.append("the null lies on a bound where a class is not identified, so chi-squared fails: go by BIC")
    elif count > 0:
        notes.append(f"the null lies on a bound ({listing(bounded, 5)}), so the p-value is too large")
    return {
        "restricted": restricted.label,
        "general": general.label,
        "statistic": statistic,
        "df": df,
        "p_value": p_value,
        "p_value_on_bound": p_value_on_bound(statistic, df) if count == 1 and not more_classes else None,
        "note": "; ".join(notes),
    }


def _held_on_bounds(general: FittedModel, restricted: FittedModel) -> list[str]:
    """The general model's further parameters whose absence, or fixed value, in the other is one of their bounds."""
    names, lacking = [], general.free - restricted.free
    for name, bounds in general.record.get("bounds", {}).items():
        absent = 1.0 if general.record["parameters"][name]["role"] == "lambda" else 0.0
        null = restricted.record["parameters"].get(name, {"value": absent})["value"]
        if name in lacking and null in bounds.values():
            names.append(name)
    return names


def _non_nested(first: FittedModel, second: FittedModel) -> dict[str, Any]:
    better, worse = sorted((first, second), key=lambda each: each.count - each.scaled("loglik"))
    null = first.scaled("null_loglik")
    lead = (better.scaled("loglik") - better.count) - (worse.scaled("loglik") - worse.count)
    difference = lead / -null if null < 0 else 0.0
    return {
        "better": better.label,
        "worse": worse.label,
        "difference": difference,
        "p_value": non_nested_p_value(difference, null, better.count - worse.count),
    }
