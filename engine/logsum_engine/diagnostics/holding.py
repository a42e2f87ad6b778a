"""Holds at their starts the parameters that the data cannot settle, and fits the rest.

Plain coefficients are settled exactly, by `held_coefficients`. Any other parameter is held if a fit cannot settle it,
and released again if a fit without that hold can.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from logsum_engine.core.monitor import Monitor, PartMonitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.after_fit import identification
from logsum_engine.diagnostics.causes import cause_in
from logsum_engine.diagnostics.collinearity import collinearity_notices
from logsum_engine.diagnostics.divergence import runaway_cause
from logsum_engine.diagnostics.flatness import groups_of
from logsum_engine.diagnostics.held_coefficients import Hold, coefficients_to_hold
from logsum_engine.diagnostics.ranges import range_notices
from logsum_engine.diagnostics.uses import ParameterUses
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.first_point import first_point, in_exponents
from logsum_engine.estimation.fit import Fit, maximise
from logsum_engine.estimation.held_model import holding
from logsum_engine.estimation.multistart.trials import try_maximise
from logsum_engine.estimation.optimiser import is_usable
from logsum_engine.estimation.start import staged_start
from logsum_engine.likelihood.objective import Objective
from logsum_engine.loading.parameters import SMALLEST_LAMBDA
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Parameter
from logsum_engine.model.scope import Scope
from logsum_engine.outcomes.ranges import VANISHING_DEVIATION

_MOST_ROUNDS = 12  # of holding and fitting again. One or two do, so this only ends a hopeless model.
_VANISHED = 12.0  # a move of an exponent that leaves a term no effect, but its slope a sign
_UNBOUNDED_EXPONENT = 700.0  # an error beyond the range of exp itself: the term has vanished
_PERFECT_CORRELATION = 0.99  # a bound beyond it only keeps the likelihood computable
_AT_A_LIMIT = {
    VANISHING_DEVIATION: "the outcome is fitted exactly as its deviation runs to 0",
    "lambda_near_zero": "a lambda that depends on it runs to 0",
}
_VANISHING = "it runs off in an exponent, so that one term vanishes beside the others"
_PHRASES = {
    "no_effect": "without effect",
    "collinear": "collinear with others",
    "separated": "separated",
    "runaway": "running away",
    "flat": "flat",
}


@dataclass(frozen=True)
class HeldFit:
    holds: dict[str, Hold]
    fit: Fit  # under them


class Holder:
    """`objective` holds nothing. A sound model costs no fit beyond its own."""

    def __init__(self, objective: Objective, monitor: Monitor) -> None:
        self._objective, self._monitor, self._fits = objective, monitor, 0
        self._latest = dict[str, float](), objective

    def under(self, holds: Mapping[str, Hold]) -> Objective:
        """The latest is kept, with all that its model has worked out about itself."""
        if (values := {name: each.value for name, each in holds.items()}) != self._latest[0]:
            self._latest = values, holding(self._objective, values)
        return self._latest[1]

    def from_default_start(self) -> HeldFit:
        """Holds only what no other start could settle either."""
        objective, monitor, holds = self._objective, self._monitor, dict[str, Hold]()
        fit = maximise(objective, staged_start(objective, monitor), monitor)
        for _ in range(_MOST_ROUNDS):
            if not (more := self._coefficients(holds, fit)):
                break
            holds |= more
            objective, part = self.under(holds), self._part()
            fit = maximise(objective, staged_start(objective, part), part)
        return HeldFit(holds, fit)

    def settled(self, given: HeldFit) -> HeldFit:
        """Goes on from the best fit that was found, and gives it back if more holds would not mend it."""
        current, doubtful = given, list[str]()
        for _ in range(_MOST_ROUNDS):
            if not (more := self._coefficients(current.holds, current.fit)):
                doubtful += (more := self._suspects(current))
            if not more or (refit := self._refit(current.holds | more, current.fit)) is None:
                break
            current = refit
        if current is given or not current.fit.converged:
            return given
        # A lone hold is known to be needed. Those that were first in line to be held are the last to be released.
        for name in reversed(doubtful) if len(current.holds) > len(given.holds) + 1 else ():
            if self._still_runs_away(current, name):
                continue
            released = self._refit({key: each for key, each in current.holds.items() if key != name}, current.fit)
            if released and self._is_sound(released):
                current = released
        return current

    @cached_property
    def _starts(self) -> np.ndarray:
        """A fit sets out from a better value than a start of 0 where it knows one, but a hold keeps what is written."""
        model, point = self._objective.model, first_point(self._objective)
        declared = map(Scope(model.spec, ()).declaration, model.parameter_names)
        zero = [
            bool(its and its.start == each.start == 0) for each, its in zip(model.parameters, declared, strict=True)
        ]
        written = FeasibleSet.of(model).nearest(np.where(zero, 0.0, point))
        return written if (written == point).all() or is_usable(*self._objective.at(written)) else point

    def _part(self) -> Monitor:
        """Only the latest fit keeps a checkpoint, since each holds a matrix. A resumed unit repeats the others."""
        self._monitor.state.pop(f"held/{self._fits}", None)
        self._fits += 1
        return PartMonitor(self._monitor, comparable=False, key=f"held/{self._fits}")

    def _coefficients(self, holds: dict[str, Hold], fit: Fit) -> dict[str, Hold]:
        objective = self.under(holds)
        found = coefficients_to_hold(objective, fit, self._starts, self._monitor) if fit.curvature.flat.size else {}
        # Columns that repeat each other up to rounding have a maximum, but a meaningless one far out.
        for notice in collinearity_notices(objective.model, replace(fit, converged=True)):
            if found.keys().isdisjoint(notice.parameters):
                *others, name = notice.parameters
                reason = f"its term is collinear with {listing(others, 4)} up to rounding"
                start = float(self._starts[objective.model.parameter_names.index(name)])
                found[name] = Hold(start, "collinear", reason, tuple(others))
        return found

    def _refit(self, holds: dict[str, Hold], earlier: Fit) -> HeldFit | None:
        """What the earlier fit settled stays, so that this is the same optimum. The rest may lie on a plateau."""
        objective, part = self.under(holds), self._part()
        feasible, start = FeasibleSet.of(objective.model), earlier.point
        if not (earlier.converged and earlier.curvature.identified.all()):
            default = staged_start(objective, part)
            # Only a mixture's optimum depends much on the start. The others' may have followed a runaway.
            start = np.where(earlier.curvature.identified & objective.model.is_mixture, start, default)
        if not is_usable(*objective.at(start := feasible.nearest(start))):
            start = staged_start(objective, part)
        fit = try_maximise(objective, start, part)
        return None if fit is None else HeldFit(holds, fit)

    def _still_runs_away(self, held: HeldFit, name: str) -> bool:
        """Whether a term with this parameter in its exponent is best left out, which spares a fit."""
        position = self._objective.model.parameter_names.index(name)
        if not (slope := self._objective.exponent_metric[position, position] ** 0.5):
            return False
        step = np.eye(1, len(held.fit.point), position)[0] * np.copysign(_VANISHED / slope, held.fit.gradient[position])
        loglik, gradient = self._objective.at(held.fit.point + step)
        return loglik > held.fit.loglik and gradient @ step > 0

    def _is_sound(self, held: HeldFit) -> bool:
        return held.fit.converged and not held.fit.curvature.flat.size and not self._suspects(held)

    def _suspects(self, held: HeldFit) -> dict[str, Hold]:
        """One parameter for each direction that the fit leaves open."""
        objective = self.under(held.holds)
        model, (fit, notices) = objective.model, identification(objective, held.fit, self._monitor)
        names, limits = model.parameter_names, _at_limits(objective, fit)
        if not (limits or notices or fit.curvature.flat.size):
            return {}
        starts, uses = self._starts, ParameterUses(model)
        # Beside a parameter at its limit, every other may look flat or extreme.
        if limits:
            return {name: Hold(float(starts[names.index(name)]), "runaway", reason) for name, reason in limits.items()}
        if (product := fit.diverging_product) is not None:
            groups = [[*product.outer.positions, *product.inner.positions]]
        else:
            groups = groups_of(fit.curvature.flat, _first_to_hold(uses, starts))
        return {
            names[first]: _explained(uses, notices, float(starts[first]), names[first], [names[at] for at in others])
            for first, *others in groups
            if not model.parameters[first].fixed
        }


def _first_to_hold(uses: ParameterUses, starts: np.ndarray) -> list[int]:
    """A lambda or scale, then the latest. A factor that is held at 0 would take the other factors' effect with it."""

    def rank(position: int) -> tuple[bool, bool, bool, int]:
        name = uses.model.parameter_names[position]
        erases = not starts[position] and not uses.is_linear(name)
        return name not in uses.structure, name in uses.thresholds, erases, -position

    return sorted(range(len(starts)), key=rank)


