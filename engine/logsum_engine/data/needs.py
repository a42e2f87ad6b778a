"""Checks that the data hold every value that a model needs, and only those."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from logsum_engine.core.notices import listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import unusable
from logsum_engine.expressions.graph import ONE, Node, make, walk
from logsum_engine.model.equations import Equations, sharing


def data_parts(roots: Iterable[Node]) -> list[Node]:
    """The largest parts of the expressions that hold data and nothing else."""
    return [node for node in walk(roots, lambda node: not node.is_data) if node.is_data and node.has_data]


def check_case_values(cases: Cases) -> None:
    """What belongs to a case is the same in all its rows, and membership in all of a person's cases."""
    model = cases.model
    if model.is_long:
        for node in data_parts(model.structure):
            cases.require_same_in_case(cases.rows.numbers(node), node, "a scale, lambda, allocation or membership")
    for node in data_parts(list(model.membership)):
        remedy = "Use covariates of the person in `classes`"
        cases.require_same_in_person(cases.values(node), node, "class membership", remedy)


def refuse_needed_blanks(cases: Cases) -> None:
    """A value is not needed in an unavailable alternative, nor in the branch of a `where` that the data rule out."""
    model = cases.model
    names = model.top.index_names
    if model.zones:
        for utility, alternatives in sharing(model.utilities).items():
            _refuse_zone_gaps(cases, utility, alternatives)
    else:
        gaps = {
            name: _gaps(cases, utility, index, cases.in_play(index))
            for index, (name, utility) in enumerate(zip(names, model.utilities, strict=True))
        }
        if lacking := [name for name in names if gaps[name]]:
            user = f"the {model.top.index_noun} of {listing(lacking, 4)}"
            cases.refuse_unusable(user, *(gap for name in lacking for gap in gaps[name]))
    refuse_structure_gaps(cases)


def refuse_structure_gaps(cases: Cases) -> None:
    user = "a scale, lambda, allocation, membership or correlation"
    refuse_gaps(cases, user, cases.model.structure, np.ones(len(cases), bool))


def _refuse_zone_gaps(cases: Cases, utility: Node, alternatives: np.ndarray) -> None:
    for node, lacking in _lacking(
        utility, partial(cases.in_zones, alternatives=alternatives), cases.available[alternatives]
    ):
        cases.refuse_in_zones("the utility", node, alternatives, lacking)


def refuse_outcome_gaps(cases: Cases, outcome: Equations, applies: np.ndarray) -> None:
    """Of an outcome under `outcomes`. It needs nothing where it does not apply, nor of an unavailable alternative."""
    user, offered = f"the outcome '{outcome.name}'", np.zeros(len(cases), bool)
    if len(outcome.available) != len(outcome.indices):
        refuse_gaps(cases, user, outcome.expressions, applies)
        return
    refuse_gaps(cases, user, [*outcome.available, *outcome.expressions[len(outcome.indices) :]], applies)
    for index, test in zip(outcome.indices, outcome.available, strict=True):
        available = applies & (cases.values(test) != 0)
        refuse_gaps(cases, user, [index], available)
        offered |= available
    if (stranded := applies & ~offered).any():
        problem = f"no alternative of {user} is available in {{cases}}"
        cases.refuse(stranded, problem, "Correct its `available` or `when`, or the data", "none_available")


def refuse_gaps(cases: Cases, user: str, roots: list[Node], wanted: np.ndarray) -> None:
    if found := [gap for root in dict.fromkeys(roots) for gap in _gaps(cases, root, None, wanted)]:
        cases.refuse_unusable(user, *found)


def _gaps(cases: Cases, root: Node, alternative: int | None, wanted: np.ndarray) -> list[tuple[Node, np.ndarray]]:
    """Parts of the expression, each with the rows in which it is needed and has no value."""
    lacking = _lacking(root, partial(cases.values, alternative=alternative), wanted)
    return [(node, cases.rows_of(bad, alternative)) for node, bad in lacking]


def _lacking(root: Node, values: Callable[[Node], np.ndarray], wanted: np.ndarray) -> list[tuple[Node, np.ndarray]]:
    gaps = []
    needed = {root: wanted}

    def need(node: Node, at: np.ndarray) -> None:
        needed[node] = needed[node] | at if node in needed else at

    def require(node: Node, at: np.ndarray) -> None:
        if (bad := unusable(values(node)) & at).any():
            gaps.append((node, bad))

    for node in reversed(walk([root], lambda node: not node.is_data)):
        at = needed[node]
        if node.is_data:
            require(node, at)
        elif node.op == "where" and node.args[0].is_data:
            test = values(node.args[0]) != 0
            for argument, where in zip(node.args, (at, at & test, at & ~test), strict=True):
                need(argument, where)
        else:
            for argument in node.args:
                need(argument, at)
            if node.op == "divide" and node.args[1].is_data:
                require(make("divide", ONE, node.args[1]), at)
    return gaps
