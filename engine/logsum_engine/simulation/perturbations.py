"""Decides what an elasticity is taken with respect to, and by which dependence that column reaches the model."""

from collections.abc import Sequence
from dataclasses import dataclass

from logsum_engine.core.errors import ModelError, suggestion
from logsum_engine.core.notices import listing
from logsum_engine.expressions.graph import COMPARISONS, LOGICAL, ZERO, Node, walk
from logsum_engine.model.inputs import Field, names_read
from logsum_engine.model.model import Model
from logsum_engine.outcomes.sizes import HAS_SIZE
from logsum_engine.simulation.columns import (
    PLACEHOLDER,
    all_alternatives,
    effective_columns,
    filled,
    find_column,
    require_column,
)
from logsum_engine.simulation.input_changes import field_named, names_input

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
    field: Field | None = None  # where all the cells of an input's field change, which `column` then names

    @property
    def alternatives(self) -> tuple[int] | None:
        return None if self.alternative is None else (self.alternative,)


def perturbations_of(patterns: Sequence[str], model: Model, columns: Sequence[str]) -> list[Perturbation]:
    effective = effective_columns(model)
    named = dict.fromkeys(name for pattern in patterns for name in _columns_of(pattern, model, columns, effective))
    of_node = {node: _dependence([node]) for node in dict.fromkeys(model.utilities)}
    dependence = [of_node[utility] for utility in model.utilities]
    gates = names_read([node for each in model.outcomes[1:] for node in (*each.available, each.when)])
    of_test = {node: (set(names_read([node])), _decided_by([node])) for node in dict.fromkeys(model.available)}
    in_availability, deciding = ([of_test[each][at] for each in model.available] for at in (0, 1))
    structure, perturbations = _dependence(model.structure), []
    elsewhere = _dependence(model.further)
    elsewhere[1].update(gates)
    kinked = set(names_read([node for node in walk(model.expressions) if node.op in _KNOTS]))
    for column in named:
        field = field_named(column, model)
        shared = not model.top.has_utilities or column in structure[0] | structure[1]
        users = [
            index
            for index, (smooth, stepped) in enumerate(dependence)
            if column in smooth or column in stepped or column in in_availability[index]
        ]
        is_elsewhere = column in elsewhere[0] | elsewhere[1]
        # A column in a scale, a lambda or another outcome belongs to the case, so it cannot change in one row alone.
        separate: list[int | None] = [*users] if model.is_long and not (shared or is_elsewhere or field) else []
        for alternative in separate + [None] * (len(separate) != 1):
            moved = set(users if alternative is None else [alternative])
            reached = [structure, elsewhere, *(dependence[index] for index in moved)]
            smooth = any(column in each[0] for each in reached)
            stepped = any(column in each[1] for each in reached) or any(
                column in (deciding if field and smooth else in_availability)[index] for index in moved
            )
            direct = tuple(shared or index in moved for index in range(len(model.alternatives)))
            perturbations.append(
                Perturbation(column, alternative, smooth, stepped, direct, column in kinked, field=field)
            )
    return perturbations


def _columns_of(pattern: str, model: Model, columns: Sequence[str], effective: list[str]) -> list[str]:
    if names_input(pattern, model, columns):
        return _fields_of(pattern, model, effective)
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


def _fields_of(pattern: str, model: Model, effective: list[str]) -> list[str]:
    """A placeholder may be that of a fit among the inputs."""
    name, _, written = pattern.partition(".")
    if "[" in written and "`" not in written:
        problem = f"every cell of '{pattern.partition('[')[0]}' changes, so name it without keys."
        raise ModelError(f"{_PLACE}: {problem} Change some cells alone in a scenario.", "unknown_column")
    fields = [each for each in effective if each.startswith(f"{name}.")]
    if (exact := find_column(f"{name}.{written.strip('`')}", fields)) is not None:
        return [exact]
    known = dict.fromkeys(filled(f"{name}.{written.strip('`')}", each.placeholders) for each in all_alternatives(model))
    if found := list(filter(None, (find_column(each, fields) for each in known))):
        return found
    hint = suggestion(pattern, fields) or f" Of '{name}' it reads {listing(fields) or 'no field'}."
    raise ModelError(f"{_PLACE}: no utility, availability or scale uses '{pattern}'.{hint}", "unused_column")


def _dependence(roots: list[Node]) -> tuple[set[str], set[str]]:
    """The columns that the expressions follow smoothly, and those that make them jump."""
    smooth, tests, queue, seen = set(), list[Node](), list(roots), set(roots)
    for node in queue:
        onward = node.args
        if node.op == "column":
            smooth.add(node.value)
        elif node.op == "lookup":  # a key picks a cell, and has no slope
            smooth.add(str(node.value))
            tests += node.args
            onward = ()
        elif node.op == "logsum":  # its second argument repeats the tests in the first
            onward = node.args[:1]
        elif node.op in _STEPS or node.op == "blank":
            tests.append(node)
            onward = ()
        elif node.op == "where":
            tests.append(node.args[0])
            onward = node.args[1:]
        queue += [each for each in dict.fromkeys(onward) if each not in seen]
        seen.update(onward)
    return smooth, _decided_by(tests) | (set(names_read(tests)) - smooth)


def _decided_by(tests: list[Node]) -> set[str]:
    """Whether a cell is blank, or a zone empty, does not depend on the size of the others."""
    nodes = walk(tests, lambda node: not _tests_presence(node))
    return {str(node.value) for node in nodes if node.op in ("column", "lookup")}


def _tests_presence(test: Node) -> bool:
    is_empty = test.op == "where" and test.args[0].op == "blank" and test.args[2].args[-1:] == (ZERO,)
    return test.op in ("blank", HAS_SIZE) or (is_empty and test.args[2].op == "equal")
