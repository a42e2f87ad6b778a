"""Each person's posterior means of the random terms, and posterior class probabilities."""

from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.data.summary import Summary
from logsum_engine.errors import ModelError
from logsum_engine.jobs.case_tables import gather, identified
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.jobs.outcome import Outcome
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Posterior
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import posterior_means
from logsum_engine.model.graph import leaf


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("posterior means", ("posterior",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> Outcome:
    if not workspace.model.is_mixture:
        raise ModelError("This model has neither `random` nor `classes`, so it has no posterior means.", "unsupported")
    return gather(workspace, cast(Posterior, workspace.request.task).values, _posterior)


def _posterior(partition: Partition, point: np.ndarray) -> tuple[pd.DataFrame, Summary]:
    cases, _, summary = partition.prepare()
    model = cases.model
    nodes = {term.name: term.value for term in model.random}
    nodes |= {f"class_{name}": leaf("class", index) for index, name in enumerate(model.classes)}
    sample, means = posterior_means(cases, point, list(nodes.values()))
    source = model.layout.panel or model.layout.case
    return identified(
        pd.DataFrame(means, columns=list(nodes)), sample.ids, source, cases.positions[sample.first_case]
    ), summary
