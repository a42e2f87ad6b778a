"""Groups the starts into distinct optima, and chooses the one to report."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from logsum_engine.core.monitor import Monitor, PartMonitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.estimation.fit import Fit, maximise
from logsum_engine.estimation.multistart.evidence import AS_ASKED, Evidence
from logsum_engine.estimation.multistart.symmetry import with_labels_of
from logsum_engine.estimation.multistart.trials import (
    CONVERGED,
    NOT_CONVERGED,
    SEPARATION,
    Trial,
    loglik_of,
    try_maximise,
)
from logsum_engine.estimation.optimiser import first_of_best
from logsum_engine.likelihood.objective import Objective

_SAME_LOGLIK = 0.005  # far above what converged fits differ by, and far below what any test could see
_SAME_LOGLIK_WITH_KINKS = 0.1  # each case near a kink makes a slight optimum of its own
_TIE = 1e-5  # well above what a converged fit leaves. Within it the earliest start wins, and its labels of classes.
_SAME_POINT = 0.5  # standard errors: no reader would tell closer estimates apart


def best_output(
    objective: Objective, trials: list[Trial], describe: Callable[[Fit, Monitor], UnitOutput], monitor: Monitor
) -> UnitOutput:
    """Reports the best proper optimum. A start that ends higher without converging is warned of.

    `describe` looks harder at a plateau than a trial does. If it finds no maximum there, the next best takes its place.
    """
    found, highest = _Optima(objective, trials), None
    while True:
        part = PartMonitor(monitor, comparable=True, key=f"start {found.reported.number}")
        output = describe(found.best_fit(part), part)
        if output.record["converged"]:
            return found.added_to(output, found.reported)
        highest = highest or (output, found.reported)
        if not (found := found.without_best()).optima:
            return found.added_to(*highest)


class _Optima:
    def __init__(self, objective: Objective, trials: list[Trial]) -> None:
        self._objective = objective
        self._margin = _SAME_LOGLIK_WITH_KINKS if objective.model.has_kinks else _SAME_LOGLIK
        self._trials = self._with_separation_marked(trials)
        groups: list[list[Trial]] = []
        for trial in self._trials:
            if trial.status == CONVERGED:
                if group := next((each for each in groups if self._same(each[0], trial)), None):
                    group.append(trial)
                else:
                    groups.append([trial])
        self.optima: list[list[Trial]] = []
        while groups:
            self.optima.append(best := first_of_best(groups, lambda each: max(map(loglik_of, each)), _TIE))
            groups.remove(best)
        # Without an optimum, a start that saw for itself that it had found none explains why.
        candidates = self.optima[0] if self.optima else [each for each in trials if each.status != CONVERGED]
        self.reported = first_of_best(candidates, loglik_of, _TIE)

    def _with_separation_marked(self, trials: list[Trial]) -> list[Trial]:
        """A start that begins far out along a separating direction sees only a plateau, and seems to converge."""
        separated = [each for each in trials if each.status == SEPARATION]

        def is_separated(trial: Trial) -> bool:
            return any(
                abs(loglik_of(each) - loglik_of(trial)) < self._margin
                and not (np.array(trial.precision) > 0)[np.array(each.precision) == 0].any()
                for each in separated
            )

        return [
            replace(each, status=SEPARATION)
            if each.status == CONVERGED and 0 in each.precision and is_separated(each)
            else each
            for each in trials
        ]

    def _same(self, first: Trial, other: Trial) -> bool:
        if abs(first.canonical_loglik - other.canonical_loglik) > self._margin:
            return False
        target = np.array(first.canonical)
        point = with_labels_of(self._objective, np.array(other.canonical), target, np.array(first.scale))
        return bool((np.abs(point - target) * first.precision < _SAME_POINT).all())

    def best_fit(self, monitor: Monitor) -> Fit:
        """Unless a look at its end suffices, the trial is repeated: its path tells what is flat and why."""
        trial = self.reported
        if trial.status == CONVERGED and 0 not in trial.precision:
            fit = try_maximise(self._objective, np.array(trial.point), monitor, "top")
            if fit is not None and fit.converged and not fit.curvature.flat.size:
                return replace(fit, iterations=trial.iterations)
        return maximise(self._objective, np.array(trial.start), monitor)

    def without_best(self) -> "_Optima":
        best = {each.number for group in self.optima[:1] for each in group}
        trials = [replace(each, status=NOT_CONVERGED) if each.number in best else each for each in self._trials]
        return _Optima(self._objective, trials)

    def added_to(self, output: UnitOutput, reported: Trial) -> UnitOutput:
        reported = self._trials[reported.number - 1]
        return Evidence(self._objective, self._trials, self.optima, reported, self._margin, AS_ASKED).added_to(output)
