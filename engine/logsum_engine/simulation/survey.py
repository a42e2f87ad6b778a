"""The first look at a simulation's data: its groups, observed shares and money, for every scenario to build on."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import Notice
from logsum_engine.expressions.graph import Node, leaves
from logsum_engine.jobs.request import Simulate
from logsum_engine.jobs.values import sample_notices
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.simulation.enumeration import Study
from logsum_engine.simulation.kept import base_of
from logsum_engine.simulation.money_check import MoneyCheck
from logsum_engine.simulation.observed import choice_nodes, observed_choices
from logsum_engine.simulation.records import sample_record
from logsum_engine.simulation.scenario_file import read_scenarios
from logsum_engine.simulation.scenarios import bind_scenario, unused_notices
from logsum_engine.simulation.segmentation import segmentation_of
from logsum_engine.simulation.segments import Grouping, bind_segment
from logsum_engine.simulation.signed_changes import signed_notices
from logsum_engine.simulation.welfare import bind_money, money_range


@dataclass(frozen=True)
class Survey:
    """JSON values, because the base's record carries them to the other units. Lists follow `group_labels`."""

    columns: list[str]
    groups: list[list[str]]  # of each segment
    cases: list[int]
    weights: list[float]
    priced: bool  # whether logsums can be turned into money
    sample: dict[str, Any]
    money_doubts: dict[str, str] = field(default_factory=dict)  # by scenario

    def study(self, workspace: Workspace, task: Simulate) -> Study:
        model, columns = workspace.model, workspace.source.columns
        segments = tuple(
            replace(bind_segment(text, model, columns), groups=tuple(groups))
            for text, groups in zip(task.segments, self.groups, strict=True)
        )
        money = bind_money(task.money, model, columns) if task.money and self.priced else None
        return Study(tuple(self.columns), segments, money)


def take_survey(workspace: Workspace, task: Simulate, point: np.ndarray) -> tuple[Survey, np.ndarray, list[Notice]]:
    """Also gives the weight observed by [group, alternative]. It resolves every name, so that refusals come early."""
    model, known, partitions = workspace.model, workspace.source.columns, workspace.partitions
    scenarios = [
        (each.sweep or each.name, bind_scenario(each, model, known)) for each in read_scenarios(task.scenarios)
    ]
    money = bind_money(task.money, model, known) if task.money else None
    choices = choice_nodes(model, known)
    read = leaves([*choices, *([money] if money else [])], "column")
    read += [column for _, each in scenarios for column in each.columns]
    segmentation = segmentation_of(workspace, task.segments, read)
    columns, segments, summary = segmentation.columns, segmentation.segments, segmentation.summary
    totals, unseen = map(sum, zip(*partitions.map(_observed, Study(columns, segments, None), choices), strict=True))
    assert isinstance(totals, np.ndarray)

    notices = sample_notices(model, task.values, summary)
    notices += [*segmentation.notices, *unused_notices(model, scenarios)]
    notices += signed_notices(read_scenarios(task.scenarios), model, known, partitions, columns)
    if 0 < unseen < summary.cases:
        message = f"{unseen:,} of the {summary.cases:,} cases have no valid choice, so observed shares leave them out."
        notices.append(Notice("observed_incomplete", f"{message} Predicted shares include them."))
    obstacle = _obstacle(workspace, columns, money, point) if money else None
    notices += [Notice("no_surplus", f"No consumer surplus is given: {obstacle}.")] if obstacle else []
    doubts = {}
    if money and scenarios and not obstacle:
        check = MoneyCheck(model, partitions, columns, money, point)
        doubts = {each.name: doubt for _, each in scenarios if (doubt := check.doubt(each))}
    survey = Survey(
        columns=list(columns),
        groups=[list(each.groups) for each in segments],
        cases=segmentation.cases,
        weights=totals[:, -1].tolist(),
        priced=money is not None and not obstacle,
        sample=sample_record(summary),
        money_doubts=doubts,
    )
    return survey, totals[:, :-1], notices


def _obstacle(workspace: Workspace, columns: tuple[str, ...], money: Node, point: np.ndarray) -> str | None:
    if workspace.model.is_probit:
        return "a probit has no logsum"
    ranges = np.array(workspace.partitions.map(_money_range, columns, money, point))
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


def _observed(partition: Partition, study: Study, choices: tuple[Node, ...]) -> tuple[np.ndarray, int]:
    """The weight of each [group, alternative] and last of the group; and the cases without a choice."""
    cases = base_of(partition, study.columns).cases
    marks = observed_choices(cases, choices) if choices else np.zeros(cases.available.T.shape, bool)
    sums = Grouping(cases, study.segments).sums(np.column_stack([marks, np.ones(len(cases), bool)]))
    return sums, len(cases) - int(marks.sum())


def _money_range(partition: Partition, columns: tuple[str, ...], money: Node, point: np.ndarray) -> tuple[float, float]:
    cases = base_of(partition, columns).cases
    return money_range(cases, money, point) if len(cases) else (np.inf, -np.inf)
