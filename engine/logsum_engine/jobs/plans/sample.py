"""The rows that pass the filter, with choices drawn from the model."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.data.cases import Cases
from logsum_engine.data.summary import Summary
from logsum_engine.jobs.case_tables import gather
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Sample
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.model.choice_set import flag_values
from logsum_engine.model.spec import ModelSpec


def stages(request: JobRequest) -> list[Stage]:
    return [Stage("drawing choices", ("sample",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    request, columns = workspace.request, tuple(workspace.source.columns)
    targets, renamed = _choice_columns(workspace.model.spec, columns)
    message = f"The model computes its choice, so the drawn one is in {listing(renamed)}. To estimate, name it there."
    notices = (Notice("choice_renamed", message),) if renamed else ()
    return gather(workspace, cast(Sample, request.task).values, _draw, request.seed, columns, targets, notices=notices)


def _choice_columns(spec: ModelSpec, columns: Sequence[str]) -> tuple[list[str], list[str]]:
    """Where each part of the choice is written, and which of those the model would not read back."""
    written = [each.tree.value if each.tree.op == "name" else None for each in spec.data.choice]
    names: list[str | None] = [*spec.choice_set.flags] or written or [None]
    fallbacks = (
        list(spec.choice_set.dimensions) if len(names) == len(spec.choice_set.dimensions) > 1 else ["choice"] * 2
    )
    folded = {column.casefold(): column for column in columns}
    targets, renamed = [], []
    for name, fallback in zip(names, fallbacks, strict=False):
        if name is None or name in spec.variables:
            renamed.append(name := f"drawn_{name or fallback}")
        targets.append(name if name in columns else folded.get(name.casefold(), name))
    return targets, renamed


def _draw(
    partition: Partition, point: np.ndarray, seed: int, columns: tuple[str, ...], targets: list[str]
) -> tuple[pd.DataFrame, Summary]:
    cases, sample, summary = partition.prepare(columns=columns)
    chosen = Predictor(cases, sample).draw_choices(point, seed)
    table = cases.rows.table.loc[cases.rows.positions, list(columns)]
    return table.assign(**dict(zip(targets, _as_columns(cases, chosen, len(targets)), strict=True))), summary


def _as_columns(cases: Cases, chosen: np.ndarray, count: int) -> list[np.ndarray]:
    choice_set = cases.model.spec.choice_set
    if choice_set.flags:
        return flag_values(choice_set, chosen)
    if cases.row_of is not None:
        return [np.bincount(cases.row_of[chosen, np.arange(len(cases))], minlength=len(cases.rows))]
    parts = list(choice_set.dimensions.values()) if count == len(choice_set.dimensions) else [choice_set.codes]
    levels = np.unravel_index(chosen, [len(part) for part in parts])
    return [_written(part)[level] for part, level in zip(parts, levels, strict=True)]


def _written(named: dict[str, str | None]) -> np.ndarray:
    texts = [name if code is None else code for name, code in named.items()]
    whole = all(len(text) < 18 and text.removeprefix("-").isdecimal() and str(int(text)) == text for text in texts)
    return np.array(list(map(int, texts))) if whole else np.array(texts, object)
