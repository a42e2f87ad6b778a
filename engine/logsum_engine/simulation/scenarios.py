"""A scenario whose names are resolved, and the cases that it makes of the base."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from logsum_engine.core.errors import DataError, InputError
from logsum_engine.data.cases import Cases
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.graph import Node, leaf, leaves, make, number, walk
from logsum_engine.loading.parameters import branches
from logsum_engine.model.choice_set import select
from logsum_engine.model.inputs import Field
from logsum_engine.model.model import Model
from logsum_engine.model.scope import Scope
from logsum_engine.model.text import CELLS, is_text
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.observation import check_covariates
from logsum_engine.readers.labels import AliasedLabel, canonical_label, spellings
from logsum_engine.readers.notes import Note, noted
from logsum_engine.simulation.columns import PLACEHOLDER, filled, require_column
from logsum_engine.simulation.input_changes import changing, input_changes, names_input
from logsum_engine.simulation.scenario_file import BASE, ChangeSpec, ScenarioSpec

TextsFound = dict[tuple[str, str], bool]


@dataclass(frozen=True)
class Change:
    column: str
    value: Node
    alternatives: tuple[int, ...] | None = None  # whose rows change in long data; None for every row
    field: Field | None = None  # where it is an input's that changes, which `column` then names


@dataclass(frozen=True)
class Scenario:
    name: str = BASE
    changes: tuple[Change, ...] = ()

    @property
    def columns(self) -> list[str]:
        """Those that it reads or replaces."""
        replaced = [each.column for each in self.changes if each.field is None]
        return replaced + leaves([each.value for each in self.changes], "column")

    @contextlib.contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Names the scenario in any refusal."""
        try:
            yield
        except InputError as error:
            if not self.changes:
                raise
            message = str(error).replace("Correct `available` or the data", "Keep an alternative open to every case")
            raise DataError(f"In the scenario '{self.name}', {message[0].lower()}{message[1:]}", error.code) from None


def bind_scenario(spec: ScenarioSpec, model: Model, columns: Sequence[str]) -> Scenario:
    scope = Scope(model.spec, columns, {name: number(value) for name, value in spec.settings})
    named = leaves([each.expression.tree for each in spec.changes], "name")
    in_variables = leaves([each.tree for each in model.spec.variables.values()], "name")
    for name, _ in spec.settings:
        if name in columns or name in model.spec.variables or name in in_variables:
            spec.place.refuse(f"'{name}' is already a name in the model or data. Rename the sweep's variable.")
        if name not in named:
            spec.place.refuse(f"nothing under `change` uses '{name}'. Put it in an expression, or remove it.")
    # In wide data a column is replaced whole, so every key is (column, None).
    values: dict[tuple[str, int | None], Node] = {}
    of_inputs: dict[Field, Node] = {}
    for change in spec.changes:
        if names_input(change.column, model, columns):
            for field, value in input_changes(change, model, scope):
                if of_inputs.setdefault(field, value) is not value:
                    change.expression.place.refuse(f"{field} is given two values here. Keep one.")
            continue
        for key, value in _written_out(change, model, columns, scope):
            if values.setdefault(key, value) is not value:
                change.expression.place.refuse(f"the column '{key[0]}' is given two values here. Keep one.")
    rows: dict[tuple[str, Node], list[int]] = {}
    for (column, alternative), value in values.items():
        rows.setdefault((column, value), []).extend([] if alternative is None else [alternative])
    changes = [Change(*key, tuple(each) or None) for key, each in rows.items()]
    changes += [Change(str(field), value, field=field) for field, value in of_inputs.items()]
    return Scenario(spec.name, tuple(changes))


