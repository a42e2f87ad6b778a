"""The calls that fit a model, or add to a finished fit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from logsum.calls import job_call
from logsum.inputs import (
    DataLike,
    InputsLike,
    ModelLike,
    ReadLike,
    ValuesLike,
    texts,
    whole_number,
)
from logsum.submission import Submission, submission_of
from logsum.values import fit_of, json_of, model_of
from logsum_engine.core.errors import InputError
from logsum_engine.jobs import request as tasks

if TYPE_CHECKING:
    from logsum.results import (
        CheckResult,
        CrossValidation,
        HausmanMcFadden,
        Result,
    )


@job_call
def check(
    model: ModelLike, data: DataLike, *, inputs: InputsLike = None, read: ReadLike = None, partitions: int | None = None
) -> Submission[CheckResult]:
    """Counts each alternative's cases, and gives every refusal and warning that needs no fit.

    Example:
        checked = logsum.check("model.yaml", "trips.csv")
        print(checked.alternatives, checked.warnings)
    """
    return submission_of(tasks.Check(), model, data, inputs, read, partitions)


@job_call
def estimate(
    model: ModelLike,
    data: DataLike,
    *,
    starts: int | None = None,
    hold_unidentified: bool = False,
    bootstrap: int = 0,
    parametric: bool = False,
    strata: str | None = None,
    seed: int = 0,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[Result]:
    """Estimates a model by maximum likelihood.

    Unless the log-likelihood is concave, a search looks for the best optimum.

    Args:
        starts: A number of starts to run in place of the search, the default start included.
        hold_unidentified: Whether to hold at their starts the fewest parameters that the data cannot settle.
        bootstrap: A number of replicates, which resample clusters, people or cases.
        parametric: Whether the replicates draw new choices from the fitted model, instead of resampling.

    Example:
        fit = logsum.estimate("model.yaml", "trips.csv", bootstrap=200)
        print(fit.loglik, fit.parameters)
    """
    resampling = _resampling(whole_number(bootstrap, "bootstrap"), parametric, strata)
    if not bootstrap and (parametric or strata is not None):
        raise InputError("`parametric` and `strata` describe a bootstrap. Give its number of replicates too.")
    count = None if starts is None else whole_number(starts, "starts")
    task = tasks.Estimate(count, resampling if bootstrap else None, hold_unidentified=bool(hold_unidentified))
    return submission_of(task, model, data, inputs, read, partitions, seed)


@job_call
def bootstrap(
    result: ValuesLike,
    data: DataLike,
    replicates: int = 1000,
    *,
    parametric: bool | None = None,
    strata: str | None = None,
    seed: int | None = None,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[Result]:
    """Adds a bootstrap to a finished fit, or extends the one that it has.

    An option that is left out is that of the result's own bootstrap, whose replicates are then kept.

    Args:
        replicates: How many there are to be in all.
        parametric: Whether to draw new choices from the fitted model, instead of resampling.
        strata: A column or expression, within whose values to resample. "" means none.
        seed: One seed gives one result. The default is the result's own.

    Example:
        fit = logsum.bootstrap("fit.json", "trips.csv", 500)
        print(fit.intervals(0.9))
    """
    record = fit_of(result)
    if done := record.get("bootstrap"):
        if parametric is None:
            parametric = done["method"] == "parametric" and not strata
        if strata is None and not parametric:
            strata = done["strata"]
    if seed is None:
        seed = done["seed"] if done else record["seed"]
    parametric = False if parametric is None else parametric
    resampling = _resampling(whole_number(replicates, "replicates"), parametric, None if strata == "" else strata)
    task = tasks.Bootstrap(json_of(record), resampling)
    return submission_of(task, model_of(record), data, inputs, read, partitions, seed)


@job_call
def profile(
    result: ValuesLike,
    data: DataLike,
    names: str | Iterable[str] = (),
    *,
    level: float = 0.95,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[Result]:
    """Adds profile-likelihood intervals to a finished fit.

    They respect bounds and constraints, and allow for sampling weights and clusters.

    Args:
        names: Parameters and derived values. The default is all that are not fixed.
        level: The confidence level.

    Example:
        fit = logsum.profile("fit.json", "trips.csv", ["b_cost", "value_of_time"])
        print(fit.profile_intervals)
    """
    from logsum_engine.inference.interval import require_level  # loads NumPy

    record = fit_of(result)
    task = tasks.Profile(json_of(record), texts(names, "names"), require_level(level))
    return submission_of(task, model_of(record), data, inputs, read, partitions)


@job_call
def cross_validate(
    model: ModelLike,
    data: DataLike,
    folds: int = 5,
    *,
    seed: int = 0,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[CrossValidation]:
    """Fits the model without each fold of clusters, people or cases in turn, and scores it on that fold.

    Args:
        folds: How many folds to split the sample into.

    Example:
        validation = logsum.cross_validate("model.yaml", "trips.csv", folds=10)
        print(validation.loglik, validation.folds)
    """
    return submission_of(tasks.CrossValidate(whole_number(folds, "folds")), model, data, inputs, read, partitions, seed)


@job_call
def hausman_mcfadden(
    result: ValuesLike,
    data: DataLike,
    without: str | Iterable[str] = (),
    *,
    inputs: InputsLike = None,
    read: ReadLike = None,
    partitions: int | None = None,
) -> Submission[HausmanMcFadden]:
    """Tests a fitted logit for independence from irrelevant alternatives, on its own data.

    Args:
        without: Each entry gives one test, and selects what it leaves out, as in "air" or "bus, train". By default
            each alternative is left out in turn.

    Example:
        found = logsum.hausman_mcfadden("fit.json", "trips.csv", ["air", "bus, train"])
        print(found.tests)
    """
    record = fit_of(result)
    task = tasks.HausmanMcFadden(json_of(record), texts(without, "without"))
    return submission_of(task, model_of(record), data, inputs, read, partitions)


def _resampling(replicates: int, parametric: bool, strata: str | None) -> tasks.Resampling:
    if parametric not in (True, False):
        raise InputError(f"`parametric` must be True or False, not {parametric!r:.60}.")
    if not isinstance(strata, str | None):
        raise InputError(f"`strata` must be a column's name or an expression, not a {type(strata).__name__}.")
    return tasks.Resampling(replicates, bool(parametric), strata)
