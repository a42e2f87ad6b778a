"""Each case's probabilities."""

from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.data.id_columns import identified
from logsum_engine.data.summary import Summary
from logsum_engine.jobs.case_tables import gather
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Predict
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("predicting", ("predict",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    return gather(workspace, cast(Predict, workspace.request.task).values, _predict)


def _predict(partition: Partition, point: np.ndarray) -> tuple[pd.DataFrame, Summary]:
    cases, sample, summary = partition.prepare()
    table = pd.DataFrame(Predictor(cases, sample).predictions(point), columns=list(cases.model.predicted))
    return identified(table, cases.ids, cases.model.layout.case, cases.positions), summary
