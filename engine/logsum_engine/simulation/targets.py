"""Checks target shares against a model and its sample."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.summary import Summary
from logsum_engine.model.model import Model
from logsum_engine.simulation.levels import dimensions_of

_ROUNDING = 0.005  # by which a published table's shares may miss 1
_EXACT = 1e-9


@dataclass(frozen=True)
class Targets:
    names: list[str]
    members: np.ndarray  # [target, alternative]: 0 or 1
    shares: np.ndarray
    groups: np.ndarray  # within which each holds, in the order of `group_labels`: 0 is the whole sample


def targets_of(given: Mapping[str, float], model: Model, summary: Summary) -> tuple[Targets, list[Notice]]:
    """In the model's order, and without those that the choice sets alone meet."""
    families = _families(model)
    groups = {name: members for family in families for name, members in family.items()}
    for name in sorted(given):
        if name not in groups:
            hint = suggestion(name, groups) or f" Use {listing(groups)}."
            raise InputError(f"The target '{name}' is neither an alternative nor a level.{hint}", "bad_targets")
        if not 0 <= given[name] <= 1:
            raise InputError(f"The target of '{name}' is {given[name]:g}. Give a share from 0 to 1.", "bad_targets")
    shares, notices = {name: given[name] for name in groups if name in given}, []
    for family in families:
        named = [name for name in family if name in shares]
        others = any(summary.available[members].any() for name, members in family.items() if name not in shares)
        total, whole = sum(shares[name] for name in named), len(family) > 1 and not others
        if abs(total - 1) > _ROUNDING if whole else total > 1 - _EXACT:
            remedy = "Make them add up to 1" if whole else "Leave some share for the others"
            raise InputError(f"The targets of {listing(named)} add up to {total:.6g}. {remedy}.", "bad_targets")
        if whole:
            shares |= {name: shares[name] / total for name in named}
            if abs(total - 1) > _EXACT:
                message = f"The targets of {listing(named)} add up to {total:.6g}, and were scaled to 1."
                notices.append(Notice("targets_rescaled", message))
    members = {name: np.isin(np.arange(len(model.alternatives)), groups[name]) for name in shares}
    names = [name for name in shares if _is_open(name, shares[name], members[name], summary)]
    if not names:
        raise InputError("The choice sets alone decide these shares. Give other targets.", "bad_targets")
    rows = np.array([members[name] for name in names], float)
    return Targets(names, rows, np.array([shares[name] for name in names]), np.zeros(len(names), int)), notices


def _families(model: Model) -> list[dict[str, list[int]]]:
    """The groups of a family share no alternative. A probit's equation stands for its outcome 1."""
    alone = {name: [index] for index, name in enumerate(model.alternatives)}
    dimensions = dimensions_of(model)
    if model.is_probit:
        return [alone, *({name: levels["1"]} for name, levels in dimensions.items())]
    return [alone, *dimensions.values()]


def _is_open(name: str, share: float, members: np.ndarray, summary: Summary) -> bool:
    weights = summary.choices.sum(axis=1) / summary.sum_weights
    lowest = weights[~summary.choice_sets[:, ~members].any(axis=1)].sum()
    highest = weights[summary.choice_sets[:, members].any(axis=1)].sum()
    if highest - lowest < _EXACT and abs(share - lowest) < _EXACT:
        return False
    if not lowest < share < highest:
        raise InputError(
            f"No constants give '{name}' a share of {share:g}: {highest:.4g} of the sample can choose it and "
            f"{lowest:.4g} must. Give a target strictly between the two, or change `available`.",
            "unreachable_targets",
        )
    return True
