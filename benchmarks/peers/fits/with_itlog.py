"""Multinomial logit in itlog."""

import functools
import operator

import itlog
import numpy as np
import pandas as pd
from designs import Design, design_of
from timing import Fit, Task


def fit(task: Task, frame: pd.DataFrame) -> Fit:
    design = design_of(task.case, frame)
    parameters = {name: itlog.Parameter(name) for name in design.parameters}
    utilities = {
        alternative: functools.reduce(
            operator.add,
            (
                parameters[name] * itlog.Var(column.removesuffix(f"_{alternative}")) if column else parameters[name]
                for name, column in terms.items()
            ),
        )
        for alternative, terms in design.utilities.items()
    }
    result = itlog.MultinomialLogit(utilities=utilities).fit(dataset_of(design), method="BFGS")
    return Fit(result.log_likelihood, result.std_errors)


def dataset_of(design: Design) -> itlog.ChoiceDataset:
    """itlog reads a cell at a time, so it gets the fewest: one column an attribute, and only the available rows."""
    parts, attributes = [], set()
    for position, (alternative, terms) in enumerate(design.utilities.items()):
        columns = {name.removesuffix(f"_{alternative}"): design.columns[name] for name in terms.values() if name}
        attributes |= columns.keys()
        part = pd.DataFrame(columns).assign(
            observation_id=np.arange(len(design.chosen)),
            alternative_id=alternative,
            choice_indicator=design.chosen == position,
            available=True,
        )
        parts.append(part[design.columns[design.available[alternative]] != 0])
    fields = {name: itlog.Field() for name in attributes} | {"available": itlog.Field(availability=True)}
    return type("Trips", (itlog.ChoiceDataset,), fields).from_pandas(pd.concat(parts))
