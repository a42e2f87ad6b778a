"""Fits that contradict their data: choices that the model rules out, and a likelihood below that of equal shares."""

import copy
from dataclasses import replace
from functools import cache, partial

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import SHOWN, counted, data_rows
from logsum_engine.diagnostics.offsets import is_penalty, offset_of, scaled_penalties
from logsum_engine.estimation.fit import Fit
from logsum_engine.expressions.graph import ZERO
from logsum_engine.likelihood.objective import Objective, unit_scores
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.equations import Role
from logsum_engine.model.inputs import quantities_in
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import CHOSEN

# Log-probabilities. Sound logits on real surveys give their oddest choice about -27.
_IMPOSSIBLE = -50.0
_PENALISED = -15.0  # enough where an offset is the cause, so that a penalty of -20 counts as one of -999 does
_NULL_SLACK = 2.0  # in log-likelihood: draws or a bound can leave a model without any effect this far below


def worse_than_null(objective: Objective, fit: Fit) -> list[Notice]:
    model, loglik, null = objective.model, fit.loglik / objective.weight_scale, objective.null_loglik
    if not (null - loglik) * objective.weight_scale > _NULL_SLACK or null == np.inf:
        return []
    fixed = tuple(each.name for each in model.parameters if each.fixed and each.start)
    columns = quantities_in([offset_of(model, each) for each in dict.fromkeys(model.indices)])
    suspects = [f"the {what} {listing(some, 6)}" for what, some in (("fixed", fixed), ("terms in", columns)) if some]
    nulls = dict.fromkeys(each.references(objective.summary).null_model for each in outcomes_of(model) if each.indices)
    message = (
        f"The model fits worse than {listing(nulls)}: its log-likelihood is {loglik:,.1f}, against {null:,.1f}. "
        f"Check the signs and units of what is not estimated freely: {', '.join([*suspects, 'any bounds'])}."
    )
    return [Notice("worse_than_null", message, fixed)]


def hints_at_impossible_choices(model: Model, fit: Fit) -> bool:
    """Without a look at the data. A choice's score along the coefficients is about its log-probability.

    The square of a very low one thus shows as an excess of the scores' outer product over the Hessian.
    """
    along = fit.point * [each.role is Role.COEFFICIENT for each in model.parameters]
    information = fit.curvature.information
    excess = along @ (information @ fit.sandwich @ information - information) @ along
    return excess > (_IMPOSSIBLE / 2) ** 2 or model.is_mixture or _has_offsets(model)


def impossible_choices(objective: Objective, point: np.ndarray, lowest_loglik: float) -> list[Notice]:
    """`lowest_loglik` is that of the least likely unit, which no choice of that unit can be below."""
    model = objective.model
    if not (lowest_loglik < (_PENALISED if _has_offsets(model) else _IMPOSSIBLE) or scaled_penalties(model)):
        return []
    judged = (position for position, each in enumerate(outcomes_of(model)) if each.labels and each.makes_one_choice)
    return [notice for position in judged for notice in _impossible_in(objective, point, position)]


def _impossible_in(objective: Objective, point: np.ndarray, position: int) -> list[Notice]:
    model, outcome = objective.model, objective.model.outcomes[position]
    parts = objective.partitions.map(_impossible, point, position)
    positions, labels, chosen, logs = map(np.concatenate, zip(*parts, strict=True))
    if not len(positions):
        return []
    first = labels[np.argsort(positions)[:SHOWN]]
    where = f"case {', '.join(map(str, first))}{', ...' * (len(labels) > SHOWN)}"
    which = listing((outcome.columns[index] for index in np.unique(chosen)), 4)
    message = (
        f"The model as written rules out the observed choice ({which}) in {counted(len(positions), 'case')} "
        f"({where if model.is_long else data_rows(positions)}), whose lowest log-probability is {logs.min():,.0f}. "
        "Such cases distort the estimates and every measure of fit. Look there for a penalty such as -999 on the "
        "chosen alternative, or for an extreme value, and correct the cases or filter them out."
    )
    return [Notice("impossible_choice", message)]


def _has_offsets(model: Model) -> bool:
    return any(offset_of(model, each) is not ZERO for each in set(model.indices))


def _impossible(partition: Partition, point: np.ndarray, position: int) -> tuple[np.ndarray, ...]:
    """Their positions, ids, choices and log-probabilities, in one outcome alone."""
    cases, sample, _ = partition.prepare()
    model, outcome = replace(cases.model, focus=position), outcomes_of(cases.model)[position]
    chosen = cases.values(outcome.given(CHOSEN)).astype(np.intp) if position else cases.chosen
    assert chosen is not None
    sample = Sample(cases, model) if len(model.outcomes) > 1 else sample
    logs = by_unit = unit_scores(sample, point)[:, -1]
    together = np.zeros(len(cases), bool)
    if cases.people is not None and model.is_mixture:
        apart, person = copy.copy(cases), cases.people.codes
        apart.people = None
        logs = unit_scores(Sample(apart, replace(model, layout=replace(model.layout, panel=None))), point)[:, -1]
        # Each choice may suit some class, and yet no class suit them all.
        joint = by_unit[np.argsort(person[sample.first_case])]
        together = (joint - np.bincount(person, logs) < _IMPOSSIBLE)[person]
        logs = np.where(together, joint[person], logs)
    penalised = np.zeros(len(cases), bool)
    if outcome.has_utilities and not position:
        penalised = (logs < _PENALISED) & (_penalties(cases, point) < _PENALISED)
        for index, node in scaled_penalties(model):
            penalised |= (chosen == index) & is_penalty(cases.values(node, index))
    at = (together | penalised | (logs < _IMPOSSIBLE)) & (cases.weights > 0)
    return cases.positions[at], cases.ids.values[at].astype(object), chosen[at], logs[at]


def _penalties(cases: Cases, point: np.ndarray) -> np.ndarray:
    """How far the chosen alternative's offset is below the highest available one."""
    model = cases.model
    values = dict(zip(model.parameter_names, point, strict=True))
    offsets = cases.by_alternative(list(map(cache(partial(offset_of, model)), model.utilities)), values)
    return offsets[cases.chosen, np.arange(len(cases))] - np.where(cases.available, offsets, -np.inf).max(axis=0)
