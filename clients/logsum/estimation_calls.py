"""The calls that estimate."""

import json
from collections.abc import Iterable
from typing import Any

from logsum.inputs import ValuesLike, record_of, whole_number
from logsum.policy_inputs import texts
from logsum.submission import DataLike, ModelLike, ReadLike, Submitter
from logsum_engine.core.errors import InputError
from logsum_engine.inference.interval import require_level
from logsum_engine.jobs.request import Bootstrap, CrossValidate, Estimate, Profile, Resampling


class EstimationCalls(Submitter):
    def estimate(
        self,
        model: ModelLike,
        data: DataLike,
        *,
        starts: int | None = None,
        bootstrap: int = 0,
        parametric: bool = False,
        strata: str | None = None,
        seed: int = 0,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Estimates a model, given as a file or a mapping, on a DataFrame or a data file.

        Unless the log-likelihood is concave, a search looks for the best optimum. `starts` sets a number of starts
        instead, the default start included. `bootstrap` is a number of replicates, which resample clusters, people or
        cases, within the values of the column or expression `strata` if given. `parametric` draws new choices instead.
        """
        resampling = _resampling(whole_number(bootstrap, "bootstrap"), parametric, strata)
        if not bootstrap and (parametric or strata is not None):
            raise InputError("`parametric` and `strata` describe a bootstrap. Give its number of replicates too.")
        task = Estimate(None if starts is None else whole_number(starts, "starts"), resampling if bootstrap else None)
        return self._run(task, model, data, read, partitions, seed)

    def bootstrap(
        self,
        result: ValuesLike,
        data: DataLike,
        replicates: int = 1000,
        *,
        parametric: bool | None = None,
        strata: str | None = None,
        seed: int | None = None,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """A finished fit, or its JSON file, with a bootstrap of `replicates` in all on the data that it was fitted to.

        An option that is left out is that of the result's own bootstrap, whose replicates are then kept. `strata=""`
        means none.
        """
        record = fit_of(result)
        done = record.get("bootstrap") or {"method": None, "strata": None, "seed": record["seed"]}
        if parametric is None:
            parametric = done["method"] == "parametric" and not strata
        if strata is None and not parametric:
            strata = done["strata"]
        resampling = _resampling(whole_number(replicates, "replicates"), parametric, None if strata == "" else strata)
        task = Bootstrap(json_of(record), resampling)
        # Without a line break, a model's text would be taken for a path.
        return self._run(task, record["model"] + "\n", data, read, partitions, done["seed"] if seed is None else seed)

    def profile(
        self,
        result: ValuesLike,
        data: DataLike,
        names: str | Iterable[str] = (),
        *,
        level: float = 0.95,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """A finished fit, or its JSON file, with `profile_intervals` from the data that it was fitted to.

        `names` are parameters and derived values, by default all that are not fixed. The intervals respect bounds and
        constraints, and allow for sampling weights and clusters.
        """
        record = fit_of(result)
        task = Profile(json_of(record), texts(names, "names"), require_level(level))
        return self._run(task, record["model"] + "\n", data, read, partitions)

    def cross_validate(
        self,
        model: ModelLike,
        data: DataLike,
        folds: int = 5,
        *,
        seed: int = 0,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Fits the model without each fold of clusters, people or cases in turn, and scores it on that fold."""
        return self._run(CrossValidate(whole_number(folds, "folds")), model, data, read, partitions, seed)


def fit_of(result: ValuesLike) -> dict[str, Any]:
    """The checked record of an estimation."""
    from logsum_engine.core.stored_fit import require_fit

    record, label = record_of(result)
    label = label if label.startswith("'") else f"This {type(result).__name__}"
    try:
        json.dumps(record, allow_nan=False)
    except (TypeError, ValueError):
        record = {}
    return require_fit(record, label)


def json_of(record: dict[str, Any]) -> str:
    return json.dumps(record, separators=(",", ":"))


def _resampling(replicates: int, parametric: bool, strata: str | None) -> Resampling:
    if parametric not in (True, False):
        raise InputError(f"`parametric` must be True or False, not {parametric!r:.60}.")
    if not isinstance(strata, str | None):
        raise InputError(f"`strata` must be a column's name or an expression, not a {type(strata).__name__}.")
    return Resampling(replicates, bool(parametric), strata)
