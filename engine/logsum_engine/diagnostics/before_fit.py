"""Findings that need no fit."""

from logsum_engine.data.summary import Summary
from logsum_engine.errors import ModelError
from logsum_engine.likelihood.objective import Objective
from logsum_engine.notices import Notice, listing


def refuse_unfittable(objective: Objective) -> None:
    model, summary = objective.model, objective.summary
    count = sum(not each.fixed for each in model.parameters)
    cases = max(summary.cases, summary.sum_weights) if model.spec.data.frequency_weights else summary.cases
    if count > cases:
        raise ModelError(
            f"The model has {count} parameters but only {cases:g} cases. Use more data or fewer parameters.",
            "too_many_parameters",
        )


def data_notices(summary: Summary) -> list[Notice]:
    notices = []
    if summary.dropped:
        reasons = listing(f"{count:,} for {code}" for code, count in sorted(summary.dropped.items()))
        message = f"`drop_invalid` left out {sum(summary.dropped.values()):,} case(s): {reasons}."
        notices.append(Notice("dropped_cases", f"{message} Remove the option to see the first of them."))
    for (column, text), found in sorted(summary.texts_found.items()):
        if not found:
            message = f"No row of {column} holds '{text}', so that comparison never holds. Check its spelling."
            notices.append(Notice("unmatched_text", message))
    return notices
