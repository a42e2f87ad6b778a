"""A choice among zones, restated so that one expression serves every zone."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from logsum_engine.expressions.graph import ONE, ZERO, Node, make, number, subtract
from logsum_engine.kernels.tables import IMPOSSIBLE
from logsum_engine.model.equations import Equations, sharing
from logsum_engine.model.inputs import ZONE_ROW
from logsum_engine.model.spec import Zones


class Segment(NamedTuple):
    """A nest under the root that holds some options in some zones. What the root holds itself has a lambda of ONE."""

    rows: tuple[int, ...]
    options: tuple[int, ...]
    lambda_: Node


class ZoneSum(NamedTuple):
    """`log P = u_chosen + (lambda_s - 1) L_s - log sum_t exp(lambda_t L_t)`, for a choice in the segment s.

    L is a segment's `log sum exp(u)`, over its zones and its options that are available.
    """

    utilities: tuple[Node, ...]  # u of each option: its scaled utility over its lambda
    available: tuple[Node, ...]
    segments: tuple[Segment, ...]
    segment_of: np.ndarray  # by alternative


def for_all_zones(by_alternative: Sequence[Node], zones: Zones) -> list[Node]:
    """One sum for each option, in which a term that only some zones have is tested for."""
    sums = []
    for option in range(zones.options):
        holders: dict[tuple[Node, int], list[int]] = {}
        for node, rows in _by_zone(by_alternative, zones, option).items():
            terms = _summands(node)
            for at, term in enumerate(terms):
                holders.setdefault((term, terms[:at].count(term)), []).extend(rows.tolist())
        sums.append(make("add", *(_in_zones(term, rows, zones) for (term, _), rows in holders.items())))
    return sums


def tests_for_all_zones(by_alternative: Sequence[Node], zones: Zones) -> list[Node]:
    tests = []
    for option in range(zones.options):
        groups = _by_zone(by_alternative, zones, option)
        parts = [make("and", _among(rows.tolist()), test) for test, rows in groups.items()]
        tests.append(make("or", *parts) if len(groups) > 1 else next(iter(groups)))
    return tests


def _by_zone(by_alternative: Sequence[Node], zones: Zones, option: int) -> dict[Node, np.ndarray]:
    return sharing([by_alternative[each] for each in zones.alternative(np.arange(zones.count), option).tolist()])


def _summands(node: Node) -> list[Node]:
    return [term for each in node.args for term in _summands(each)] if node.op == "add" else [node]


def _among(rows: list[int]) -> Node:
    return make("among", ZONE_ROW, value=tuple(sorted(rows)))


def _in_zones(term: Node, rows: list[int], zones: Zones) -> Node:
    if len(rows) == zones.count:
        return term
    return make("where", _among(rows), term, ZERO) if term.has_data else make("multiply", term, _among(rows))


def segments_of(choice: Equations, zones: Zones) -> list[Segment] | None:
    """None where the nests overlap, lie within each other, or hold other options in one zone than in the next."""
    count, (*nests, root) = len(choice.labels), choice.nests
    if choice.nests_overlap or any(member.allocation is not ONE for nest in choice.nests for member in nest.members):
        return None
    segments = []
    for nest in nests:
        members = [member.node for member in nest.members]
        rows, options = {zones.row_of(each) for each in members}, {zones.option_of(each) for each in members}
        if max(members) >= count or len(rows) * len(options) != len(members):
            return None
        segments.append(Segment(tuple(sorted(rows)), tuple(sorted(options)), nest.lambda_))
    rows_of: dict[int, list[int]] = {}
    for loose in sorted(member.node for member in root.members if member.node < count):
        rows_of.setdefault(zones.option_of(loose), []).append(zones.row_of(loose))
    options_of: dict[tuple[int, ...], list[int]] = {}
    for option, own in rows_of.items():
        options_of.setdefault(tuple(own), []).append(option)
    return segments + [Segment(rows, tuple(options), ONE) for rows, options in options_of.items()]


def nests_in_a_zone(segments: list[Segment] | None, zones: Zones) -> list[Segment] | None:
    """Those of any one zone, where all zones have the same and no nest reaches from one zone into another."""
    if segments is None or any(each.lambda_ is not ONE and len(each.rows) > 1 for each in segments):
        return None
    counts: dict[tuple[tuple[int, ...], Node], int] = {}
    for rows, options, lambda_ in segments:
        counts[options, lambda_] = counts.get((options, lambda_), 0) + len(rows)
    everywhere = tuple(range(zones.count))
    return [Segment(everywhere, *each) for each in counts] if set(counts.values()) == {zones.count} else None


def zone_sum(choice: Equations, zones: Zones) -> tuple[ZoneSum, list[Node]] | None:
    """With each option's `u_chosen`, where the network allows that form."""
    if (segments := segments_of(choice, zones)) is None:
        return None
    scaled = [make("multiply", choice.scale, each) for each in for_all_zones(choice.indices, zones)]
    available = tests_for_all_zones(choice.available, zones)
    if (inner := nests_in_a_zone(segments, zones)) is not None:
        return _over_inclusive_values(scaled, available, inner, len(choice.labels))
    segment_of = np.zeros(len(choice.labels), np.intp)
    for index, (rows, options, _) in enumerate(segments):
        segment_of[zones.alternative(np.array(rows)[:, None], np.array(options))] = index
    lambdas = for_all_zones([segments[each].lambda_ for each in segment_of.tolist()], zones)
    utilities = [_over(utility, lambda_) for utility, lambda_ in zip(scaled, lambdas, strict=True)]
    return ZoneSum(tuple(utilities), tuple(available), tuple(segments), segment_of), utilities


def _over(utility: Node, lambda_: Node) -> Node:
    return utility if lambda_ is ONE else make("multiply", make("divide", ONE, lambda_), utility)


def _over_inclusive_values(
    scaled: list[Node], available: list[Node], nests: list[Segment], count: int
) -> tuple[ZoneSum, list[Node]]:
    """Nests within zones leave a plain logit over their inclusive values W, times `exp((v - W) / lambda)`."""
    values, offered, chosen = list[Node](), list[Node](), list(scaled)
    for _, options, lambda_ in nests:
        tests = [available[each] for each in options]
        if lambda_ is ONE:
            values, offered = values + [scaled[each] for each in options], offered + tests
            continue
        inner = [_over(scaled[each], lambda_) for each in options]
        masked = [
            each if test is ONE else make("where", test, each, number(IMPOSSIBLE))
            for each, test in zip(inner, tests, strict=True)
        ]
        top = reduce(lambda left, right: make("max", left, right), masked)
        log_sum = make("add", top, make("log", make("add", *(make("exp", subtract(each, top)) for each in masked))))
        values.append(make("multiply", lambda_, log_sum))
        offered.append(ONE if ONE in tests else make("or", *dict.fromkeys(tests)))
        for option, own in zip(options, inner, strict=True):
            chosen[option] = make("add", own, make("multiply", subtract(lambda_, ONE), log_sum))
    whole = Segment(nests[0].rows, tuple(range(len(values))), ONE)
    return ZoneSum(tuple(values), tuple(offered), (whole,), np.zeros(count, np.intp)), chosen
