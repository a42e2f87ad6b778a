"""Each case's probabilities."""

from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.data.id_columns import identified
from logsum_engine.data.summary import Summary
from logsum_engine.jobs.case_tables import gather
from logsum_engine.jobs.loans import loans_of, prepared_for
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Predict
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.outcomes.selection import Loan, borrowed_columns, selecting, shortage


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("predicting", ("predict",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    loans = loans_of(workspace)
    message = f"{shortage(loans)}, so p00 to p11 are blank there. `p1` is the probability that the first variable is 1."
    notices = (Notice("unseen_covariates", message),) if loans else ()
    return gather(workspace, cast(Predict, workspace.request.task).values, _predict, loans, notices=notices)


def _predict(partition: Partition, point: np.ndarray, loans: dict[str, Loan]) -> tuple[pd.DataFrame, Summary]:
    cases, sample, summary = prepared_for(partition, loans)
    predictor = Predictor(cases.with_columns(borrowed_columns(cases, loans))) if loans else Predictor(cases, sample)
    table = pd.DataFrame(predictor.predictions(point), columns=list(cases.model.predicted))
    for probit in (each for each in selecting(cases.model) if each.name in loans):
        # Only the first variable's probability owes nothing to what was borrowed.
        *_, p10, p11 = cells = list(probit.columns)
        table.insert(list(table).index(p11) + 1, p11[:-1], table[p10] + table[p11])
        table.loc[probit.lacks_covariates(cases), cells] = np.nan
    return identified(table, cases.ids, cases.model.layout.case, cases.positions), summary
