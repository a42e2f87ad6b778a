"""Draws each case's sample of zones, with replacement, in proportion to their weights."""

from typing import TYPE_CHECKING

import numpy as np

from logsum_engine.data.faults import unusable
from logsum_engine.data.identifiers import salt, uniforms
from logsum_engine.expressions.graph import Node, leaf
from logsum_engine.model.inputs import in_zone
from logsum_engine.model.model import Sampled
from logsum_engine.model.spec import Zones

if TYPE_CHECKING:
    from logsum_engine.data.cases import Cases

CHOSEN_ZONE = leaf("given", "chosen zone")  # its row
CHOSEN_OPTION = leaf("given", "chosen option")
ROW_KEY = " row key"  # a column of keys that tell the rows apart in any order, where the table has been given one
_STREAM = 107  # sets these random numbers apart from others of the same seed


def drawn_zone(turn: int) -> Node:
    return leaf("given", ("drawn zone", turn))


def chosen_leaves(zones: Zones, chosen: np.ndarray) -> dict[Node, np.ndarray]:
    return {CHOSEN_ZONE: zones.row_of(chosen), CHOSEN_OPTION: zones.option_of(chosen)}


def draw_zones(cases: "Cases", zones: Zones, sampled: Sampled) -> dict[Node, np.ndarray]:
    """Only zones with something available are drawn. The order of the zones' table does not count."""
    order = np.argsort(cases.rows.related.labels(zones.key)[0][:-1])
    cumulative = _weights(cases, zones, sampled.weight, order).cumsum(axis=0)
    keys = cases.rows.stored(ROW_KEY) if ROW_KEY in cases.rows.table else None
    salts = np.array([salt(sampled.seed, _STREAM, turn) for turn in range(sampled.count)], np.uint64)
    targets = uniforms((cases.ids.keys if keys is None else keys) ^ salts[:, None]) * cumulative[-1]
    low, high = np.zeros(targets.shape, np.intp), np.full(targets.shape, zones.count - 1)
    for _ in range(zones.count.bit_length()):  # a bisection in all cases at once
        middle = (low + high) // 2
        is_below = np.take_along_axis(cumulative, middle, axis=0) < targets
        low, high = np.where(is_below, middle + 1, low), np.where(is_below, high, middle)
    return {drawn_zone(turn): rows for turn, rows in enumerate(order[high])}


def _weights(cases: "Cases", zones: Zones, weight: Node, order: np.ndarray) -> np.ndarray:
    """[zone, case], with the zones in this order."""
    offered = cases.available[zones.alternative(order[:, None], np.arange(zones.options))].any(axis=1)
    weights = np.where(offered, cases.rows.in_zones(weight, order), 0.0)
    if (blank := unusable(weights)).any():
        first = order[blank.any(axis=1).argmax()]
        cases.refuse_unusable("the weight of `sampling`", (in_zone(weight, first), blank.max(axis=0)))
    if (negative := weights.min(axis=0) < 0).any():
        problem = "the weight of `sampling` is negative in {cases}"
        cases.refuse(negative, problem, "Give every zone a weight above 0", "negative_weight")
    assert cases.chosen is not None
    if (never := weights[np.argsort(order)[zones.row_of(cases.chosen)], np.arange(len(cases))] == 0).any():
        problem = "the chosen zone has a weight of 0 under `sampling` in {cases}, so it could never be drawn"
        cases.refuse(never, problem, "Give every zone that can be chosen a weight above 0", "chosen_unavailable")
    return weights
