"""Finds a model's constants, overall or by segment, and the directions in which targets move them."""

from collections.abc import Sequence

import numpy as np

from logsum_engine.core.errors import ModelError, suggestion
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, substitute
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.model import Model
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.formulas import class_settings, distinct_utilities, nonrandom_value
from logsum_engine.simulation.segments import Grouping, Segment, Segmentation
from logsum_engine.simulation.targets import Targets

_ROUNDING = 1e-9  # effects are small whole numbers or weighted means of them, so a smaller difference is rounding


def constants_of(model: Model, point: np.ndarray, named: Sequence[str]) -> tuple[list[str], np.ndarray | None]:
    """Their names; and, where all are plain constants, what each adds to each [class, utility]."""
    free = [each.name for each in model.parameters if not each.fixed]
    for name in named:
        if name not in model.parameter_names:
            hint = suggestion(name, model.parameter_names) or " Name its constants."
            raise ModelError(f"The model has no parameter '{name}' to calibrate.{hint}", "unknown_name")
    declared = [f"asc_{each.slug}" for each in model.spec.choice_set.alternatives if model.spec.top.base is not None]
    candidates = list(dict.fromkeys(named)) or [name for name in declared if name in free] or free
    structural, values = set(leaves(model.structure, "parameter")), dict(zip(model.parameter_names, point, strict=True))
    slopes = _utility_slopes(model, candidates)
    plain = [name for name in candidates if name not in structural and all(map(_is_constant, set(slopes[name])))]
    if named and len(plain) < len(candidates):
        return candidates, None
    if not plain:
        raise ModelError(
            "The model has no free constants to calibrate. Add `constants: ALTERNATIVE` to it, or name the "
            "parameters to move (--constant).",
            "no_constants",
        )
    effects = [
        [[value_of(substitute(each, setting), values) for each in slopes[name]] for name in plain]
        for setting in class_settings(model)
    ]
    return plain, np.array(effects).transpose(0, 2, 1)


def _utility_slopes(model: Model, names: Sequence[str]) -> dict[str, list[Node]]:
    """Each utility's derivative in each of these parameters."""
    read = {utility: set(leaves([utility], "parameter")) for utility in dict.fromkeys(model.utilities)}
    found = {}
    for name in names:
        slopes = {
            each: derivative(each, leaf("parameter", name)) if name in used else ZERO for each, used in read.items()
        }
        found[name] = [slopes[utility] for utility in model.utilities]
    return found


def _is_constant(slope: Node) -> bool:
    return not slope.has_data and not leaves([slope], "draw") and not leaves([slope], "parameter")


def directions_of(
    model: Model, targets: Targets, count: int, effects: np.ndarray | None, applies: np.ndarray | None = None
) -> np.ndarray:
    """Orthonormal columns over the constants.

    Targets by mode leave the periods' constants open, and targets of any kind those of latent classes. The moves
    taken are those that shift all of a target's alternatives alike, in every class, if they are enough.

    `effects` is [kind, utility, constant], where a kind is a class within a group, with NaN for an alternative that
    the group lacks. `applies[kind, target]` says whose target it is; by default everyone's.
    """
    if effects is None:
        return np.eye(count)
    present, shifts = ~np.isnan(effects[..., :1]), targets.members.T
    if model.spec.choice_set.flags:
        equations = list(model.spec.choice_set.flags)
        if not set(targets.names) <= set(equations):
            return np.eye(count)
        shifts = np.eye(2)[:, [equations.index(name) for name in targets.names]]
    if applies is None:
        applies = np.ones((len(effects), len(targets.names)))
    both = np.where(present, np.concatenate([effects, shifts * applies[:, None]], axis=2), 0)
    if model.top.has_utilities:  # a shift of every utility changes nothing
        both -= present * both.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)
    stacked, wanted = np.hsplit(both.reshape(-1, both.shape[2]), [count])
    wanted = _basis(wanted)
    moves = np.linalg.lstsq(stacked, wanted)[0]
    return _basis(moves) if np.allclose(stacked @ moves, wanted, atol=_ROUNDING) else _basis(stacked.T)


def _basis(columns: np.ndarray) -> np.ndarray:
    from scipy.linalg import orth  # slow to import, and only calibration needs it

    return orth(columns, _ROUNDING)


def segment_directions(
    model: Model, partitions: Partitions, found: Segmentation, targets: Targets, point: np.ndarray, named: Sequence[str]
) -> tuple[list[str], np.ndarray]:
    """The parameters to move, and the ways of moving them, as `constants_of` and `directions_of` give them.

    Beside the model's constants they are the coefficients of dummies that are the same throughout each group.
    """
    try:
        constants = constants_of(model, point, named)[0]
    except ModelError as error:
        if error.code != "no_constants":
            raise
        constants = []
    free = [each.name for each in model.parameters if not each.fixed]
    slopes = _data_slopes(model, list(dict.fromkeys(named)) or free)
    sums = np.sum(partitions.map(_slope_sums, found.columns, found.segments, list(slopes.values())), axis=0)
    with np.errstate(all="ignore"):
        means, squares = sums[..., 1] / sums[..., 0], sums[..., 2] / sums[..., 0]  # NaN where a group lacks the utility
    effects, names = dict(zip(slopes, means, strict=True)), []
    for (name, nodes), mean, square in zip(slopes.items(), means, squares, strict=True):
        known = ~np.isnan(mean)
        dummy = any(node.has_data for each in nodes for node in each) and np.isin(mean[known].round(9), (0, 1)).all()
        if np.allclose(square[known], mean[known] ** 2, rtol=_ROUNDING, atol=0) and (name in constants or dummy):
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
    structural, slopes = set(leaves(model.structure, "parameter")), {}
    for name, nodes in _utility_slopes(model, candidates).items():
        if name not in structural and not any(leaves(nodes, op) for op in ("parameter", "draw", "outcome")):
            slopes[name] = [[substitute(node, setting) for node in nodes] for setting in class_settings(model)]
    return slopes


def _slope_sums(
    partition: Partition, columns: tuple[str, ...], segments: tuple[Segment, ...], slopes: list[list[list[Node]]]
) -> np.ndarray:
    """[parameter, group, class, utility, k]: weighted sums of 1, the slope and its square, where it is available."""
    cases, model = base_of(partition, columns).cases, partition.model
    grouping = Grouping(cases, segments)
    sums = np.zeros((len(slopes), len(segments[0].groups), max(len(model.classes), 1), len(model.utilities), 3))
    for parameter, latent_class in np.ndindex(len(slopes), sums.shape[2]):
        for _, own in distinct_utilities(model):
            if (available := np.atleast_2d(cases.available[own])).any():
                slope = nonrandom_value(cases, slopes[parameter][latent_class][np.min(own)], own, {})
                values = np.where(available[:, None], slope, 0)[:, 0]
                for power, moment in enumerate((available, values, values**2)):
                    sums[parameter, :, latent_class, :, power][:, np.atleast_1d(own)] = grouping.sums(moment.T)[1:]
    return sums
