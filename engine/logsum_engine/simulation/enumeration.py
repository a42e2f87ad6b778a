"""Sample enumeration: what a partition adds to the shares and logsums of one scenario."""

import contextlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.long_table import CaseRows
from logsum_engine.data.cases import Cases
from logsum_engine.data.coverage import Coverage, coverage_of
from logsum_engine.data.id_columns import identified
from logsum_engine.expressions.graph import Node
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.model.model import Model
from logsum_engine.simulation.cache import base_of, cached
from logsum_engine.simulation.inner_choices import obstacles_in_logsums
from logsum_engine.simulation.scenarios import Scenario, TextsFound, apply_scenario
from logsum_engine.simulation.segments import Grouping, Segment
from logsum_engine.simulation.trip_lengths import length_sums
from logsum_engine.simulation.trips import Length
from logsum_engine.simulation.welfare import MoneyMetric, surplus_obstacles

# The outputs are each alternative's probability; for each of `Setup.further`, its prediction times how much the case
# counts for it; then how much that is, for each; and last:
LOGSUM, IN_MONEY = -2, -1


@dataclass(frozen=True)
class Setup:
    """What all the scenarios of a job share."""

    columns: tuple[str, ...]  # beside the model's
    segments: tuple[Segment, ...]
    money: Node | None
    further: tuple[str, ...] = ()  # the columns of the outcomes under `outcomes`, if those are wanted
    length: Length | None = None

    def outputs(self, model: Model) -> int:
        return len(model.alternatives) + 2 * len(self.further) + 2


class ScenarioCases:
    """A partition's cases under one scenario."""

    def __init__(self, partition: Partition, setup: Setup, scenario: Scenario) -> None:
        self.base, sample, _ = base_of(partition, setup.columns)
        self.cases, self.texts_found = apply_scenario(scenario, self.base)
        self._predictor = Predictor(self.cases, None if scenario.changes else sample)
        self._setup = setup
        self.surplus_obstacles: list[str] = []
        if setup.money is not None:
            self.surplus_obstacles = surplus_obstacles(self.base, self.cases, setup.money)
            self.surplus_obstacles += obstacles_in_logsums(partition.model, scenario)

    @cached_property
    def grouping(self) -> Grouping:
        return Grouping(self.base, self._setup.segments)

    @cached_property
    def _metric(self) -> MoneyMetric | None:
        money = self._setup.money
        return None if money is None or self.surplus_obstacles else MoneyMetric(self.cases, money)

    def probabilities(self, point: np.ndarray) -> np.ndarray:
        return self._predictor.probabilities(point)

    def by_case(self, point: np.ndarray) -> np.ndarray:
        """[case, output]."""
        if not len(self.cases):
            return np.zeros((0, self._setup.outputs(self.cases.model)))
        probabilities, logsums = self._predictor.probabilities_and_logsums(point)
        in_money = np.full(len(logsums), np.nan) if self._metric is None else self._metric.of(logsums, point)
        further = []
        if self._setup.further:
            counted = self._predictor.counted
            further = [(self._predictor.further(point) * counted).T, counted.T]
        return np.vstack([probabilities.T, *further, logsums, in_money]).T


def scenario_cases(partition: Partition, setup: Setup, scenario: Scenario) -> ScenarioCases:
    return cached(partition, "applied", (setup, scenario), lambda: ScenarioCases(partition, setup, scenario))


def enumerate_cases(
    partition: Partition, setup: Setup, scenario: Scenario, point: np.ndarray
) -> tuple[np.ndarray, list[str], TextsFound, np.ndarray]:
    """Sums by [group, output], what the scenario was found to do, and any `length_sums`."""
    with scenario.naming_errors():
        applied = scenario_cases(partition, setup, scenario)
        outputs, lengths = applied.by_case(point), np.zeros(0)
        if setup.length is not None:
            lengths = length_sums(applied.cases, setup.length, outputs, not setup.length.is_default)
        return applied.grouping.sums(outputs), applied.surplus_obstacles, applied.texts_found, lengths


def scenario_coverage(partition: Partition, setup: Setup, scenario: Scenario) -> Coverage:
    return coverage_of(scenario_cases(partition, setup, scenario).cases)


def enumerate_draws(partition: Partition, setup: Setup, scenario: Scenario, points: np.ndarray) -> np.ndarray:
    """Sums by [point, group, output]: NaN at a point that gives no probabilities."""
    applied = scenario_cases(partition, setup, scenario)
    groups = 1 + sum(len(segment.groups) for segment in setup.segments)
    sums = np.full((len(points), groups, setup.outputs(partition.model)), np.nan)
    for index, point in enumerate(points):
        with contextlib.suppress(InputError):
            sums[index] = applied.grouping.sums(applied.by_case(point))
    return sums


def case_table(
    partition: Partition, setup: Setup, scenario: Scenario, point: np.ndarray, has_surplus: bool
) -> CaseRows:
    applied = scenario_cases(partition, setup, scenario)
    cases: Cases = applied.base
    outputs = applied.by_case(point)
    columns = {"scenario": np.full(len(cases), scenario.name, object)}
    if cases.model.top.has_utilities:
        columns["logsum"] = outputs[:, LOGSUM]
    if setup.money is not None and not has_surplus:
        columns["surplus_change"] = np.full(len(cases), np.nan)
    elif setup.money is not None:
        columns["surplus_change"] = (
            outputs[:, IN_MONEY] - ScenarioCases(partition, setup, Scenario()).by_case(point)[:, IN_MONEY]
        )
    columns |= {f"p_{name}": outputs[:, index] for index, name in enumerate(cases.model.alternatives)}
    weighted, counted = np.hsplit(outputs[:, len(cases.model.alternatives) : LOGSUM], 2)
    means = weighted / np.where(counted > 0, counted, np.nan)
    columns |= {f"mean_{name}": means[:, index] for index, name in enumerate(setup.further)}
    return CaseRows(identified(pd.DataFrame(columns), cases.ids, cases.model.layout.case, cases.positions))
