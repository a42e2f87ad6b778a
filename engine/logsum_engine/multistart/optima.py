"""Groups the starts into distinct optima, and chooses the one to report."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from logsum_engine.estimation.fit import Fit, maximise
from logsum_engine.jobs.batches import PartMonitor
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.jobs.outcome import Outcome
from logsum_engine.likelihood.objective import Objective
from logsum_engine.multistart.climbs import CONVERGED, FAILED, NOT_CONVERGED, SEPARATION, Climb, try_maximise
from logsum_engine.multistart.points import point_table
from logsum_engine.multistart.symmetry import with_labels_of
from logsum_engine.notices import Notice, listing

T = TypeVar("T")

_SAME_LOGLIK = 0.005
_SAME_LOGLIK_WITH_KINKS = 0.1
_SAME_POINT = 0.5  # standard errors


def _height(climb: Climb) -> float:
    return -np.inf if climb.loglik is None else climb.loglik


def _first_of_best(items: list[T], heights: list[float]) -> T:
    """So that rounding does not choose among equals, and the staged start's labels win a tie."""
    top = max(heights)
    return next(item for item, height in zip(items, heights, strict=True) if height >= top - 1e-5)


def best_outcome(
    objective: Objective, climbs: list[Climb], describe: Callable[[Fit, Monitor], Outcome], monitor: Monitor
) -> Outcome:
    """Reports the best proper optimum. A start that ends higher without converging is warned of.

    `describe` looks harder at a plateau than a climb does. If it finds no maximum there, the next best takes its place.
    """
    search, highest = _Search(objective, climbs), None
    while True:
        part = PartMonitor(monitor, comparable=True, key=f"start {search.reported.number}")
        outcome = describe(search.best_fit(part), part)
        if outcome.record["converged"]:
            return search.added_to(outcome, search.reported)
        highest = highest or (outcome, search.reported)
        if not (search := search.without_best()).optima:
            return search.added_to(*highest)


class _Search:
    def __init__(self, objective: Objective, climbs: list[Climb]) -> None:
        self._objective = objective
        self._margin = _SAME_LOGLIK_WITH_KINKS if objective.model.has_kinks else _SAME_LOGLIK
        self._climbs = self._with_runaways_marked(climbs)
        groups: list[list[Climb]] = []
        for climb in self._climbs:
            if climb.status == CONVERGED:
                if group := next((each for each in groups if self._same(each[0], climb)), None):
                    group.append(climb)
                else:
                    groups.append([climb])
        self.optima: list[list[Climb]] = []
        while groups:
            self.optima.append(best := _first_of_best(groups, [max(map(_height, each)) for each in groups]))
            groups.remove(best)
        # Without an optimum, a start that saw for itself that it had found none explains why.
        candidates = self.optima[0] if self.optima else [each for each in climbs if each.status != CONVERGED]
        self.reported = _first_of_best(candidates, list(map(_height, candidates)))

    def _with_runaways_marked(self, climbs: list[Climb]) -> list[Climb]:
        """A start that begins far out along a separating direction sees only a plateau, and seems to converge."""
        runaways = [each for each in climbs if each.status == SEPARATION]

        def is_runaway(climb: Climb) -> bool:
            return any(
                abs(_height(each) - _height(climb)) < self._margin
                and not (np.array(climb.precision) > 0)[np.array(each.precision) == 0].any()
                for each in runaways
            )

        return [
            replace(each, status=SEPARATION)
            if each.status == CONVERGED and 0 in each.precision and is_runaway(each)
            else each
            for each in climbs
        ]

    def _same(self, first: Climb, other: Climb) -> bool:
        if abs(first.canonical_loglik - other.canonical_loglik) > self._margin:
            return False
        target = np.array(first.canonical)
        point = with_labels_of(self._objective, np.array(other.canonical), target, np.array(first.scale))
        return bool((np.abs(point - target) * first.precision < _SAME_POINT).all())

    def best_fit(self, monitor: Monitor) -> Fit:
        """Unless a look at its end suffices, the climb is repeated: its path tells what is flat and why."""
        climb = self.reported
        if climb.status == CONVERGED and 0 not in climb.precision:
            fit = try_maximise(self._objective, np.array(climb.point), monitor, "top")
            if fit is not None and fit.converged and not fit.shape.flat.size:
                return replace(fit, iterations=climb.iterations)
        return maximise(self._objective, np.array(climb.start), monitor)

    def without_best(self) -> "_Search":
        best = {each.number for group in self.optima[:1] for each in group}
        climbs = [replace(each, status=NOT_CONVERGED) if each.number in best else each for each in self._climbs]
        return _Search(self._objective, climbs)

    def added_to(self, outcome: Outcome, reported: Climb) -> Outcome:
        climbs, model = self._climbs, self._objective.model
        rank = {climb.number: position for position, group in enumerate(self.optima, 1) for climb in group}
        section = {
            "starts": len(climbs),
            "converged": len(rank),
            "reached_best": len(self.optima[0]) if self.optima else 0,
            "reported_start": reported.number,
            "optima": [
                {"loglik": self._loglik(group), "starts": len(group), "first_start": group[0].number}
                for group in self.optima
            ],
        }
        starts = {
            "start": [each.number for each in climbs],
            "status": [each.status for each in climbs],
            "optimum": [rank.get(each.number, 0) for each in climbs],
            "loglik": [np.nan if each.status == FAILED else self._loglik([each]) for each in climbs],
            "iterations": [each.iterations for each in climbs],
        }
        nowhere = [np.nan] * len(model.parameters)
        tables = {
            "starts": pd.DataFrame(starts),
            "start_values": point_table(model, np.array([each.start for each in climbs])),
            "start_estimates": point_table(model, np.array([each.point or nowhere for each in climbs])),
        }
        warnings = [*outcome.record["warnings"], *(each.to_record() for each in self._notices())]
        return Outcome(outcome.record | {"warnings": warnings, "multistart": section}, outcome.tables | tables)

    def _loglik(self, climbs: list[Climb]) -> float:
        return max(map(_height, climbs)) / self._objective.weight_scale

    def _notices(self) -> list[Notice]:
        if not self.optima:
            return []
        notices, total, best = [], len(self._climbs), self.optima[0]
        if len(best) == 1:
            message = f"Only 1 of {total:,} starts reached the best optimum, so a better one may remain."
            notices.append(Notice("best_found_once", f"{message} Run more starts."))
        if self._climbs[0] not in best and self._climbs[0].status == CONVERGED:
            message = (
                f"The default start ends at another optimum ({self._loglik(self._climbs[:1]):.3f}) than the best "
                f"({self._loglik(best):.3f}). Keep using several starts for this model, or give these estimates as "
                "starts under `parameters`."
            )
            notices.append(Notice("several_optima", message))
        stray = [each for each in self._climbs if each.status != CONVERGED]
        if higher := [each for each in stray if _height(each) > _height(self.reported) + self._margin]:
            message = (
                f"Start {listing((each.number for each in higher), 5)} rose to {self._loglik(higher):.3f} without "
                f"converging, above the optimum that is reported ({self._loglik(best):.3f}), which is thus only a "
                "local one. See in `start_estimates` which parameters ran away, and bound or remove them."
            )
            notices.append(Notice("higher_unconverged", message))
        if 2 * len(stray) > total:
            counts = listing(f"{count:,} {status}" for status, count in Counter(each.status for each in stray).items())
            message = f"Most of the {total:,} starts found no optimum ({counts}), so the search was thin."
            notices.append(Notice("failed_starts", f"{message} Run more starts, or bound the parameters."))
        return notices
