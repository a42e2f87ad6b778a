"""One scenario's figures: its sums over the partitions, and its tables beside the base."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.coverage import merge_coverage
from logsum_engine.jobs.origin import unseen_notices
from logsum_engine.jobs.request import Simulate
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.results.case_table import table_output
from logsum_engine.simulation.enumeration import (
    IN_MONEY,
    LOGSUM,
    case_table,
    enumerate_cases,
    enumerate_draws,
    scenario_coverage,
)
from logsum_engine.simulation.intervals import interval, interval_points, unusable_notices
from logsum_engine.simulation.kept import rounds, summary_of
from logsum_engine.simulation.levels import Levels
from logsum_engine.simulation.monte_carlo import simulate_choices
from logsum_engine.simulation.scenarios import Scenario
from logsum_engine.simulation.segmentation import text_notices
from logsum_engine.simulation.segments import group_labels
from logsum_engine.simulation.survey import Survey

_CHOICES_IN_A_ROUND = 300_000


@dataclass(frozen=True)
class Forecast:
    """Weighted means by [point, group, output]. The given values come first, and then the draws for intervals."""

    means: np.ndarray
    moved_yardsticks: list[str]


class Forecaster:
    def __init__(
        self, workspace: Workspace, task: Simulate, survey: Survey, point: np.ndarray, scenario: Scenario
    ) -> None:
        self._workspace, self._task, self._survey, self._point = workspace, task, survey, point
        self._scenario, self._study = scenario, survey.study(workspace, task)
        self._model, self._levels = workspace.model, Levels(workspace.model)
        self._groups = group_labels(self._study.segments)
        self._weights = _divisors(np.array(survey.weights))
        self.notices: list[Notice] = []

    def forecast(self, monitor: Monitor) -> Forecast:
        partitions, task, model = self._workspace.partitions, self._task, self._model
        parts, moved, texts = zip(
            *partitions.map(enumerate_cases, self._study, self._scenario, self._point), strict=True
        )
        self.notices += text_notices(None, list(texts))
        sums = [np.sum(parts, axis=0)[None]]
        points = interval_points(model, task, self._point, self._workspace.request.seed)
        for batch in rounds(len(points), monitor):
            sums.append(np.sum(partitions.map(enumerate_draws, self._study, self._scenario, points[batch]), axis=0))
        return Forecast(np.concatenate(sums) / self._weights, sorted({each for part in moved for each in part}))

    def unseen_notices(self, label: str) -> list[Notice]:
        """What the scenario brings in that neither the fit nor the base has."""
        origin, scenario = self._task.values.origin, self._scenario
        if origin is None or not scenario.changes or not (origin.categories or origin.never_available):
            return []
        coverage = merge_coverage(self._workspace.partitions.map(scenario_coverage, self._study, scenario))
        base = summary_of(self._workspace, self._study.columns).coverage
        return unseen_notices(self._model, origin, coverage, base, f"The changes of the scenario '{label}'")

    def tables(
        self, ours: Forecast, base: np.ndarray, observed: np.ndarray | None, monitor: Monitor
    ) -> dict[str, pd.DataFrame]:
        usable = np.isfinite(ours.means[:, 0, 0] + base[:, 0, 0])
        self.notices += unusable_notices(usable[1:])
        means, changes = ours.means[usable], (ours.means - base)[usable]
        shares = {"share": self._shares(means[0]), "change": self._shares(changes[0])}
        if observed is not None and observed.any():
            shares["observed"] = self._levels.totals(observed / _divisors(observed.sum(axis=1)))
        tables = {}
        if self._task.monte_carlo:
            shares["simulated"], tables["moves"] = self._monte_carlo(monitor)
        if self._task.intervals:
            shares["share_low"], shares["share_high"] = interval(self._shares(means[1:]))
            shares["change_low"], shares["change_high"] = interval(self._shares(changes[1:]))
        labels = self._groups.merge(self._levels.labels, how="cross")
        tables["shares"] = labels.assign(**{name: values.ravel() for name, values in shares.items()})
        if not self._model.is_probit:
            tables["welfare"] = self._welfare(means, changes, ours.moved_yardsticks)
        for table in tables.values():
            table.insert(0, "scenario", self._scenario.name)
        if self._task.per_case:
            tables["cases"] = self._cases(ours.moved_yardsticks)
        return tables

    def _shares(self, means: np.ndarray) -> np.ndarray:
        return self._levels.totals(means[..., :LOGSUM])

    def _welfare(self, means: np.ndarray, changes: np.ndarray, moved_yardsticks: list[str]) -> pd.DataFrame:
        surplus, note = changes[..., IN_MONEY], ""
        if moved_yardsticks:
            note = f"the scenario changes {listing(moved_yardsticks)}"
        elif not self._survey.priced:
            note = "the marginal utility of money is " + ("not always positive" if self._task.money else "not declared")
        elif doubt := self._survey.money_doubts.get(self._scenario.name):
            self.notices.append(Notice("money_mismatch", doubt))
        surplus = np.full_like(surplus, np.nan) if note else surplus
        table = self._groups.assign(
            logsum=means[0, :, LOGSUM],
            logsum_change=changes[0, :, LOGSUM],
            surplus_change=surplus[0],
            total_surplus_change=surplus[0] * self._survey.weights,
        )
        if self._task.intervals:
            table["surplus_low"], table["surplus_high"] = interval(surplus[1:])
            if not note and np.isnan(surplus[1:, 0]).any():
                message = (
                    "In some parameter draws the marginal utility of money is not positive, so consumer surplus has "
                    "no interval. The cost coefficient is too uncertain to price a change."
                )
                self.notices.append(Notice("no_interval", message))
        return table.assign(note=note)

    def _monte_carlo(self, monitor: Monitor) -> tuple[np.ndarray, pd.DataFrame]:
        count, names = self._task.monte_carlo, np.array(self._model.alternatives, object)
        chosen, moves = np.zeros((len(self._groups), len(names))), np.zeros((len(names), len(names)))
        # Rounds of a fixed size, so that the sums are always added in one order.
        step = max(_CHOICES_IN_A_ROUND // self._survey.cases[0], 1)
        arguments = self._study, self._scenario, self._point, self._workspace.request.seed
        without_errors = False
        for first in range(0, count, step):
            monitor.tick()
            for tally in self._workspace.partitions.map(
                simulate_choices, *arguments, range(count)[first : first + step]
            ):
                chosen += tally.chosen
                moves += tally.moves
                without_errors |= tally.without_errors
        if without_errors:
            message = (
                "A lambda is above 1 or above its parent's, so no random utilities give this model. Simulated shares "
                "are right, but moves may show travellers whom the scenario does not touch."
            )
            self.notices.append(Notice("not_random_utility", message))
        origins, destinations = np.nonzero(moves * bool(self._scenario.changes))
        shares = moves[origins, destinations] / count / self._survey.weights[0]
        table = pd.DataFrame({"from": names[origins], "to": names[destinations], "share": shares})
        return self._levels.totals(chosen / count / self._weights), table

    def _cases(self, moved_yardsticks: list[str]) -> pd.DataFrame:
        parts = self._workspace.partitions.map(case_table, self._study, self._scenario, self._point)
        table = table_output(parts, ()).tables["cases"]
        return table.assign(surplus_change=np.nan) if moved_yardsticks else table


def _divisors(weights: np.ndarray) -> np.ndarray:
    """A group without weight has no means."""
    return np.where(weights > 0, weights, np.nan)[:, None]
