"""The rows that pass the filter, with choices drawn from the model."""

from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.errors import ModelError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.graph import ONE, leaves
from logsum_engine.jobs.case_tables import gather
from logsum_engine.jobs.loans import loans_of, prepared_for
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Sample
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.dependence import outcomes_read
from logsum_engine.outcomes.selection import Loan, borrowed_columns, shortage

_DRAWN = "drawn_"


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("drawing choices", ("sample",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    request, columns = workspace.request, tuple(workspace.source.columns)
    loans = loans_of(workspace)
    message = f"{shortage(loans)}, which a draw may select. The sample gives each those of a random case that has them."
    notices = (Notice("unseen_covariates", message),) if loans else ()
    output = gather(workspace, cast(Sample, request.task).values, _draw, request.seed, columns, loans, notices=notices)
    if renamed := [name for name in output.table("cases").columns if name.startswith(_DRAWN) and name not in columns]:
        message = (
            f"The model computes its choice, so the drawn one is in {listing(renamed)}. To estimate, name it there."
        )
        output.record["warnings"].append(Notice("choice_renamed", message).to_record())
    return output


def _draw(
    partition: Partition, point: np.ndarray, seed: int, columns: tuple[str, ...], loans: dict[str, Loan]
) -> tuple[pd.DataFrame, Summary]:
    cases, sample, summary = prepared_for(partition, loans, columns)
    if borrowed := borrowed_columns(cases, loans):
        cases = cases.with_columns(borrowed)
    drawn = _cells(Predictor(cases, None if borrowed else sample), point, seed, columns)
    read = outcomes_read(cases.model)
    # The random numbers stay the same, so each round settles the outcomes that depend only on settled ones.
    for _ in cases.model.outcomes if read else ():
        changed = cases.with_columns({name: drawn[name] for name in read if name in drawn})
        drawn, before = _cells(Predictor(changed), point, seed, columns), drawn
    if read and not (set(read) <= drawn.keys() and pd.DataFrame(drawn).equals(pd.DataFrame(before))):
        raise ModelError(
            f"The outcomes depend on one another through {listing(map(repr, read))}, and cannot be drawn in turn. Let "
            "each observe a plain column, and let none depend on one that depends on it.",
            "unsupported",
        )
    return cases.rows.table.loc[cases.rows.positions, list(columns)].assign(**borrowed | drawn), summary


def _cells(predictor: Predictor, point: np.ndarray, seed: int, columns: tuple[str, ...]) -> dict[str, np.ndarray]:
    cases = predictor.cases
    folded, drawn = {column.casefold(): column for column in columns}, dict[str, np.ndarray]()
    for outcome, values in zip(outcomes_of(cases.model), predictor.draw(point, seed), strict=True):
        applies = cases.rows_of(outcome.applies(cases), None)
        for name, cells, is_read in outcome.written(cases, values):
            name = name if is_read else f"{_DRAWN}{name}"
            cells = cells if len(cells) == len(cases.rows) else cells[cases.case_of_row]
            name = name if name in columns else folded.get(name.casefold(), name)
            if outcome.when is not ONE:
                # Another outcome may fill the rest of the column, and a code for "not asked" that `when` tests stays.
                tested = name in leaves([outcome.when], "column")
                rest = drawn.get(name, cases.rows.series(name).to_numpy() if tested else np.nan)
                cells = pd.Series(cells).where(applies, rest).to_numpy()
            drawn[name] = cells
    return drawn
