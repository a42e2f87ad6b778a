"""Scores parameter values on a sample with observed choices, as a whole and by segment."""

from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput, finite
from logsum_engine.inference.fit_statistics import named_null, rho_squared_of
from logsum_engine.inference.validation import null_loglik
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import JobRequest, Score
from logsum_engine.jobs.values import checked_point, sample_notices
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.model.model import Model
from logsum_engine.simulation.districts import districts_of
from logsum_engine.simulation.levels import Levels, filled_tables, further_columns, split_levels
from logsum_engine.simulation.records import policy_record, sample_record
from logsum_engine.simulation.scoring import ScoreSums, score_sums
from logsum_engine.simulation.segments import check_segments, group_labels, segmentation_of


def stages(request: JobRequest) -> list[Stage]:
    check_segments(cast(Score, request.task).segments)
    return [Stage("scoring", ("score",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task, model = cast(Score, workspace.request.task), workspace.model
    point, notices = checked_point(model, task.values)
    levels = Levels(model, districts_of(model, workspace.source.inputs, task.districts))
    found = segmentation_of(model, workspace.partitions, workspace.source.columns, task.segments)
    notices += [*sample_notices(model, task.values, found.summary), *found.notices]
    monitor.tick()
    scored = workspace.partitions.map(score_sums, found.columns, found.segments, levels, point)
    parts, summaries = zip(*filter(None, scored), strict=True)
    sums = ScoreSums(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))
    for group, of_group in enumerate(zip(*summaries, strict=True)):
        sums.measures[group, 2] = null_loglik(model, of_group)
    if finite(float(sums.loglik)) is None:
        message = (
            "The model gives some observed choice a probability of 0, so there is no log-likelihood. Look for "
            "allocations of 0, or for data far outside the range that the model was fitted to."
        )
        notices.append(Notice("impossible_choice", message))

    groups = group_labels(found.segments)
    measures = _measures(model, sums.measures, sums.counted[:, 0])
    whole = _measures(
        model, np.array([[sums.measures[0, 0], sums.loglik, *sums.measures[0, 2:]]]), sums.counted[:1, 0]
    ).iloc[0]
    figures = {key: finite(value) for key, value in whole.drop("weight").items()}
    further = pd.DataFrame({"outcome": further_columns(model)})
    shares = _beside(groups.merge(levels.labels, how="cross"), sums, slice(len(levels)))
    means = _beside(groups.merge(further, how="cross"), sums, slice(len(levels), None))
    tables = {"segments": groups.assign(cases=found.cases).join(measures).iloc[1:]}
    overall = shares["segment"] == ""
    tables["shares"], tables["dimension_shares"] = split_levels(shares[overall].drop(columns=["segment", "group"]))
    tables["segment_shares"], tables["segment_dimension_shares"] = split_levels(shares[~overall])
    tables["outcome_means"] = means[means["segment"] == ""].drop(columns=["segment", "group"])
    tables["segment_outcome_means"] = means[means["segment"] != ""]
    record = policy_record("score", model, sample_record(found.summary), notices, **figures)
    record |= named_null(model, found.summary) | levels.record()
    return UnitOutput(record, filled_tables(tables))


def _measures(model: Model, sums: np.ndarray, choosing: np.ndarray) -> pd.DataFrame:
    """`choosing` is the weight of the cases that show a choice."""
    weight, loglik, null, hits, chosen = sums.T
    with np.errstate(all="ignore"):
        columns = {
            "weight": weight,
            "loglik": loglik,
            "null_loglik": null,
            "loglik_per_case": loglik / weight,
            "rho_squared": np.array(list(map(rho_squared_of(model), loglik, null)), float),
            "hit_rate": hits / choosing,
            "chosen_probability": chosen / choosing,
        }
    return pd.DataFrame(columns).replace([np.inf, -np.inf], np.nan)


def _beside(labels: pd.DataFrame, sums: ScoreSums, columns: slice) -> pd.DataFrame:
    # Clusters that never chose a rare alternative show next to no variance, so the model's own is the least.
    weight, errors = sums.counted, np.sqrt(np.maximum(sums.variance, sums.clustered_variance))
    with np.errstate(all="ignore"):
        observed, predicted, errors = (
            (each / weight)[:, columns].ravel() for each in (sums.observed, sums.predicted, errors)
        )
        # A share that the choice sets alone decide has no error, only rounding.
        z = np.where(errors > 1e-9, (observed - predicted) / errors, np.nan)
    return labels.assign(observed=observed, predicted=predicted, difference=observed - predicted, se=errors, z=z)