def _at_limits(objective: Objective, fit: Fit) -> dict[str, str]:
    """Parameters that nothing but the end of their range has stopped, each with the reason."""
    model, found = objective.model, {}
    for parameter, value in zip(model.parameters, fit.point, strict=True):
        if reason := not parameter.fixed and _limit_reached(parameter, value):
            found[parameter.name] = reason
    errors = np.sqrt(np.abs(np.diag(fit.curvature.covariance) * np.diag(objective.exponent_metric)))
    for position in np.flatnonzero(errors > _UNBOUNDED_EXPONENT) if not fit.curvature.flat.size else ():
        found[model.parameter_names[position]] = _VANISHING
    free = [each.name for each in model.parameters if not each.fixed]
    for notice in [] if fit.converged else range_notices(objective, fit.point, fitted=True, stuck=True):
        if notice.code in _AT_A_LIMIT and (names := [name for name in notice.parameters if name in free]):
            found[names[-1]] = _AT_A_LIMIT[notice.code]
    return found


def _limit_reached(parameter: Parameter, value: float) -> str | None:
    """Any other bound is the modeller's own, or a value that makes sense, as a lambda of 1 does."""
    if parameter.role is Role.LAMBDA and value <= SMALLEST_LAMBDA and parameter.lower <= SMALLEST_LAMBDA:
        return "this lambda runs to 0, where the choice within its nest is certain"
    is_bound = value in (parameter.lower, parameter.upper)
    if parameter.role is Role.CORRELATION and is_bound and abs(value) > _PERFECT_CORRELATION:
        return f"this correlation runs to {np.sign(value):+.0f}"
    return None


