"""What a result shows of its starts: how each ended, the distinct optima, and the doubts that remain."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.estimation.multistart.points import point_table
from logsum_engine.estimation.multistart.trials import CONVERGED, FAILED, SEPARATION, Trial, loglik_of
from logsum_engine.likelihood.objective import Objective

# How the starts were chosen and what ended them, as a result's `search` says it:
CONCAVE, SETTLED, BUDGET, AS_ASKED = "concave", "settled", "budget", "as_asked"


@dataclass(frozen=True)
class Evidence:
    objective: Objective
    trials: list[Trial]
    optima: list[list[Trial]]  # the starts that reached each, best first
    reported: Trial
    margin: float  # within which log-likelihoods are as good as equal
    search: str

    def added_to(self, output: UnitOutput) -> UnitOutput:
        trials, model = self.trials, self.objective.model
        rank = {trial.number: position for position, group in enumerate(self.optima, 1) for trial in group}
        section = {
            "starts": len(trials),
            "converged": len(rank),
            "reached_best": len(self.optima[0]) if self.optima else 0,
            "reported_start": self.reported.number,
            "optima": [
                {"loglik": self._loglik(group), "starts": len(group), "first_start": min(each.number for each in group)}
                for group in self.optima
            ],
        }
        starts = {
            "start": [each.number for each in trials],
            "status": [each.status for each in trials],
            "optimum": [rank.get(each.number, 0) for each in trials],
            "loglik": [np.nan if each.status == FAILED else self._loglik([each]) for each in trials],
            "iterations": [each.iterations for each in trials],
        }
        nowhere = [np.nan] * len(model.parameters)
        tables = {
            "starts": pd.DataFrame(starts),
            "start_values": point_table(model, np.array([each.start for each in trials])),
            "start_estimates": point_table(model, np.array([each.point or nowhere for each in trials])),
        }
        warnings = [*output.record["warnings"], *(each.to_record() for each in self.notices())]
        record = output.record | {"warnings": warnings, "search": self.search, "multistart": section}
        return UnitOutput(record, output.tables | tables)

    def _loglik(self, trials: list[Trial]) -> float:
        return max(map(loglik_of, trials)) / self.objective.weight_scale

    def notices(self) -> list[Notice]:
        if self.reported.status != CONVERGED:
            return []
        notices, total, best, first = [], len(self.trials), self.optima[0], self.trials[0]
        remedy = "Run more starts." if self.search == AS_ASKED else "Try --starts 500, or another --seed."
        if len(best) == 1:
            message = f"Only 1 of {total:,} starts reached the best optimum, so a better one may remain."
            notices.append(Notice("best_found_once", f"{message} {remedy}"))
        elif self.search == BUDGET:
            message = (
                f"The search used all of its {total:,} starts before it could settle: they found {len(self.optima):,} "
                f"optima, and {len(best):,} of them reached the best, so a better one may remain."
            )
            notices.append(Notice("search_budget", f"{message} {remedy}"))
        if self.search == AS_ASKED and first not in best and first.status == CONVERGED:
            message = (
                f"The first start ends at another optimum ({self._loglik([first]):.3f}) than the best "
                f"({self._loglik(best):.3f}). Do not fit this model with a single start, unless these estimates are "
                "its starts under `parameters`."
            )
            notices.append(Notice("several_optima", message))
        unconverged = [each for each in self.trials if each.status != CONVERGED]
        if higher := [each for each in unconverged if loglik_of(each) > loglik_of(self.reported) + self.margin]:
            notices.append(self._higher_notice(higher))
        if 2 * len(unconverged) > total and self.search == AS_ASKED:
            statuses = Counter(each.status for each in unconverged)
            counts = listing(f"{count:,} {status}" for status, count in statuses.items())
            message = f"Most of the {total:,} starts found no optimum ({counts}), so the search was thin."
            notices.append(Notice("failed_starts", f"{message} Run more starts, or bound the parameters."))
        return notices

    def _higher_notice(self, higher: list[Trial]) -> Notice:
        highest = max(higher, key=lambda each: (bool(each.runaways), loglik_of(each)))
        names = tuple(self.objective.model.parameter_names[at] for at in highest.runaways)
        cause = " (separation, or another limit with no finite maximum)" * (highest.status == SEPARATION)
        hint = f"There {listing(names)} diverged{cause}" if names else "See in `start_estimates` what diverged"
        message = (
            f"Start {listing((each.number for each in higher), 5)} rose to {self._loglik(higher):.3f} without "
            f"converging, above the optimum that is reported ({self._loglik([self.reported]):.3f}), which is thus only "
            f"a local one. {hint}: bound or remove those parameters."
        )
        return Notice("higher_unconverged", message, names)
