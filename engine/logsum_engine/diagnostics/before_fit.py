"""Findings that need no fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from logsum_engine.core.errors import ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.faults import counted
from logsum_engine.data.misreadings import misreading_notices
from logsum_engine.data.summary import Summary
from logsum_engine.diagnostics.doubts import handed_on
from logsum_engine.diagnostics.empty_levels import empty_level_notices
from logsum_engine.diagnostics.unchosen import unchosen_notices
from logsum_engine.expressions.graph import leaves
from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.equations import Equations
from logsum_engine.model.inputs import all_inputs
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of

# A choice among many patterns shows several things at once, such as how many tours are made and of what kinds.
_ALTERNATIVES_A_FIGURE = 10
_FEWEST_CLUSTERS = 30  # the usual rule of thumb, below which the sandwich is markedly too small


def refuse_unfittable(objective: Objective) -> None:
    model, summary = objective.model, objective.summary
    free = [each.name for each in model.parameters if not each.fixed]
    further = [summary.counted[each.name] for each in model.outcomes[1:]]
    cases = float(summary.cases - summary.weightless - summary.captive) * bool(model.utilities) + sum(further)
    if model.spec.data.frequency_weights:
        choices = np.sum(summary.choices[summary.choice_sets.sum(axis=1) > 1])
        cases = max(cases, choices + summary.sum_weights * np.count_nonzero(further))
    if len(free) > max(cases, _figures(model, summary)):
        which = " with a weight above 0 and two alternatives available" * bool(summary.weightless or summary.captive)
        noun, which = ("observed outcome", "") if further else ("case", which)
        raise ModelError(
            f"The model has {counted(len(free), 'parameter')} ({listing(free, 6)}) but only "
            f"{counted(int(cases), noun)}{which}. Check the filter, or use more data or fewer parameters.",
            "too_many_parameters",
        )


def _figures(model: Model, summary: Summary) -> int:
    """How many the data hold, where a case shows more than one: counts, ranks, quantities or a choice among many."""
    (top, *further), offered = outcomes_of(model), int(summary.available.sum()) * model.top.has_utilities
    in_choices = max(offered - summary.captive, 0)  # a case with one alternative shows nothing
    several = in_choices // _ALTERNATIVES_A_FIGURE if top.makes_one_choice else max(offered - summary.cases, 0)
    return several + sum(summary.counted[each.name] * len(each.columns) for each in further if not each.is_discrete)


def sample_notices(objective: Objective, point: np.ndarray | None = None) -> list[Notice]:
    """What the model file and the counts of the sample show. `point` is the fit's, if there is one."""
    model, summary, data = objective.model, objective.summary, objective.model.spec.data
    notices = [*model.notices, *data_notices(summary, model.outcomes), *unchosen_notices(objective, point)]
    notices += empty_level_notices(model, summary)
    notices += doubts_of_inputs(model)
    for outcome in outcomes_of(model):
        notices += outcome.sample_notices(summary.tallies[outcome.name])
    if summary.weightless and not data.frequency_weights:
        message = (
            f"The weight is 0 in {summary.weightless:,} of {counted(summary.cases, 'case')}. They change no estimate, "
            "but count when the weights are scaled to a mean of 1, which makes `se` too small. Filter them out, or "
            "read `robust_se`."
        )
        notices.append(Notice("zero_weights", message))
    count = sum(not each.fixed for each in model.parameters)
    if (data.cluster or data.panel) and count and summary.clusters < max(_FEWEST_CLUSTERS, count + 1):
        message = (
            f"`{'cluster' if data.cluster else 'panel'}` gives {counted(summary.clusters, 'cluster')} for "
            f"{counted(count, 'parameter')}, so robust errors tend to be too small. They need about "
            f"{_FEWEST_CLUSTERS} clusters, and more clusters than parameters. Use finer clusters or more data."
        )
        notices.append(Notice("few_clusters", message))
    elif data.counts is not None and count and _independent_cases(model, summary) < max(_FEWEST_CLUSTERS, count + 1):
        message = (
            f"The counts come from {counted(summary.cases, 'case')}: too few for robust errors of "
            f"{counted(count, 'parameter')}. Read `se`, which takes each unit of a count as an independent choice."
        )
        notices.append(Notice("few_clusters", message))
    if model.is_mixture and data.cluster and not data.panel and summary.clusters < summary.cases:
        message = (
            "`cluster` only groups the errors: without `panel`, each of a cluster's cases has tastes of its own. "
            "If a cluster is one person, who keeps their tastes, name it as `panel`. If each case is a person, say so "
            "with the case's id as `panel`."
        )
        notices.append(Notice("cluster_without_panel", message))
    return notices


def _independent_cases(model: Model, summary: Summary) -> float:
    return summary.sum_weights if model.spec.data.frequency_weights else summary.cases


def doubts_of_inputs(model: Model) -> list[Notice]:
    """About the fits whose logsums the model reads."""
    used = leaves(model.roots, "logsum") if model.spec.inputs else []
    fits = {each.name: each.fit for each in all_inputs(model.spec.inputs) if each.fit and each.name in used}
    return [each for name, fit in fits.items() for each in handed_on(fit.warnings, "estimates", f"The input '{name}'")]


def data_notices(summary: Summary, outcomes: Sequence[Equations] = ()) -> list[Notice]:
    notices = misreading_notices(summary.misreadings)
    if summary.dropped:
        reasons = listing(f"{count:,} for {code}" for code, count in sorted(summary.dropped.items()))
        message = f"`drop_invalid` left out {counted(sum(summary.dropped.values()), 'case')}: {reasons}."
        message += " A row without a case id counts as a case." * ("missing_case_id" in summary.dropped)
        notices.append(Notice("dropped_cases", f"{message} Remove the option to see the first of them."))
    for (column, text), found in sorted(summary.texts_found.items()):
        if not found and not any(summary.texts_found.get((each, text)) for each in _siblings(column, outcomes)):
            message = f"No row of {column} holds '{text}', so that comparison never holds. Check its spelling."
            notices.append(Notice("unmatched_text", message))
    return notices


def _siblings(column: str, outcomes: Sequence[Equations]) -> Iterator[str]:
    """The same column of other alternatives, as `brand_{alt}` names it. A brand need not appear in them all."""
    for outcome in outcomes:
        placeholders = {pair for each in outcome.spec.choice_set.alternatives for pair in each.placeholders}
        for key, own in placeholders:
            if own in column:
                yield from (other.join(column.rsplit(own, 1)) for its, other in placeholders if its == key)
                yield from (column.replace(own, other, 1) for its, other in placeholders if its == key)
