"""Each person's posterior means and deviations of the random terms, and posterior class probabilities."""

from collections.abc import Sequence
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
    return gather(workspace, cast(Posterior, workspace.request.task).values, _posterior, review=_rough_notices)


def _rough_notices(rough_ids: Sequence[pd.Series], people: Sequence[int]) -> list[Notice]:
    rough = pd.concat([each.astype(object) for each in rough_ids]).sort_index(kind="stable")
    message = (
        f"Too few draws fall where the tastes of {len(rough):,} of {sum(people):,} people lie ({rough.name} "
        f"{listing(rough, 5)}), so their means and deviations are rough. Look for a deviation that "
        "is far too large, or use fewer random terms."
    )
    return [Notice("rough_posterior", message)] if len(rough) else []


def _posterior(partition: Partition, point: np.ndarray) -> tuple[pd.DataFrame, Summary, pd.Series, int]:
    """Also gives the ids of the people whose figures are rough, and the number of all people."""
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
    table = pd.DataFrame(np.column_stack([means, deviations]), columns=names)
    source = model.layout.panel or model.layout.case
    table = identified(table, sample.ids, source, cases.positions[sample.first_case])
    return table, summary, table.iloc[:, 0][effective < _FEWEST_EFFECTIVE], len(table)
