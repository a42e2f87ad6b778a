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
from logsum_engine.report.grid import percent, points
from logsum_engine.results.calibration import Calibration
from logsum_engine.results.largest import MOST_LISTED, largest
from logsum_engine.results.policy import wide
from logsum_engine.results.simulation import Simulation

_MOST_PLOTS = 6  # of one kind
_MOST_PANELS = 12
_SCENARIOS_ACROSS = 7


def page(result: Simulation) -> Page:
    record, tables = result._record, result.tables()
    views = result._views(alone_too=False) if "shares" in tables else []
    sweeps = tables.get("sweeps", pd.DataFrame(columns=["scenario", "sweep"]))
    single = [name for name in result._scenarios if name not in set(sweeps["scenario"])]
    title = "Predicted shares" if result.observed is None else "Observed and predicted shares"
    blocks: list[Block] = [Plot(title, "shares", options={"dimension": views[0] if views else None})]
    blocks += _trip_lengths(result, single or result._scenarios)
    for view in views:
        by = " by zone" * result._counts_trips if view is None else f" by {view}"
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
        for view in result._segment_views(alone_too=False) if views else ():
            by = f" by {segment}" if view is None else f" by {view} and {segment}"
            blocks += [replace(each, folded=True) for each in _shares(result, view, segment, by)]
        blocks += [table_of_texts(title, cells, folded=True) for title, cells in result._mean_cells(segment).items()]
    if "segment_welfare" in tables:
        blocks.append(replace(_welfare("Welfare by segment", tables["segment_welfare"]), folded=True))
    count = [("Scenarios", f"{len(result._scenarios):,}")] if result._scenarios else []
    return Page(blocks, headlines(record, "n_observations") + count)


def _shares(result: Simulation, dimension: str | None, segment: str | None, by: str) -> list[Table]:
    note = "With 95% intervals." * ("share_low" in result._table("shares"))
    if result._counts_trips:
        return [table_of_texts(title, cells, note) for title, cells in result._trip_cells(dimension, segment).items()]

    def shown(title: str, frame: pd.DataFrame) -> Table:
        # Names read best down the side, so the longer list goes there.
        turned = segment is None and len(frame) <= max(_SCENARIOS_ACROSS, frame.shape[1])
        return table_of_texts(title, frame.T.rename_axis(dimension or "alternative") if turned else frame, note)

    (remark, shares), *changes = result._cells(dimension, segment, "share", or_dash(percent), or_dash(points))
    made = [shown(f"Shares{by}{remark} (%)", shares)]
    return made + [shown(f"Change{by}{remark} (points)", cells) for remark, cells in changes]


def _trip_lengths(result: Simulation, scenarios: list[str]) -> list[Block]:
    if not (means := result._length_cells()):
        return []
    bands = result._table("trip_length_shares").filter(["scenario", "from", "share", "observed"])
    shares = wide(bands, ["from"], "scenario", "share")
    if "observed" in bands:
        shares.insert(0, "(observed)", wide(bands, ["from"], "scenario", "observed")["base"])
    shares.index = pd.Index([f"{each:g}" for each in shares.index], name="length from")
    return [
        Plot("Trip lengths", "lengths", options={"scenarios": scenarios[:_MOST_PLOTS]}),
        *(table_of_texts(title, cells) for title, cells in means.items()),
        table("Trips by length (%)", shares, "Each band runs up to the next.", percent, folded=True),
    ]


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
    views = {view: f" by {view}" if view else "" for view in result._move_views()}
    blocks: list[Block] = [
        Plot(f"Who moves{by}: {name}", "moves", note, {"scenario": name, "dimension": view}, folded=position > 0)
        for position, name in enumerate(scenarios[:_MOST_PLOTS])
        for view, by in views.items()
    ]
    if len(result._record["alternatives"]) <= MOST_LISTED:
        blocks += tables_named(tables, "moves", folded=True)
    else:
        for name in scenarios[:_MOST_PLOTS] if "moves" in tables else ():
            remark, moved = result._largest_moves(name)
            blocks += [table(f"Moves in {name}{remark}", moved, folded=True)] if len(moved) else []
    picked = largest((simulated := result.by(result._views()[0], measure="simulated")).T)
    title = f"Monte Carlo shares{picked.remark} (%)"
    return [*blocks, table(title, picked.columns(simulated), style=percent, folded=True)]


def calibration_page(result: Calibration) -> Page:
    tables = result.tables()
    blocks: list[Block] = [
        Plot("Targets", "targets"),
        table("Shares (%)", tables["targets"], style=percent),
        *tables_named(tables, "constants"),
    ]
    return Page(blocks, headlines(result._record, "n_observations"))
