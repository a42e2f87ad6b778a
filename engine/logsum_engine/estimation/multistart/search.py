"""The default search: rounds of raced starts, until further ones are unlikely to find a better optimum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from logsum_engine.core.monitor import Monitor, PartMonitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.estimation.concavity import is_concave
from logsum_engine.estimation.fit import Fit, maximise
from logsum_engine.estimation.multistart.evidence import BUDGET, CONCAVE, SETTLED, Evidence
from logsum_engine.estimation.multistart.proposals import Proposal, propose
from logsum_engine.estimation.multistart.race import Racer
from logsum_engine.estimation.multistart.trials import (
    CONVERGED,
    FAILED,
    SEPARATION,
    Trial,
    diverging_parameters,
    loglik_of,
    status_of,
    try_maximise,
)
from logsum_engine.estimation.start import staged_start
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.simulation_noise import simulation_noise
from logsum_engine.model.model import Model

# The numbers of each round's starts. Each later round doubles the count, and the last one ends the budget.
ROUNDS = [range(first + 1, last + 1) for first, last in pairwise(accumulate((0, 8, 8, 16, 32, 64)))]

# Log-likelihoods closer than this are one optimum: no test or criterion could tell them apart.
_SAME_LOGLIK = 0.05
_SAME_LOGLIK_WITH_KINKS = 0.2  # each case near a corner makes a slight optimum of its own
_TIE = 0.01  # within it the earliest start wins, so that rounding does not choose a labelling of classes
_RIVAL = 20.0  # an end further below the best is a plateau or a wrong sign, and no hint of a better optimum
_UNSEEN_SHARE = 0.025  # of starts that would end somewhere new. A lone rival then takes 16 starts, or two rounds.
_ENOUGH_HITS = 3  # a best optimum that fewer starts reach suggests others as hard to find
_ENOUGH_HITS_OF_CLASSES = 16  # a small class can hide from eight starts that all agree
# Where a model would be concave but for its draws, or for scales, deviations and gammas, rivals show at once.
_ENOUGH_HITS_OF_PLAIN_MODELS = 4
_ENOUGH_STARTS = 64  # half the budget
_ENOUGH_STARTS_IN_NOISE = 16  # two rounds: optima made by the draws never run out, and differ little
_FIRST_FIT = "the fit from the default start"  # a key of the objective's cache
_MOST_CHECKS = 6  # of high points that prove to be no maxima, in one review

# Whether a fit with flat directions has a maximum there. Only the diagnostics can tell.
HasMaximum = Callable[[Fit, Monitor], bool]


@dataclass(frozen=True)
class Search:
    """What is known after a round. Plain values, since a unit stores them."""

    centre: list[float]  # the default start
    margin: float  # within which log-likelihoods are one optimum: under draws, their noise
    fewest: int  # starts that must reach the best, even where it has no rival
    bumps_only: bool  # whether rival optima are likely to be simulation noise around one optimum
    information: list[list[float]]  # at the first optimum; empty where that is none
    trials: list[Trial]
    proposals: list[Proposal]  # for the next round

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Search":
        trials, proposals = list(map(Trial.of, stored["trials"])), [Proposal(**each) for each in stored["proposals"]]
        return replace(cls(**stored), trials=trials, proposals=proposals)

    def grouped(self, trials: list[Trial]) -> list[list[Trial]]:
        """By log-likelihood, best first. A group's first is the one that stands for it."""
        groups, rest = [], [each for each in trials if each.status != FAILED]
        while rest:
            highest = max(map(loglik_of, rest))
            group = [each for each in rest if loglik_of(each) >= highest - self.margin]
            groups.append(sorted(group, key=lambda each: (loglik_of(each) < highest - _TIE, each.number)))
            rest = [each for each in rest if loglik_of(each) < highest - self.margin]
        return groups

    @property
    def optima(self) -> list[list[Trial]]:
        return self.grouped([each for each in self.trials if each.status == CONVERGED])

    @property
    def is_settled(self) -> bool:
        """Whether further starts are unlikely to find better.

        After n starts that ended at w distinct values, the share that would end at yet another is expected to be
        w (w + 1) / (n (n - 1)) (Boender and Rinnooy Kan 1987). Where rivals abound that share never gets small, and the
        best must instead stay unbeaten through a doubling of the starts.
        """
        ends, count = self.grouped(self.trials), len(self.trials)
        best = (self.optima or ends)[0]
        highest = max(map(loglik_of, best))
        rivals = sum(loglik_of(each[0]) > highest - _RIVAL for each in ends)
        if rivals == 1 and sum(loglik_of(each) > highest - _SAME_LOGLIK_WITH_KINKS for each in best) >= self.fewest:
            return True
        earlier = max((loglik_of(each) for each in best if each.number <= count / 2), default=-np.inf)
        if self.bumps_only:  # the later half of the starts must have gained less than 1, which no test would notice
            return count >= _ENOUGH_STARTS_IN_NOISE and len(best) > 1 and earlier > highest - 1
        unseen = rivals * (rivals + 1) / (count * (count - 1))
        is_unbeaten = count >= _ENOUGH_STARTS and earlier > -np.inf
        return len(best) >= _ENOUGH_HITS and (is_unbeaten or (rivals > 1 and unseen <= _UNSEEN_SHARE))


