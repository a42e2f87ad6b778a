"""The distribution of each random term, and the share of each latent class, over the people of the sample."""

import math
from typing import Any

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.data.needs import data_parts
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.graph import Node, leaf, leaves, number, substitute
from logsum_engine.inference.summaries.compound_terms import compound_moments
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.distributions import BOUNDED
from logsum_engine.model.model import Model, RandomTerm

Moments = tuple[np.ndarray, np.ndarray, np.ndarray]  # mean, variance and share of positive values


def mixture_sections(objective: Objective, point: np.ndarray) -> dict[str, Any]:
    model = objective.model
    if data_parts(_expressions(model)):
        parts = objective.partitions.map(_partition_sums, point)
    else:
        parts = [_sums(model, point, {}, np.ones(1))]
    classes, terms = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    sections: dict[str, Any] = {}
    if model.random:
        sections["random_terms"] = {
            term.name: _described(term, sums) for term, sums in zip(model.random, terms, strict=True)
        }
    if model.membership:
        sections["class_shares"] = dict(zip(model.classes, (classes / classes.sum()).tolist(), strict=True))
    return sections


def _described(term: RandomTerm, sums: np.ndarray) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        mean, square, variance, share = sums[1:] / sums[0]
        between = square - mean**2  # below 1e-14 of the square, this is rounding
        figures = mean, np.sqrt(variance + between * (between > 1e-14 * square)), np.minimum(share, 1.0)
    named = zip(("mean", "sd", "share_positive"), map(float, figures), strict=True)
    return {"distribution": term.distribution} | {key: each if math.isfinite(each) else None for key, each in named}


def _expressions(model: Model) -> list[Node]:
    return [*(term.value for term in model.random), *model.membership]


def _partition_sums(partition: Partition, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cases = partition.prepare().cases
    covariates = {part: cases.rows.numbers(part) for part in data_parts(_expressions(cases.model))}
    return _sums(cases.model, point, covariates, _row_weights(cases))


def _row_weights(cases: Cases) -> np.ndarray:
    """A person counts once, however many choices and rows they have."""
    owner = (cases.people or cases.ids).codes[cases.case_of_row]
    return cases.weights[cases.case_of_row] / np.bincount(owner)[owner]


def _sums(
    model: Model, point: np.ndarray, covariates: dict[Node, np.ndarray], weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each class's weight; and for each term its weight, and the weighted mean, mean squared, variance and share."""
    rows = _Rows(model, point, covariates, len(weights))
    count = max(len(model.membership), 1)
    utilities = [rows.value(node, index) for index, node in enumerate(model.membership)] or [np.zeros(len(weights))]
    masses = np.exp(utilities - np.max(utilities, axis=0))
    masses *= weights / masses.sum(axis=0)
    terms = np.zeros((len(model.random), 5))
    with np.errstate(all="ignore"):
        for position, term in enumerate(model.random):
            # A covariate may be blank where no available alternative needs it.
            known = np.all([np.isfinite(covariates[part]) for part in data_parts([term.value])], axis=0)
            for index in range(count):
                mean, variance, share = _closed_form(rows, position, index) or _integrated(rows, term, index)
                figures = np.array([np.ones(len(mean)), mean, mean**2, variance, share])
                terms[position] += np.where(known & (masses[index] > 0), figures * masses[index], 0).sum(axis=1)
    return masses.sum(axis=1), terms


class _Rows:
    """Evaluates expressions of parameters, covariates and draws within one class."""

    def __init__(self, model: Model, point: np.ndarray, covariates: dict[Node, np.ndarray], count: int) -> None:
        self.model, self.count = model, count
        self._values: dict[str, Any] = dict(zip(model.parameter_names, point, strict=True))
        self._point, self._covariates = point, covariates

    def distinct(self, parts: list[Node]) -> tuple["_Rows", np.ndarray]:
        """The rows that differ in these covariates, and each row's position among them."""
        if not parts:
            return _Rows(self.model, self._point, {}, 1), np.zeros(self.count, np.intp)
        table = np.column_stack([self._covariates[each] for each in parts])
        values, position = np.unique(np.where(np.isfinite(table), table, 0), axis=0, return_inverse=True)
        return _Rows(self.model, self._point, dict(zip(parts, values.T, strict=True)), len(values)), position.ravel()

    def value(self, node: Node, class_: int) -> np.ndarray:
        return self.at_draws(node, class_, slice(None), {})[:, 0]

    def at_draws(self, node: Node, class_: int, rows: slice, draws: dict[Node, np.ndarray]) -> np.ndarray:
        """[row, draw]"""
        given = {part: values[rows, None] for part, values in self._covariates.items()} | draws
        named = {each: leaf("parameter", f" {position}") for position, each in enumerate(given)}
        named |= {leaf("class", index): number(index == class_) for index in range(len(self.model.membership))}
        value = value_of(substitute(node, named), self._values | {named[each].value: given[each] for each in given})
        return value + np.zeros((len(range(self.count)[rows]), 1))


def _closed_form(rows: _Rows, position: int, class_: int) -> Moments | None:
    from scipy.special import ndtr  # slow to import, and latent classes do without

    model = rows.model
    term, spec = model.random[position], model.spec.random[model.random[position].name]
    bounded_loading = any(model.spec.random[name].distribution in BOUNDED for name in spec.loadings)
    if leaves([term.mean, term.deviation, *term.loadings], "draw") or bounded_loading:
        return None
    if term.distribution in BOUNDED and term.loadings:
        return None
    centre = rows.value(term.mean, class_)
    width = np.sqrt(sum(rows.value(each, class_) ** 2 for each in (term.deviation, *term.loadings)))
    ratio = np.where(width > 0, centre / width, np.where(centre > 0, np.inf, -np.inf))
    if term.distribution == "uniform":
        return centre, width**2 / 3, np.clip((1 + ratio) / 2, 0, 1)
    if term.distribution == "triangular":
        tail = (1 - np.minimum(np.abs(ratio), 1)) ** 2 / 2
        return centre, width**2 / 6, np.where(ratio > 0, 1 - tail, tail)
    if term.distribution == "lognormal":
        mean = np.exp(centre + width**2 / 2)
        return spec.sign * mean, mean**2 * np.expm1(width**2), np.full(len(mean), float(spec.sign > 0))
    above = ndtr(ratio)
    if term.distribution == "normal":
        return centre, width**2, above
    density = np.exp(-(ratio**2) / 2) / math.sqrt(2 * math.pi)
    mean = centre * above + width * density
    variance = np.maximum(width**2 * above + mean * (centre - mean), 0)
    return spec.sign * mean, variance, above * (spec.sign > 0)


def _integrated(rows: _Rows, term: RandomTerm, class_: int) -> Moments:
    """Once for each distinct row of the term's covariates."""
    distinct, position = rows.distinct(data_parts([term.value]))

    def evaluate(node: Node, some: slice, draws: dict[Node, np.ndarray]) -> np.ndarray:
        return distinct.at_draws(node, class_, some, draws)

    mean, variance, share = compound_moments(rows.model, term.value, distinct.count, evaluate)[:, position]
    return mean, variance, share
