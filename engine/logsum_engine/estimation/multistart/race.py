"""Takes a start near its optimum as cheaply as can be: on few draws or part of the sample, and with no Hessian."""

from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.multistart.points import Box
from logsum_engine.estimation.multistart.proposals import Proposal
from logsum_engine.estimation.multistart.trials import (
    CONVERGED,
    NOT_CONVERGED,
    Trial,
    computable_start,
    unless_numerical_failure,
)
from logsum_engine.estimation.optimality import search_ridges
from logsum_engine.estimation.optimiser import OptimiserState, optimise
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant
from logsum_engine.likelihood.subsample import subsampled

# As shares of the margin within which log-likelihoods are one optimum:
_NEAR = 0.04  # twice the gain still expected where a run stops
_SAME = 0.4  # two runs to one optimum end closer than this
_LARGEST_MARGIN = 0.5  # however noisy the draws: runs that stopped further off could not be ranked
_MOST_RUNS = 4  # a start that needs more is creeping along a ridge, and would take the time of many others
_ADAPTED = 1.0  # twice the gain that may remain when held parameters are let go: one standard error

_Warm = tuple[np.ndarray, np.ndarray] | None  # as `optimise` takes it


class Racer:
    """Optimises a rough log-likelihood first, under few draws or on part of the sample, where either saves time."""

    def __init__(self, objective: Objective, centre: np.ndarray, margin: float, warm: _Warm = None) -> None:
        """`warm` is the curvature at the first optimum, which most starts that leave the rough stage are close to."""
        self._warm = warm
        (part, share), margin = subsampled(objective), min(margin, _LARGEST_MARGIN)
        self._centre, self._part = centre, part if share < 1 else None
        self._exact = _Likelihood("exact", objective, Variant.FULL, margin)
        saves_time = share < 1 or objective.model.random
        self._rough = _Likelihood("rough", part, Variant.FEW_DRAWS, margin / share) if saves_time else None

    @cached_property
    def _box(self) -> Box | None:
        """It costs a pass over the data, and most starts end before they need it."""
        return None if self._part is None else Box(self._part, self._centre)

    def with_rough_loglik(self, trial: Trial, monitor: Monitor) -> Trial:
        """By it, later starts can tell cheaply that they are on their way to the same optimum."""
        if (rough := self._rough) is None:
            return trial
        state = unless_numerical_failure(lambda: rough.optimum(np.array(trial.point), [], monitor))
        return replace(trial, rough_loglik=None if state is None else state.loglik)

    def race(self, proposal: Proposal, known: list[Trial], monitor: Monitor) -> Trial:
        """A start that reaches the rough optimum of one of the `known` would end as that did, so it stops there."""
        rough, exact = None if proposal.exact else self._rough, self._exact
        first = rough or exact
        start = computable_start(first.objective, np.array(proposal.start), self._centre, first.variant)
        failed = Trial(proposal.number, start.tolist())

        def raced() -> Trial:
            point, trial = first.adapted(start, proposal.held, monitor) if proposal.held else start, failed
            if rough is not None:
                state = rough.optimum(point, [each.rough_loglik for each in known], monitor)
                point, trial = state.point, replace(trial, rough_loglik=state.loglik, iterations=state.iterations)
                if other := next((each for each in known if rough.is_same(state.loglik, each.rough_loglik)), None):
                    return replace(trial, status=other.status, loglik=other.loglik, point=other.point)
                if self._box is not None:  # part of a sample may fail to hold a parameter that the whole holds
                    point = self._box.pulled_in(point)
            state = exact.optimum(
                point, [each.loglik for each in known], monitor, None if rough is None else self._warm
            )
            status = CONVERGED if state.ended else NOT_CONVERGED
            iterations = trial.iterations + state.iterations
            return replace(trial, status=status, loglik=state.loglik, point=state.point.tolist(), iterations=iterations)

        return unless_numerical_failure(raced) or failed


class _Likelihood:
    """The exact log-likelihood, or the rough one."""

    def __init__(self, name: str, objective: Objective, variant: Variant, margin: float) -> None:
        self._name, self.objective, self.variant, self._margin = name, objective, variant, margin
        self._feasible = FeasibleSet.of(objective.model)
        self._run_length = 40 + len(objective.model.parameters) // 2  # iterations, after which progress is judged

    def is_same(self, loglik: float, other: float | None) -> bool:
        return other is not None and abs(loglik - other) < _SAME * self._margin

    def adapted(self, start: np.ndarray, held: list[int], monitor: Monitor) -> np.ndarray:
        feasible = self._feasible.fixing(np.isin(np.arange(len(start)), held), start)
        return self._optimise(feasible, start, monitor, "held", _ADAPTED, 30).point

    def optimum(
        self, start: np.ndarray, known: list[float | None], monitor: Monitor, warm: _Warm = None
    ) -> OptimiserState:
        """BFGS keeps curvature from far off, which can stop it early. So a new optimum must survive a fresh start.

        A start that is still moving, but too slowly to catch up with the best of the `known`, is given up.
        """
        iterations, before, near = 0, None, _NEAR * self._margin
        best = max((each for each in known if each is not None), default=-np.inf)
        for turn in count():
            state = self._optimise(
                self._feasible, start, monitor, str(turn), near, self._run_length, None if turn else warm
            )
            iterations, moving = iterations + state.iterations + 1, state.iterations >= self._run_length
            if not moving and any(self.is_same(state.loglik, each) for each in (before, *known)):
                return replace(state, iterations=iterations)
            last_gain = np.inf if before is None else state.loglik - before
            is_hopeless = state.loglik + _MOST_RUNS * last_gain < best - self._margin
            if is_hopeless or iterations >= _MOST_RUNS * self._run_length:
                break
            across = search_ridges(self.objective, state.point, state.loglik, self.variant).higher
            start, before = (state.point, state.loglik) if across is None else (across, None)
        return replace(state, iterations=iterations, ended=not moving)

    def _optimise(
        self,
        feasible: FeasibleSet,
        start: np.ndarray,
        monitor: Monitor,
        key: str,
        gain: float,
        most: int,
        warm: _Warm = None,
    ) -> OptimiserState:
        objective, key = self.objective, f"{self._name}/{key}"
        return optimise(
            objective,
            feasible,
            start,
            monitor,
            key=key,
            tolerance=gain,
            most_iterations=most,
            variant=self.variant,
            warm=warm,
        )
