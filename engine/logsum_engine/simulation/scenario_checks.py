"""Warns of likely mistakes in a scenario: `cost: +20`, which sets the cost, and a column that nothing uses."""

from collections.abc import Sequence
from dataclasses import replace

from logsum_engine.core.errors import DataError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.graph import Node, leaf, leaves, walk
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.inputs import Field
from logsum_engine.model.model import Model
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.columns import effective_columns
from logsum_engine.simulation.input_changes import cells_of
from logsum_engine.simulation.scenario_file import ChangeSpec, ScenarioSpec
from logsum_engine.simulation.scenarios import Scenario, bind_scenario


def signed_notices(
    specs: Sequence[ScenarioSpec], model: Model, header: Sequence[str], partitions: Partitions, read: tuple[str, ...]
) -> list[Notice]:
    """A minus sign is a slip only in a column that is never negative. `read` are the columns that the job loads."""
    signed = {change: each for each in specs for change in each.changes if _is_signed(change)}  # a sweep's only once
    notices = []
    for change, spec in signed.items():
        text = change.expression.text
        if text[0] == "-":
            names = leaves([change.expression.tree], "name")
            alone = replace(spec, changes=(change,), settings=tuple(each for each in spec.settings if each[0] in names))
            columns = [each.field or each.column for each in bind_scenario(alone, model, header).changes]
            if any(partitions.map(_has_negative, read, columns)):
                continue
        amount, meant = text[1:].strip(), f"{change.column} {text[0]} {text[1:].strip()}"
        message = (
            f"{change.expression.place}: `{text}` replaces '{change.column}', and does not "
            f"{'add to' if text[0] == '+' else 'subtract from'} it. For that, write `{meant}`. "
            f"To set it without this warning, write `{amount if text[0] == '+' else f'({text})'}`."
        )
        notices.append(Notice("signed_change", message))
    return notices


def _is_signed(change: ChangeSpec) -> bool:
    """`-5 + cost` is not: it says what it subtracts from."""
    text, tree = change.expression.text, change.expression.tree
    terms = tree.args if tree.op == "add" else (tree,)
    own = next((each for each in walk([tree]) if _written(each) == change.column), None)
    return text[0] in "+-" and own not in terms and not (text[0] == "-" and (len(terms) > 1 or own in tree.args[:1]))


def _written(tree: Node) -> str | None:
    return f"{tree.value.input}.{tree.value.name}" if tree.op == "field" else tree.value if tree.op == "name" else None


def _has_negative(partition: Partition, read: tuple[str, ...], columns: list[str | Field]) -> bool:
    rows = base_of(partition, read).cases.rows
    try:
        cells = (
            cells_of(each, rows.related) if isinstance(each, Field) else rows.numbers(leaf("column", each))
            for each in columns
        )
        return any((each < 0).any() for each in cells)
    except DataError:  # text, to which nobody adds
        return True


def unused_notices(model: Model, scenarios: Sequence[tuple[str, Scenario]]) -> list[Notice]:
    """`scenarios` are paired with what to call them."""
    users: dict[str, dict[str, None]] = {}
    effective: dict[tuple[int, ...] | None, set[str]] = {}
    for label, scenario in scenarios:
        used: dict[str, bool] = {}
        for change in scenario.changes:
            if change.alternatives not in effective:
                effective[change.alternatives] = set(effective_columns(model, change.alternatives))
            used[change.column] = used.get(change.column, False) or change.column in effective[change.alternatives]
        for column in (column for column, is_used in used.items() if not is_used):
            users.setdefault(column, {})[repr(label)] = None
    where = " in the selected alternatives" * model.is_long
    return [
        Notice(
            "unused_column",
            f"No utility, availability, scale or outcome uses the column '{column}'{where}, so replacing it in "
            f"{listing(labels)} does nothing. The filter, the weights and what is observed are not replaced.",
        )
        for column, labels in users.items()
    ]
