"""One scenario's figures: its sums over the partitions, and its tables beside the base."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from logsum_engine.core.long_table import CaseRows
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.coverage import Coverage, merge_coverage
from logsum_engine.likelihood.partition import Partitions
from logsum_engine.model.model import Model
from logsum_engine.simulation.draw_sums import sums_at_draws
from logsum_engine.simulation.enumeration import (
    IN_MONEY,
    LOGSUM,
    case_table,
    enumerate_cases,
    enumerate_draws,
    scenario_coverage,
)
from logsum_engine.simulation.forecast_sample import ForecastOptions, ForecastSample
from logsum_engine.simulation.intervals import interval, unusable_notices
from logsum_engine.simulation.levels import Levels
from logsum_engine.simulation.matrices import matrix_tables
from logsum_engine.simulation.monte_carlo import simulate_choices, summed_moves
from logsum_engine.simulation.scenarios import Scenario
from logsum_engine.simulation.segments import group_labels, text_notices

# Enough to outweigh the overhead of a round, and few enough for a cancelled job to stop soon.
_CHOICES_IN_A_ROUND = 300_000
# A share times its group's weight.
_IN_TRIPS = {
    "share": "trips",
    "change": "trips_change",
    "observed": "trips_observed",
    "share_low": "trips_low",
    "share_high": "trips_high",
    "change_low": "trips_change_low",
    "change_high": "trips_change_high",
}


@dataclass(frozen=True)
class Forecast:
    """Weighted means by [point, group, output]. The given values come first, and then the draws for intervals."""

    means: np.ndarray
    surplus_obstacles: list[str]
    lengths: np.ndarray  # any `length_sums`, at the given values


class Forecaster:
    def __init__(
        self,
        model: Model,
        partitions: Partitions,
        header: Sequence[str],
        options: ForecastOptions,
        sample: ForecastSample,
        point: np.ndarray,
        scenario: Scenario,
    ) -> None:
        self._model, self._partitions, self._options = model, partitions, options
        self._sample, self._point, self._scenario = sample, point, scenario
        self._setup, self._levels = sample.setup(model, header, options), Levels(model, options.districts)
        self._groups = group_labels(self._setup.segments)
        self._weights = _divisors(np.array(sample.weights))
        self.notices: list[Notice] = []

    def forecast(self, points: np.ndarray, monitor: Monitor) -> Forecast:
        """`points` are the parameter draws for intervals."""
        partitions = self._partitions
        parts, moved, texts, lengths = zip(
            *partitions.map(enumerate_cases, self._setup, self._scenario, self._point), strict=True
        )
        self.notices += text_notices(None, list(texts))
        sums_at = partial(partitions.map, enumerate_draws, self._setup, self._scenario)
        sums = sums_at_draws(np.sum(parts, axis=0), points, sums_at, monitor)
        return Forecast(
            sums / self._weights, sorted({each for part in moved for each in part}), np.sum(lengths, axis=0)
        )

    def coverage(self) -> Coverage:
        """The categories and alternatives that the cases have under the scenario."""
        return merge_coverage(self._partitions.map(scenario_coverage, self._setup, self._scenario))

    def case_tables(self, forecast: Forecast) -> list[CaseRows]:
        """One for each partition. What rules out a surplus in one does so in all."""
        has_surplus = not forecast.surplus_obstacles
        return self._partitions.map(case_table, self._setup, self._scenario, self._point, has_surplus)

    def matrix_tables(self, scenarios: int, monitor: Monitor) -> dict[str, pd.DataFrame]:
        """`scenarios` is how many the job has."""
        if (origin := self._options.origin) is None:
            return {}
        arguments = self._setup, self._scenario, self._point, origin
        return matrix_tables(self._model, self._partitions, *arguments, scenarios, monitor)

    def tables(
        self, ours: Forecast, base: np.ndarray, observed: np.ndarray | None, monitor: Monitor
    ) -> dict[str, pd.DataFrame]:
        usable = np.isfinite(ours.means[:, 0, 0] + base[:, 0, 0])
        self.notices += unusable_notices(usable[1:])
        means, changes = ours.means[usable], (ours.means - base)[usable]
        shares = {"share": self._shares(means[0]), "change": self._shares(changes[0])}
        if observed is not None and np.isfinite(self._shares(observed)).any():
            shares["observed"] = self._shares(observed)
        tables = {}
        if self._options.monte_carlo:
            shares["simulated"], tables["moves"] = self._monte_carlo(monitor)
        if self._options.intervals:
            shares["share_low"], shares["share_high"] = interval(self._shares(means[1:]))
            shares["change_low"], shares["change_high"] = interval(self._shares(changes[1:]))
        if self._model.zones:
            shares |= {name: shares[key] * self._weights for key, name in _IN_TRIPS.items() if key in shares}
        labels = self._groups.merge(self._levels.labels, how="cross")
        tables["shares"] = labels.assign(**{name: values.ravel() for name, values in shares.items()})
        if self._setup.further:
            tables["outcome_means"] = self._outcome_means(means, base[usable])
            if observed is not None and np.isfinite(further := observed[:, len(self._model.alternatives) :]).any():
                tables["outcome_means"]["observed"] = further.ravel()
        if self._model.top.has_utilities:
            tables["welfare"] = self._welfare(means, changes, ours.surplus_obstacles)
        for table in tables.values():
            table.insert(0, "scenario", self._scenario.name)
        return tables

    def _shares(self, means: np.ndarray) -> np.ndarray:
        return self._levels.totals(means[..., : len(self._model.alternatives)])

    def _outcome_means(self, means: np.ndarray, base: np.ndarray) -> pd.DataFrame:
        """Each over the cases to which its outcome applies, which a scenario may change."""

        def parts(figures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            sums, counted = np.split(figures[..., len(self._model.alternatives) : LOGSUM] * self._weights, 2, axis=-1)
            return sums / np.where(counted > 0, counted, np.nan), sums

        (ours, totals), (before, _) = parts(means), parts(base)
        columns = {"mean": ours[0], "change": (ours - before)[0], "total": totals[0]}
        if self._options.intervals:
            columns["mean_low"], columns["mean_high"] = interval(ours[1:])
            columns["change_low"], columns["change_high"] = interval((ours - before)[1:])
        labels = self._groups.merge(pd.DataFrame({"outcome": self._setup.further}), how="cross")
        return labels.assign(**{name: values.ravel() for name, values in columns.items()})

    def _welfare(self, means: np.ndarray, changes: np.ndarray, surplus_obstacles: list[str]) -> pd.DataFrame:
        surplus, note = changes[..., IN_MONEY], ""
        if surplus_obstacles:
            note = f"the scenario changes {listing(surplus_obstacles)}"
        elif not self._sample.priced:
            note = "the marginal utility of money is " + (
                "not always positive" if self._options.money else "not declared"
            )
        elif mismatch := self._sample.money_doubts.get(self._scenario.name):
            self.notices.append(Notice("money_mismatch", mismatch))
        surplus = np.full_like(surplus, np.nan) if note else surplus
        table = self._groups.assign(
            logsum=means[0, :, LOGSUM],
            logsum_change=changes[0, :, LOGSUM],
            surplus_change=surplus[0],
            total_surplus_change=surplus[0] * self._sample.weights,
        )
        if self._options.intervals:
            table["surplus_low"], table["surplus_high"] = interval(surplus[1:])
            if not note and np.isnan(surplus[1:, 0]).any():
                message = (
                    "In some parameter draws the marginal utility of money is not positive, so consumer surplus has "
                    "no interval. The cost coefficient is too uncertain to price a change."
                )
                self.notices.append(Notice("no_interval", message))
        return table.assign(note=note)

    def _monte_carlo(self, monitor: Monitor) -> tuple[np.ndarray, pd.DataFrame]:
        count, names = self._options.monte_carlo, np.array(self._model.alternatives, object)
        chosen = np.zeros((len(self._groups), len(names)))
        # Rounds of a fixed size, so that the sums are always added in one order.
        step = max(_CHOICES_IN_A_ROUND // self._sample.cases[0], 1)
        arguments = self._setup, self._scenario, self._point, self._options.seed
        start = {"next": 0, "chosen": chosen, "pairs": [], "moves": [], "not_random_utility": False}
        state = monitor.state.setdefault("monte_carlo", start)
        chosen = state["chosen"] = np.array(state["chosen"])
        pairs, moves = np.array(state["pairs"], np.int64), np.array(state["moves"], float)
        for first in range(state["next"], count, step):
            monitor.tick()
            parts = self._partitions.map(simulate_choices, *arguments, range(count)[first : first + step])
            for counts in parts:
                chosen += counts.chosen
                state["not_random_utility"] |= bool(counts.not_random_utility)
            pairs, moves = summed_moves([(pairs, moves), *(each.moves for each in parts)])
            state.update(next=first + step, pairs=pairs, moves=moves)
        if state["not_random_utility"]:
            message = (
                "A lambda is above 1 or above its parent's, so no random utilities give this model. Simulated shares "
                "are right, but moves may show travellers whom the scenario does not touch."
            )
            self.notices.append(Notice("not_random_utility", message))
        made = (moves > 0) & bool(self._scenario.changes)
        origins, destinations = np.divmod(pairs[made], len(names))
        shares = moves[made] / count / self._sample.weights[0]
        table = pd.DataFrame({"from": names[origins], "to": names[destinations], "share": shares})
        return self._levels.totals(chosen / count / self._weights), table


def _divisors(weights: np.ndarray) -> np.ndarray:
    """A group without weight has no means."""
    return np.where(weights > 0, weights, np.nan)[:, None]
