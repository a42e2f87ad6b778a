"""Origin-destination matrices: a scenario's trips from each origin to each alternative."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.lookups import input_rows
from logsum_engine.expressions.graph import Node
from logsum_engine.likelihood.blocks import map_gathering
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.model import Model
from logsum_engine.simulation import limits
from logsum_engine.simulation.enumeration import Setup, scenario_cases
from logsum_engine.simulation.scenarios import Scenario

_VALUES_IN_A_ROUND = 2**26  # that all partitions together return: 512 MiB


def matrix_tables(
    model: Model,
    partitions: Partitions,
    setup: Setup,
    scenario: Scenario,
    point: np.ndarray,
    origin: Node,
    scenarios: int,
    monitor: Monitor,
) -> dict[str, pd.DataFrame]:
    """`matrices` has one column, which runs through the alternatives for each of `matrix_origins` in turn."""
    found = map_gathering(partitions, _union, _origins, setup, scenario, origin)
    origins, zones, width = sorted(_union(found)), zone_names(model), len(model.alternatives)
    if set(zones).isdisjoint(origins):
        raise InputError(f"No origin ({listing(origins, 5)}) is one of the zones. Give another `origin` (--origin).")
    remedy = "Check `origin`, or merge zones"
    limits.require_at_most(len({*origins, *zones}), limits.MATRIX_SIDE, "zones and origins in a matrix", remedy)
    remedy = "Simulate fewer scenarios at a time"
    limits.require_at_most(scenarios * len(origins) * width, limits.MATRIX_VALUES, "cells of matrices", remedy)
    trips = np.empty((len(origins), width), np.float32)
    step = max(_VALUES_IN_A_ROUND // (len(found) * width), 1)
    for first in range(0, len(origins), step):
        monitor.tick()
        some = tuple(origins[first : first + step])
        total, *others = map_gathering(
            partitions, partial(_added, (len(some), width)), _trips, setup, scenario, point, origin, some
        )
        while others:
            total = np.add(total, others.pop(0), out=total if total.flags.writeable else None)
        trips[first : first + step] = total
    return {
        "matrices": pd.DataFrame({"trips": trips.ravel()}, copy=False),
        "matrix_origins": pd.DataFrame({"scenario": scenario.name, "origin": origins}),
    }


def zone_names(model: Model) -> list[str]:
    zones = model.zones
    assert zones is not None
    return list(model.spec.choice_set.dimensions.get(zones.dimension, model.alternatives))


def _origin_names(cases: Cases, origin: Node) -> np.ndarray:
    """For each case. An origin that is a zone is spelt as that is."""
    zones = cases.model.zones
    assert zones is not None
    codes, labels = cases.rows.labels(origin)
    if (codes < 0).any():
        cases.refuse(codes < 0, "the origin is blank in {cases}", "Fill it in, or filter them out", "missing_value")
    rows = np.broadcast_to(input_rows(cases.rows, zones.key, origin), len(cases))
    names = np.array(zone_names(cases.model), object)[rows]
    names[rows < 0] = [str(labels[code]) for code in codes[rows < 0].tolist()]
    return names


def _origins(partition: Partition, setup: Setup, scenario: Scenario, origin: Node) -> set[str]:
    cases = scenario_cases(partition, setup, scenario).cases
    with scenario.naming_errors():
        return set(_origin_names(cases, origin)) if len(cases) else set()


def _union(parts: Iterable[set[str]]) -> set[str]:
    return {name for part in parts for name in part}


def _trips(
    partition: Partition, setup: Setup, scenario: Scenario, point: np.ndarray, origin: Node, wanted: tuple[str, ...]
) -> tuple[np.ndarray, np.ndarray] | None:
    """For the cases that start from the `wanted` origins: the position of that, and their trips by alternative."""
    applied = scenario_cases(partition, setup, scenario)
    if not len(cases := applied.cases):
        return None
    positions = pd.Index(wanted).get_indexer(pd.Index(_origin_names(cases, origin)))
    if not (kept := positions >= 0).any():
        return None
    return positions[kept], applied.probabilities(point)[kept] * cases.weights[kept, None]


def _added(shape: tuple[int, int], blocks: Iterable[tuple[np.ndarray, np.ndarray] | None]) -> np.ndarray:
    total = np.zeros(shape)
    for positions, trips in filter(None, blocks):
        for position, row in zip(positions.tolist(), trips, strict=True):  # faster than `np.add.at` on long rows
            total[position] += row
    return total
