"""The calls that apply a model at given parameter values."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from logsum.calls import job_call
from logsum.inputs import (
    DataLike,
    InputsLike,
    ModelLike,
    ReadLike,
    TargetsLike,
    ValuesLike,
    document_text,
    filter_of,
    group_targets_of,
    optional_text,
    targets_of,
    texts,
    whole_number,
)
from logsum.submission import Submission, submission_of
from logsum.values import Intervals, values_and_draws, values_of
from logsum_engine.core.errors import InputError
from logsum_engine.jobs import request as tasks

if TYPE_CHECKING:
    import pandas as pd

    from logsum.results import (
        Calibration,
        Correlations,
        Elasticities,
        Score,
        Simulation,
    )


@job_call
def predict(
    model: ModelLike,
    data: DataLike,
    values: ValuesLike,
    *,
    filter: str | None = None,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[pd.DataFrame]:
    """Gives each case's id or row number, and each alternative's probability. The data need no choices.

    Example:
        probabilities = logsum.predict("model.yaml", "trips.csv", "fit.json")
    """
    return submission_of(tasks.Predict(values_of(values), filter_of(filter)), model, data, inputs, read, partitions)


@job_call
def sample(
    model: ModelLike,
    data: DataLike,
    values: ValuesLike,
    *,
    seed: int = 0,
    filter: str | None = None,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[pd.DataFrame]:
    """Gives the rows that pass the filter, with choices drawn from the model in its choice columns.

    Example:
        simulated = logsum.sample("model.yaml", "trips.csv", {"b_cost": -0.02, "b_time": -0.05}, seed=1)
    """
    return submission_of(
        tasks.Sample(values_of(values), filter_of(filter)), model, data, inputs, read, partitions, seed
    )


@job_call
def posterior(
    model: ModelLike,
    data: DataLike,
    values: ValuesLike,
    *,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[pd.DataFrame]:
    """Gives each person's mean of every random term and probability of every class, given that person's choices.

    Example:
        people = logsum.posterior("model.yaml", "trips.csv", "fit.json")
    """
    return submission_of(tasks.Posterior(values_of(values)), model, data, inputs, read, partitions)


@job_call
def score(
    model: ModelLike,
    data: DataLike,
    values: ValuesLike,
    *,
    segments: str | Iterable[str] = (),
    districts: str | None = None,
    filter: str | None = None,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[Score]:
    """Sets the predictions against the observed choices, as on a hold-out sample. Nothing is estimated.

    It gives the log-likelihood, the hit rate, and observed and predicted shares.

    Args:
        districts: The column of the zones' table to total them by. By default `district`, if the table has it.

    Example:
        scored = logsum.score("model.yaml", "holdout.csv", "fit.json", segments="income > 50")
        print(scored.loglik, scored.shares)
    """
    task = tasks.Score(
        values_of(values), filter_of(filter), texts(segments, "segments"), optional_text(districts, "districts")
    )
    return submission_of(task, model, data, inputs, read, partitions)


@job_call
def simulate(
    model: ModelLike,
    data: DataLike,
    values: ValuesLike,
    scenarios: ModelLike | None = None,
    *,
    segments: str | Iterable[str] = (),
    monte_carlo: int = 0,
    intervals: Intervals | None = None,
    interval_draws: int | None = None,
    money: str | None = None,
    districts: str | None = None,
    origin: str | None = None,
    length: str | None = None,
    matrices: bool = False,
    per_case: bool = False,
    seed: int = 0,
    filter: str | None = None,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[Simulation]:
    """Finds shares and logsums in the base and under each scenario, by weighted sample enumeration.

    Args:
        scenarios: A scenario file, given as the model is. Without it, the base alone is simulated.
        monte_carlo: How many choices to simulate for each case, which tells who moves where.
        money: The marginal utility of money, such as "-b_cost", which turns logsums into consumer surplus.
        districts: The column of the zones' table to total them by. By default `district`, if the table has it.
        origin: The zone that each case starts from. By default the first key of the skims that the model reads.
        length: The length of a trip, as in "skims.distance". By default the model's only skim, or that of distance.
        matrices: Whether to keep the trips from each origin to each zone, for `matrix` and `export("trips.omx")`.

    Example:
        forecast = logsum.simulate("model.yaml", "trips.csv", "fit.json", "toll.yaml", money="-b_cost")
        print(forecast.changes, forecast.welfare)
    """
    given, draws = values_and_draws(values, intervals, interval_draws)
    if not isinstance(money, str | None):
        raise InputError(f"`money` must be an expression such as '-b_cost' or '0.05', not {money!r:.60}.")
    task = tasks.Simulate(
        values=given,
        scenarios="" if scenarios is None else document_text(scenarios, "scenario")[0] or "\n",
        filter=filter_of(filter),
        segments=texts(segments, "segments"),
        monte_carlo=whole_number(monte_carlo, "monte_carlo"),
        intervals=intervals,
        interval_draws=draws,
        money=money,
        per_case=bool(per_case),
        districts=optional_text(districts, "districts"),
        origin=optional_text(origin, "origin"),
        length=optional_text(length, "length"),
        matrices=bool(matrices),
    )
    return submission_of(task, model, data, inputs, read, partitions, seed)


@job_call
def elasticities(
    model: ModelLike,
    data: DataLike,
    values: ValuesLike,
    columns: str | Iterable[str],
    *,
    intervals: Intervals | None = None,
    interval_draws: int | None = None,
    districts: str | None = None,
    per_case: bool = False,
    seed: int = 0,
    filter: str | None = None,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[Elasticities]:
    """Finds direct and cross elasticities and marginal effects of the shares.

    Args:
        columns: What changes. A name with placeholders, such as "cost_{alt}", stands for every such column that the
            model uses. A field of an input, such as "skims.cost", changes in every cell.
        districts: The column of the zones' table to total them by. By default `district`, if the table has it.

    Example:
        responses = logsum.elasticities("model.yaml", "trips.csv", "fit.json", "cost_{alt}")
        print(responses.matrix())
    """
    given, draws = values_and_draws(values, intervals, interval_draws)
    names, districts = texts(columns, "columns"), optional_text(districts, "districts")
    task = tasks.Elasticities(given, names, filter_of(filter), bool(per_case), intervals, draws, districts)
    return submission_of(task, model, data, inputs, read, partitions, seed)


@job_call
def correlations(
    model: ModelLike,
    data: DataLike,
    values: ValuesLike,
    *,
    filter: str | None = None,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[Correlations]:
    """Finds the error correlations that the model implies, and the distribution of its scales over the cases.

    Example:
        implied = logsum.correlations("model.yaml", "trips.csv", "fit.json")
        print(implied.matrix())
    """
    return submission_of(
        tasks.Correlations(values_of(values), filter_of(filter)), model, data, inputs, read, partitions
    )


@job_call
def calibrate(
    model: ModelLike,
    data: DataLike,
    values: ValuesLike,
    targets: TargetsLike,
    *,
    segment: str | None = None,
    constants: str | Iterable[str] = (),
    filter: str | None = None,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[Calibration]:
    """Moves the constants until the shares meet the targets. The result serves as `values` in any call.

    Args:
        targets: A mapping from alternatives or levels to shares, or a file of one. With `segment`, a mapping from each
            group to such targets, or a DataFrame with a row for each group.
        segment: A column or expression, whose groups have targets of their own.
        constants: The parameters to move, where they are not plain constants.

    Example:
        calibrated = logsum.calibrate("model.yaml", "trips.csv", "fit.json", {"car": 0.64})
        print(calibrated.values)
    """
    if not isinstance(segment, str | None):
        raise InputError(f"`segment` must be one column or expression, as text, not {segment!r:.60}.")
    overall, by_group = (targets_of(targets), ()) if segment is None else ({}, group_targets_of(targets))
    task = tasks.Calibrate(
        values_of(values), overall, filter_of(filter), texts(constants, "constants"), segment, by_group
    )
    return submission_of(task, model, data, inputs, read, partitions)
