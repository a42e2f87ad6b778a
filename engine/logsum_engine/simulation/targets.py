"""Checks target shares, of the whole sample or of each group of a segment, against a model and its data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.summary import Summary
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.choice_set import dimensions_of
from logsum_engine.model.model import Model
from logsum_engine.readers.labels import canonical_label
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.segments import Grouping, Segment, Segmentation

_ROUNDING = 0.005  # by which a published table's rounded shares may miss 1
_EXACT = 1e-9  # shares that differ by less do so by floating-point rounding alone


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
    names = [name for name in shares if _needs_calibration(name, shares[name], members[name], summary)]
    if not names:
        raise InputError("The choice sets alone decide these shares. Give other targets.", "bad_targets")
    rows = np.array([members[name] for name in names], float)
    return Targets(names, rows, np.array([shares[name] for name in names]), np.zeros(len(names), int)), notices


def _families(model: Model) -> list[dict[str, list[int]]]:
    """The groups of a family share no alternative. A flag stands for its value 1."""
    alone = {name: [index] for index, name in enumerate(model.alternatives)}
    dimensions = dimensions_of(model.spec.choice_set)
    if model.spec.choice_set.flags:
        return [alone, *({name: levels["1"]} for name, levels in dimensions.items())]
    return [alone, *dimensions.values()]


def _needs_calibration(name: str, share: float, members: np.ndarray, summary: Summary) -> bool:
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


def segment_targets_of(
    given: Sequence[tuple[str, Mapping[str, float]]], model: Model, partitions: Partitions, found: Segmentation
) -> tuple[Targets, list[Notice]]:
    """Each group's targets are checked against its own choice sets."""
    (segment,) = found.segments
    positions = [_position(group, segment) for group, _ in given]
    if len(set(positions)) < len(positions):
        raise InputError(f"The targets name a group of `{segment.text}` twice. Keep one entry.", "bad_targets")
    parts, checked, notices = partitions.map(_choice_sets, found.columns, found.segments), [], []
    for position, (_, wanted) in sorted(zip(positions, given, strict=True), key=lambda pair: pair[0]):
        sets, weights = map(np.concatenate, zip(*(part[position] for part in parts), strict=True))
        where = f"Where `{segment.text}` is {segment.groups[position - 1]}"
        if not weights.sum() > 0:
            raise InputError(f"{where}, every weight is 0. Remove its targets.", "bad_targets")
        totals = {"available": weights @ sets > 0, "sum_weights": weights.sum()}
        summary = replace(found.summary, choice_sets=sets, choices=weights[:, None], **totals)
        try:
            targets, about = targets_of(wanted, model, summary)
        except InputError as error:
            raise InputError(f"{where}: {error}", error.code) from None
        checked.append((targets.names, targets.members, targets.shares, targets.groups + position))
        notices += [replace(notice, message=f"{where}: {notice.message}") for notice in about]
    names, members, shares, groups = map(np.concatenate, zip(*checked, strict=True))
    return Targets(names.tolist(), members, shares, groups), notices


def _position(group: str, segment: Segment) -> int:
    """In the order of `group_labels`."""
    labels = list(map(canonical_label, segment.groups))
    if canonical_label(group) not in labels:
        hint = suggestion(group, segment.groups) or f" It has {listing(segment.groups)}."
        raise InputError(f"The segment `{segment.text}` has no group '{group}'.{hint}", "bad_targets")
    return 1 + labels.index(canonical_label(group))


def _choice_sets(
    partition: Partition, columns: tuple[str, ...], segments: tuple[Segment, ...]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each group, its distinct choice sets and their weights."""
    cases = base_of(partition, columns).cases
    sets, set_of = np.unique(cases.available.T, axis=0, return_inverse=True)
    weights = (
        np.bincount(set_of[each], cases.weights[each], len(sets)) for each in Grouping(cases, segments).members()
    )
    return [(sets[each > 0], each[each > 0]) for each in weights]
