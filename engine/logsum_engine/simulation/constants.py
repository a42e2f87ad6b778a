"""Finds a model's constants, and the ways of moving them that targets call for."""

from collections.abc import Sequence

import numpy as np

from logsum_engine.core.errors import ModelError, suggestion
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, substitute
from logsum_engine.model.model import Model
from logsum_engine.simulation.targets import Targets


def constants_of(model: Model, point: np.ndarray, named: Sequence[str]) -> tuple[list[str], np.ndarray | None]:
    """Their names; and, where all are plain constants, what each adds to each [class, utility]."""
    free = [each.name for each in model.parameters if not each.fixed]
    for name in named:
        if name not in model.parameter_names:
            hint = suggestion(name, model.parameter_names) or " Name its constants."
            raise ModelError(f"The model has no parameter '{name}' to calibrate.{hint}", "unknown_name")
    declared = [f"asc_{each.slug}" for each in model.spec.choice_set.alternatives if model.spec.base is not None]
    candidates = list(dict.fromkeys(named)) or [name for name in declared if name in free] or free
    shaping, values = set(leaves(model.structure, "parameter")), dict(zip(model.parameter_names, point, strict=True))
    users = [set(leaves([utility], "parameter")) for utility in model.utilities]
    slopes = {
        name: [
            derivative(utility, leaf("parameter", name)) if name in used else ZERO
            for utility, used in zip(model.utilities, users, strict=True)
        ]
        for name in candidates
    }
    plain = [name for name in candidates if name not in shaping and all(map(_is_level, slopes[name]))]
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


def class_settings(model: Model) -> list[dict[Node, Node]]:
    """For each latent class, what to substitute in an expression."""
    classes = range(max(len(model.classes), 1))
    return [{leaf("class", each): ONE if each == current else ZERO for each in classes} for current in classes]


def _is_level(slope: Node) -> bool:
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
    if model.spec.probit is not None:
        equations = list(model.spec.probit.equations)
        if not set(targets.names) <= set(equations):
            return np.eye(count)
        shifts = np.eye(2)[:, [equations.index(name) for name in targets.names]]
    if applies is None:
        applies = np.ones((len(effects), len(targets.names)))
    both = np.where(present, np.concatenate([effects, shifts * applies[:, None]], axis=2), 0)
    if model.spec.probit is None:  # a shift of every utility changes nothing
        both -= present * both.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)
    stacked, wanted = np.hsplit(both.reshape(-1, both.shape[2]), [count])
    wanted = _basis(wanted)
    moves = np.linalg.lstsq(stacked, wanted)[0]
    return _basis(moves) if np.allclose(stacked @ moves, wanted, atol=1e-9) else _basis(stacked.T)


def _basis(columns: np.ndarray) -> np.ndarray:
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > 1e-9 * sizes.max(initial=0)]
