"""Targets within the groups of a segment, and the constants that can move one group's shares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from logsum_engine.core.errors import InputError, ModelError, suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, substitute
from logsum_engine.jobs.request import GroupTargets
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.model import Model
from logsum_engine.readers.labels import canonical_label
from logsum_engine.simulation.constants import class_settings, constants_of, directions_of
from logsum_engine.simulation.kept import base_of
from logsum_engine.simulation.segmentation import Segmentation
from logsum_engine.simulation.segments import Grouping, Segment
from logsum_engine.simulation.targets import Targets, targets_of


def segment_targets_of(
    given: Sequence[GroupTargets], workspace: Workspace, found: Segmentation
) -> tuple[Targets, list[Notice]]:
    """Each group's targets are checked against its own choice sets."""
    (segment,) = found.segments
    positions = [_position(each.group, segment) for each in given]
    if len(set(positions)) < len(positions):
        raise InputError(f"The targets name a group of `{segment.text}` twice. Keep one entry.", "bad_targets")
    parts, checked, notices = workspace.partitions.map(_choice_sets, found.columns, found.segments), [], []
    for position, each in sorted(zip(positions, given, strict=True), key=lambda pair: pair[0]):
        sets, weights = map(np.concatenate, zip(*(part[position] for part in parts), strict=True))
        where = f"Where `{segment.text}` is {segment.groups[position - 1]}"
        if not weights.sum() > 0:
            raise InputError(f"{where}, every weight is 0. Remove its targets.", "bad_targets")
        totals = {"available": weights @ sets > 0, "sum_weights": weights.sum()}
        summary = replace(found.summary, choice_sets=sets, choices=weights[:, None], **totals)
        try:
            targets, about = targets_of(each.targets, workspace.model, summary)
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


def segment_directions(
    workspace: Workspace, found: Segmentation, targets: Targets, point: np.ndarray, named: Sequence[str]
) -> tuple[list[str], np.ndarray]:
    """The parameters to move, and the ways of moving them, as `constants_of` and `directions_of` give them.

    Beside the model's constants they are the coefficients of dummies that are the same throughout each group.
    """
    model = workspace.model
    try:
        constants = constants_of(model, point, named)[0]
    except ModelError as error:
        if error.code != "no_constants":
            raise
        constants = []
    free = [each.name for each in model.parameters if not each.fixed]
    slopes = _data_slopes(model, list(dict.fromkeys(named)) or free)
    sums = np.sum(workspace.partitions.map(_slope_sums, found.columns, found.segments, list(slopes.values())), axis=0)
    with np.errstate(all="ignore"):
        means, squares = sums[..., 1] / sums[..., 0], sums[..., 2] / sums[..., 0]  # NaN where a group lacks the utility
    effects, names = dict(zip(slopes, means, strict=True)), []
    for (name, nodes), mean, square in zip(slopes.items(), means, squares, strict=True):
        known = ~np.isnan(mean)
        dummy = any(node.has_data for each in nodes for node in each) and np.isin(mean[known].round(9), (0, 1)).all()
        if np.allclose(square[known], mean[known] ** 2, rtol=1e-9, atol=0) and (name in constants or dummy):
            names += [name] if mean[known].any() else []
    if named and len(names) < len(constants):
        return constants, np.eye(len(constants))
    if not names:
        raise ModelError(f"The model has no free constants to calibrate. {segment_remedy(found)}", "no_constants")
    groups, classes, utilities = means.shape[1:]
    stacked = np.stack([effects[name] for name in names], axis=-1).reshape(groups * classes, utilities, len(names))
    applies = np.repeat(np.arange(1, groups + 1), classes)[:, None] == targets.groups
    return names, directions_of(model, targets, len(names), stacked, applies)


def segment_remedy(found: Segmentation) -> str:
    text = found.segments[0].text
    return (
        f"Each group of `{text}` but one needs constants of its own: add a parameter times a dummy for that group to "
        "the utilities, with a value of 0 if it was not estimated."
    )


def _data_slopes(model: Model, candidates: Sequence[str]) -> dict[str, list[list[Node]]]:
    """By [class, utility], for the parameters that only multiply data."""
    shaping, slopes = set(leaves(model.structure, "parameter")), {}
    users = [set(leaves([utility], "parameter")) for utility in model.utilities]
    for name in candidates:
        nodes = [
            derivative(utility, leaf("parameter", name)) if name in used else ZERO
            for utility, used in zip(model.utilities, users, strict=True)
        ]
        if name not in shaping and not any(leaves(nodes, op) for op in ("parameter", "draw", "outcome")):
            slopes[name] = [[substitute(node, setting) for node in nodes] for setting in class_settings(model)]
    return slopes


def _slope_sums(
    partition: Partition, columns: tuple[str, ...], segments: tuple[Segment, ...], slopes: list[list[list[Node]]]
) -> np.ndarray:
    """[parameter, group, class, utility, k]: weighted sums of 1, the slope and its square, where it is available."""
    cases, model = base_of(partition, columns).cases, partition.model
    grouping = Grouping(cases, segments)
    sums = np.zeros((len(slopes), len(segments[0].groups), max(len(model.classes), 1), len(model.utilities), 3))
    for parameter, latent_class, utility in np.ndindex(len(slopes), *sums.shape[2:4]):
        if (available := cases.available[utility]).any():
            values = np.where(available, cases.values(slopes[parameter][latent_class][utility], utility), 0)
            sums[parameter, :, latent_class, utility] = grouping.sums(np.column_stack([available, values, values**2]))[
                1:
            ]
    return sums
