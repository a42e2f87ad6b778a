"""The default search as units. The first or any review may end it, and then stands for the unit `fit`."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

from logsum_engine.core.batches import numbers_of
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.diagnostics.after_fit import has_maximum
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.multistart.search import ROUNDS, Search, SearchResult, first_round, race_all, review
from logsum_engine.estimation.multistart.trials import Trial, loglik_of
from logsum_engine.jobs.plan import Earlier, Stage, batch_stage
from logsum_engine.jobs.workspace import Workspace

Describe = Callable[[Fit, Monitor], UnitOutput]

FIRST_UNIT = "search"
_STARTS_A_UNIT = 4
# The unit that follows each round. The last round ends the budget, so its review is the fit.
_REVIEWS = [FIRST_UNIT, *(f"review-{each[-1]}" for each in ROUNDS[1:-1]), "fit"]
_RACES = [batch_stage("starts", each, _STARTS_A_UNIT) for each in ROUNDS]

STAGES = [Stage("fitting", (FIRST_UNIT,))] + [
    stage for races, unit in zip(_RACES[1:], _REVIEWS[1:], strict=True) for stage in (races, Stage("fitting", (unit,)))
]
UNITS = {unit for stage in STAGES for unit in stage.units}


def run_search(
    unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor, describe: Describe, first: Fit | None = None
) -> UnitOutput:
    """`first` is the fit from the default start, if that is at hand."""
    objective, seed = workspace.objective, workspace.request.seed
    judge = partial(has_maximum, objective)
    if unit == FIRST_UNIT:
        state = first_round(objective, seed, judge, monitor, first)
    else:
        turn = next(each for each, races in enumerate(_RACES) if unit in (*races.units, _REVIEWS[each]))
        search = Search.of(earlier(_REVIEWS[turn - 1]).record["search"])
        if unit not in _REVIEWS:
            proposals = [each for each in search.proposals if each.number in numbers_of(unit)]
            return UnitOutput({"climbs": list(map(vars, race_all(objective, search, proposals, monitor)))})
        trials = [Trial.of(each) for batch in _RACES[turn].units for each in earlier(batch).record["climbs"]]
        state = review(objective, search, trials, seed, judge, monitor)
    if isinstance(state, SearchResult):
        return replace(state.added_to(describe(state.fit, monitor)), stands_for="fit")
    return UnitOutput({"loglik": max(map(loglik_of, state.trials)) / objective.weight_scale, "search": asdict(state)})
