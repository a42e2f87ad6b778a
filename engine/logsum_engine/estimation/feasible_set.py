"""The parameter values that bounds and linear constraints allow, and the best step within them."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.core.notices import listing
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model

_ROUNDING = 1e-12  # relative: what a sum of many terms can miss a limit by
# A quadratic model says little about a longer move of these, whose whole range is only 1 or 2.
_LONGEST_STEP = {Role.LAMBDA: 0.3, Role.ALLOCATION: 0.3, Role.CORRELATION: 0.3}


@dataclass(frozen=True)
class FeasibleSet:
    """`lower <= x <= upper` and `rows @ x <= limits`. A 1e-300 in a divisor only keeps 0 / 0 away."""

    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray
    limits: np.ndarray
    step_limits: np.ndarray  # the longest step of each parameter

    @classmethod
    def of(cls, model: Model) -> "FeasibleSet":
        names, parameters = model.parameter_names, model.parameters
        rows = [[each.coefficients.get(name, 0.0) for name in names] for each in model.constraints]
        return cls(
            lower=np.array([each.lower for each in parameters]),
            upper=np.array([each.upper for each in parameters]),
            rows=np.array(rows).reshape(len(rows), len(names)),
            limits=np.array([each.limit for each in model.constraints]),
            step_limits=np.array([_LONGEST_STEP.get(each.role, np.inf) for each in parameters]),
        )

    @property
    def equalities(self) -> np.ndarray:
        """Marks the constraints whose opposite holds too, which is how an equality is stored."""
        sides = np.column_stack([self.rows, self.limits]) + 0.0  # which turns -0.0 into 0.0
        known = {side.tobytes() for side in sides}
        return np.array([(0.0 - side).tobytes() in known for side in sides], bool)

    @property
    def dimension(self) -> int:
        """The number of parameters, less those that are fixed or tied by equalities."""
        free = self.lower < self.upper
        equalities = self.rows[self.equalities][:, free]
        return int(free.sum()) - (int(np.linalg.matrix_rank(equalities)) if equalities.size else 0)

    def fixing(self, held: np.ndarray, point: np.ndarray) -> "FeasibleSet":
        return replace(self, lower=np.where(held, point, self.lower), upper=np.where(held, point, self.upper))

    def _slack(self, point: np.ndarray) -> np.ndarray:
        """Of each constraint, relative to the size of its terms."""
        return (self.limits - self.rows @ point) / (np.abs(self.rows) @ np.abs(point) + np.abs(self.limits) + 1e-300)

    def violated(self, point: np.ndarray) -> np.ndarray:
        return self._slack(point) < -_ROUNDING

    def active(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which parameters are on a bound or fixed, and which constraints hold as equalities."""
        # Looser than `violated`, since steps along a constraint gather rounding.
        return (point <= self.lower) | (point >= self.upper), self._slack(point) <= 1e3 * _ROUNDING

    def nearest(self, point: np.ndarray) -> np.ndarray:
        """A close allowed point. It violates a constraint only if none is allowed."""
        point = self._projected(point)
        if self.violated(point).any() and (inside := self._any_point_near(point)) is not None:
            return self._projected(inside)
        return point

    def _projected(self, point: np.ndarray) -> np.ndarray:
        """By alternating projections, which are quick but stall in a narrow wedge."""
        point = np.clip(point, self.lower, self.upper)
        for _ in range(100):  # a few rounds usually do, and `nearest` has a fallback
            violated = np.flatnonzero(self.violated(point))
            if not violated.size:
                break
            for row, limit in zip(self.rows[violated], self.limits[violated], strict=True):
                movable = row * np.where(row > 0, point > self.lower, point < self.upper)
                if movable.any():
                    point = self.moved(point, -movable * max(row @ point - limit, 0) / (movable @ movable))
        return point

    def _any_point_near(self, point: np.ndarray) -> np.ndarray | None:
        from scipy.optimize import linprog  # slow to import, and seldom needed

        # The move is the difference of two vectors that are not negative.
        room = [(0, each) for each in (*(self.upper - point), *(point - self.lower))]
        found = linprog(
            np.ones(len(room)), np.hstack([self.rows, -self.rows]), self.limits - self.rows @ point, bounds=room
        )
        return self.moved(point, np.subtract(*found.x.reshape(2, -1))) if found.success else None

    def longest_step(self, point: np.ndarray, direction: np.ndarray) -> float:
        """The largest multiple of the direction that stays inside."""
        rates = self.rows @ direction
        rates[rates <= 1e-10 * (np.abs(self.rows) @ np.abs(direction))] = 0  # parallel, but for rounding
        with np.errstate(all="ignore"):
            room = np.where(direction > 0, self.upper - point, self.lower - point) / direction
            slack = np.maximum(self.limits - self.rows @ point, 0) / rates
        return float(min(room[direction != 0].min(initial=np.inf), slack[rates > 0].min(initial=np.inf)))

    def moved(self, point: np.ndarray, step: np.ndarray) -> np.ndarray:
        """`point + step`, exactly on any bound that it reaches, and exactly 0 where the two cancel."""
        moved, margin = point + step, _ROUNDING * np.abs(step)
        moved[np.abs(moved) < margin] = 0
        return np.where(
            moved <= self.lower + margin, self.lower, np.where(moved >= self.upper - margin, self.upper, moved)
        )

    def towards(self, point: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Takes as much of the step as stays inside."""
        return self.moved(point, step * min(self.longest_step(point, step), 1.0))

    def free_directions(self, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Orthonormal columns, in units of `1 / scale`, along which all that is active stays so."""
        on_bound, binding = self.active(point)
        free = np.eye(len(point))[:, ~on_bound]
        rows = (self.rows[binding] / scale)[:, ~on_bound]
        rows = rows[rows.any(axis=1)]
        if not rows.size:
            return free
        _, values, vectors = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        return free @ vectors[int((values > 1e-10).sum()) :].T  # the rank of unit rows, beyond rounding

    def step(self, point: np.ndarray, gradient: np.ndarray, curvature: np.ndarray) -> np.ndarray:
        """Maximises `gradient @ p - p @ curvature @ p / 2` from an allowed point, by a primal active-set method."""
        scale = np.sqrt(curvature.diagonal())
        low = np.maximum(self.lower - point, -self.step_limits) * scale
        high = np.minimum(self.upper - point, self.step_limits) * scale
        scaled = curvature / scale / scale[:, None]
        with contextlib.suppress(np.linalg.LinAlgError):
            if (free := low < high).all():
                newton = np.linalg.solve(scaled, gradient / scale)
            else:
                newton = np.zeros(len(point))
                newton[free] = np.linalg.solve(scaled[free][:, free], (gradient / scale)[free])
            inside = ((low < newton) & (newton < high))[free].all()
            if inside and (self.rows @ (point + newton / scale) < self.limits).all():
                return newton / scale
        rows = self.rows / scale
        norms = np.linalg.norm(rows, axis=1) + 1e-300
        slack = np.maximum(self.limits - self.rows @ point, 0) / norms
        return _solve_quadratic(scaled, gradient / scale, low, high, rows / norms[:, None], slack) / scale


def allowed_start(model: Model, feasible: FeasibleSet, point: np.ndarray) -> np.ndarray:
    point = feasible.nearest(point)
    if (violated := feasible.violated(point)).any():
        texts = listing(dict.fromkeys(f"`{model.constraints[index].text}`" for index in np.flatnonzero(violated)))
        (model.spec.constraints[0].place if model.spec.constraints else model.spec.place).refuse(
            f"no values satisfy {texts} together with the other constraints, bounds and fixed values. Relax one.",
            "infeasible",
        )
    return point


def _solve_quadratic(
    curvature: np.ndarray, gradient: np.ndarray, low: np.ndarray, high: np.ndarray, rows: np.ndarray, slack: np.ndarray
) -> np.ndarray:
    count = len(gradient)
    step, fixed = np.zeros(count), low == high
    # -1 or 1 where the step is held at its low or high end. A constraint joins only by blocking a move, which keeps
    # the working set independent even at a corner such as rho_p = rho_b = 1.
    side = np.where(fixed | ((low == 0) & (gradient < 0)), -1, np.where((high == 0) & (gradient > 0), 1, 0))
    working: list[int] = []
    for _ in range(10 + 3 * (count + len(rows))):  # against cycling: a limit seldom joins or leaves more than once
        free = np.flatnonzero(side == 0)
        system, target = curvature[free][:, free], (gradient - curvature @ step)[free]
        if working:
            held = rows[working][:, free]
            system = np.block([[system, held.T], [held, np.zeros((len(working), len(working)))]])
            target = np.concatenate([target, np.zeros(len(working))])
        try:
            solution = np.linalg.solve(system, target)
        except np.linalg.LinAlgError:
            solution = np.linalg.lstsq(system, target)[0]
        move, multipliers = np.zeros(count), solution[len(free) :]
        move[free] = solution[: len(free)]
        # The rounding of the solve, which must not count as a move into a limit.
        noise = 1e-13 * max(np.abs(move).max(initial=0), np.abs(target).max(initial=0))
        rates = np.concatenate([np.abs(move), rows @ move])
        rates[[count + index for index in working]] = 0
        room = np.concatenate([np.where(move > 0, high - step, step - low), slack - rows @ step])
        blocking = np.flatnonzero((rates > noise) & (room < rates))
        if blocking.size:
            fractions = np.maximum(room[blocking], 0) / rates[blocking]
            first = int(blocking[fractions.argmin()])
            step += fractions.min() * move
            if first < count:
                side[first] = np.sign(move[first])
                step[first] = high[first] if move[first] > 0 else low[first]
            else:
                working.append(first - count)
            continue
        step += move
        bound_multipliers = side * (gradient - curvature @ step - multipliers @ rows[working]) * ~fixed
        all_multipliers = np.concatenate([bound_multipliers, multipliers])
        if all_multipliers.min(initial=0) >= -1e-11:  # no limit is released for a sign that rounding gave
            break
        if (weakest := int(all_multipliers.argmin())) < count:
            side[weakest] = 0
        else:
            del working[weakest - count]
    # Rounding must not lift a parameter off a constraint whose terms are all 0.
    step[np.abs(step) < 1e-13 * np.abs([step, gradient]).max(initial=0)] = 0
    return np.clip(step, low, high)
