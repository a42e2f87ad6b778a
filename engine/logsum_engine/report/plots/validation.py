"""Plots of comparisons, cross-validations, scores and calibrations."""

from typing import Any

from matplotlib.figure import Figure

from logsum_engine.report.plots.bars import share_bars
from logsum_engine.report.plots.canvas import BLUE, name_rows, new_figure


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


def shares(result: Any) -> Figure:
    return share_bars(result.shares[["observed", "predicted"]])


def targets(result: Any) -> Figure:
    table = result._table("targets")
    labels = table["group"] + ": " + table["name"] if "group" in table else table["name"]
    return share_bars(table.set_index(labels)[["target", "before", "after"]])
