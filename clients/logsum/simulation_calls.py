"""The calls that answer policy questions."""

from collections.abc import Iterable
from typing import Any

from logsum.inputs import ValuesLike, document_text, filter_of, whole_number
from logsum.policy_inputs import group_targets_of, targets_of, texts
from logsum.submission import DataLike, ModelLike, ReadLike, Submitter
from logsum.values import values_and_draws, values_of
from logsum_engine.core.errors import InputError
from logsum_engine.jobs.request import Calibrate, Correlations, Elasticities, Simulate


class SimulationCalls(Submitter):
    def simulate(
        self,
        model: ModelLike,
        data: DataLike,
        values: ValuesLike,
        scenarios: "ModelLike | None" = None,
        *,
        segments: str | Iterable[str] = (),
        monte_carlo: int = 0,
        intervals: str | None = None,
        interval_draws: int | None = None,
        money: str | None = None,
        per_case: bool = False,
        seed: int = 0,
        filter: str | None = None,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Shares and logsums in the base and under each scenario, by weighted sample enumeration.

        `scenarios` is a scenario file, as a path or a mapping. `segments` are columns or expressions to split the
        cases by. `monte_carlo` choices are simulated for each case, which tells who moves where. `intervals` is
        "covariance" or "bootstrap", and `interval_draws` defaults to 200 draws or all replicates. `money` is the
        marginal utility of money, such as "-b_cost", which turns logsums into consumer surplus.
        """
        given, draws = values_and_draws(values, intervals, interval_draws)
        if not isinstance(money, str | None):
            raise InputError(f"`money` must be an expression such as '-b_cost' or '0.05', not {money!r:.60}.")
        task = Simulate(
            values=given,
            scenarios="" if scenarios is None else document_text(scenarios, "scenario")[0] or "\n",
            filter=filter_of(filter),
            segments=texts(segments, "segments"),
            monte_carlo=whole_number(monte_carlo, "monte_carlo"),
            intervals=intervals,
            interval_draws=draws,
            money=money,
            per_case=bool(per_case),
        )
        return self._run(task, model, data, read, partitions, seed)

    def elasticities(
        self,
        model: ModelLike,
        data: DataLike,
        values: ValuesLike,
        columns: str | Iterable[str],
        *,
        intervals: str | None = None,
        interval_draws: int | None = None,
        per_case: bool = False,
        seed: int = 0,
        filter: str | None = None,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Direct and cross elasticities and marginal effects of the shares, and with `per_case` of each case.

        A name with placeholders, such as "cost_{alt}", stands for every such column that the model uses.
        `intervals`, `interval_draws` and `seed` are those of `simulate`.
        """
        given, draws = values_and_draws(values, intervals, interval_draws)
        task = Elasticities(given, texts(columns, "columns"), filter_of(filter), bool(per_case), intervals, draws)
        return self._run(task, model, data, read, partitions, seed)

    def correlations(
        self,
        model: ModelLike,
        data: DataLike,
        values: ValuesLike,
        *,
        filter: str | None = None,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """The error correlations that the model implies, and the distribution of its scales over the cases."""
        return self._run(Correlations(values_of(values), filter_of(filter)), model, data, read, partitions)

    def calibrate(
        self,
        model: ModelLike,
        data: DataLike,
        values: ValuesLike,
        targets: Any,
        *,
        segment: str | None = None,
        constants: str | Iterable[str] = (),
        filter: str | None = None,
        read: ReadLike = None,
        partitions: int | None = None,
    ) -> Any:
        """Moves the constants until the shares meet the targets. The result serves as `values` in any call.

        `targets` maps alternatives or levels to shares, or is a file that does. `constants` names the parameters to
        move, where they are not plain constants. With `segment`, a column or expression, `targets` maps each of its
        groups to such targets, or is a DataFrame with a row for each group.
        """
        if not isinstance(segment, str | None):
            raise InputError(f"`segment` must be one column or expression, as text, not {segment!r:.60}.")
        overall, by_group = (targets_of(targets), ()) if segment is None else ({}, group_targets_of(targets))
        task = Calibrate(
            values_of(values), overall, filter_of(filter), texts(constants, "constants"), segment, by_group
        )
        return self._run(task, model, data, read, partitions)