def _written_out(
    change: ChangeSpec, model: Model, columns: Sequence[str], scope: Scope
) -> Iterator[tuple[tuple[str, int | None], Node]]:
    expression, choice_set = change.expression, model.spec.choice_set
    by_alternative = change.column not in columns and bool(PLACEHOLDER.search(change.column))
    if not by_alternative and not model.is_long:
        column = require_column(change.column, model, columns, expression.place)
        if change.selector not in (None, "all"):
            expression.place.refuse(
                f"in wide data all alternatives share the column '{column}', so a selector cannot apply. "
                "Give the expression alone, or put {alt} in the column's name."
            )
        yield (column, None), scope.data(expression, text=True)
        return
    if not choice_set.alternatives:
        expression.place.refuse(
            "a placeholder stands for the top-level alternatives, and this model has none. Name each column."
        )
    for index in select(choice_set, change.selector or "all", expression.place):
        placeholders = choice_set.alternatives[index].meanings
        name = filled(change.column, placeholders) if by_alternative else change.column
        column = require_column(name, model, columns, expression.place)
        yield (column, index if model.is_long else None), scope.data(expression, placeholders, text=True)


def apply_scenario(scenario: Scenario, base: Cases) -> tuple[Cases, TextsFound]:
    """Also tells whether each text that the scenario names is known to the data or the model."""
    if not scenario.changes:
        return base, {}
    rows, columns = base.rows.overriding({}), dict[str, np.ndarray]()
    for name in dict.fromkeys(change.column for change in scenario.changes if change.field is None):
        changes = [change for change in scenario.changes if change.column == name]
        marks = [alternative_rows(base, change.alternatives) for change in changes]
        sources = [change.value for change in changes]
        if not (changed := np.logical_or.reduce(marks)).all():
            marks, sources = [*marks, ~changed], [*sources, leaf("column", name)]
        parts = _cells(rows, name, sources, base.model)
        columns[name] = np.select(marks, parts, parts[0])
    of_inputs = {each.field: each.value for each in scenario.changes if each.field}
    cases = base.with_columns(columns, changing(rows.related, of_inputs))
    for outcome in outcomes_of(cases.model)[1:]:
        check_covariates(outcome, cases, outcome.applies(cases))
    return cases, rows.texts_found


def alternative_rows(cases: Cases, alternatives: tuple[int, ...] | None) -> np.ndarray:
    if alternatives is None or cases.row_of is None:
        return np.ones(len(cases.rows), bool)
    marked, rows = np.zeros(len(cases.rows), bool), cases.row_of[list(alternatives)]
    marked[rows[rows >= 0]] = True
    return marked


def _cells(rows: Rows, name: str, sources: list[Node], model: Model) -> list[np.ndarray]:
    """Numbers where every source gives numbers, and otherwise text."""
    column = leaf("column", name)
    copied = all(branch.op in (*CELLS, "text", "period") for each in sources for branch in branches(each))
    compared = [
        text.value
        for node in walk(
            [*model.expressions, *(node for each in model.outcomes for node in (*each.available, each.when))]
        )
        if node.op in ("equal", "unequal") and column in node.args
        for text in node.args
        if text.op == "text"
    ]
    known = {form for text in compared for form in spellings(canonical_label(text))}
    for branch in (branch for each in sources for branch in branches(each) if branch.op in ("text", "number")):
        if compared and known.isdisjoint(spellings(label := canonical_label(branch.value))):
            rows.numbers(make("equal", column, leaf("text", label)))  # records whether any row holds it
    if not any(map(is_text, sources)) and not (compared and copied):
        if compared and any(isinstance(label, AliasedLabel) for label in rows.labels(column)[1]):
            raise DataError(f"The model reads '{name}' by its value labels. Write a label in quotes, not a code.")
        try:
            return [rows.numbers(each) for each in sources]
        except DataError:
            if not copied:
                raise
    return [np.array([*map(_as_cell, labels), None], object)[codes] for codes, labels in map(rows.labels, sources)]


def _as_cell(label: str) -> str:
    return noted(str(label), Note.LABEL, label.alias) if isinstance(label, AliasedLabel) else label