@dataclass(frozen=True)
class SearchResult:
    fit: Fit
    evidence: Evidence | None = None  # None where the log-likelihood is concave

    def added_to(self, output: UnitOutput) -> UnitOutput:
        if self.evidence is None:
            return UnitOutput(output.record | {"search": CONCAVE}, output.tables)
        return self.evidence.added_to(output)


def search_whole(objective: Objective, seed: int, has_maximum: HasMaximum, monitor: Monitor) -> SearchResult:
    """All the rounds, one after another."""
    state = first_round(objective, seed, has_maximum, monitor)
    while isinstance(state, Search):
        trials = race_all(objective, state, state.proposals, monitor)
        state = review(objective, state, trials, seed, has_maximum, monitor)
    return state


def first_round(
    objective: Objective, seed: int, has_maximum: HasMaximum, monitor: Monitor, fit: Fit | None = None
) -> SearchResult | Search:
    """Most models need no more, so that one unit carries it out. `fit` is that from the default start, if at hand."""
    model = objective.model
    centre = staged_start(objective, monitor)
    fit = fit or maximise(objective, centre, monitor)
    if is_concave(model):
        return SearchResult(fit)
    objective.cache[_FIRST_FIT] = fit
    first = _checked(Trial(1, centre.tolist()), fit, has_maximum, monitor)
    margin = _SAME_LOGLIK_WITH_KINKS if model.has_kinks else _SAME_LOGLIK
    if model.random:
        variance = simulation_noise(objective, fit.point)[1][-1, -1]
        margin = max(margin, float(np.nan_to_num(variance, posinf=0) ** 0.5 * objective.weight_scale))
    first = Racer(objective, centre, margin).with_rough_loglik(first, monitor)
    information = fit.curvature.information.tolist() if fit.converged else []
    bumps_only = bool(model.random and not model.membership)
    search = Search(centre.tolist(), margin, _fewest_hits(model), bumps_only, information, [first], [])
    proposals = propose(objective, centre, fit.point, ROUNDS[0][1:], seed)
    trials = race_all(objective, search, proposals[: search.fewest - 1], monitor)
    if not replace(search, trials=[first, *trials]).is_settled:
        trials = race_all(objective, search, proposals, monitor)
    return review(objective, search, trials, seed, has_maximum, monitor)


def _fewest_hits(model: Model) -> int:
    if model.membership:
        return _ENOUGH_HITS_OF_CLASSES
    if model.random:
        is_plain = model.is_linear and not any(term.loadings for term in model.random)
    else:
        has_dependent_errors = any(len(each.nests) > 1 or each.spec.choice_set.flags for each in model.outcomes)
        is_plain = model.has_linear_utilities and not has_dependent_errors and not model.has_kinks
    return _ENOUGH_HITS_OF_PLAIN_MODELS if is_plain else len(ROUNDS[0])


