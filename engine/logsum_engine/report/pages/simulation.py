"""The pages of a simulation and of a calibration."""

from dataclasses import replace

import pandas as pd

from logsum_engine.report.blocks import (
    Block,
    Page,
    Plot,
    Table,
    headlines,
    or_dash,
    table,
    table_of_texts,
    tables_named,
)
from logsum_engine.report.grid import Style, percent, points
from logsum_engine.results.calibration import Calibration
from logsum_engine.results.policy import with_intervals
from logsum_engine.results.simulation import Simulation

_MOST_PLOTS = 6  # of one kind
_MOST_PANELS = 12
_SCENARIOS_ACROSS = 7


def page(result: Simulation) -> Page:
    record, tables = result._record, result.tables()
    dimensions = list(record["dimensions"])
    # One dimension's levels are the alternatives themselves.
    views: list[str | None] = [None, *dimensions] if len(dimensions) > 1 else [None]
    views = views if "shares" in tables else []
    sweeps = tables.get("sweeps", pd.DataFrame(columns=["scenario", "sweep"]))
    single = [name for name in result._scenarios if name not in set(sweeps["scenario"])]
    title = "Predicted shares" if result.observed is None else "Observed and predicted shares"
    blocks: list[Block] = [Plot(title, "shares")]
    for view in views:
        by = "" if view is None else f" by {view}"
        if single:
            note = f"The first {_MOST_PANELS} scenarios." if len(single) > _MOST_PANELS else ""
            blocks.append(
                Plot(f"Effects{by}", "changes", note, {"dimension": view, "scenarios": single[:_MOST_PANELS]})
            )
        for sweep in sweeps["sweep"].unique()[:_MOST_PLOTS] if view is not None or len(views) == 1 else ():
            blocks.append(Plot(f"Sweep{by}: {sweep}", "sweep", options={"sweep": sweep, "dimension": view}))
        blocks += _shares(result, view, None, by)
    blocks.append(Plot("The outcomes in the base", "means"))
    if single:
        note = f"The first {_MOST_PLOTS} scenarios." if len(single) > _MOST_PLOTS else ""
        blocks.append(Plot("Effects on the outcomes", "mean_changes", note, {"scenarios": single[:_MOST_PLOTS]}))
    for sweep in sweeps["sweep"].unique()[:_MOST_PLOTS]:
        blocks.append(Plot(f"Sweep of the outcomes: {sweep}", "mean_sweep", options={"sweep": sweep}))
    blocks += [table_of_texts(title, cells) for title, cells in result._mean_cells(None).items()]
    if "welfare" in tables and result._scenarios:
        blocks.append(_welfare("Welfare", tables["welfare"]))
    blocks += _monte_carlo(result, tables, single or result._scenarios)
    blocks += tables_named(tables, "segments")
    for segment in tables["segments"]["segment"].unique() if "segments" in tables else ():
        for view in views:
            by = f" by {segment}" if view is None else f" by {view} and {segment}"
            blocks += [replace(each, folded=True) for each in _shares(result, view, segment, by)]
        blocks += [table_of_texts(title, cells, folded=True) for title, cells in result._mean_cells(segment).items()]
    if "segment_welfare" in tables:
        blocks.append(replace(_welfare("Welfare by segment", tables["segment_welfare"]), folded=True))
    count = [("Scenarios", f"{len(result._scenarios):,}")] if result._scenarios else []
    return Page(blocks, headlines(record, "n_observations") + count)


def _shares(result: Simulation, dimension: str | None, segment: str | None, by: str) -> list[Table]:
    measures = result._table("shares").columns

    def cells(measure: str, style: Style) -> pd.DataFrame:
        return with_intervals(lambda name: result.by(dimension, segment, name).map(or_dash(style)), measure, measures)

    def shown(title: str, frame: pd.DataFrame) -> Table:
        # Names read best down the side, so the longer list goes there.
        turned = segment is None and len(frame) <= max(_SCENARIOS_ACROSS, frame.shape[1])
        frame = frame.T.rename_axis(dimension or "alternative") if turned else frame
        return table_of_texts(title, frame, "With 95% intervals." * ("share_low" in measures))

    shares = cells("share", percent)
    in_base = shares.index.get_level_values(0) == "base"
    if result.observed is not None:
        shares = pd.concat([cells("observed", percent)[in_base].rename(index={"base": "(observed)"}, level=0), shares])
    made = [shown(f"Shares{by} (%)", shares)]
    if not in_base.all():
        made.append(shown(f"Change{by} (points)", cells("change", points)[~in_base]))
    return made


def _welfare(title: str, welfare: pd.DataFrame) -> Table:
    reasons = set(welfare["note"][welfare["scenario"] != "base"])
    note = "Means over the cases, except for the total. Surplus is in the unit of money."
    if len(reasons) == 1 and (reason := reasons.pop()):
        note, welfare = f"Means over the cases. No consumer surplus: {reason}.", welfare.drop(columns="note")
    return table(title, welfare.dropna(axis=1, how="all"), note)


def _monte_carlo(result: Simulation, tables: dict[str, pd.DataFrame], scenarios: list[str]) -> list[Block]:
    if "simulated" not in tables.get("shares", ()):
        return []
    note = "From the row in the base to the column in the scenario, by simulated choices under common random numbers."
    return [
        *(
            Plot(f"Who moves: {name}", "moves", note, {"scenario": name}, folded=position > 0)
            for position, name in enumerate(scenarios[:_MOST_PLOTS])
        ),
        *tables_named(tables, "moves", folded=True),
        table("Monte Carlo shares (%)", result.by(measure="simulated"), style=percent, folded=True),
    ]


def calibration_page(result: Calibration) -> Page:
    tables = result.tables()
    blocks: list[Block] = [
        Plot("Targets", "targets"),
        table("Shares (%)", tables["targets"], style=percent),
        *tables_named(tables, "constants"),
    ]
    return Page(blocks, headlines(result._record, "n_observations"))
