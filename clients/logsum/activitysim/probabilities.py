"""The simulator's probabilities at given coefficients.

They are worked out here, and not by the engine, so that they also check the converted model against the bundle.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from logsum.activitysim.choices import ALTERNATIVE, CHOICE, Choices, Term
from logsum.activitysim.coefficients import Values


@dataclass(frozen=True)
class Prediction:
    loglik: float
    probabilities: np.ndarray  # [alternative, chooser]


def predict(choices: Choices, values: Values) -> Prediction:
    with np.errstate(all="ignore"):
        sums = _Sums(choices, values)
        utility = _utilities(choices, sums)
        if choices.root:
            utility /= sums.factor(choices.root)
        logs = _log_probabilities(choices, utility, sums)
    return Prediction(float(logs[observed(choices)].sum()), np.exp(logs))


def observed(choices: Choices) -> tuple[np.ndarray, np.ndarray]:
    """The chosen alternatives, and their choosers."""
    table = choices.table
    if not choices.is_long:
        return table[CHOICE].to_numpy(), np.arange(len(table))
    return table[ALTERNATIVE].to_numpy()[table[CHOICE]], choices.case_of_row[table[CHOICE]]


class _Sums:
    """Gives a value for each row of the table."""

    def __init__(self, choices: Choices, values: Values) -> None:
        self._choices, self._values = choices, values
        self._operands: dict[str, np.ndarray] = {}
        self._segments: dict[str, tuple[list[str], np.ndarray]] = {}

    def of(self, terms: Iterable[Term]) -> np.ndarray:
        total = np.zeros(len(self._choices.table))
        for term in terms:
            product = self.factor(term)
            for name in term.operands:
                product = product * self.operand(name)
            total += product
        return total

    def factor(self, term: Term) -> float | np.ndarray:
        if term.by not in self._segments:
            self._segments[term.by] = self._choices.segments(term.by), self._choices.table[term.by].array.codes
        segments, codes = self._segments[term.by]
        factors = [term.formulas[each].value(self._values) if each in term.formulas else 0.0 for each in segments]
        return factors[0] if len(set(factors)) == 1 else np.array(factors)[codes]

    def operand(self, name: str) -> np.ndarray:
        if name not in self._operands:
            if (variable := self._choices.variables.get(name)) is None:
                self._operands[name] = self._choices.table[name].to_numpy()
            else:
                total = self.of(variable.terms)
                self._operands[name] = np.log1p(total) if variable.is_size else total
        return self._operands[name]


def _utilities(choices: Choices, sums: _Sums) -> np.ndarray:
    """[alternative, chooser], with minus infinity for what is unavailable."""
    names = choices.alternatives
    if choices.is_long:
        utility = np.full((len(names), choices.case_of_row.max() + 1), -np.inf)
        (terms,) = choices.utilities.values()
        utility[choices.table[ALTERNATIVE].to_numpy(), choices.case_of_row] = sums.of(terms)
        return utility
    utility = np.array([sums.of(choices.utilities[name,]) for name in names])
    for row, name in zip(utility, names, strict=True):
        for flag in choices.available[name]:
            row[~sums.operand(flag)] = -np.inf
    return utility


def _log_probabilities(choices: Choices, utility: np.ndarray, sums: _Sums) -> np.ndarray:
    if not choices.nests:
        return utility - _log_sum(utility)
    inclusive = dict(zip(choices.alternatives, utility, strict=True))
    logs: dict[str, np.ndarray] = {}
    for nest in choices.nests:
        scale = sums.factor(nest.scale)
        scaled = np.array([inclusive.pop(each) for each in nest.members]) / scale
        inclusive[nest.name] = scale * (total := _log_sum(scaled))
        logs |= dict(zip(nest.members, np.where(np.isneginf(scaled), -np.inf, scaled - total), strict=True))
    top = np.array(list(inclusive.values()))
    logs |= dict(zip(inclusive, top - _log_sum(top), strict=True))
    for nest in reversed(choices.nests):
        logs |= {each: logs[each] + logs[nest.name] for each in nest.members}
    return np.array([logs[each] for each in choices.alternatives])


def _log_sum(utility: np.ndarray) -> np.ndarray:
    top = np.nan_to_num(utility.max(axis=0), neginf=0)
    return top + np.log(np.exp(utility - top).sum(axis=0))
