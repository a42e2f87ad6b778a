"""Each person's posterior means and deviations of the random terms, and posterior class probabilities."""

from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.errors import ModelError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.data.id_columns import identified
from logsum_engine.data.summary import Summary
from logsum_engine.inference.summaries.posterior import personal_terms, posterior_moments
from logsum_engine.jobs.case_tables import gather
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Posterior
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition

_EFFECTIVE = " effective draws"  # a column that no model file can name, which the user does not get
_FEWEST_EFFECTIVE = 100  # with fewer, a mean may be off by over a tenth of its deviation


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("posterior means", ("posterior",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    if not workspace.model.is_mixture:
        raise ModelError("This model has neither `random` nor `classes`, so it has no posterior means.", "unsupported")
    if not personal_terms(workspace.model) and not workspace.model.classes:
        raise ModelError(
            "Every random term of this model varies among a person's cases (`per: case`), so a person has no posterior "
            "mean of it. Add a term that the person keeps.",
            "unsupported",
        )
    output = gather(workspace, cast(Posterior, workspace.request.task).values, _posterior)
    table = output.tables["cases"]
    if not (rough := table.pop(_EFFECTIVE) < _FEWEST_EFFECTIVE).any():
        return output
    message = (
        f"Too few draws fall where the tastes of {rough.sum():,} of {len(table):,} people lie ({table.columns[0]} "
        f"{listing(table.iloc[:, 0][rough], 5)}), so their means and deviations are rough. Look for a deviation that "
        "is far too large, or use fewer random terms."
    )
    warnings = [*output.record["warnings"], Notice("rough_posterior", message).to_record()]
    return UnitOutput(output.record | {"warnings": warnings}, output.tables)


def _posterior(partition: Partition, point: np.ndarray) -> tuple[pd.DataFrame, Summary]:
    cases, _, summary = partition.prepare()
    model = cases.model
    sample, means, deviations, effective = posterior_moments(cases, point)
    terms = personal_terms(model)
    names = [*(term.name for term in terms), *(f"class_{name}" for name in model.classes)]
    for term in terms:
        name = f"{term.name}_sd"
        while name in names:
            name += "_"
        names.append(name)
    table = pd.DataFrame(np.column_stack([means, deviations, effective]), columns=[*names, _EFFECTIVE])
    source = model.layout.panel or model.layout.case
    return identified(table, sample.ids, source, cases.positions[sample.first_case]), summary
