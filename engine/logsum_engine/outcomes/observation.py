"""Reads what every outcome observes in some rows, and refuses what is wrong there."""

from dataclasses import replace

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.data.identifiers import mix, text_keys
from logsum_engine.data.needs import data_parts, refuse_outcome_gaps
from logsum_engine.data.picks import pick_keys
from logsum_engine.data.rows import Rows
from logsum_engine.data.summary import Summary, summarise
from logsum_engine.model.choice_set import flag_values
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import APPLIES, CHOSEN, Outcome, Values
from logsum_engine.outcomes.stages import Ranking


def observed_cases(model: Model, rows: Rows) -> Cases:
    cases = Cases(model, rows)
    if isinstance(model.top, Ranking):
        cases.model = model = model.with_top(auxiliary=model.top.stages_reached(cases))
    for outcome in outcomes_of(model):
        applies = outcome.applies(cases)
        cases = outcome.showing(cases, outcome.premises(cases, applies))
        if outcome.name:
            check_covariates(outcome, cases, applies)
            counts = applies & _firsts(cases) if outcome.spec.per_person and model.has_choices else applies
            cases = outcome.showing(cases, {APPLIES: counts * 1.0})
        if model.has_choices:
            cases = outcome.showing(cases, outcome.observe(cases, applies))
    return cases


def observations(cases: Cases) -> list[Values]:
    """What each outcome observes, beyond the top-level choice that `Cases` holds."""
    return [outcome.observe(cases, outcome.applies(cases)) for outcome in outcomes_of(cases.model)]


def is_one_choice(cases: Cases) -> bool:
    """Whether all that the model observes of a case is which alternative it chose."""
    return len(cases.model.outcomes) == 1 and cases.chosen is not None and not observations(cases)[0]


def summary_with_outcomes(cases: Cases, rows: int, dropped: dict[str, int]) -> Summary:
    is_plain = not cases.model.has_choices or is_one_choice(cases)
    summary = summarise(cases, rows, dropped, None if is_plain else _hashes(cases))
    tallies, counted = {}, {}
    for outcome in outcomes_of(cases.model) if cases.model.has_choices else ():
        counts = cases.values(outcome.given(APPLIES)) if outcome.name else np.ones(len(cases))
        tallies[outcome.name], counted[outcome.name] = outcome.tally(cases, cases.weights * counts), int(counts.sum())
    return replace(summary, tallies=tallies, counted=counted)


def _hashes(cases: Cases) -> np.ndarray:
    """Of all that each case shows, and its weight. Names of outcomes and orders of labels do not count."""
    by_case = mix(cases.weights.view(np.uint64))
    for outcome, values in zip(outcomes_of(cases.model), observations(cases), strict=True):
        chosen, own = values.get(CHOSEN, None if outcome.name else cases.chosen), np.zeros(len(cases), np.uint64)
        if chosen is not None and outcome.labels and not outcome.spec.choice_set.flags:
            own += text_keys(np.array([each.casefold() for each in outcome.labels], object))[chosen.astype(np.intp)]
        elif chosen is not None:
            own += np.sum(flag_values(outcome.spec.choice_set, chosen.astype(np.intp)), axis=0).astype(np.uint64)
        for key, each in values.items():
            if key != CHOSEN:
                own += mix(np.add(each, 0.0, dtype=float).view(np.uint64))  # adding turns -0.0 into 0.0
        if outcome.name in cases.shown_picks:  # their keys also tell the stages apart
            own = pick_keys(cases.picks(outcome.name), outcome.labels)
        counts = cases.values(outcome.given(APPLIES)) != 0 if outcome.name else bool(outcome.kind)
        by_case = by_case + np.where(counts, mix(own + np.uint64(1)), np.uint64(0))
    return mix(by_case)


def _firsts(cases: Cases) -> np.ndarray:
    """Marks each person's first case."""
    return (
        np.ones(len(cases), bool)
        if cases.people is None
        else np.isin(np.arange(len(cases)), cases.people.first_items())
    )


def check_covariates(outcome: Outcome, cases: Cases, applies: np.ndarray) -> None:
    user = f"the outcome '{outcome.name}'"
    refuse_outcome_gaps(cases, outcome, applies)
    for node in data_parts([*outcome.expressions, *outcome.available, outcome.when]):
        if cases.model.is_long:
            cases.require_same_in_case(cases.rows.numbers(node), node, f"a variable of {user}")
        if outcome.spec.per_person:
            values = cases.values(node) if node is outcome.when else np.where(applies, cases.values(node), 0)
            cases.require_same_in_person(values, node, f"a variable of {user}", outcome.per_person_remedy)
