"""Reads what every outcome observes in some rows, and refuses what is wrong there."""

from dataclasses import replace

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.data.needs import data_parts, refuse_gaps
from logsum_engine.data.rows import Rows
from logsum_engine.data.summary import Summary
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import COUNTS, Outcome


def observed_cases(model: Model, rows: Rows) -> Cases:
    cases = Cases(model, rows)
    for outcome in outcomes_of(model):
        applies = outcome.applies(cases)
        if outcome.name:
            _check_covariates(outcome, cases, applies)
            counts = applies & _firsts(cases) if outcome.spec.per_person and model.has_choices else applies
            cases = outcome.showing(cases, {COUNTS: counts * 1.0})
        if model.has_choices:
            cases = outcome.showing(cases, outcome.observe(cases, applies))
    return cases


def with_tallies(summary: Summary, cases: Cases) -> Summary:
    tallies, counted = {}, {}
    for outcome in outcomes_of(cases.model) if cases.model.has_choices else ():
        counts = cases.values(outcome.given(COUNTS)) if outcome.name else np.ones(len(cases))
        tallies[outcome.name], counted[outcome.name] = outcome.tally(cases, cases.weights * counts), int(counts.sum())
    return replace(summary, tallies=tallies, counted=counted)


def _firsts(cases: Cases) -> np.ndarray:
    """Marks each person's first case."""
    return (
        np.ones(len(cases), bool)
        if cases.people is None
        else np.isin(np.arange(len(cases)), cases.people.first_items())
    )


def _check_covariates(outcome: Outcome, cases: Cases, applies: np.ndarray) -> None:
    user = f"the outcome '{outcome.name}'"
    refuse_gaps(cases, user, outcome.expressions, applies)
    for node in data_parts([*outcome.expressions, *outcome.available, outcome.when]):
        if cases.model.is_long:
            cases.require_same_in_case(cases.rows.numbers(node), node, f"a variable of {user}")
        if outcome.spec.per_person:
            values = cases.values(node) if node is outcome.when else np.where(applies, cases.values(node), 0)
            cases.require_same_in_person(values, node, f"a variable of {user}", outcome.per_person_remedy)
