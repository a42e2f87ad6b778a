"""The sample of a forecast: its groups, observed shares and money, for every scenario to build on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import Notice
from logsum_engine.expressions.graph import Node, leaves
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of
from logsum_engine.simulation.cache import base_of
from logsum_engine.simulation.districts import Districts
from logsum_engine.simulation.enumeration import Setup
from logsum_engine.simulation.levels import further_columns
from logsum_engine.simulation.money_check import MoneyCheck
from logsum_engine.simulation.observed import Observer
from logsum_engine.simulation.records import sample_record
from logsum_engine.simulation.scenario_checks import signed_notices, unused_notices
from logsum_engine.simulation.scenario_file import read_scenarios
from logsum_engine.simulation.scenarios import bind_scenario
from logsum_engine.simulation.segments import Grouping, bind_segment, segmentation_of
from logsum_engine.simulation.trip_lengths import length_sums
from logsum_engine.simulation.trips import Length
from logsum_engine.simulation.welfare import bind_money, money_range, partial_surplus_notices


@dataclass(frozen=True)
class ForecastOptions:
    scenarios: str  # the text of a scenario file
    segments: tuple[str, ...]
    money: str | None  # the marginal utility of money, as an expression
    monte_carlo: int  # simulated choices for each case
    intervals: bool
    seed: int
    districts: Districts | None = None
    length: Length | None = None
    origin: Node | None = None  # where matrices are wanted


@dataclass(frozen=True)
class ForecastSample:
    """JSON values, because the base's record carries them to the other units. Lists follow `group_labels`."""

    columns: list[str]
    groups: list[list[str]]  # of each segment
    cases: list[int]
    weights: list[float]
    priced: bool  # whether logsums can be turned into money
    sample: dict[str, Any]
    money_doubts: dict[str, str] = field(default_factory=dict)  # by scenario

    def setup(self, model: Model, header: Sequence[str], options: ForecastOptions) -> Setup:
        segments = tuple(
            replace(bind_segment(text, model, header), groups=tuple(groups))
            for text, groups in zip(options.segments, self.groups, strict=True)
        )
        money = bind_money(options.money, model, header) if options.money and self.priced else None
        return Setup(tuple(self.columns), segments, money, further_columns(model), options.length)


class Observed(NamedTuple):
    means: np.ndarray  # [group, prediction]
    lengths: np.ndarray  # any `length_sums`


def describe_sample(
    model: Model, partitions: Partitions, header: Sequence[str], options: ForecastOptions, point: np.ndarray
) -> tuple[ForecastSample, Observed, list[Notice]]:
    """It resolves every name, so that refusals come early."""
    scenarios = [
        (each.sweep or each.name, bind_scenario(each, model, header)) for each in read_scenarios(options.scenarios)
    ]
    money = bind_money(options.money, model, header) if options.money else None
    observer = Observer.of(model, header)
    further = [money, options.origin, *(options.length.nodes if options.length else ())]
    read = observer.columns + leaves(filter(None, further), "column")
    read += [column for _, each in scenarios for column in each.columns]
    segmentation = segmentation_of(model, partitions, header, options.segments, read)
    columns, segments, summary = segmentation.columns, segmentation.segments, segmentation.summary
    setup = Setup(columns, segments, None, length=options.length)
    totals, unseen, lengths = map(sum, zip(*partitions.map(_observed, setup, observer), strict=True))
    assert isinstance(totals, np.ndarray)

    notices = [*segmentation.notices, *unused_notices(model, scenarios)]
    notices += signed_notices(read_scenarios(options.scenarios), model, header, partitions, columns)
    if 0 < unseen < summary.cases:
        message = f"{unseen:,} of the {summary.cases:,} cases have no valid choice, so observed shares leave them out."
        notices.append(Notice("observed_incomplete", f"{message} Predicted shares include them."))
    obstacle = _obstacle(model, partitions, columns, money, point) if money else None
    notices += [Notice("no_surplus", f"No consumer surplus is given: {obstacle}.")] if obstacle else []
    mismatches = {}
    if money and scenarios and not obstacle:
        notices += partial_surplus_notices(model, scenarios)
        check = MoneyCheck(model, partitions, columns, money, point)
        mismatches = {each.name: mismatch for _, each in scenarios if (mismatch := check.mismatch(each))}
    sample = ForecastSample(
        columns=list(columns),
        groups=[list(each.groups) for each in segments],
        cases=segmentation.cases,
        weights=totals[:, -1].tolist(),
        priced=money is not None and not obstacle,
        sample=sample_record(summary),
        money_doubts=mismatches,
    )
    sums, counted = np.hsplit(totals[:, :-1], 2)
    return sample, Observed(sums / np.where(counted > 0, counted, np.nan), np.asarray(lengths)), notices


def _obstacle(
    model: Model, partitions: Partitions, columns: tuple[str, ...], money: Node, point: np.ndarray
) -> str | None:
    if not outcomes_of(model)[0].has_logsum:
        return f"a {model.spec.top.kind or 'model without a top-level choice'} has no logsum"
    ranges = np.array(partitions.map(_money_range, columns, money, point))
    lowest, highest = ranges[:, 0].min(), ranges[:, 1].max()
    if np.isnan(lowest):
        raise InputError("The marginal utility of money is blank in some cases. Fill in its columns.", "missing_value")
    if highest <= 0:
        raise InputError(
            f"The marginal utility of money is at most {highest:.4g}, but must be positive. "
            "Give the cost coefficient with its sign reversed, as in -b_cost."
        )
    if lowest <= 0:
        return (
            "the marginal utility of money is not positive for every case, class and draw, so the surplus has no "
            "mean. Use a cost coefficient that keeps its sign, such as a lognormal one"
        )
    return None


def _observed(partition: Partition, setup: Setup, observer: Observer) -> tuple[np.ndarray, int, np.ndarray]:
    """By group, the sums of what is observed, their weights and the group's; the cases without a choice; lengths."""
    cases = base_of(partition, setup.columns).cases
    figures, counted, unseen = observer.figures(cases)
    sums = Grouping(cases, setup.segments).sums(np.column_stack([figures * counted, counted, np.ones(len(cases))]))
    return sums, unseen, length_sums(cases, setup.length, figures, False) if setup.length else np.zeros(0)


def _money_range(partition: Partition, columns: tuple[str, ...], money: Node, point: np.ndarray) -> tuple[float, float]:
    cases = base_of(partition, columns).cases
    return money_range(cases, money, point) if len(cases) else (np.inf, -np.inf)
