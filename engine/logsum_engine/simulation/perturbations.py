"""Decides what an elasticity is taken with respect to, and by which dependence that column reaches the model."""

from collections.abc import Sequence
from dataclasses import dataclass

from logsum_engine.core.errors import ModelError
from logsum_engine.expressions.graph import COMPARISONS, LOGICAL, Node, leaves, walk
from logsum_engine.model.model import Model
from logsum_engine.simulation.columns import PLACEHOLDER, effective_columns, filled, find_column, require_column

_STEPS = (*COMPARISONS, *LOGICAL, "period", "floor")
_KNOTS = ("min", "max", "abs", "less", "at_most")
_PLACE = "Elasticities"


@dataclass(frozen=True)
class Perturbation:
    column: str
    alternative: int | None  # whose rows change in long data; None for every row
    smooth: bool  # whether it reaches the model by a route that has a slope
    stepped: bool  # whether it also decides a comparison or an availability
    direct: tuple[bool, ...]  # for each alternative, whether it is the one whose attribute changes
    kinked: bool  # whether a slope in it may differ between the two sides of some value
    exclusive: tuple[str, ...] = ()  # the other dummies of its set
    base: str | None = None  # the one of those that stands for its 0, where the set has no base group

    @property
    def alternatives(self) -> tuple[int] | None:
        return None if self.alternative is None else (self.alternative,)


def perturbations_of(patterns: Sequence[str], model: Model, columns: Sequence[str]) -> list[Perturbation]:
    effective = effective_columns(model)
    named = dict.fromkeys(name for pattern in patterns for name in _columns_of(pattern, model, columns, effective))
    dependence = [_dependence([utility]) for utility in model.utilities]
    gates = leaves([node for each in model.outcomes[1:] for node in (*each.available, each.when)], "column")
    in_availability = [set(leaves([each], "column")) for each in model.available]
    structure, perturbations = _dependence(model.structure), []
    elsewhere = _dependence(model.further)
    elsewhere[1].update(gates)
    kinked = set(leaves([node for node in walk(model.expressions) if node.op in _KNOTS], "column"))
    for column in named:
        shared = not model.top.has_utilities or column in structure[0] | structure[1]
        users = [
            index
            for index, (smooth, stepped) in enumerate(dependence)
            if column in smooth | stepped | in_availability[index]
        ]
        is_elsewhere = column in elsewhere[0] | elsewhere[1]
        # A column in a scale, a lambda or another outcome belongs to the case, so it cannot change in one row alone.
        separate: list[int | None] = [*users] if model.is_long and not shared and not is_elsewhere else []
        for alternative in separate + [None] * (len(separate) != 1):
            moved = users if alternative is None else [alternative]
            reached = [structure, elsewhere, *(dependence[index] for index in moved)]
            smooth = any(column in each[0] for each in reached)
            stepped = any(column in each[1] for each in reached) or any(
                column in in_availability[index] for index in moved
            )
            direct = tuple(shared or index in moved for index in range(len(model.alternatives)))
            perturbations.append(Perturbation(column, alternative, smooth, stepped, direct, column in kinked))
    return perturbations


def _columns_of(pattern: str, model: Model, columns: Sequence[str], effective: list[str]) -> list[str]:
    if pattern not in columns and PLACEHOLDER.search(pattern):
        alternatives = [each for outcome in model.spec.outcomes for each in outcome.choice_set.alternatives]
        names = (find_column(filled(pattern, each.placeholders), columns) for each in alternatives)
        if found := [name for name in names if name is not None and name in effective]:
            return found
        usable = ", ".join(f"{{{key}}}" for each in alternatives[:1] for key, _ in each.placeholders) or "none"
        problem = f"'{pattern}' stands for no column that the model uses. Check it: the placeholders are {usable}."
        raise ModelError(f"{_PLACE}: {problem}", "unknown_column")
    if pattern in model.spec.choice_set.flags:
        problem = f"'{pattern}' is an outcome that the model predicts. Name a column of the indices instead."
        raise ModelError(f"{_PLACE}: {problem}", "unused_column")
    if (column := require_column(pattern, model, columns, _PLACE)) not in effective:
        problem = f"no utility, availability or scale uses the column '{column}'. Name one that the model uses."
        raise ModelError(f"{_PLACE}: {problem}", "unused_column")
    return [column]


def _dependence(roots: list[Node]) -> tuple[set[str], set[str]]:
    """The columns that the expressions follow smoothly, and those that make them jump."""
    smooth, tests, queue, seen = set(), [], list(roots), set(roots)
    for node in queue:
        onward = node.args
        if node.op == "column":
            smooth.add(node.value)
        elif node.op in _STEPS or node.op == "blank":
            tests.append(node)
            onward = ()
        elif node.op == "where":
            tests.append(node.args[0])
            onward = node.args[1:]
        queue += [each for each in dict.fromkeys(onward) if each not in seen]
        seen.update(onward)
    # Whether a cell is blank does not depend on its size.
    jumps = leaves([test for test in tests if not _tests_blankness(test)], "column")
    return smooth, set(jumps) | (set(leaves(tests, "column")) - smooth)


def _tests_blankness(test: Node) -> bool:
    return test.op == "blank" or (test.op in LOGICAL and all(map(_tests_blankness, test.args)))