def _explained(uses: ParameterUses, notices: list[Notice], value: float, name: str, others: list[str]) -> Hold:
    notice = next((each for each in notices if name in each.parameters), None)
    hold = Hold(value, "flat", "the log-likelihood is flat in it", tuple(others))
    together = f"together with {listing(others, 4)} " if others else ""
    is_weight = in_exponents(uses.model)[uses.model.parameter_names.index(name)]
    if is_weight and name not in uses.structure | uses.means and (notice is None or notice.code != "unidentified"):
        return replace(hold, cause="runaway", reason=together + _VANISHING)
    if notice is None or notice.code == "badly_scaled":
        return replace(hold, reason=f"{together}its effect is too small to measure")
    if notice.code == "separation":
        return replace(hold, cause="separated", reason=f"{together}it predicts some observations perfectly")
    if notice.code == "no_finite_maximum":
        return replace(hold, cause="runaway", reason=f"{together}it runs away: {runaway_cause(uses, {name})[0]}")
    return replace(hold, reason=cause_in(notice) or hold.reason)


def held_notice(holds: Mapping[str, Hold]) -> Notice:
    by_cause = {phrase: [name for name in holds if holds[name].cause == cause] for cause, phrase in _PHRASES.items()}
    causes = "; ".join(f"{phrase}: {listing(names, 6)}" for phrase, names in by_cause.items() if names)
    subject = (
        "1 parameter, which is held at its start"
        if len(holds) == 1
        else f"{len(holds):,} parameters, which are held at their starts"
    )
    message = (
        f"The data cannot settle {subject} ({causes}). The other estimates and their errors take the held values as "
        "known. Check that those suit the forecast; `held` gives each one's cause."
    )
    return Notice("held", message, tuple(holds))
