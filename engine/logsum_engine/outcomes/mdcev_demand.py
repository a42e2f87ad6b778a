"""The quantities that maximise an MDCEV utility within a budget, for given errors.

As in Pinjari and Bhat (2011), all follows from the marginal utility of the budget, lambda. A good is consumed where
its baseline utility per unit of price, psi / p, exceeds lambda, and then

    x = gamma * ((psi / p / lambda) ** (1 / (1 - alpha)) - 1),  or for the outside good without gamma and the - 1.
"""

from typing import NamedTuple

import numpy as np

_MOST_STEPS = 100  # equal alphas take at most one for each good, and unequal ones a few more
_TOLERANCE = 1e-11  # of the budget: some digits above the rounding of the sum over goods


class Consumers(NamedTuple):
    """The first four are [good, ...], and all broadcast with each other. The outside good has a gamma of 1."""

    utility: np.ndarray  # log psi, and -inf for a good that is unavailable
    price: np.ndarray
    gamma: np.ndarray
    alpha: np.ndarray
    budget: np.ndarray


class Demand:
    def __init__(self, consumers: Consumers, outside: int | None) -> None:
        self._consumers, self._outside = consumers, outside
        self._power = 1 / (1 - consumers.alpha)
        self._appeal = consumers.utility - np.log(consumers.price)
        self._solve()

    def _solve(self) -> None:
        """Spending is convex in lambda ** -min(power), so Newton's steps come down to the budget without passing it.

        With equal alphas a step is Pinjari and Bhat's closed form for the goods then consumed.
        """
        _, price, gamma, _, budget = self._consumers
        room = budget / (price * gamma)
        most = np.log1p(room)
        if self._outside is not None:
            most[self._outside] = np.log(room[self._outside])
        least_power = self._power.min(axis=0)
        self._set((self._appeal - most / self._power).max(axis=0))  # where one good alone takes the whole budget
        for _ in range(_MOST_STEPS):
            excess = (price * self.quantities).sum(axis=0) - budget
            if not (np.abs(excess) > _TOLERANCE * budget).any():
                break
            slope = (price * self._responses).sum(axis=0) / least_power
            self._set(self._log_lambda - np.log1p(-excess / slope) / least_power)

    def _set(self, log_lambda: np.ndarray) -> None:
        gamma, exponent = self._consumers.gamma, self._power * (self._appeal - log_lambda)
        self._log_lambda, self.quantities = log_lambda, gamma * np.expm1(np.maximum(exponent, 0))
        translated = (self.quantities + gamma) * (exponent > 0)
        if self._outside is not None:
            self.quantities[self._outside] = translated[self._outside] = np.exp(exponent[self._outside])
        self._responses = translated * self._power  # of each quantity, to a fall in log lambda

    def slopes(self, moves: Consumers) -> np.ndarray:
        """The derivatives of the quantities, given those of the consumers' values."""
        _, price, gamma, _, _ = self._consumers
        surplus = np.where(self._responses > 0, self._appeal - self._log_lambda, 0)
        direct = self._responses * (moves.utility - moves.price / price + surplus * self._power * moves.alpha)
        direct += self.quantities * moves.gamma / gamma
        excess = (price * direct + moves.price * self.quantities).sum(axis=0) - moves.budget
        return direct - self._responses * excess / (price * self._responses).sum(axis=0)