def race_all(objective: Objective, search: Search, proposals: list[Proposal], monitor: Monitor) -> list[Trial]:
    finished = monitor.state.setdefault(f"starts from {proposals[0].number}", [])
    information = np.array(search.information)
    warm = (information, np.diag(information).copy()) if information.size else None
    racer = Racer(objective, np.array(search.centre), search.margin, warm)
    trials = list(map(Trial.of, finished[: len(proposals)]))
    for proposal in proposals[len(finished) :]:
        part = PartMonitor(monitor, comparable=True)
        part.tick()
        trials.append(racer.race(proposal, search.trials + trials, part))
        finished.append(vars(trials[-1]))
        del monitor.state["part"]
    return trials


def review(
    objective: Objective,
    search: Search,
    trials: list[Trial],
    seed: int,
    has_maximum: HasMaximum,
    monitor: Monitor,
) -> SearchResult | Search:
    """Finishes the best of all starts so far, and then ends the search or proposes the next round."""
    search = replace(search, trials=search.trials + trials)
    fits: dict[int, Fit] = {1: objective.cache[_FIRST_FIT]} if _FIRST_FIT in objective.cache else {}

    def finished(trial: Trial) -> Fit | None:
        if trial.number not in fits:
            start, near, key = np.array(trial.start), np.array(trial.point), f"start {trial.number}"
            # Another process takes the first start again from its beginning, which gives the very same fit.
            fit = try_maximise(objective, start, monitor, *(("fit",) if trial.number == 1 else (key, near)))
            if fit is None:
                return None
            fits[trial.number] = fit
        return fits[trial.number]

    for _ in range(_MOST_CHECKS):
        if not search.optima or (best := search.optima[0])[0].checked:
            break
        search = _with_check(search, best, _checked(best[0], finished(best[0]), has_maximum, monitor))
    following = next((each for each in ROUNDS if each.start > len(search.trials)), None)
    reported = _reported(search)
    if following is None or search.is_settled:
        if (fit := finished(reported)) is None:
            fit, reported = maximise(objective, np.array(search.centre), monitor), search.trials[0]
        ending = SETTLED if search.is_settled else BUDGET
        return SearchResult(
            replace(fit, iterations=reported.iterations),
            Evidence(objective, search.trials, search.optima, reported, search.margin, ending),
        )
    centre, best_point = np.array(search.centre), np.array(reported.point)
    return replace(search, proposals=propose(objective, centre, best_point, following, seed))


def _checked(trial: Trial, fit: Fit | None, has_maximum: HasMaximum, monitor: Monitor) -> Trial:
    if fit is None:
        return Trial(trial.number, trial.start, checked=True)
    status = status_of(fit)
    if fit.converged and fit.curvature.flat.size and not has_maximum(fit, monitor):
        status = SEPARATION
    trial = replace(trial, loglik=fit.loglik, point=fit.point.tolist(), iterations=trial.iterations + fit.iterations)
    return replace(trial, status=status, runaways=diverging_parameters(fit), checked=True)


def _with_check(search: Search, group: list[Trial], checked: Trial) -> Search:
    """Where the first of a group has no maximum, neither have those that ended as high."""
    failing = {each.number for each in group if not each.checked} if checked.status == SEPARATION else set()
    trials = [replace(each, status=SEPARATION) if each.number in failing else each for each in search.trials]
    return replace(search, trials=[checked if each.number == checked.number else each for each in trials])


def _reported(search: Search) -> Trial:
    """The best maximum, unless the default start itself diverges above it: that says more about the model."""
    first = search.trials[0]
    if not search.optima:
        return search.grouped(search.trials)[0][0]
    best = search.optima[0][0]
    return first if first.status == SEPARATION and loglik_of(first) > loglik_of(best) - search.margin else best
