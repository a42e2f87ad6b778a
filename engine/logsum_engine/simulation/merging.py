"""Joins the scenarios' tables into a simulation's result."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.request import Simulate
from logsum_engine.model.model import Model
from logsum_engine.simulation.levels import filled_tables, split_levels
from logsum_engine.simulation.records import policy_record
from logsum_engine.simulation.scenario_file import BASE, ScenarioSpec, read_scenarios
from logsum_engine.simulation.survey import Survey


def merged_result(model: Model, task: Simulate, seed: int, outcomes: Sequence[UnitOutput]) -> UnitOutput:
    """`outcomes` are the base's and then each scenario's."""
    survey, specs = Survey(**outcomes[0].record["survey"]), read_scenarios(task.scenarios)

    def joined(name: str) -> pd.DataFrame:
        parts = [each.tables[name] for each in outcomes if len(each.tables.get(name, ()))]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["segment", "group"])

    (whole, by_segment), (welfare, segment_welfare) = (
        _split_segments(joined("shares")),
        _split_segments(joined("welfare")),
    )
    tables = dict(zip(("shares", "dimension_shares"), split_levels(whole), strict=True))
    tables |= zip(("segment_shares", "segment_dimension_shares"), split_levels(by_segment), strict=True)
    groups = [(text, group) for text, each in zip(task.segments, survey.groups, strict=True) for group in each]
    tables |= {
        "welfare": welfare,
        "segment_welfare": segment_welfare,
        "segments": pd.DataFrame(groups, columns=["segment", "group"]).assign(
            cases=survey.cases[1:], weight=survey.weights[1:]
        ),
        "moves": joined("moves"),
        "sweeps": pd.DataFrame(
            [(each.name, each.sweep, *setting) for each in specs for setting in each.settings],
            columns=["scenario", "sweep", "variable", "value"],
        ),
        "cases": joined("cases"),
    }
    notices = [
        Notice(each["code"], each["message"], tuple(each["parameters"]))
        for outcome in outcomes
        for each in outcome.record["warnings"]
    ]
    notices += _findings(specs, [each.record for each in outcomes[1:]])
    figures = tables["shares"]["share"].to_numpy().reshape(len(outcomes), -1).tolist()
    shares = {
        name: dict(zip(model.alternatives, row, strict=True))
        for name, row in zip([BASE, *(each.name for each in specs)], figures, strict=True)
    }
    settings = {
        "monte_carlo": task.monte_carlo,
        "intervals": task.intervals,
        "interval_draws": outcomes[0].record["interval_draws"],
        "money": task.money,
        "seed": seed,
    }
    record = policy_record("simulation", model, survey.sample, notices, shares=shares, **settings)
    return UnitOutput(record | {"scenarios": task.scenarios}, filled_tables(tables))


def _split_segments(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    whole = table["segment"] == ""
    return table[whole].drop(columns=["segment", "group"]), table[~whole]


def _findings(specs: Sequence[ScenarioSpec], records: Sequence[dict[str, Any]]) -> list[Notice]:
    """A sweep counts as one scenario, and may well start from no change."""
    effective: dict[str, bool] = {}
    unpriced: dict[str, dict[str, None]] = {}
    for spec, record in zip(specs, records, strict=True):
        label = repr(spec.sweep or spec.name)
        effective[label] = effective.get(label, False) or record["has_effect"]
        if moved := record["moved_yardsticks"]:
            unpriced.setdefault(listing(moved), {})[label] = None
    notices = [
        Notice(
            "no_surplus",
            f"No consumer surplus is given for {listing(labels)}: with {moved} changed, the change in the logsum "
            "does not measure it.",
        )
        for moved, labels in unpriced.items()
    ]
    if idle := [label for label, has_effect in effective.items() if not has_effect]:
        message = f"No share differs from the base in {listing(idle)}. Check the columns and expressions."
        notices.append(Notice("no_effect", message))
    return notices
