"""Bar charts: shares side by side, and the plots of comparisons, cross-validations, scores and calibrations."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from logsum_engine.report.plots.canvas import BLUE, GREY, ORANGE, legend, name_rows, new_figure
from logsum_engine.results.largest import largest


def share_bars(shares: pd.DataFrame) -> Figure:
    """A group of bars for each row. Of several columns, the first is what the others are held against."""
    picked = largest(shares)
    shares = picked.rows(shares)
    count = shares.shape[1]
    figure = new_figure(0.9 + (0.14 * count + 0.09) * len(shares), 7.5)
    axes = figure.subplots()
    rows, thickness = name_rows(axes, shares.index), 0.8 / count
    colours = {1: [BLUE], 2: [GREY, BLUE], 3: [GREY, ORANGE, BLUE]}[count]
    handles = []
    for position, ((_, values), colour) in enumerate(zip(shares.items(), colours, strict=True)):
        handles.append(axes.barh(rows - 0.4 + thickness * (position + 0.5), 100 * values, thickness, color=colour))
        axes.bar_label(handles[-1], fmt="%.2f" if picked.remark else "%.1f", padding=3, size=7.5)
    legend(figure, handles, shares.columns)
    axes.margins(x=0.07)
    axes.set_xlabel(f"share (%){picked.remark}")
    return figure


def fit(result: Any) -> Figure:
    statistics = result.statistics
    figure = new_figure(0.95 + 0.28 * statistics.shape[1], 7.5)
    for position, (axes, key) in enumerate(zip(figure.subplots(1, 2), ("aic", "bic"), strict=True)):
        behind = statistics.loc[key] - statistics.loc[key].min()
        bars = axes.barh(name_rows(axes, behind.index), behind, 0.6, color=BLUE)
        axes.bar_label(bars, [f"+{each:,.1f}" if each else "best" for each in behind], padding=3, size=8)
        axes.set(title=key.upper(), xlabel="above the lowest", xlim=(0, 1.25 * max(behind.max(), 1)))
        axes.tick_params(labelleft=not position)
    return figure


def shares(result: Any, dimension: str | None = None) -> Figure:
    return share_bars((result.shares if dimension is None else result.by(dimension))[["observed", "predicted"]])


def targets(result: Any) -> Figure:
    table = result._table("targets")
    labels = table["group"] + ": " + table["name"] if "group" in table else table["name"]
    return share_bars(table.set_index(labels)[["target", "before", "after"]])
