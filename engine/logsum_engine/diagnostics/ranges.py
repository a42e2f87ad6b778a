"""Lambdas, allocations, scales and the like outside the range in which a model makes sense."""

import math
from collections.abc import Iterator

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.faults import counted
from logsum_engine.diagnostics.interval_arithmetic import interval_of
from logsum_engine.diagnostics.uses import parameters_in
from logsum_engine.expressions.graph import ONE, Node, leaf, leaves, make, number, substitute, subtract
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import Outcome
from logsum_engine.outcomes.ranges import Range

_ROUNDING = 1e-9  # a lambda that a constraint holds at its limit may pass it by so much
_WRITTEN_THIRDS = 2e-3  # 0.333 three times is meant as 1
_NEAR_ZERO = 1e-3  # utilities within the nest then count a thousandfold, which is as good as a maximum
_ADVICE = {
    "lambda_range": (
        "The model is then not consistent with utility maximisation for all values of the variables. Regroup the "
        "nests, or keep each lambda in (0, 1] and at or below its parent's."
    ),
    "lambda_near_zero": (
        "The choice within such a nest is all but determined, which gives the log-likelihood corners. Bound the "
        "parameters of that lambda or extra scale, or remove the nest."
    ),
    "allocation_sum": (
        "Allocations are used as given, so the excess or shortfall acts as a constant in the utility. Make them sum "
        "to 1, as `a` and `1 - a` do."
    ),
    "scale_not_positive": "A higher utility then does not make an alternative likelier. Write the scale as exp(...).",
}


def _rule(code: str, subject: str, node: Node, low: float, high: float, fault: str) -> Range:
    return Range(code, subject, node, low, high, fault, _ADVICE[code])


def range_notices(objective: Objective, point: np.ndarray, fitted: bool, stuck: bool = False) -> list[Notice]:
    """Before a fit, lambdas and scales are judged only where their parameters are fixed.

    A tiny lambda is allowed, and is pointed out only where the search got `stuck`.
    """
    model = objective.model
    values = dict(zip(model.parameter_names, point.tolist(), strict=True))
    free = {each.name for each in model.parameters if not each.fixed}
    doubtful = []
    for position, outcome in enumerate(outcomes_of(model)):
        own = outcome.ranges(objective.summary.tallies[outcome.name], stuck)
        for rule in (*_network_rules(outcome, values, stuck), *own):
            low, high = interval_of(rule.node, values)
            judged = fitted or rule.code == "allocation_sum" or not free & parameters_in(rule.node)
            if judged and not rule.low <= low <= high <= rule.high:
                doubtful.append((position, rule))
    if not doubtful:
        return []
    parts = np.array(objective.partitions.map(_violations, doubtful, values))
    faults: dict[tuple[str, str], dict[str, set[str]]] = {}
    for (position, rule), found in zip(doubtful, parts.transpose(1, 0, 2), strict=True):
        count, low, high = int(found[:, 0].sum()), found[:, 1].min(), found[:, 2].max()
        if count:
            names = [name for name in model.parameter_names if name in parameters_in(rule.node)]
            worst = low if rule.low - low > high - rule.high else high
            subject = rule.subject + f" in the outcome '{model.outcomes[position].name}'" * bool(position)
            text = f"{subject}{f' ({listing(names, 4)})' if names else ''} {rule.fault.format(worst)}"
            if not fitted and free.intersection(names):
                text = f"{subject} ({listing(names, 4)}) is not held at 1"
            elif rule.node.has_data:
                text += f" at worst, and is out of range in {counted(count, 'case')}"
            faults.setdefault((rule.code, rule.advice), {})[text] = set(names)
    notices = []
    for (code, advice), texts in faults.items():
        names = [name for name in model.parameter_names if any(name in each for each in texts.values())]
        shown = "; ".join(list(texts)[:4]) + (f"; and {len(texts) - 4:,} more" if len(texts) > 4 else "")
        notices.append(Notice(code, f"{shown[0].upper()}{shown[1:]}. {advice}", tuple(names)))
    return notices


def _network_rules(outcome: Outcome, values: dict[str, float], stuck: bool) -> Iterator[Range]:
    count = len(outcome.labels)
    names = [*outcome.labels, *(f"the nest '{nest.name}'" for nest in outcome.nests)]
    if outcome.scale is not ONE:
        yield _rule("scale_not_positive", "the scale", outcome.scale, math.ulp(0), math.inf, "is {:.4g}")
    shares: dict[int, list[Node]] = {}
    seen: set[tuple[Node, Node]] = set()
    for parent in outcome.nests:
        for member in parent.members:
            shares.setdefault(member.node, []).append(member.allocation)
            nest = outcome.nests[member.node - count] if member.node >= count else None
            if nest is None or len(nest.members) == 1 or (nest.lambda_, parent.lambda_) in seen:
                continue
            seen |= {(nest.lambda_, parent.lambda_)}
            subject = f"the lambda of {names[member.node]}"
            if (
                nest.extra_scale is None
                or min(interval_of(each, values)[0] for each in (nest.extra_scale, outcome.scale)) < 0
            ):
                yield _rule("lambda_range", subject, nest.lambda_, math.ulp(0), 1 + _ROUNDING, "is {:.4g}")
            if stuck:
                yield _rule("lambda_near_zero", subject, nest.lambda_, _NEAR_ZERO, math.inf, "is {:.2g}")
            if parent.lambda_ is not ONE and parent.lambda_ is not nest.lambda_:
                excess = subtract(nest.lambda_, parent.lambda_)
                yield _rule("lambda_range", subject, excess, -math.inf, _ROUNDING, "exceeds its parent's by {:.4g}")
    for node, parts in shares.items() if not outcome.spec.generated_nests else ():
        if parts != [ONE]:
            subject, total = f"the sum of the allocations of {names[node]}", make("add", *parts)
            yield _rule("allocation_sum", subject, total, 1 - _WRITTEN_THIRDS, 1 + _WRITTEN_THIRDS, "is {:.4g}")


def _violations(partition: Partition, rules: list[tuple[int, Range]], values: dict[str, float]) -> np.ndarray:
    """For each rule, the count of cases that break it and the least and greatest value, in any class."""
    cases, found = partition.prepare().cases, []
    classes = range(max(len(cases.model.membership), 1))
    for position, rule in rules:
        draws = leaves([rule.node], "draw")
        settings = [
            {leaf("class", index): number(index == class_) for index in classes}
            | {leaf("draw", index): number(draw) for index in draws}
            for class_ in classes
            for draw in ((-1, 0, 1) if draws else (0,))
        ]
        nodes = [substitute(rule.node, each) for each in settings]
        if rule.code == "scale_not_positive":  # 0 whatever the data, beside other scales, is choosing at random
            nodes = [each for each in nodes if interval_of(each, values) != (0, 0)] or nodes
        seen = np.array([cases.values(each, None, values) for each in nodes])
        seen = seen[:, (cases.weights > 0) & outcomes_of(cases.model)[position].applies(cases)]
        broken = ((seen < rule.low) | (seen > rule.high)).any(axis=0).sum()
        found.append([broken, np.nanmin(seen, initial=math.inf), np.nanmax(seen, initial=-math.inf)])
    return np.array(found)
