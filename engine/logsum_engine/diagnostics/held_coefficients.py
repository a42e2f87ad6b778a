"""Chooses the fewest plain coefficients to hold, so that no flat or separating direction is left among the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from logsum_engine.core.fit_record import HoldCause
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import listing
from logsum_engine.diagnostics.recession import RecessionCone, subspace
from logsum_engine.diagnostics.uses import ParameterUses
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.optimiser import reference_information
from logsum_engine.likelihood.objective import Objective
from logsum_engine.model.model import Model

_NO_SHARE = 1e-6  # of a parameter in the flat directions. A smaller one is rounding.
_PARTNER = 1e-3  # of a direction's largest part. A parameter with less is not worth naming.


@dataclass(frozen=True)
class Hold:
    value: float
    cause: HoldCause
    reason: str
    partners: tuple[str, ...] = ()  # the parameters that it would move with

    def to_record(self) -> dict[str, Any]:
        return {"value": self.value, "cause": self.cause, "reason": self.reason, "with": list(self.partners)}

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Hold":
        return cls(stored["value"], stored["cause"], stored["reason"], tuple(stored["with"]))


def coefficients_to_hold(objective: Objective, fit: Fit, starts: np.ndarray, monitor: Monitor) -> dict[str, Hold]:
    """A fit runs out along every such direction, so all lie among those that are flat at its end.

    None of these holds could be released, and no other could replace two of them. The fewest of all is a hitting set,
    which has no quick solution. Among equals the later parameter is held.
    """
    model, flat = objective.model, fit.curvature.flat
    involved = np.linalg.norm(flat, axis=1) > _NO_SHARE
    plain = _plain(model, involved)
    if not (flat := subspace(flat, ~plain)).size:
        return {}
    cone, holds = RecessionCone(objective, starts, fit.curvature.scale, monitor), dict[int, Hold]()
    # The starts may have a scale or an allocation of 0, which hides every effect.
    idle = (reference_information(objective, starts) == 0) & (reference_information(objective, fit.point) == 0)
    for position in np.flatnonzero(np.linalg.norm(flat, axis=1) > 1 - _NO_SHARE).tolist():
        if signs := [1, -1] if idle[position] else cone.signs_alone(position):
            holds[position] = _alone(float(starts[position]), signs, bool(idle[position]))
    alone = np.isin(np.arange(len(starts)), list(holds))
    for position, directions in _Combinations(cone, subspace(flat, alone)).fewest().items():
        holds[position] = _together(model, position, float(starts[position]), directions)
    return {model.parameter_names[position]: hold for position, hold in holds.items()}


def _plain(model: Model, among: np.ndarray) -> np.ndarray:
    """Marks coefficients without limits. One of a latent class can run off although some people lose by it."""
    feasible, uses = FeasibleSet.of(model), ParameterUses(model)
    plain = among & np.isinf(feasible.lower) & np.isinf(feasible.upper) & ~feasible.rows.any(axis=0)
    for position in np.flatnonzero(plain):
        name = model.parameter_names[position]
        plain[position] = name not in uses.by_class and uses.is_linear(name)
    return plain


class _Combinations:
    def __init__(self, cone: RecessionCone, flat: np.ndarray) -> None:
        self._cone, self._flat = cone, flat
        self._involved = np.flatnonzero(np.linalg.norm(flat, axis=1) > _NO_SHARE).tolist()

    def fewest(self) -> dict[int, list[np.ndarray]]:
        """Each coefficient to hold, with the directions that its release would open: two opposite ones if flat."""
        held = self._after_releases(set(self._involved), self._involved)
        while True:
            opened = {position: self._opened(held, position, both=True) for position in sorted(held)}
            # A coefficient can replace others only if it has a part in their directions.
            for other in (each for each in reversed(self._involved) if each not in held):
                shared = [each for each, found in opened.items() if found and found[0][other]]
                if len(shared) > 1 and len(fewer := self._after_releases(held | {other}, shared)) < len(held):
                    held = self._after_releases(fewer, sorted(fewer))
                    break
            else:
                return {position: found for position, found in opened.items() if found}

    def _after_releases(self, held: set[int], order: list[int]) -> set[int]:
        for position in order:
            if not self._opened(held, position):
                held = held - {position}
        return held

    def _opened(self, held: set[int], position: int, both: bool = False) -> list[np.ndarray]:
        still = np.zeros(len(self._flat), bool)
        still[list(held - {position})] = True
        space, found = subspace(self._flat, still), []
        for sign in (1, -1):
            if (direction := self._cone.direction(space, position, sign)) is not None:
                found.append(direction)
            if found and not both:
                break
        return found


def _alone(value: float, signs: list[int], idle: bool) -> Hold:
    if idle:
        return Hold(value, "no_effect", "its term is 0 or its alternative unavailable in every case that counts")
    if len(signs) == 2:
        return Hold(value, "no_effect", "its term adds the same to every available alternative, so it cancels")
    reason = f"its term always favours what was observed as it runs off to {'+' if signs[0] > 0 else '-'}infinity"
    return Hold(value, "separated", reason)


def _together(model: Model, position: int, value: float, directions: list[np.ndarray]) -> Hold:
    sizes = np.abs(directions[0])
    others = [at for at in np.flatnonzero(sizes > _PARTNER * sizes.max()) if at != position]
    names = tuple(model.parameter_names[at] for at in others)
    if not names:
        return _alone(value, [int(np.sign(each[position])) for each in directions], idle=False)
    if len(directions) == 2:
        return Hold(value, "collinear", f"its term is collinear with {listing(names, 4)}", names)
    end = "+" if directions[0][position] > 0 else "-"
    reason = f"together with {listing(names, 4)} it predicts some observations perfectly, as it runs to {end}infinity"
    return Hold(value, "separated", reason, names)
