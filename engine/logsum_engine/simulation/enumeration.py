"""Sample enumeration: what a partition adds to the shares and logsums of one scenario."""

import contextlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.data.cases import Cases
from logsum_engine.data.coverage import Coverage, coverage_of
from logsum_engine.expressions.graph import Node
from logsum_engine.jobs.case_tables import identified
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.simulation.kept import base_of, kept
from logsum_engine.simulation.scenarios import Scenario, TextsFound, apply_scenario
from logsum_engine.simulation.segments import Grouping, Segment
from logsum_engine.simulation.welfare import MoneyMetric, moved_yardsticks

# After each alternative's probability come:
LOGSUM, IN_MONEY = -2, -1


@dataclass(frozen=True)
class Study:
    """What all the scenarios of a job share."""

    columns: tuple[str, ...]  # beside the model's
    segments: tuple[Segment, ...]
    money: Node | None


class World:
    """A partition's cases under one scenario."""

    def __init__(self, partition: Partition, study: Study, scenario: Scenario) -> None:
        self.base, sample, _ = base_of(partition, study.columns)
        self.cases, self.texts_found = apply_scenario(scenario, self.base)
        self._predictor = Predictor(self.cases, None if scenario.changes else sample)
        self._study = study
        self.moved_yardsticks = [] if study.money is None else moved_yardsticks(self.base, self.cases, study.money)

    @cached_property
    def grouping(self) -> Grouping:
        return Grouping(self.base, self._study.segments)

    @cached_property
    def _metric(self) -> MoneyMetric | None:
        money = self._study.money
        return None if money is None or self.moved_yardsticks else MoneyMetric(self.cases, money)

    def by_case(self, point: np.ndarray) -> np.ndarray:
        """[case, output]."""
        if not len(self.cases):
            return np.zeros((0, len(self.cases.model.alternatives) + 2))
        probabilities, logsums = self._predictor.probabilities_and_logsums(point)
        in_money = np.full(len(logsums), np.nan) if self._metric is None else self._metric.of(logsums, point)
        return np.vstack([probabilities.T, logsums, in_money]).T


def world_of(partition: Partition, study: Study, scenario: Scenario) -> World:
    return kept(partition, "world", (study, scenario), lambda: World(partition, study, scenario))


def enumerate_cases(
    partition: Partition, study: Study, scenario: Scenario, point: np.ndarray
) -> tuple[np.ndarray, list[str], TextsFound]:
    """Sums by [group, output], and what the scenario was found to do."""
    with scenario.blamed():
        world = world_of(partition, study, scenario)
        return world.grouping.sums(world.by_case(point)), world.moved_yardsticks, world.texts_found


def scenario_coverage(partition: Partition, study: Study, scenario: Scenario) -> Coverage:
    return coverage_of(world_of(partition, study, scenario).cases)


def enumerate_draws(partition: Partition, study: Study, scenario: Scenario, points: np.ndarray) -> np.ndarray:
    """Sums by [point, group, output]: NaN at a point that gives no probabilities."""
    world = world_of(partition, study, scenario)
    groups = 1 + sum(len(segment.groups) for segment in study.segments)
    sums = np.full((len(points), groups, len(partition.model.alternatives) + 2), np.nan)
    for index, point in enumerate(points):
        with contextlib.suppress(InputError):
            sums[index] = world.grouping.sums(world.by_case(point))
    return sums


def case_table(partition: Partition, study: Study, scenario: Scenario, point: np.ndarray) -> pd.DataFrame:
    world = world_of(partition, study, scenario)
    cases: Cases = world.base
    outputs = world.by_case(point)
    columns = {"scenario": np.full(len(cases), scenario.name, object)}
    if not cases.model.is_probit:
        columns["logsum"] = outputs[:, LOGSUM]
    if study.money is not None:
        columns["surplus_change"] = (
            outputs[:, IN_MONEY] - World(partition, study, Scenario()).by_case(point)[:, IN_MONEY]
        )
    columns |= {f"p_{name}": outputs[:, index] for index, name in enumerate(cases.model.alternatives)}
    return identified(pd.DataFrame(columns), cases.ids, cases.model.layout.case, cases.positions)
