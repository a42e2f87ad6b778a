"""Finds the column that a scenario or an elasticity names, and tells where the model uses it."""

import re
from collections.abc import Sequence

from logsum_engine.core.errors import ModelError, suggestion
from logsum_engine.core.notices import listing
from logsum_engine.expressions.graph import leaves
from logsum_engine.loading.fitted_input import FittedInput
from logsum_engine.model.inputs import all_inputs, names_read
from logsum_engine.model.model import Model
from logsum_engine.model.spec import Alternative, Placeholders
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.dependence import columns_read

PLACEHOLDER = re.compile(r"\{(\w+)\}")


def filled(pattern: str, placeholders: Placeholders) -> str:
    known = dict(placeholders)
    return PLACEHOLDER.sub(lambda match: known.get(match[1], match[0]), pattern)


def find_column(name: str, columns: Sequence[str]) -> str | None:
    """As in a model file, letter case counts only where two columns differ by it alone."""
    if name in columns:
        return name
    matches = [column for column in columns if column.casefold() == name.casefold()]
    return matches[0] if len(matches) == 1 else None


def require_column(name: str, model: Model, columns: Sequence[str], place: object) -> str:
    variables = model.spec.variables
    if name in variables and name not in columns:
        sources = listing(map(repr, leaves([variables[name].tree], "name")))
        problem = f"'{name}' is a variable of the model, not a column. Name a column behind it: it reads {sources}."
    elif (column := find_column(name, columns)) is not None:
        return column
    else:
        problem = f"the data have no column '{name}'.{suggestion(name, columns) or ' Check the header.'}"
    raise ModelError(f"{place}: {problem}", "unknown_column")


def effective_columns(model: Model, alternatives: Sequence[int] | None = None) -> list[str]:
    """Those that can move a prediction. In long data, through the rows of these alternatives."""
    nodes = [*model.utilities, *model.available]
    if alternatives is not None:
        nodes = [each[index] for each in (model.utilities, model.available) for index in alternatives]
    further = [column for each in outcomes_of(model)[1:] for column in columns_read(each)]
    return list(dict.fromkeys([*names_read([*nodes, *model.structure]), *further]))


def fits_of(model: Model) -> list[FittedInput]:
    return [each.fit for each in all_inputs(model.spec.inputs) if isinstance(each.fit, FittedInput)]


def all_alternatives(model: Model) -> list[Alternative]:
    """Of every outcome, and of every fit among the inputs."""
    specs = [model.spec, *(fit.spec for fit in fits_of(model))]
    return [each for spec in specs for outcome in spec.outcomes for each in outcome.choice_set.alternatives]
